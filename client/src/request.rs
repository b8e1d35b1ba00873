//! What is sent to the server. A field that is not set is left out, and has the server's default.

use std::{collections::BTreeMap, time::Duration};

use hornbase_terms::Term;
use serde::Serialize;
use serde_json::Value;

/// A clause or a pattern, made from Prolog text or from a [`Term`]. Use a term for values from outside.
#[derive(Clone, Debug, Serialize)]
pub struct Item(Form);

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Form {
    Text(String),
    Term(Term),
}

impl From<&str> for Item {
    fn from(text: &str) -> Item {
        text.to_owned().into()
    }
}

impl From<String> for Item {
    fn from(text: String) -> Item {
        Item(Form::Text(text))
    }
}

impl From<Term> for Item {
    fn from(term: Term) -> Item {
        // An atom's JSON is a string, which the server would read as Prolog text.
        Item(if term.as_atom().is_some() { Form::Text(term.to_string()) } else { Form::Term(term) })
    }
}

/// A goal, and how to run it. Text alone converts to one.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct Query {
    #[serde(flatten)]
    fields: BTreeMap<&'static str, Value>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    params: BTreeMap<String, Term>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    assume: Vec<Item>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    deny: Vec<Item>,
}

impl Query {
    /// One goal. Its final dot is optional.
    pub fn new(goal: impl Into<String>) -> Query {
        let fields = BTreeMap::from([("query", goal.into().into())]);
        Query { fields, params: BTreeMap::new(), assume: Vec::new(), deny: Vec::new() }
    }

    fn with(mut self, field: &'static str, value: impl Into<Value>) -> Query {
        self.fields.insert(field, value.into());
        self
    }

    pub(crate) fn commits(&self) -> bool {
        self.fields.get("commit") != Some(&Value::Bool(false))
    }

    pub(crate) fn has_timeout(&self) -> bool {
        self.fields.contains_key("timeout_ms")
    }

    /// Raises its `min_generation`.
    pub(crate) fn at_least(self, generation: Option<u64>) -> Query {
        let own = self.fields.get("min_generation").and_then(Value::as_u64);
        own.max(generation).into_iter().fold(self, Query::min_generation)
    }

    /// What the watch route takes of it, in a URL.
    pub(crate) fn to_parameters(&self) -> serde_json::Result<Vec<(&'static str, String)>> {
        let plain = ["query", "terms", "min_generation"].into_iter().filter_map(|name| {
            let value = self.fields.get(name)?;
            Some((name, value.as_str().map_or_else(|| value.to_string(), String::from)))
        });
        let (params, assume) = (serde_json::to_string(&self.params)?, serde_json::to_string(&self.assume)?);
        Ok(plain
            .chain([("params", params), ("assume", assume), ("deny", serde_json::to_string(&self.deny)?)])
            .collect())
    }

    /// Binds a variable of the goal. The value is never read as Prolog text.
    pub fn param(mut self, variable: &str, value: impl Into<Term>) -> Query {
        self.params.insert(variable.to_owned(), value.into());
        self
    }

    /// The most answers in a page, 10,000 unless set. A stream has no limit unless this is set.
    pub fn limit(self, answers: usize) -> Query {
        self.with("limit", answers)
    }

    /// Whether a reply that may have more answers comes with a cursor.
    pub fn cursor(self, wanted: bool) -> Query {
        self.with("cursor", wanted)
    }

    /// Whether each value comes as an atom whose text is what `writeq/1` prints for it, with the
    /// database's own operators.
    pub fn text(self, wanted: bool) -> Query {
        self.with("terms", if wanted { "text" } else { "json" })
    }

    /// With false, the query sees its own changes, and they are then dropped. Such a query is also
    /// safe to repeat, so it goes on to another server if its own breaks off.
    pub fn commit(self, wanted: bool) -> Query {
        self.with("commit", wanted)
    }

    /// Adds a clause that holds for this query alone.
    pub fn assume(mut self, clause: impl Into<Item>) -> Query {
        self.assume.push(clause.into());
        self
    }

    /// Hides the facts that match a pattern from this query alone.
    pub fn deny(mut self, pattern: impl Into<Item>) -> Query {
        self.deny.push(pattern.into());
        self
    }

