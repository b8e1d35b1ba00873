//! JSON replies, and errors in the form that every route shares.

use axum::{
    body::Body,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use hornbase_engine::{Code, Error};
use serde::Serialize;

pub const JSON: &str = "application/json";
pub const NDJSON: &str = "application/x-ndjson";

/// What a handler returns.
pub type Reply = Result<Response, Refusal>;

/// An error on its way to the client.
pub struct Refusal(Error);

/// What a refusal leaves in its response, for the log and the metrics.
#[derive(Clone)]
pub struct RefusalNote {
    pub code: Code,
    /// The message, if the server is at fault and not merely busy.
    pub cause: Option<String>,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        Refusal(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let Refusal(error) = self;
        let mut response = with_type(JSON, wrapped("error", &error));
        let status =
            StatusCode::from_u16(error.code.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        *response.status_mut() = status;
        let headers = response.headers_mut();
        match error.code {
            Code::Unauthorized => {
                _ = headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
            }
            Code::Overloaded | Code::Unavailable => {
                _ = headers.insert(header::RETRY_AFTER, HeaderValue::from(1))
            }
            _ => {}
        }
        let is_failure = status.is_server_error() && error.code != Code::Overloaded;
        response
            .extensions_mut()
            .insert(RefusalNote { code: error.code, cause: is_failure.then(|| error.message.clone()) });
        response
    }
}

/// A reply whose parts must reach the client as they are made, which a proxy is told too.
pub fn live(media_type: &'static str, body: Body) -> Response {
    let mut response = with_type(media_type, body);
    response.headers_mut().insert("x-accel-buffering", HeaderValue::from_static("no"));
    response
}

pub fn with_type(media_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

/// A value as one line of JSON.
pub fn json(value: &impl Serialize) -> Response {
    with_type(JSON, to_json(value) + "\n")
}

/// The line `{"KEY":VALUE}`.
pub fn wrapped(key: &str, value: &impl Serialize) -> String {
    format!("{{\"{key}\":{}}}\n", to_json(value))
}

pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("replies have only strings as keys")
}

pub fn bad_request(message: impl Into<String>) -> Error {
    Error::new(Code::BadRequest, message)
}

pub fn panicked() -> Error {
    Error::new(Code::Internal, "the request met a bug in Hornbase; the server's log has the details")
}
