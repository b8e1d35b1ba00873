//! A whole database as one stream, and back. `docs/backup.md` defines the format.
//!
//! A backup says what a database means, and nothing of how it was kept: no ids, segments or indexes.
//! So it fits any back end and any later format of the store. After a line of text it is a series of
//! checksummed frames. `p(1)` loaded from `a.pl` and `p(2)` asserted afterwards are
//!
//! ```text
//! Start 2   Predicate p/1   Band "a.pl"   Clauses p(1)   Band   Clauses p(2)   End 2
//! ```
//!
//! A stream may come from anyone, so reading trusts nothing in it, whatever its checksums say.

mod frames;
mod heading;
mod read;
mod rows;
mod write;

pub use {
    frames::reseal,
    read::{Restoration, Vetting},
    write::Backup,
};
