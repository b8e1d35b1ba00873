//! The ways in which a statement fails, and what each says of its effect.

use std::error::Error as _;

use tokio_postgres::error::{DbError, Severity, SqlState};

/// Why a statement gave no rows.
#[derive(Debug)]
pub struct Failure {
    pub cause: String,
    /// None if PostgreSQL did not answer.
    pub code: Option<SqlState>,
    pub effect: Effect,
}

/// What has become of a statement that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Unsent,
    /// PostgreSQL has said that it rolled the statement back.
    Refused,
    /// It may have been carried out, or may still be.
    Unknown,
}

impl Failure {
    pub fn unsent(cause: impl Into<String>) -> Failure {
        Failure { cause: cause.into(), code: None, effect: Effect::Unsent }
    }

    pub fn silence() -> Failure {
        Failure::unsent("it does not answer")
    }

    pub fn is(&self, codes: &[SqlState]) -> bool {
        self.code.as_ref().is_some_and(|code| codes.contains(code))
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Failure {
        let cause = match (error.as_db_error(), error.source()) {
            // The detail is left out, as it can quote whole rows.
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, Some(source)) => format!("{error}: {source}"),
            (None, None) => error.to_string(),
        };
        Failure { cause, code: error.code().cloned(), effect: Effect::Unsent }
    }
}

/// An `ERROR` aborts the statement's transaction, whereas a `FATAL` can come after its commit. The classes that
/// are left out may not be PostgreSQL's verdict on the statement: a pooler's lost connection (08), an outcome
/// that is said to be unknown (40003), a shutdown (57P), and trouble that could follow the commit (53, 58, XX).
pub fn is_rollback(error: &DbError) -> bool {
    let is_unsure =
        ["08", "40003", "53", "57P", "58", "XX"].iter().any(|class| error.code().code().starts_with(class));
    error.parsed_severity() == Some(Severity::Error) && (!is_unsure || *error.code() == SqlState::DISK_FULL)
}
