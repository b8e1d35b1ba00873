//! The history of one database: commits, checkpoints and recovery.
//!
//! The durable state is a manifest at some generation, and a record in the write-ahead log for each later one.
//! In memory there are two MVCC snapshots. The *head* is what the next writer builds on, and may not be
//! durable yet. The *visible* one is what readers get, and always is.
//!
//! ```text
//! commit:  lock, apply to the head, unlock | make durable, shared | tell listeners, make visible
//! ```
//!
//! The writer lets go first, so the commits that queue up behind it are made durable together (group commit).
//! `own` does that with a log that this process has to itself, and `shared` with one in PostgreSQL.

mod attempt;
mod compaction;
mod dispatch;
mod feed;
mod format;
mod ledgers;
mod own;
mod own_log;
#[cfg(feature = "postgres")]
mod replica;
#[cfg(feature = "postgres")]
mod shared;
mod state;
mod upkeep;

#[cfg(feature = "postgres")]
pub(crate) use shared::Follower;
pub use {
    attempt::WriteAttempt,
    feed::{Changed, Commit},
};
pub(crate) use {
    ledgers::{DEFAULT, Ledgers},
    own::{Owner, Recovered, recover},
    own_log::OwnLog,
    state::{Ledger, Snapshot, WriterLock},
};
