//! The log's lines about requests, and the counting that goes with them.

use std::{
    hash::{BuildHasher, RandomState},
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use axum::http::{HeaderValue, StatusCode};
use hornbase_engine::{Code, Result};

use super::metrics::Metrics;
use crate::{config::Config, reply::RefusalNote};

/// The most bytes of a user's text in a line.
const EXCERPT: usize = 1000;
/// What a request counts as if its client left before the reply. nginx began the custom.
const ABANDONED: u16 = 499;

/// The beginning of a text.
pub fn excerpt(text: &str) -> String {
    let end = text.floor_char_boundary(EXCERPT);
    [&text[..end], if end < text.len() { "..." } else { "" }].concat()
}

/// Names a request in its reply and in the log.
#[derive(Clone)]
pub struct RequestId(HeaderValue);

impl RequestId {
    /// The id that a client or a proxy chose, if it is short and plain.
    pub fn given(header: Option<&HeaderValue>) -> Option<RequestId> {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte);
        let is_fit = |id: &&HeaderValue| (1..=64).contains(&id.len()) && id.as_bytes().iter().all(is_plain);
        header.filter(is_fit).cloned().map(RequestId)
    }

    fn as_str(&self) -> &str {
        self.0.to_str().unwrap_or_default()
    }
}

impl From<RequestId> for HeaderValue {
    fn from(id: RequestId) -> HeaderValue {
        id.0
    }
}

pub struct Observer {
    pub metrics: Metrics,
    /// Starts at random, so that servers and restarts are told apart.
    next_id: AtomicU64,
    slow_query: Duration,
    log_requests: bool,
}

impl Observer {
    pub fn new(config: &Config) -> Observer {
        Observer {
            metrics: Metrics::new(),
            next_id: RandomState::new().hash_one(()).into(),
            slow_query: config.slow_query,
            log_requests: config.log_requests,
        }
    }

    pub fn new_id(&self) -> RequestId {
        let number = self.next_id.fetch_add(1, Relaxed);
        let digits: [u8; 16] =
            std::array::from_fn(|at| b"0123456789abcdef"[(number >> (60 - 4 * at)) as usize & 15]);
        RequestId(HeaderValue::from_bytes(&digits).expect("digits fit in a header"))
    }

    /// A copy for a [`Record`], if it will be logged.
    pub fn note_database(&self, name: Option<&str>) -> Option<String> {
        name.filter(|_| self.log_requests).map(excerpt)
    }
}

/// A request up to the head of its reply. It is counted and logged when dropped, so also if its client leaves.
pub struct Record<'a> {
    pub observer: &'a Observer,
    pub id: &'a RequestId,
    pub route: &'static str,
    pub database: Option<String>,
    pub peer: SocketAddr,
    pub began: Instant,
    /// The token's line in its file.
    pub token: Option<usize>,
    pub status: Option<StatusCode>,
    pub fault: Option<RefusalNote>,
}

impl Drop for Record<'_> {
    fn drop(&mut self) {
        let (route, took) = (self.route, self.began.elapsed());
        let status = self.status.map_or(ABANDONED, |status| status.as_u16());
        let code = self.fault.as_ref().map(|fault| fault.code.as_str());
        self.observer.metrics.count_request(route, status, code, took);
        if let Some(cause) = self.fault.as_ref().and_then(|fault| fault.cause.as_deref()) {
            tracing::error!(
                request_id = self.id.as_str(),
                route,
                code,
                cause = excerpt(cause),
                "request failed"
            );
        }
        if self.observer.log_requests {
            tracing::info!(
                request_id = self.id.as_str(),
                route,
                database = self.database,
                status,
                code,
                duration_ms = milliseconds(took),
                peer = %self.peer,
                token_line = self.token,
                "request"
            );
        }
    }
}

/// Adds up the engine's time on a query, and logs it when dropped if that was long.
pub struct Stopwatch {
    observer: Arc<Observer>,
    id: RequestId,
    route: &'static str,
    database: String,
    query: Option<String>,
    spent: Duration,
    code: Option<Code>,
}

impl Stopwatch {
    pub fn new(observer: &Arc<Observer>, id: &RequestId, route: &'static str, database: &str) -> Stopwatch {
        let (observer, id, database) = (observer.clone(), id.clone(), database.to_owned());
        Stopwatch { observer, id, route, database, query: None, spent: Duration::ZERO, code: None }
    }

    pub fn on(mut self, query: &str) -> Stopwatch {
        self.query = Some(excerpt(query));
        self
    }

    pub fn time<T>(&mut self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let began = Instant::now();
        let outcome = work();
        self.spent += began.elapsed();
        self.code = outcome.as_ref().err().map(|error| error.code);
        outcome
    }
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        if self.spent >= self.observer.slow_query {
            self.observer.metrics.slow_queries.inc();
            tracing::warn!(
                request_id = self.id.as_str(),
                route = self.route,
                database = self.database,
                duration_ms = milliseconds(self.spent),
                code = self.code.map(Code::as_str),
                query = self.query,
                "slow query"
            );
        }
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}
