//! The load route. The engine reads the body from the socket as fast as it can store it.

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use hornbase_engine::{Load, Result};

use super::target::WithParameters;
use crate::{
    access::Role,
    body::Reader,
    reply::{self, Reply, bad_request},
};

pub async fn load(WithParameters(target, parameters): WithParameters, request: Request) -> Reply {
    let database = target.open(Role::Write)?;
    check_wrapping(request.headers())?;
    let mut options = Load::default();
    parameters.iter().try_for_each(|(name, value)| options.set(name, value))?;
    let (cancel, input) = (options.cancel.clone(), Reader::new(request.into_body()));
    Ok(reply::json(&target.app.workers.run(&cancel, move || database.load(input, options)).await?))
}

/// Refuses wrappings that would otherwise be read as the file's content. The engine knows gzip by sight.
fn check_wrapping(headers: &HeaderMap) -> Result<()> {
    let value = |name| {
        headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default().to_ascii_lowercase()
    };
    if value(header::CONTENT_TYPE).starts_with("multipart/") {
        let hint = "with curl, use --data-binary @FILE or -X POST -T FILE, not -F";
        return Err(bad_request("the body must be the file itself, not a form").with_hint(hint));
    }
    match value(header::CONTENT_ENCODING).as_str() {
        "" | "identity" | "gzip" | "x-gzip" => Ok(()),
        other => Err(bad_request(format!("the content encoding {other:?} is not supported; gzip is"))),
    }
}
