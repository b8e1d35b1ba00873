//! Why a goal holds or fails, and the questions that a query stops at.

use serde::{Deserialize, Serialize};

/// The reply of [`Client::why`](crate::Client::why).
///
/// A tree is a list in which each node comes before its children, and has its depth. So one of any depth
/// can be read, walked and dropped.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// Whether the goal has an answer.
    pub holds: bool,
    /// If so, the proof of the first.
    #[serde(default)]
    pub proof: Vec<Step>,
    /// If not, the clauses that were tried.
    #[serde(default)]
    pub attempts: Vec<Attempt>,
    /// The question at which the goal stopped, before it had an answer or failed.
    pub ask: Option<Ask>,
    /// Whether the answer is neither true nor false under the well-founded semantics.
    #[serde(default)]
    pub undefined: bool,
    /// Whether anything was left out.
    #[serde(default)]
    pub truncated: bool,
    /// The generation that was read.
    pub generation: u64,
}

/// A goal in a proof.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// How many goals are above it.
    pub depth: usize,
    /// With its bindings, as text.
    pub goal: String,
    /// `fact`, `rule`, `builtin`, `absence` or `assumed`.
    pub by: String,
    /// The clause that it holds by, as text.
    pub clause: Option<String>,
    /// What the clause was loaded from.
    pub source: Option<String>,
    /// Counts from 1.
    pub line: Option<u64>,
    /// Whether some or all of its children were left out.
    #[serde(default)]
    pub truncated: bool,
}

/// A clause whose head matched, and whose body failed. Its children are the attempts at `failed`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// How many attempts are above it.
    pub depth: usize,
    /// As text. For a conjunction or another built-in that calls goals, the goal itself.
    pub clause: String,
    /// What the clause was loaded from.
    pub source: Option<String>,
    /// Counts from 1.
    pub line: Option<u64>,
    /// The furthest goal of the body that had no answer.
    pub failed: String,
    /// If that is a negation, the proof of its goal.
    #[serde(default)]
    pub proof: Vec<Step>,
    /// Whether a cut kept later clauses from being tried.
    #[serde(default)]
    pub cut: bool,
    /// Whether `failed` is being explained further up, and so is not again.
    #[serde(default)]
    pub circular: bool,
    /// Whether some or all of its children were left out.
    #[serde(default)]
    pub truncated: bool,
}

/// An askable goal that nothing settles. Ask again with [`assume`](crate::Query::assume) or
/// [`deny`](crate::Query::deny).
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Ask {
    /// As text.
    pub goal: String,
    /// The goals that led to it, the outermost first.
    pub because: Vec<String>,
}
