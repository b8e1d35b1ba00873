//! What a transaction's searches have cost.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Live clauses that an index, or a scan without one, put forward.
    pub candidates: u64,
    /// Candidates that did not match.
    pub false_drops: u64,
    /// Pages that were not in memory when a search needed them.
    pub pages_read: u64,
}
