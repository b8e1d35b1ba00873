//! The routes that tell of the server itself.

use axum::{extract::State, http::HeaderMap, response::Response};
use hornbase_engine::{Code, Error};
use serde::Serialize;
use utoipa::ToSchema;

use super::target::Caller;
use crate::{
    headers::prefers,
    observe::{process_gauges, to_prometheus_text},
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

/// Metrics for Prometheus
#[utoipa::path(
    get,
    path = "/metrics",
    responses((
        status = 200,
        description = "Totals over all databases",
        content((String = "text/plain"), (String = "application/openmetrics-text")),
    ))
)]
pub async fn metrics(State(app): State<App>, _: Caller, headers: HeaderMap) -> Response {
    let store = &app.store;
    let (goal_cache, page_cache) = store.cache_bytes();
    let gauges = [
        ("hornbase_writable", "1 if the store takes writes", usize::from(store.failure().is_none())),
        ("hornbase_connections", "Open connections", app.connections.taken()),
        ("hornbase_workers", "Requests at work on a thread", app.workers.all.taken()),
        ("hornbase_long_workers", "Those that have run for long", app.workers.long.taken()),
        ("hornbase_uploads", "Loads and restores that are being sent", app.uploads.taken()),
        ("hornbase_cursors", "Open cursors", app.cursors.count()),
        ("hornbase_watches", "Open watches", app.watches.taken()),
        ("hornbase_client_memory_bytes", "Request bodies and unsent replies", app.budget.used()),
        ("hornbase_query_memory_bytes", "Queries, cursors and watches", store.query_memory_in_use()),
        ("hornbase_goal_cache_bytes", "The goal cache", goal_cache),
        ("hornbase_page_cache_bytes", "The page cache", page_cache),
    ];
    let text = app.observer.metrics.encode(gauges.into_iter().chain(process_gauges()));
    match prefers(&headers, "application/openmetrics-text", "text/plain") {
        true => reply::with_type("application/openmetrics-text; version=1.0.0; charset=utf-8", text),
        false => reply::with_type("text/plain; version=0.0.4; charset=utf-8", to_prometheus_text(&text)),
    }
}
