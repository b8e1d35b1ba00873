//! Segments: immutable rows of one predicate, in order, with their indexes.
//!
//! A segment is a set of pages in a file, found through its *directory*, which is one more page:
//!
//! | Pages | Each holds |
//! |---|---|
//! | data | 64 rows, with their ids and lines |
//! | row codes | the slices of one block of 256 rows |
//! | block codes | 8 slices over one group of 4,096 blocks |
//! | exact index | 32 buckets of one argument's hash table |
//!
//! The bytes are the same in every residency. What differs is what stays in memory once read.

mod block;
mod codes;
mod data;
mod directory;
mod resident;
mod search;
mod stored;
mod writer;

pub use {
    directory::{Locator, recipe},
    search::{Search, Sought},
    stored::Segment,
    writer::{SegmentWriter, max_rows},
};
