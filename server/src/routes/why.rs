//! The why route. Its body is that of a query.

use axum::body::Body;
use hornbase_engine::{Cancel, Result};

use super::{
    query::{EXAMPLE, QueryRequest},
    target::{WithParameters, parsed, unknown_parameter},
};
use crate::{
    access::Role,
    body,
    openapi::shapes,
    reply::{self, Reply},
};

/// Explain a goal's first answer, or why it has none
#[utoipa::path(
    post,
    path = "/v1/db/{db}/why",
    params(
        ("flat" = Option<bool>, Query, description = "Gives each tree as a list of nodes with a `depth`"),
        ("max_depth" = Option<u64>, Query, description = "Leaves out the nodes that lie deeper"),
    ),
    request_body = QueryRequest,
    responses(
        (status = 200, description = "A proof, or the attempts at one", body = shapes::Explanation),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
    )
)]
pub async fn why(WithParameters(target, parameters): WithParameters, body: Body) -> Reply {
    let database = target.open(Role::Read).await?;
    let (mut is_flat, mut max_depth) = (false, usize::MAX);
    for (name, value) in &parameters {
        match name.as_str() {
            "flat" => is_flat = parsed(name, value)?,
            "max_depth" => max_depth = parsed(name, value)?,
            _ => return Err(unknown_parameter(name, "flat and max_depth").into()),
        }
    }
    let (bytes, cancel) = (body::collect(&target.app, body).await?, Cancel::default());
    let (flag, stopwatch) = (cancel.clone(), target.stopwatch());
    let explain = move || -> Result<String> {
        let query = body::parse::<QueryRequest>(&bytes, EXAMPLE)?.take_query(flag);
        let mut explanation = stopwatch.on(&query.text).time(|| database.why(query))?;
        explanation.limit_depth(max_depth);
        Ok(explanation.to_json(is_flat) + "\n")
    };
    let text = target.app.workers.run(&cancel, explain).await?;
    Ok(reply::with_type(reply::JSON, target.app.budget.hold(text)?))
}
