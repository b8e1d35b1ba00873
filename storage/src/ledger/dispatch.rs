//! What a database does in one way with a log of its own, and in another with a shared one.

use std::sync::Arc;

use super::{
    own::Own,
    shared::{Attempt, Shared},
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
            Log::Own(log) => Own { ledger: self, log }.commit(lock, base, stamp, changes),
            // PostgreSQL decides whether the commit wins, so there is no outcome before it is durable.
            Log::Shared(replica) => {
                Shared { ledger: self, replica }.commit(lock, base, stamp, changes).map(Unsynced::ready)
            }
        }
    }

    pub fn checkpoint(self: &Arc<Ledger>) -> Result<()> {
        match &self.log {
            Log::Own(log) => Own { ledger: self, log }.checkpoint_if(|_| true),
            Log::Shared(replica) => Shared { ledger: self, replica }.checkpoint(),
        }
    }

    pub fn catch_up(self: &Arc<Ledger>) -> Result<()> {
        Shared::of(self).map_or(Ok(()), Shared::catch_up)
    }

    pub fn is_superseded(self: &Arc<Ledger>) -> bool {
        Shared::of(self).is_some_and(|shared| shared.replica.is_ended())
    }

    pub fn attempt(self: &Arc<Ledger>) -> Attempt {
        Shared::of(self).map(Shared::attempt).unwrap_or_default()
    }

    pub fn must_repeat(
        self: &Arc<Ledger>,
        attempt: &mut Attempt,
        give_up: impl FnMut() -> bool,
    ) -> Result<bool> {
        Shared::of(self).map_or(Ok(false), |shared| shared.must_repeat(attempt, give_up))
    }
}
