//! What a caller asks for.

use std::time::Duration;

use hornbase_terms::{Cell, Term, json, read::Read};
use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;

use super::{json_text, params::Params};
use crate::{
    cancel::Cancel,
    diagnostics,
    error::{Error, Result},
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
    /// Reports how the query was solved. It then uses no cached answer, as that would leave nothing to report.
    pub plan: bool,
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
            plan: false,
            timeout: None,
            min_generation: None,
            input: String::new(),
            read_only: false,
            resumable: true,
            cancel: Cancel::default(),
        }
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        self.text.len()
            + self.input.len()
            + self.params.bytes()
            + bytes_of(&self.assume)
            + bytes_of(&self.deny)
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
    /// A JSON array of items that has not been read. See [`Items`].
    #[doc(hidden)]
    Unread(Box<RawValue>),
}

/// A list of items in a request. Each is read only when it is used, within the request's limits.
#[doc(hidden)]
#[derive(Default)]
pub struct Items(pub Vec<Item>);

/// Builds each item on the machine's heap, and gives it to `take`. An error says which item of `list` it is about.
pub(super) fn build_each(
    session: &Session,
    machine: &mut Machine,
    (list, items): (&str, &[Item]),
    mut take: impl FnMut(&mut Machine, Cell) -> Result<()>,
) -> Result<()> {
    let mut count = 0;
    let mut take = |machine: &mut Machine, built: Result<Cell>| {
        count += 1;
        built.and_then(|cell| take(machine, cell)).map_err(|mut error| {
            error.message = format!("in item {count} of `{list}`: {}", error.message);
            error
        })
    };
    for item in items {
        let built = match item {
            Item::Term(term) => Ok(machine.core.import(term)),
            Item::Text(text) => read_text(session, machine, text).map(|read| read.root),
            Item::Unread(array) => {
                json_text::each_part(array, |_, item| {
                    let built = build_json(session, machine, item);
                    take(machine, built)
                })?;
                continue;
            }
        };
        take(machine, built)?;
    }
    Ok(())
}

fn build_json(session: &Session, machine: &mut Machine, item: &RawValue) -> Result<Cell> {
    if !item.get().starts_with('"') {
        return json_text::read_term(session, machine, item, &mut json::Variables::new());
    }
    let text: String =
        serde_json::from_str(item.get()).map_err(|error| Error::bad_request(error.to_string()))?;
    read_text(session, machine, &text).map(|read| read.root)
}

/// About how much memory they take.
pub(super) fn bytes_of(items: &[Item]) -> usize {
    let bytes = |item: &Item| match item {
        Item::Text(text) => text.len(),
        Item::Term(term) => size_of_val(term.cells()),
        Item::Unread(array) => array.get().len(),
    };
    items.iter().map(bytes).sum()
}

/// The one term in a text of the request.
pub(super) fn read_text<'a>(session: &Session, m: &mut Machine, text: &'a str) -> Result<Read<'a>> {
    m.core.read_only_term(m.reader(text), &m.context.settings.syntax).map_err(|error| {
        if error.is_stop() {
            session.diagnose(m, m.context.refusal())
        } else {
            diagnostics::syntax_error(&error).at(text, error.offset, 1)
        }
    })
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
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let item = match raw.get() {
            text if text.starts_with('"') => serde_json::from_str(text).map(Item::Text),
            term => serde_json::from_str(term).map(Item::Term),
        };
        item.map_err(de::Error::custom)
    }
}

impl<'de> Deserialize<'de> for Items {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Items, D::Error> {
        let array = Box::<RawValue>::deserialize(deserializer)?;
        if !array.get().starts_with('[') {
            return Err(de::Error::custom("expected an array"));
        }
        let is_empty = array.get()[1..].trim_start().starts_with(']');
        Ok(Items(if is_empty { Vec::new() } else { vec![Item::Unread(array)] }))
    }
}
