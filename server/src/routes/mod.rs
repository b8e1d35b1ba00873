//! The table of routes, and the answers to requests that match none.

mod console;
mod cursor;
mod databases;
mod export;
mod load;
mod page;
mod query;
mod stream;
mod target;
mod update;
mod watch;
mod why;

use axum::{
    Router,
    extract::State,
    http::{Method, StatusCode, Uri},
    middleware,
    response::IntoResponse,
    routing::{get, post},
};
use hornbase_engine::{Code, Error};
use serde_json::json;

use crate::{
    gate::gate,
    reply::{self, Refusal, Reply},
    state::App,
};

pub fn router(app: App) -> Router {
    Router::new()
        .route("/health", get(health))
        .route("/v1/db", get(databases::list))
        .route("/v1/db/{db}", get(databases::info).put(databases::create).delete(databases::remove))
        .route("/v1/db/{db}/query", post(query::query))
        .route("/v1/db/{db}/cursors/{id}", post(cursor::next_page).delete(cursor::close))
        .route("/v1/db/{db}/why", post(why::why))
        .route("/v1/db/{db}/watch", get(watch::watch))
        .route("/v1/db/{db}/update", post(update::update))
        .route("/v1/db/{db}/load", post(load::load))
        .route("/v1/db/{db}/export", get(export::export))
        .fallback(unknown_route)
        .method_not_allowed_fallback(unknown_method)
        .layer(middleware::from_fn_with_state(app.clone(), gate))
        .merge(console::routes().method_not_allowed_fallback(unknown_method))
        .with_state(app)
}

async fn health(State(app): State<App>) -> Reply {
    match app.store.failure() {
        None => Ok(reply::json(&json!({"status": "ok", "version": env!("CARGO_PKG_VERSION")}))),
        // Anyone may ask, so the cause, which can name files, goes only to the log.
        Some(failure) => {
            tracing::error!(cause = ?failure.message, "the store refuses writes");
            Err(Error::new(Code::Unavailable, "the store refuses writes; the server's log says why").into())
        }
    }
}

async fn unknown_route(uri: Uri) -> Refusal {
    let hint = r#"to ask a question, POST {"query": "GOAL"} to /v1/db/default/query"#;
    Error::new(Code::NotFound, format!("there is no route {}", uri.path())).with_hint(hint).into()
}

/// axum adds the `Allow` header.
async fn unknown_method(method: Method, uri: Uri) -> impl IntoResponse {
    let error = reply::bad_request(format!("{} does not take {method}", uri.path()));
    (StatusCode::METHOD_NOT_ALLOWED, Refusal::from(error.with_hint("the Allow header lists what it takes")))
}
