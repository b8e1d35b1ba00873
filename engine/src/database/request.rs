//! What a caller asks for.

use std::time::Duration;

use hornbase_terms::{Cell, Term, read::Read};
use serde::{Deserialize, Deserializer};

use super::params::Params;
use crate::{
    cancel::Cancel,
    error::{Error, Result},
    explain,
    machine::Machine,
    session::Session,
};

/// A goal to solve, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Query {
    /// One goal. The final dot is optional.
    pub text: String,
    /// Values for variables of the goal, which answers then leave out.
    pub params: Params,
    /// The most answers that [`Database::query`](crate::Database::query) gives.
    pub limit: usize,
    /// False: the query sees its own changes, and they are then dropped.
    pub commit: bool,
    /// Clauses that hold for this query alone.
    pub assume: Vec<Item>,
    /// Patterns of facts that do not hold for this query. `assume` wins over them.
    pub deny: Vec<Item>,
    /// False: no cached answer is used or kept.
    pub cache: bool,
    /// Can only shorten the store's.
    pub timeout: Option<Duration>,
    /// Waits, within the timeout, until the database has reached this generation.
    pub min_generation: Option<u64>,
    /// What `read/1` and `get_char/1` read.
    pub input: String,
    /// Refuses to commit any change.
    pub read_only: bool,
    /// False if no second page will be asked for, so that cleanup handlers run when the first is full.
    #[doc(hidden)]
    pub resumable: bool,
    /// Stops it from another thread.
    pub cancel: Cancel,
}

impl Query {
    /// With the defaults of the HTTP API: at most 10,000 answers, and changes are committed.
    pub fn new(text: impl Into<String>) -> Query {
        Query {
            text: text.into(),
            params: Params::default(),
            limit: 10_000,
            commit: true,
            assume: Vec::new(),
            deny: Vec::new(),
            cache: true,
            timeout: None,
            min_generation: None,
            input: String::new(),
            read_only: false,
            resumable: true,
            cancel: Cancel::default(),
        }
    }

    /// Binds a variable of the goal. The value is never read as text.
    #[must_use]
    pub fn param(mut self, name: &str, value: impl Into<Term>) -> Query {
        self.params.insert(name, value);
        self
    }
}

impl From<&str> for Query {
    fn from(text: &str) -> Query {
        Query::new(text)
    }
}

impl From<String> for Query {
    fn from(text: String) -> Query {
        Query::new(text)
    }
}

/// A clause or a pattern. In JSON, a string is Prolog text and anything else is a term.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Item {
    /// Read with the database's operators and flags.
    Text(String),
    /// Taken as it is.
    Term(Term),
}

impl Item {
    pub(super) fn build(&self, session: &Session, machine: &mut Machine) -> Result<Cell> {
        match self {
            Item::Term(term) => Ok(machine.import(term)),
            Item::Text(text) => read_text(session, machine, text).map(|read| read.root),
        }
    }
}

/// The one term in a text of the request.
pub(super) fn read_text<'a>(session: &Session, m: &mut Machine, text: &'a str) -> Result<Read<'a>> {
    m.reader(text).only_term(&m.settings.syntax, &mut m.heap, &mut m.atoms).map_err(|error| {
        if error.is_stop() {
            session.explain(m, m.refusal())
        } else {
            explain::syntax_error(&error).at(text, error.offset, 1)
        }
    })
}

/// Says which item of which list an error is about.
pub(super) fn in_item(mut error: Error, list: &str, index: usize) -> Error {
    error.message = format!("in item {} of `{list}`: {}", index + 1, error.message);
    error
}

impl From<&str> for Item {
    fn from(text: &str) -> Item {
        Item::Text(text.into())
    }
}

impl From<String> for Item {
    fn from(text: String) -> Item {
        Item::Text(text)
    }
}

impl From<Term> for Item {
    fn from(term: Term) -> Item {
        Item::Term(term)
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Item, D::Error> {
        let raw = Box::<serde_json::value::RawValue>::deserialize(deserializer)?;
        let item = match raw.get() {
            text if text.starts_with('"') => serde_json::from_str(text).map(Item::Text),
            term => serde_json::from_str(term).map(Item::Term),
        };
        item.map_err(serde::de::Error::custom)
    }
}
