//! Finding the rows that may match a goal. An index may return too much, never too little.
//!
//! A goal becomes a [`Query`]. Three kinds of index answer one:
//!
//! - superimposed codes (`attribute`, `scheme`, `program`), stored with each segment, for any query;
//! - a stored exact index on one argument (`paged`, `term_hash`), which costs one page;
//! - exact indexes in memory (`shape`, `exact`), built when queries ask for them.

pub mod attribute;
mod exact;
pub mod paged;
mod plan;
mod program;
mod query;
mod scheme;
mod shape;
mod simd;
pub mod term_hash;
mod tuning;

pub use query::SetFilter;
pub(crate) use {
    exact::{Exact, Postings},
    plan::{FEW_ROWS, Indexes, Rows, worth_trying},
    program::Program,
    query::{Fingerprint, Query, QueryStep},
    scheme::{Coder, Level, Scheme},
    shape::{Shape, combine},
    simd::{BLOCK_ROWS, Lane, Slice},
    tuning::choose_scheme,
};
