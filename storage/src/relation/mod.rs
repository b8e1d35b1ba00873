//! A predicate at one generation.
//!
//! Its clauses are a list of *parts* in clause order. A part is a range of rows of an immutable
//! *table*, less those that have died. A table is a segment, or a *run* of clauses in memory that
//! so far only the log holds. After a load, two commits that assert, and one that retracts:
//!
//! ```text
//! [ segment: rows 0..1,000,000, row 17 dead ]  [ run: 40 clauses ]  [ run: 1 clause ]
//! ```
//!
//! A commit makes a new list that shares the tables of the old one, so a snapshot is a pointer, and
//! readers take no locks. Neighbouring tables of like size are merged, runs at commit and segments
//! at checkpoints, so the list stays logarithmic in the number of clauses.

mod bands;
mod catalog;
mod change;
mod dead;
mod gaps;
mod maintained;
mod merging;
mod names;
mod part;
mod run;
mod version;

pub use version::{IndexInfo, Info, Summary};
pub(crate) use {
    bands::{Band, Bands},
    catalog::Catalog,
    change::Change,
    dead::Dead,
    merging::{Piece, groups},
    names::Names,
    part::{Part, Table},
    version::{Relation, Value},
};
