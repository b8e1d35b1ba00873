//! What can go wrong with a call.

use serde::Deserialize;

/// The result of a call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server refused the request, and changed nothing.
    #[error(transparent)]
    Server(Box<ServerError>),
    /// No connection could be made, so nothing was sent.
    #[error("cannot reach the server at {url}: {cause}")]
    #[non_exhaustive]
    Unreachable {
        /// The server's address.
        url: String,
        /// What the system said.
        cause: String,
    },
    /// The exchange broke off, or the reply was not Hornbase's. A write may or may not have been made.
    #[error("no whole reply from the server: {0}")]
    Broken(String),
    /// A URL, token or name cannot be sent as it is.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// The server's code for the error, such as `syntax_error`, if the error is the server's.
    pub fn code(&self) -> Option<&str> {
        if let Error::Server(error) = self { Some(&error.code) } else { None }
    }

    pub(crate) fn transport(error: reqwest::Error) -> Error {
        let mut cause: &dyn std::error::Error = &error;
        while let Some(deeper) = cause.source() {
            cause = deeper;
        }
        match error.url().filter(|_| error.is_connect()) {
            Some(url) => {
                Error::Unreachable { url: url.origin().ascii_serialization(), cause: cause.to_string() }
            }
            None => Error::Broken(cause.to_string()),
        }
    }

    pub(crate) fn unreadable(error: serde_json::Error) -> Error {
        Error::Broken(format!("what came is not what Hornbase sends ({error})"))
    }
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
}
