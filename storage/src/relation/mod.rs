//! A predicate at one generation.
//!
//! Its clauses are a list of *parts* in clause order, much as in an LSM tree. A part is a range of rows of an
//! immutable *row table*, with a deletion bitmap. A row table is a segment, or a *memtable* of clauses that so far
//! only the log holds. After a load, two commits that assert, and one that retracts:
//!
//! ```text
//! [ segment: rows 0..1,000,000, row 17 dead ]  [ memtable: 40 clauses ]  [ memtable: 1 clause ]
//! ```
//!
//! A commit makes a new list that shares the tables of the old one, so an MVCC snapshot is a pointer, and
//! readers take no locks. Neighbouring tables of like size are merged, memtables at commit and segments
//! at checkpoints, so the list stays logarithmic in the number of clauses.

mod bands;
mod change;
mod deletion_bitmap;
mod gaps;
mod maintained;
mod map;
mod memtable;
mod merging;
mod names;
mod part;
mod version;

pub use version::{IndexInfo, Info, Summary};
pub(crate) use {
    bands::{Band, Bands},
    change::Change,
    deletion_bitmap::DeletionBitmap,
    map::RelationMap,
    merging::{Piece, groups},
    names::PredicateNames,
    part::{Part, RowTable},
    version::{DerivedValue, Relation},
};
