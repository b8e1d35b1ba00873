//! Whether a query may write, and taking the writer's lock when it first does.

use std::time::Instant;

use hornbase_storage::Lock;

use super::Context;
use crate::machine::{Signal, Stop};

/// What happens when the query changes the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    /// The first change takes the writer's lock, as it is meant to be committed.
    Commit,
    /// Changes stay in the transaction, which takes no lock.
    Private,
    Refuse,
}

impl Context {
    /// How many times the query has gone to write.
    pub fn write_count(&self) -> u64 {
        self.write_count
    }

    /// Must come before each change to the database.
    #[inline]
    pub fn begin_write(&mut self) -> Result<(), Signal> {
        self.write_count += 1;
        self.caching.note_write();
        match self.writes {
            Writes::Commit if !self.txn.is_locked() => self.take_lock(),
            Writes::Commit | Writes::Private => Ok(()),
            Writes::Refuse => Err(Stop::ReadOnly.into()),
        }
    }

    fn take_lock(&mut self) -> Result<(), Signal> {
        let began = Instant::now();
        let lock = self.txn.lock(|| self.limits.breach().is_some())?;
        self.note_lock_wait(began.elapsed());
        match lock {
            Lock::Fresh => Ok(()),
            // What the query has read so far may be out of date, and writing on it could lose another's commit.
            Lock::Stale => Err(Stop::Stale.into()),
            Lock::TimedOut => Err(self.limits.breach().unwrap_or(Stop::Timeout).into()),
        }
    }

    /// Comes before a search that may find nothing to change. In a store that servers share, that must be the
    /// outcome on the true head too, which only a transaction with the writer's lock makes sure of.
    #[inline]
    pub fn intend_write(&mut self) -> Result<(), Signal> {
        // On the fast path a query may not write, so this has it run again in the usual way.
        let may_write =
            self.writes == Writes::Commit || self.writes == Writes::Refuse && self.limits.mode.is_fast_path();
        if may_write && !self.txn.is_locked() && self.txn.is_shared() { self.begin_write() } else { Ok(()) }
    }
}
