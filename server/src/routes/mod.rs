//! The table of routes, the OpenAPI document that is made from it, and the answers to requests that match none.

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

use std::sync::LazyLock;

use axum::{
    Router,
    body::Body,
    http::{Method, Request, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use hornbase_engine::{Code, Error};
use utoipa_axum::{router::OpenApiRouter, routes};

pub use self::target::Caller;
use self::target::Target;
use crate::{
    openapi::{self, Api},
    reply::{self, Refusal},
    state::App,
};

static API: LazyLock<Api> = LazyLock::new(|| Api::new(table().into_openapi()));

fn table() -> OpenApiRouter<App> {
    OpenApiRouter::with_openapi(openapi::base())
        .routes(routes!(status::health))
        .routes(routes!(status::metrics))
        .routes(routes!(document))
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
    Router::from(table())
        .merge(console::routes())
        .fallback(unknown_route)
        .method_not_allowed_fallback(unknown_method)
        .with_state(app)
}

/// What the gate needs to know of a request before the router sees it.
pub struct Route<'a> {
    /// The operation's id in the OpenAPI document, `console` or `unknown`.
    pub name: &'static str,
    pub access: RouteAccess,
    pub database: Option<&'a str>,
}

/// The routes for which the gate makes an exception, and the rest.
#[derive(Clone, Copy)]
pub enum RouteAccess {
    Console,
    Health,
    Metrics,
    Ordinary,
}

pub fn identify<'a>(method: &Method, path: &'a str) -> Route<'a> {
    let access = match path {
        "/health" => RouteAccess::Health,
        "/metrics" => RouteAccess::Metrics,
        _ if console::has(path) => {
            return Route { name: "console", access: RouteAccess::Console, database: None };
        }
        _ => RouteAccess::Ordinary,
    };
    let (name, database) = API.operation(method, path).unwrap_or(("unknown", None));
    Route { name, access, database }
}

/// The database, if a request is a query whose URL needs no decoding. Such a one can go straight to
/// [`answer_query`], as the router's layers and extractors would take longer than a cache hit does.
pub fn plain_query(route: &Route<'_>, uri: &Uri) -> Option<String> {
    let is_plain = |name: &&str| {
        route.name == "query" && uri.query().is_none() && !name.is_empty() && !name.contains('%')
    };
    route.database.filter(is_plain).map(str::to_owned)
}

pub async fn answer_query(app: App, name: String, caller: Caller, request: Request<Body>) -> Response {
    query::query(Target { app, name, caller, cursor: String::new() }, request).await.into_response()
}

/// This document
#[utoipa::path(
    get,
    path = "/openapi.json",
    operation_id = "openapi",
    responses((status = 200, description = "OpenAPI", body = Object))
)]
async fn document(_: Caller) -> Response {
    reply::with_type(reply::JSON, API.json())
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
