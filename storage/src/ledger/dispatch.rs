//! What a database does in one way with a log of its own, and in another with a shared one.

use std::sync::Arc;

#[cfg(feature = "postgres")]
use super::shared::SharedLedger;
use super::{
    attempt::WriteAttempt,
    own::OwnLedger,
    state::{Ledger, Log, Snapshot, WriterLock},
};
use crate::{error::Result, relation::Change, unsynced::Unsynced};

impl Ledger {
    /// Commits changes to the head, which must be `base`. Returns their generation.
    pub fn commit(
        self: &Arc<Ledger>,
        lock: WriterLock,
        base: &Snapshot,
        stamp: u64,
        changes: Vec<Change>,
    ) -> Result<Unsynced<u64>> {
        match &self.log {
            Log::Own(log) => OwnLedger { ledger: self, log }.commit(lock, base, stamp, changes),
            // PostgreSQL decides whether the commit wins, so there is no outcome before it is durable.
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => {
                SharedLedger { ledger: self, replica }.commit(lock, base, stamp, changes).map(Unsynced::ready)
            }
        }
    }

    pub fn checkpoint(self: &Arc<Ledger>) -> Result<()> {
        match &self.log {
            Log::Own(log) => OwnLedger { ledger: self, log }.checkpoint_if(|_| true),
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => SharedLedger { ledger: self, replica }.checkpoint(),
        }
    }

    pub fn catch_up(self: &Arc<Ledger>) -> Result<()> {
        match &self.log {
            Log::Own(_) => Ok(()),
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => SharedLedger { ledger: self, replica }.catch_up(),
        }
    }

    pub fn is_superseded(&self) -> bool {
        match &self.log {
            Log::Own(_) => false,
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => replica.is_ended(),
        }
    }

    pub fn attempt(self: &Arc<Ledger>) -> WriteAttempt {
        match &self.log {
            Log::Own(_) => WriteAttempt::default(),
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => SharedLedger { ledger: self, replica }.attempt(),
        }
    }

    #[cfg_attr(
        not(feature = "postgres"),
        expect(unused_variables, reason = "only a shared log has a use for them")
    )]
    pub fn must_repeat(
        self: &Arc<Ledger>,
        attempt: &mut WriteAttempt,
        give_up: impl FnMut() -> bool,
    ) -> Result<bool> {
        match &self.log {
            Log::Own(_) => Ok(false),
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => SharedLedger { ledger: self, replica }.must_repeat(attempt, give_up),
        }
    }
}
