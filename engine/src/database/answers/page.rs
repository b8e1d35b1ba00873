//! What a page of answers reports beside the answers.

use hornbase_datalog::PlanPart;
use serde::Serialize;

use crate::proof::Ask;

/// What [`Answers`](super::Answers) have come to, since that was last asked.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// How many answers the sink has.
    #[doc(hidden)]
    pub count: usize,
    /// False only if no answer can follow.
    pub more: bool,
    /// Whether another page can be asked for.
    #[doc(hidden)]
    pub resumable: bool,
    /// That of the snapshot, or of the commit if anything was changed.
    pub generation: u64,
    /// Whether the whole page came from a cache.
    pub cached: bool,
    /// Whether the query has changed the database.
    #[doc(hidden)]
    pub has_committed: bool,
    /// What the query printed.
    pub output: String,
    /// Whether it ended by calling `halt`.
    pub halted: bool,
    /// The question at which it stopped, in which case it committed nothing.
    pub ask: Option<Ask>,
    /// The work that it took.
    pub stats: Stats,
    /// How the query has been solved so far, if it asked for that.
    pub plan: Option<Vec<PlanPart>>,
}

/// The work of one page.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The time that it took, in microseconds.
    pub time_us: u64,
    /// Calls of predicates.
    pub inferences: u64,
    /// Goals and tables that came from the goal cache.
    pub cache_hits: u64,
    /// Those that were looked for there, and computed.
    pub cache_misses: u64,
    /// Clauses that indexes offered.
    pub candidates: u64,
    /// Those of them that did not match.
    pub false_drops: u64,
    /// Pages that were read from disk.
    pub pages_read: u64,
    /// What filled tables or solved `set_mode/2`, if anything did: `set`, `slg` or `set+slg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evaluator: Option<&'static str>,
    /// Why set mode refused a goal, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_mode_declined: Option<String>,
}
