//! Databases whose log many servers share.
//!
//! A server commits to its own head as if it were alone. Those commits are *tentative* until an *exchange*
//! has appended them, all in one statement, on the condition that the log ends where the visible snapshot
//! does. If it does not, they are undone, and the records of the other servers are applied in their place:
//!
//! ```text
//! server A   7 - 8a - 9a   refused, undone   7 - 8b   both run again   7 - 8b - 9a' - 10a'
//! server B   7 - 8b        appended
//! ```
//!
//! Readers and listeners only ever see what is in the log. A transaction that changes nothing or fails has no
//! append to prove its snapshot true, so an exchange afterwards must find that the conflict count has not moved.

mod checkpoint;
mod commit;
mod follow;
mod follower;
mod reading;

use std::sync::Arc;

pub use self::follower::Follower;
use super::{
    replica::Replica,
    state::{Ledger, Log},
};

/// A database with its log.
#[derive(Clone, Copy)]
pub(super) struct SharedLedger<'a> {
    pub ledger: &'a Arc<Ledger>,
    pub replica: &'a Replica,
}

impl SharedLedger<'_> {
    pub fn of(ledger: &Arc<Ledger>) -> Option<SharedLedger<'_>> {
        if let Log::Shared(replica) = &ledger.log { Some(SharedLedger { ledger, replica }) } else { None }
    }
}
