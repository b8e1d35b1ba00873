//! How a query was solved.

use serde::{Deserialize, Serialize};

/// How one predicate was solved, as it was called in one way.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct PlanPart {
    /// Such as `path(+, -)`, where `+` is an argument that was bound.
    pub call: String,
    /// In a few words.
    pub method: String,
    /// Why it was not solved another way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// How many different values of the bound arguments it was asked for.
    pub keys: u64,
    /// How many rows it came to have.
    pub rows: u64,
    /// How many rounds its rules were run in.
    pub rounds: u64,
    /// Its rules. One that is recursive is joined once for each recursive goal.
    pub joins: Vec<JoinPlan>,
}

/// A rule, in the order in which it was last joined.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct JoinPlan {
    /// The rule's head.
    pub head: String,
    /// The steps that it took, of a few nanoseconds each.
    pub work: u64,
    /// The rule's goals.
    pub goals: Vec<GoalPlan>,
}

/// One goal of a join.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct GoalPlan {
    /// The goal, with letters for its variables.
    pub goal: String,
    /// How its rows were found.
    pub how: String,
    /// How many bindings were expected to come out of it. A set that is carried whole counts as one.
    pub estimated_rows: u64,
    /// How many did.
    pub rows: u64,
}
