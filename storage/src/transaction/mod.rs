//! Transactions: a snapshot, private changes, and cursors under the logical update view.
//!
//! For each predicate that it touches, a transaction has a *draft*: its own copy of the list of
//! parts, in which it marks the rows that it retracts, and an *overlay* of the clauses that it
//! asserts. A cursor walks both and merges them by id.
//!
//! A draft counts its changes in *ticks*. A cursor remembers the tick at which it was made, and
//! sees the clauses born by then and not dead by then:
//!
//! ```text
//! tick 1: assert p(1)     cursor A     tick 2: assert p(2)     tick 3: retract p(1)     cursor B
//! ```
//!
//! A sees `p(1)` and B sees `p(2)`. The row of `p(1)` is freed once A is dropped.

mod backup_access;
mod chains;
mod cursor;
mod draft;
mod elements;
mod gather;
mod handle;
mod lookup;
mod overlay;
mod pins;
mod reading;
mod slots;
mod walk;

pub use {
    cursor::{Cursor, Found},
    handle::{Lock, RelationId, Transaction},
    lookup::Lookup,
};
