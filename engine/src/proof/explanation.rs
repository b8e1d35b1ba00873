//! What [`Database::why`](crate::Database::why) gives.

use std::sync::Arc;

use serde::Serialize;

use crate::named_enum::named_enum;

/// Why a goal holds, or why it does not.
///
/// A tree is a list in which each node comes before its children, and has its depth.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Explanation {
    /// That of the snapshot.
    pub generation: u64,
    /// Of the first answer. Empty if there is none.
    pub proof: Vec<Step>,
    /// Whether that answer is neither true nor false under the well-founded semantics.
    pub is_undefined: bool,
    /// If there is no answer, the clauses that were tried.
    pub attempts: Vec<Attempt>,
    /// The question at which the goal stopped, before it had an answer or failed.
    pub ask: Option<Ask>,
    /// Whether anything was left out.
    pub is_truncated: bool,
}

named_enum! {
    /// What a goal holds by.
    pub enum By as "basis" {
        /// A stored fact.
        Fact = "fact",
        /// A stored rule, whose goals are its children.
        Rule = "rule",
        /// A predicate of the system.
        Builtin = "builtin",
        /// It is a negation, whose goal has no answer.
        Absence = "absence",
        /// A clause that the query assumed.
        Assumed = "assumed",
    }
}

/// A goal in a proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// How many nodes stand above it.
    pub depth: usize,
    /// With its bindings, as `writeq/1` prints it.
    pub goal: String,
    /// What it holds by.
    pub by: By,
    /// The fact or the rule, if it holds by one.
    pub clause: Option<Citation>,
    /// Whether some or all of its children were left out.
    pub is_truncated: bool,
}

/// A clause, and where it was loaded from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Citation {
    /// As `writeq/1` prints it.
    pub text: Arc<str>,
    /// The name of the load that gave it.
    pub source: Option<Arc<str>>,
    /// Counted from 1.
    pub line: Option<u32>,
}

/// A clause whose head matched, and whose body failed. Its children are the attempts at `failed`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// How many nodes stand above it.
    pub depth: usize,
    /// Or the goal itself, if that is a conjunction or another built-in that calls goals.
    pub clause: Citation,
    /// The furthest goal of the body that had no answer.
    pub failed: String,
    /// If that is a negation, the proof of its goal.
    pub proof: Vec<Step>,
    /// Whether a cut kept later clauses from being tried.
    pub has_cut: bool,
    /// Whether `failed` is being explained further up, and so is not again.
    pub is_circular: bool,
    /// Whether some or all of its children were left out.
    pub is_truncated: bool,
}

/// An askable goal that nothing settles. Ask again with it in `assume` or in `deny`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ask {
    /// As `writeq/1` prints it.
    pub goal: String,
    /// The goals of the program that led to it, the outermost first.
    pub because: Vec<String>,
}

impl Explanation {
    /// Whether the goal has an answer.
    pub fn holds(&self) -> bool {
        !self.proof.is_empty()
    }

    /// Leaves out the nodes that have more than this many above them, and marks their parents.
    #[doc(hidden)]
    pub fn limit_depth(&mut self, most: usize) {
        let limit = |proof: &mut Vec<Step>| prune(proof, most, |step| (step.depth, &mut step.is_truncated));
        self.is_truncated |= limit(&mut self.proof);
        self.is_truncated |=
            prune(&mut self.attempts, most, |attempt| (attempt.depth, &mut attempt.is_truncated));
        for attempt in &mut self.attempts {
            self.is_truncated |= limit(&mut attempt.proof);
        }
    }
}

/// Says whether it left anything out.
fn prune<T>(nodes: &mut Vec<T>, most: usize, parts: impl Fn(&mut T) -> (usize, &mut bool)) -> bool {
    let before = nodes.len();
    nodes.dedup_by(|node, last_kept| {
        let is_too_deep = parts(node).0 > most;
        *parts(last_kept).1 |= is_too_deep;
        is_too_deep
    });
    nodes.len() < before
}
