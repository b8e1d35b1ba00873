//! What every request passes before its handler, and every reply after it.

use std::{net::SocketAddr, panic::AssertUnwindSafe, time::Instant};

use axum::{
    Router,
    body::{Body, HttpBody, to_bytes},
    http::{HeaderName, HeaderValue, Request, StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use hornbase_engine::{Error, Result};
use hyper::{body::Incoming, service::Service};
use hyper_util::service::TowerToHyperService;

use crate::{
    access::{Grant, browser, origins},
    budget, headers,
    leftover::Leftover,
    observe::{Record, RequestId},
    reply::{self, Refusal, RefusalNote},
    routes::{self, Caller, RouteAccess},
    state::App,
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Where a request comes from.
#[derive(Clone, Copy)]
pub struct Peer {
    pub address: SocketAddr,
    /// Its connection is past the limit, and may only ask how the server is.
    pub is_surplus: bool,
}

#[derive(Clone)]
pub struct Gate {
    app: App,
    router: TowerToHyperService<Router>,
}

impl Gate {
    pub fn new(app: App, router: Router) -> Gate {
        Gate { app, router: TowerToHyperService::new(router) }
    }

    pub fn app(&self) -> &App {
        &self.app
    }

    pub async fn answer(&self, request: Request<Incoming>, peer: Peer) -> Response {
        let (request, leftover) = Leftover::track(request);
        let allowed_origins = &self.app.config.allowed_origins;
        let origin = origins::listed(request.headers(), allowed_origins);
        let route = routes::identify(request.method(), request.uri().path());
        let id =
            RequestId::given(request.headers().get(REQUEST_ID)).unwrap_or_else(|| self.app.observer.new_id());
        let mut record = Record {
            observer: &self.app.observer,
            id: &id,
            route: route.name,
            database: self.app.observer.note_database(route.database),
            peer: peer.address,
            began: Instant::now(),
            token: None,
            status: None,
            fault: None,
        };
        let mut response = match self.admit(&request, route.access, peer) {
            Ok(_) if origins::is_preflight(&request) => {
                let answer = origins::answer_preflight(request.headers(), allowed_origins);
                drop(request);
                answer.map_err(Refusal::from).into_response()
            }
            Ok(grant) => {
                record.token = grant.as_ref().map(|grant| grant.holder).filter(|&line| line > 0);
                let caller = grant.map(|grant| Caller { grant, id: id.clone(), route: route.name });
                let plain_query = routes::plain_query(&route, request.uri());
                self.handle(self.dispatch(request, caller, plain_query)).await
            }
            Err(error) => {
                // This gives its body back to `leftover`.
                drop(request);
                Refusal::from(error).into_response()
            }
        };
        record.status = Some(response.status());
        record.fault = response.extensions_mut().remove::<RefusalNote>();
        drop(record);
        let headers = response.headers_mut();
        if peer.is_surplus || !leftover.finish().await {
            headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        if !allowed_origins.is_empty() {
            origins::share(headers, origin);
        }
        headers.insert(REQUEST_ID, id.into());
        // Stored text comes back in replies, and no browser may take it for a page.
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response
    }

    /// What the caller may do. None on a route that does not ask.
    fn admit(&self, request: &Request<Body>, access: RouteAccess, peer: Peer) -> Result<Option<Grant>> {
        if peer.is_surplus && !matches!(access, RouteAccess::Health | RouteAccess::Metrics) {
            return Err(self.app.connections.refusal());
        }
        headers::check_host(request)?;
        let (config, headers) = (&self.app.config, request.headers());
        match (&config.tokens, access) {
            (_, RouteAccess::Console) | (Some(_), RouteAccess::Health) => Ok(None),
            (None, _) => browser::check(headers, &config.allowed_hosts, &config.allowed_origins)
                .map(|()| Some(Grant::ALL)),
            // It is answered here, and reaches no handler.
            (Some(_), _) if origins::is_preflight(request) => Ok(None),
            (Some(tokens), _) => {
                let authorization = headers.get(header::AUTHORIZATION);
                tokens.authenticate(authorization.and_then(|value| value.to_str().ok())).map(Some)
            }
        }
    }

    async fn dispatch(
        &self,
        mut request: Request<Body>,
        caller: Option<Caller>,
        plain_query: Option<String>,
    ) -> Response {
        if let Err(error) = headers::check_encoding(request.headers()) {
            return unsupported_encoding(error);
        }
        match (caller, plain_query) {
            (Some(caller), Some(database)) => {
                return routes::answer_query(self.app.clone(), database, caller, request).await;
            }
            (Some(caller), None) => _ = request.extensions_mut().insert(caller),
            (None, _) => {}
        }
        let Ok(response) = self.router.call(request).await;
        response
    }

    /// Makes a panic the error of its own request.
    async fn handle(&self, handler: impl Future<Output = Response>) -> Response {
        let outcome = match AssertUnwindSafe(handler).catch_unwind().await {
            Ok(response) if response.status().is_success() => return response,
            Ok(response) => self.hold(response).await,
            Err(_) => Err(reply::panicked()),
        };
        outcome.map_err(Refusal::from).into_response()
    }

    /// An error has what its query printed, so it can be large enough to count.
    async fn hold(&self, refusal: Response) -> Result<Response> {
        if refusal.body().size_hint().lower() <= budget::FREE as u64 {
            return Ok(refusal);
        }
        let (head, body) = refusal.into_parts();
        let bytes = to_bytes(body, usize::MAX).await.unwrap_or_default();
        Ok(Response::from_parts(head, Body::from(self.app.budget.hold(bytes)?)))
    }
}

fn unsupported_encoding(error: Error) -> Response {
    (StatusCode::UNSUPPORTED_MEDIA_TYPE, [(header::ACCEPT_ENCODING, "gzip")], Refusal::from(error))
        .into_response()
}

#[cfg(test)]
mod tests {
    use hornbase_engine::{Options, Store};

    use super::*;
    use crate::{config::Config, state::AppState};

    #[tokio::test]
    async fn a_handler_that_panics_gets_an_error_for_its_reply() {
        let gate =
            Gate::new(AppState::new(Store::in_memory(Options::default()), Config::default()), Router::new());
        assert_eq!(gate.handle(async { panic!("on purpose") }).await.status(), 500);
    }
}