    /// With false, the goal cache is neither read nor filled.
    pub fn cache(self, wanted: bool) -> Query {
        self.with("cache", wanted)
    }

    /// Whether the reply has [`Stats`](crate::Stats).
    pub fn stats(self, wanted: bool) -> Query {
        self.with("stats", wanted)
    }

    /// Whether the reply says how the query was solved. It then uses no cached answer.
    pub fn plan(self, wanted: bool) -> Query {
        self.with("plan", wanted)
    }

    /// Shortens the server's timeout.
    pub fn timeout(self, timeout: Duration) -> Query {
        self.with("timeout_ms", u64::try_from(timeout.as_millis()).unwrap_or(u64::MAX))
    }

    /// Waits, within the timeout, until the server has this commit. A client waits for those that
    /// it has seen by itself, so this is for one that another process made.
    pub fn min_generation(self, generation: u64) -> Query {
        self.with("min_generation", generation)
    }

    /// What `read/1` and `get_char/1` read.
    pub fn input(self, text: impl Into<String>) -> Query {
        self.with("input", text.into())
    }
}

impl From<&str> for Query {
    fn from(goal: &str) -> Query {
        Query::new(goal)
    }
}

impl From<String> for Query {
    fn from(goal: String) -> Query {
        Query::new(goal)
    }
}

/// Changes that are made together or not at all. Retracts come first.
#[derive(Clone, Debug, Default, Serialize)]
#[must_use]
pub struct Update {
    retract: Vec<Item>,
    assert: Vec<Item>,
    #[serde(skip_serializing_if = "Option::is_none")]
    if_generation: Option<u64>,
}

impl Update {
    /// An update that changes nothing yet.
    pub fn new() -> Update {
        Update::default()
    }

    /// Removes every clause that `retract/1` would match.
    pub fn retract(mut self, pattern: impl Into<Item>) -> Update {
        self.retract.push(pattern.into());
        self
    }

    /// Adds a clause after the others of its predicate.
    pub fn assert(mut self, clause: impl Into<Item>) -> Update {
        self.assert.push(clause.into());
        self
    }

    /// Makes the update fail with `conflict` unless the database is still at this generation.
    pub fn if_generation(mut self, generation: u64) -> Update {
        self.if_generation = Some(generation);
        self
    }
}

/// How to read a loaded file. With nothing set, it is Prolog text to append.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Load(pub(crate) BTreeMap<String, String>);

impl Load {
    /// A load with nothing set.
    pub fn new() -> Load {
        Load::default()
    }

    /// `prolog`, `csv`, `tsv`, `jsonl`, `json`, `ntriples`, `turtle` or `nl`.
    pub fn format(self, format: &str) -> Load {
        self.parameter("format", format)
    }

    /// Names the file, so that loading the name again replaces what it gave.
    pub fn source(self, name: &str) -> Load {
        self.parameter("source", name)
    }

    /// The facts' name, for tables and JSON.
    pub fn predicate(self, name: &str) -> Load {
        self.parameter("predicate", name)
    }

    /// Any parameter of the load route, such as `header`, `types`, `columns`, `delimiter` or `encoding`.
    pub fn parameter(mut self, name: &str, value: &str) -> Load {
        self.0.insert(name.to_owned(), value.to_owned());
        self
    }
}

/// What to export. With nothing set, it is the whole database as Prolog text.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Export(pub(crate) BTreeMap<&'static str, String>);

impl Export {
    /// An export with nothing set.
    pub fn new() -> Export {
        Export::default()
    }

    fn with(mut self, name: &'static str, value: impl ToString) -> Export {
        self.0.insert(name, value.to_string());
        self
    }

    /// `prolog`, `csv` or `jsonl`.
    pub fn format(self, format: &str) -> Export {
        self.with("format", format)
    }

    /// One predicate, as `name` or `name/arity`.
    pub fn predicate(self, predicate: &str) -> Export {
        self.with("predicate", predicate)
    }

    /// With false, CSV has no row of column names.
    pub fn header(self, wanted: bool) -> Export {
        self.with("header", wanted)
    }

    /// With true, CSV cells that a spreadsheet would run as formulas are left as they are.
    pub fn raw(self, wanted: bool) -> Export {
        self.with("raw", wanted)
    }
}
