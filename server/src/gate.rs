//! What every request passes before its handler, and every reply after it.

use std::panic::AssertUnwindSafe;

use axum::{
    extract::{Request, State},
    http::{HeaderValue, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use hornbase_engine::Result;

use crate::{
    access::{Grant, browser},
    config::Config,
    reply::{self, Refusal},
    state::App,
};

pub async fn gate(State(app): State<App>, mut request: Request, next: Next) -> Response {
    let outcome = match admit(&app.config, &mut request) {
        Ok(()) => AssertUnwindSafe(next.run(request)).catch_unwind().await.map_err(|_| reply::panicked()),
        Err(error) => Err(error),
    };
    let mut response = outcome.map_err(Refusal::from).into_response();
    // Stored text comes back in replies, and no browser may take it for a page.
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Leaves the caller's [`Grant`] in the request.
fn admit(config: &Config, request: &mut Request) -> Result<()> {
    let grant = match &config.tokens {
        None => browser::check(request.headers(), &config.allowed_hosts).map(|()| Grant::ALL)?,
        Some(_) if matches!(request.uri().path(), "/health" | "/openapi.json") => return Ok(()),
        Some(tokens) => {
            let authorization = request.headers().get(header::AUTHORIZATION);
            tokens.authenticate(authorization.and_then(|value| value.to_str().ok()))?
        }
    };
    request.extensions_mut().insert(grant);
    Ok(())
}
