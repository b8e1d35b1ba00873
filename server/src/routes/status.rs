//! The routes that tell of the server itself.

use axum::extract::State;
use hornbase_engine::{Code, Error};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    reply::{self, Reply},
    state::App,
};

#[derive(Serialize, ToSchema)]
struct Health {
    #[schema(example = "ok")]
    status: &'static str,
    version: &'static str,
}

/// Whether the server is ready
#[utoipa::path(
    get,
    path = "/health",
    security(()),
    responses(
        (status = 200, description = "It is", body = Health),
        (status = 503, description = "`unavailable`: the store refuses writes"),
    )
)]
pub async fn health(State(app): State<App>) -> Reply {
    match app.store.failure() {
        None => Ok(reply::json(&Health { status: "ok", version: env!("CARGO_PKG_VERSION") })),
        // Anyone may ask, so the cause, which can name files, goes only to the log.
        Some(failure) => {
            tracing::error!(cause = ?failure.message, "the store refuses writes");
            Err(Error::new(Code::Unavailable, "the store refuses writes; the server's log says why").into())
        }
    }
}

/// This document
#[utoipa::path(
    get,
    path = "/openapi.json",
    security(()),
    responses((status = 200, description = "OpenAPI", body = Object))
)]
pub async fn openapi(State(app): State<App>) -> Reply {
    Ok(reply::with_type(reply::JSON, app.openapi.get().cloned().unwrap_or_default()))
}
