//! The history of one database: commits, checkpoints and recovery.
//!
//! The durable state is a manifest at some generation, and a record in the log for each later one.
//! In memory there are two snapshots. The *head* is what the next writer builds on, and may not be
//! synced yet. The *visible* one is what readers get, and always is.
//!
//! ```text
//! commit:  lock, apply to the head, append, unlock | sync, shared | tell listeners, make visible
//! ```
//!
//! The writer lets go before the sync, so the commits that queue up behind it share the next one.

mod checkpoint;
mod commit;
mod compaction;
mod feed;
mod format;
mod recovery;
mod state;

pub use feed::{Changed, Commit};
pub(crate) use {
    recovery::{Recovered, recover},
    state::{Ledger, Snapshot, WriterLock},
};
