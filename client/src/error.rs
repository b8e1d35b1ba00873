//! What can go wrong with a call.

use std::time::Duration;

use serde::Deserialize;

/// The result of a call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server refused the request, and changed nothing unless [`is_in_doubt`](Error::is_in_doubt).
    #[error(transparent)]
    Server(Box<ServerError>),
    /// No connection could be made, so nothing was sent.
    #[error("cannot reach the server at {url}: {cause}")]
    #[non_exhaustive]
    Unreachable {
        /// The address of each server that was tried.
        url: String,
        /// What the system said.
        cause: String,
    },
    /// The exchange broke off, or the reply was not Hornbase's. A write may or may not have been made.
    #[error("no whole reply from the server: {0}")]
    Broken(String),
    /// A URL, certificate, token, name or term cannot be used as it is.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// The server's code for the error, such as `syntax_error`, if the error is the server's.
    pub fn code(&self) -> Option<&str> {
        if let Error::Server(error) = self { Some(&error.code) } else { None }
    }

    /// Whether the call, if it was a write, may have been made in spite of the error. Look before making
    /// it again, or make it with [`Update::if_generation`](crate::Update::if_generation).
    pub fn is_in_doubt(&self) -> bool {
        match self {
            Error::Server(error) => error.in_doubt || error.code == "internal",
            Error::Broken(_) => true,
            Error::Unreachable { .. } | Error::Invalid(_) => false,
        }
    }

    /// Whether the fault is one server's, and not the call's.
    pub(crate) fn is_outage(&self) -> bool {
        matches!(self, Error::Unreachable { .. } | Error::Broken(_))
            || matches!(self.code(), Some("unavailable" | "overloaded"))
    }

    /// One error for a call that every server failed: what a server said, if any said anything.
    pub(crate) fn of_all(mut errors: Vec<Error>) -> Error {
        errors.sort_by_key(|error| error.code().is_none());
        let (mut urls, mut causes) = (Vec::new(), Vec::new());
        for error in errors {
            let Error::Unreachable { url, cause } = error else { return error };
            urls.push(url);
            causes.push(cause);
        }
        if urls.is_empty() {
            return Error::Invalid("the cursor is on a server that this client does not know".to_owned());
        }
        causes.dedup();
        Error::Unreachable { url: urls.join(" or "), cause: causes.join("; ") }
    }

    pub(crate) fn transport(error: reqwest::Error) -> Error {
        match error.url().filter(|_| error.is_connect()) {
            Some(url) => Error::Unreachable { url: url.origin().ascii_serialization(), cause: cause(&error) },
            None => Error::Broken(cause(&error)),
        }
    }

    pub(crate) fn silent(time: Duration) -> Error {
        Error::Broken(format!("nothing came for {time:?}"))
    }

    pub(crate) fn unsendable(error: serde_json::Error) -> Error {
        Error::Invalid(error.to_string())
    }

    pub(crate) fn unreadable(error: serde_json::Error) -> Error {
        Error::Broken(format!("what came is not what Hornbase sends ({error})"))
    }
}

/// The innermost error, as those around it only say that a request failed.
pub(crate) fn cause(mut error: &dyn std::error::Error) -> String {
    while let Some(deeper) = error.source() {
        error = deeper;
    }
    error.to_string()
}

/// An error as the server describes it.
#[derive(Clone, Debug, Default, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ServerError {
    /// The kind of error, such as `syntax_error`, `exception` or `timeout`.
    pub code: String,
    /// The cause, in words.
    pub message: String,
    /// The Prolog exception, as text.
    pub term: Option<String>,
    /// The included file that holds the fault, if it is not in the text that was sent.
    pub file: Option<String>,
    /// Counts from 1.
    pub line: Option<u64>,
    /// Counts characters from 1.
    pub column: Option<u64>,
    /// The text of the line.
    pub excerpt: Option<String>,
    /// What might mend it.
    pub hint: Option<String>,
    /// What the query or load printed before it failed.
    pub output: Option<String>,
    /// Further errors of the same load.
    #[serde(default)]
    pub more: Vec<ServerError>,
    #[serde(default)]
    in_doubt: bool,
}
