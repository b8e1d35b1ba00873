//! What the server sends back.

use reqwest::Url;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    answer::Answer,
    explanation::{Ask, Explanation},
};

/// One page of a query's answers.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Reply {
    /// Empty in the reply that ends a stream.
    #[serde(default)]
    pub answers: Vec<Answer>,
    /// False only if no answer can follow.
    pub more: bool,
    /// Goes on from the same snapshot, if the query asked for it and there may be more.
    pub cursor: Option<Cursor>,
    /// The generation that the query read, or that it committed.
    pub generation: u64,
    /// Whether the whole reply came from the goal cache.
    pub cached: bool,
    /// What the query printed.
    #[serde(default)]
    pub output: String,
    /// Whether `halt` ended the query.
    #[serde(default)]
    pub halted: bool,
    /// The question at which the query stopped, in which case it committed nothing.
    pub ask: Option<Ask>,
    /// There if the query asked for them.
    pub stats: Option<Stats>,
    /// How the query has been solved so far, if it asked for that.
    pub plan: Option<Vec<crate::PlanPart>>,
}

/// Names a paused query. Give it to [`Client::next_page`](crate::Client::next_page).
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(transparent)]
pub struct Cursor {
    pub(crate) id: String,
    #[serde(skip)]
    pub(crate) server: Option<Url>,
}

/// The work that a query did.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Microseconds in the engine.
    pub time_us: u64,
    /// Calls of predicates.
    pub inferences: u64,
    /// Goals that the goal cache answered.
    pub cache_hits: u64,
    /// Goals that it did not have.
    pub cache_misses: u64,
    /// Clauses that indexes offered.
    pub candidates: u64,
    /// Those of them that did not match.
    pub false_drops: u64,
    /// Pages read from disk.
    pub pages_read: u64,
    /// What filled tables or solved `set_mode/2`, if anything did: `set`, `slg` or `set+slg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evaluator: Option<String>,
    /// Why set mode refused a goal, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_mode_declined: Option<String>,
}

/// What an update did.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Updated {
    /// The generation after it.
    pub generation: u64,
    /// Clauses removed.
    pub retracted: u64,
    /// Clauses added.
    pub asserted: u64,
}

/// What a load did.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Loaded {
    /// The generation after it.
    pub generation: u64,
    /// Clauses stored.
    pub loaded: u64,
    /// Whether the source had these very bytes already, so that nothing was done.
    #[serde(default)]
    pub unchanged: bool,
    /// What looks wrong but did not stop the load.
    pub warnings: Vec<Warning>,
    /// What its directives printed.
    #[serde(default)]
    pub output: String,
    /// For a table, the names of its columns.
    pub columns: Option<Vec<String>>,
    /// For a table, the types of its columns.
    pub types: Option<Vec<String>>,
    /// For a table, whether its first row was taken as a header.
    pub header: Option<bool>,
}

/// What a restore did.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Restored {
    /// The generation after it.
    pub generation: u64,
    /// Clauses stored.
    pub restored: u64,
}

/// Something in a loaded file that is probably a mistake.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// What it is.
    pub message: String,
    /// The included file that holds it, if it is not in the text that was sent.
    pub file: Option<String>,
    /// Counts from 1.
    pub line: Option<u64>,
}

/// What a database holds. Serialized, it has all that the server sent, the figures of the goal cache too.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// Counts its commits.
    pub generation: u64,
    /// Its predicates.
    pub predicates: Vec<Predicate>,
    /// The names that files were loaded under.
    pub sources: Vec<Source>,
    #[serde(flatten)]
    other_fields: Map<String, Value>,
}

/// A name that a file was loaded under.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Source {
    /// From the command line, the file's canonical path.
    pub name: String,
}

/// A stored predicate.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Predicate {
    /// Its name, unquoted.
    pub name: String,
    /// Its number of arguments.
    pub arity: usize,
    /// Its facts and rules, counted.
    pub clauses: u64,
    /// `memory`, `index` or `disk`.
    pub residency: String,
    /// The parameters of its index.
    pub index: Index,
    #[serde(flatten)]
    other_fields: Map<String, Value>,
}

/// A predicate's superimposed-code index. A figure is None until it is declared or chosen from the data.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Index {
    /// `scx`, `nu` or `field`.
    pub encoding: String,
    /// The bits in a clause's code.
    pub width: Option<u32>,
    /// The bits that one key sets.
    pub weight: Option<u32>,
    /// How far into a term keys are taken from.
    pub depth: Option<u32>,
    /// The arguments, counted from 1, that hold sets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub descriptors: Vec<usize>,
}

/// A reply that names the generation which it read or made.
pub(crate) trait Generation {
    fn generation(&self) -> u64;
}

macro_rules! with_generation {
    ($($reply:ty),*) => {$(
        impl Generation for $reply {
            fn generation(&self) -> u64 {
                self.generation
            }
        }
    )*};
}

with_generation!(Explanation, Info, Loaded, Restored, Updated);
