//! How a store is run.

use std::time::Duration;

use crate::{catalog::declaration::Residency, memory};

/// The limits and the memory use of a [`Store`](crate::Store).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// For each predicate that does not declare its own.
    pub residency: Residency,
    /// Bytes for pages read from disk, over all databases.
    pub page_cache: usize,
    /// Bytes for cached goals, over all databases. Zero switches the cache off.
    pub goal_cache: usize,
    /// Bytes that one query or directive may hold.
    pub query_memory: usize,
    /// Bytes that all running queries, paused cursors and watches may hold together. As it fills, the
    /// largest are refused first, with [`Code::Overloaded`](crate::Code::Overloaded). The default is a
    /// quarter of the memory of the machine or the container, or 4 GiB where that is not known.
    pub total_query_memory: usize,
    /// The longest that a page of a query, an update or a directive may run.
    pub timeout: Duration,
    /// False makes every call look at every clause, for tests that compare the two.
    #[doc(hidden)]
    pub use_indexes: bool,
    /// False leaves every table to SLG resolution, for tests that compare the two.
    #[doc(hidden)]
    pub use_set_mode: bool,
    /// True caches every predicate that does not declare otherwise, for tests that compare.
    #[doc(hidden)]
    pub cache_always: bool,
    /// What a directive, or a query without `input`, reads. It is for `hornbase run`.
    #[doc(hidden)]
    pub standard_input: Option<&'static std::sync::LazyLock<std::sync::Arc<str>>>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            residency: Residency::Memory,
            page_cache: 256 << 20,
            goal_cache: 256 << 20,
            query_memory: 1 << 30,
            total_query_memory: memory::available().unwrap_or(16 << 30) / 4,
            timeout: Duration::from_secs(30),
            use_indexes: true,
            use_set_mode: true,
            cache_always: false,
            standard_input: None,
        }
    }
}
