//! How a predicate is kept and indexed. No layout changes an answer.

use bincode::{Decode, Encode};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub enum Residency {
    /// Clauses and indexes in memory.
    #[default]
    Memory,
    /// Indexes in memory, clauses through the page cache.
    Index,
    /// Both through the page cache.
    Disk,
}

/// The three ways in Colomb's paper to turn a head into a code word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub enum Encoding {
    /// Superimposed codes of each value together with its position.
    #[default]
    Scx,
    /// Superimposed codes of values alone, and a bit for each position that may hold a variable.
    Nu,
    /// A field of its own for each position.
    Field,
}

/// What is left out is chosen from the data. Values out of range are taken as the nearest in range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct IndexOptions {
    pub encoding: Encoding,
    /// Bits in a clause's code word.
    pub width: Option<u32>,
    /// Bits that one value sets.
    pub weight: Option<u32>,
    /// Levels of structure that are indexed; the arguments are level 1.
    pub depth: Option<u32>,
}

impl IndexOptions {
    pub const MAX_WIDTH: u32 = 4096;
    pub const MAX_WEIGHT: u32 = 64;
    pub const MAX_DEPTH: u32 = 8;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Layout {
    /// None for the store's own.
    pub residency: Option<Residency>,
    pub index: IndexOptions,
    /// The arguments, counted from 0, that hold unordered sets.
    pub descriptors: Vec<usize>,
}

impl Layout {
    /// Whether one that was read from outside fits a predicate of this arity.
    pub(crate) fn is_sound(&self, arity: usize) -> bool {
        self.descriptors.iter().chain([&arity]).is_sorted_by(|left, right| left < right)
    }
}
