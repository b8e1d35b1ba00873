//! A transaction's lock, its new starts and its commit.

use super::{Draft, Transaction};
use crate::{
    error::{Error, Result},
    hash,
    ledger::{Changed, Snapshot},
    relation::Change,
    unsynced::Unsynced,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lock {
    /// The transaction has the lock, and nothing has been committed since its snapshot.
    Fresh,
    /// It has the lock, but must [`restart`](Transaction::restart).
    Stale,
    TimedOut,
}

impl Transaction {
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    /// Takes the writer's lock, asking every few milliseconds of waiting whether to give up.
    /// Says `Conflict` while it is another server's turn to write.
    pub fn lock(&mut self, give_up: impl FnMut() -> bool) -> Result<Lock> {
        if !self.is_locked() {
            let Some(lock) = self.ledger.lock(give_up)? else { return Ok(Lock::TimedOut) };
            self.lock = Some(lock);
        }
        Ok(if self.ledger.head().is_same_as(&self.snapshot) { Lock::Fresh } else { Lock::Stale })
    }

    /// Drops the changes and begins again on the newest snapshot, keeping the lock and the settings.
    /// Relation ids and cursors are void.
    pub fn restart(self) -> Transaction {
        // A writer must build on commits that are not durable yet, and its own commit waits for them. A reader
        // waits for nothing, and so may not see them. See `a_stale_writer_starts_again_and_keeps_the_lock`.
        let snapshot = if self.is_locked() { self.ledger.head() } else { self.ledger.visible() };
        Transaction { snapshot, ..self }.rewind()
    }

    /// Another transaction on the newest snapshot, which takes the lock from this one.
    pub fn hand_over(&mut self) -> Transaction {
        Transaction { lock: self.lock.take(), ..self.rewound() }.restart()
    }

    /// As [`restart`](Transaction::restart), on the same snapshot.
    pub fn rewind(self) -> Transaction {
        let Transaction { ledger, store, lock, interrupt, uses_indexes, mode, snapshot, .. } = self;
        Transaction { lock, interrupt, uses_indexes, mode, ..Transaction::new(ledger, snapshot, store) }
    }

    /// Another transaction on the same snapshot, without the changes and the lock.
    pub fn rewound(&self) -> Transaction {
        let fresh = Transaction::new(self.ledger.clone(), self.snapshot.clone(), self.store.clone());
        Transaction { mode: self.mode.clone(), ..fresh }
    }

    /// Returns the new generation once it is durable and visible; without changes, the snapshot's.
    /// Takes the lock if it must, and says `Conflict` if the snapshot is stale.
    pub fn commit(self) -> Result<u64> {
        self.commit_unsynced()?.sync()
    }

    /// Commits as far as the log, lets go of the lock, and leaves the wait for the disk to the caller.
    pub fn commit_unsynced(self) -> Result<Unsynced<u64>> {
        self.finish(|_, _, _| Ok(()))
    }

    /// Like [`commit_unsynced`](Self::commit_unsynced), if `approve` agrees.
    /// That is called with the lock held, unless nothing has changed, and
    /// is given what changes and a transaction on the result, which must not be committed.
    pub fn commit_if<E: From<Error>>(
        self,
        approve: impl FnOnce(Transaction, &[Changed]) -> Result<(), E>,
    ) -> Result<Unsynced<u64>, E> {
        self.finish(|this, stamp, changes| {
            if changes.is_empty() {
                return Ok(());
            }
            let Snapshot { generation, relation_map: before, .. } = &this.snapshot;
            let mut after = Snapshot { generation: generation + 1, stamp, ..this.snapshot.clone() };
            changes.iter().try_for_each(|change| after.relation_map.apply(change))?;
            let changed: Vec<_> = Changed::describe_all(before, changes.iter())?;
            approve(Transaction::new(this.ledger.clone(), after, this.store.clone()), &changed)
        })
    }

    fn finish<E: From<Error>>(
        mut self,
        approve: impl FnOnce(&Self, u64, &[Change]) -> Result<(), E>,
    ) -> Result<Unsynced<u64>, E> {
        if self.has_changes() && !self.is_locked() {
            self.lock(|| false)?;
        }
        // One that has the lock goes on even without changes, as it may have read commits that are not durable.
        let Some(lock) = self.lock.take() else { return Ok(Unsynced::ready(self.snapshot.generation)) };
        let changes: Vec<_> =
            self.drafts.drain(..).filter(Draft::has_changes).map(Draft::into_change).collect();
        let stamp = hash::random();
        // The lock is held from here to the append, so what is approved is just what is committed.
        approve(&self, stamp, &changes)?;
        Ok(self.ledger.commit(lock, &self.snapshot, stamp, changes)?)
    }
}
