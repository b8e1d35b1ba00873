//! The table of routes, and the answers to requests that match none.

mod backup;
mod console;
mod cursor;
mod databases;
mod export;
mod load;
mod page;
mod query;
mod status;
mod stream;
mod target;
mod update;
mod watch;
mod why;

use axum::{
    Router,
    http::{Method, StatusCode, Uri},
    middleware,
    response::IntoResponse,
};
use hornbase_engine::{Code, Error};
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::{
    gate::gate,
    openapi,
    reply::{self, Refusal},
    state::App,
};

fn table() -> OpenApiRouter<App> {
    OpenApiRouter::with_openapi(openapi::base())
        .routes(routes!(status::health))
        .routes(routes!(status::openapi))
        .routes(routes!(databases::list))
        .routes(routes!(databases::info, databases::create, databases::remove))
        .routes(routes!(query::query))
        .routes(routes!(cursor::next_page, cursor::close))
        .routes(routes!(why::why))
        .routes(routes!(watch::watch))
        .routes(routes!(update::update))
        .routes(routes!(load::load))
        .routes(routes!(export::export))
        .routes(routes!(backup::backup))
        .routes(routes!(backup::restore))
}

pub fn router(app: App) -> Router {
    let (router, document) = table().split_for_parts();
    app.openapi.get_or_init(|| openapi::complete(document).into());
    router
        .fallback(unknown_route)
        .method_not_allowed_fallback(unknown_method)
        .layer(middleware::from_fn_with_state(app.clone(), gate))
        .merge(console::routes().method_not_allowed_fallback(unknown_method))
        .with_state(app)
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
