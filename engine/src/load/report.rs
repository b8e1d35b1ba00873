//! What a load has to say: its reply, its warnings and its errors.

use serde::Serialize;

use crate::{
    catalog::declaration::ColumnType,
    error::{Error, Result},
};

/// A load stops looking once it has this many errors.
pub const MAX_ERRORS: usize = 20;
const MAX_WARNINGS: usize = 200;

/// What a load did.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Loaded {
    /// That of the snapshot, or of the commit if anything was changed.
    pub generation: u64,
    /// How many clauses were stored, apart from those that directives asserted.
    pub loaded: u64,
    /// The source already had these bytes, so nothing was done.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unchanged: bool,
    /// At most 200, and then one that counts the rest.
    pub warnings: Vec<Warning>,
    /// What the directives printed.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub output: String,
    /// For tables: the name of each argument's column.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<Vec<String>>,
    /// For tables: the type of each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub types: Option<Vec<ColumnType>>,
    /// For tables: whether the first row was taken as a header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<bool>,
    /// For `nl`: the head of the last clause, which by custom is the program's query.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
}

/// Something that did not stop a load, but may not be what its author meant.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// For people. Its wording may change.
    pub message: String,
    /// Counted from 1.
    pub line: Option<u64>,
    /// The file of `line`, when that is an included one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

/// Collects warnings and errors, in bounded memory.
#[derive(Default)]
pub struct Report {
    /// The included file that is being read.
    pub file: Option<String>,
    warnings: Vec<Warning>,
    unlisted_warnings: u64,
    errors: Vec<Error>,
}

impl Report {
    pub fn warn(&mut self, line: impl Into<Option<u64>>, message: impl Into<String>) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(Warning {
                message: message.into(),
                line: line.into(),
                file: self.file.clone(),
            });
        } else {
            self.unlisted_warnings += 1;
        }
    }

    /// Notes an error after which reading can go on. Fails once there are enough of them.
    pub fn error(&mut self, mut error: Error) -> Result<()> {
        error.file = error.file.take().or_else(|| self.file.clone());
        if self.errors.len() + 1 == MAX_ERRORS {
            return Err(error);
        }
        self.errors.push(error);
        Ok(())
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Joins the noted errors, and the one that ended reading if any did, into one.
    pub fn conclude(&mut self, ending: Result<()>) -> Result<()> {
        let mut errors = std::mem::take(&mut self.errors).into_iter().chain(ending.err().map(|mut error| {
            error.file = error.file.take().or_else(|| self.file.clone());
            error
        }));
        let Some(mut first) = errors.next() else { return Ok(()) };
        first.more.extend(errors);
        Err(first)
    }

    pub fn into_warnings(mut self) -> Vec<Warning> {
        if self.unlisted_warnings > 0 {
            let message = format!("{} more warnings are not listed", self.unlisted_warnings);
            self.warnings.push(Warning { message, line: None, file: None });
        }
        self.warnings
    }
}
