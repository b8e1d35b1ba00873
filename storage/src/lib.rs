//! Durable, indexed clause storage for Hornbase. It knows clauses, and runs none.
//!
//! A [`Store`] holds named databases. A [`Transaction`] reads one snapshot of one of them and
//! gathers its own changes until it commits. The modules import downwards in this list:
//!
//! | Module | Job |
//! |---|---|
//! | `fuzzing` | Forged stores and backups, for tests |
//! | `store`, `check` | Opening, naming and verifying databases |
//! | `stopped` | Upgrading a store, and saving what is left of a damaged one |
//! | `backup` | A whole database as one stream |
//! | `transaction` | The private overlay, and cursors under the logical update view |
//! | `stage` | Segments that a load writes before its commit |
//! | `ledger` | One database's commits, change feed, checkpoints and recovery |
//! | `relation` | One predicate at one generation: parts in clause order, and their deletion bitmaps |
//! | `segment` | Immutable clauses in pages, with their indexes |
//! | `index` | Superimposed codes and exact indexes |
//! | `row` | Clauses as bytes |
//! | `file` | Checksummed pages and the page cache |
//! | `backend` | All input and output: the journal, files of pages, and PostgreSQL |
//! | `fast_path`, `unsynced` | Work that gives up rather than block; commits that are not durable yet |
//!
//! The feature `postgres`, which is on by default, adds the shared store. The feature `fuzzing` adds that module and
//! the simulated disk, which are otherwise only in this crate's own tests.
//!
//! This crate is internal. Its items are shared between Hornbase's own crates, and may change in any release.

#![doc(hidden)]
#![cfg_attr(
    not(feature = "postgres"),
    allow(dead_code, reason = "some of the common code serves only a shared log")
)]

mod backend;
mod backup;
mod check;
mod clause;
mod codec;
mod counters;
mod error;
mod fast_path;
mod fields;
mod file;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod hash;
mod index;
mod layout;
mod ledger;
mod prefetch;
mod relation;
mod row;
mod segment;
mod stage;
mod stopped;
mod store;
#[cfg(test)]
mod tests;
mod transaction;
mod unsynced;
mod worker;

pub use {
    backend::disk::copy_tree,
    backup::{Backup, Restoration, Vetting, reseal},
    check::{Report, check},
    clause::{Clause, ClauseId, Origin, Position, Shared},
    counters::Counters,
    error::{Error, Result},
    fast_path::RunMode,
    index::SetFilter,
    layout::{Encoding, IndexOptions, Layout, Residency},
    ledger::{Changed, Commit, WriteAttempt},
    relation::{IndexInfo, Info, Summary},
    row::Batch,
    stage::{Builder, Stage, Staged},
    stopped::accept_loss,
    store::{Db, Options, Store},
    transaction::{Cursor, Found, Lock, Lookup, RelationId, Transaction},
    unsynced::Unsynced,
};
