//! Making a generation: by a commit, or by removing the database.

use std::sync::Arc;

use super::OwnLedger;
use crate::{
    error::{Error, Result},
    file::{Kept, Volume},
    ledger::{
        feed::Commit,
        format::{self, MANIFEST, Manifest, Sealed},
        own_log::{OwnLog, Ticket},
        state::{Snapshot, WriterLock},
    },
    relation::Change,
    unsynced::Unsynced,
};

/// About what a clause takes in the log, for a store that keeps none.
const USUAL_CLAUSE_BYTES: usize = 32;

impl OwnLedger<'_> {
    /// Ends this database with one more generation, which it returns. With `is_replaced`, an empty
    /// one takes its name in the same step.
    pub(super) fn remove(self, is_replaced: bool) -> Result<u64> {
        let OwnLedger { ledger, log } = self;
        let mut state = ledger.state.lock();
        ledger.check_writable(&state)?;
        let generation = state.head.generation + 1;
        let empty = Snapshot { generation, time: state.head.next_time(), ..Snapshot::default() };
        let manifest = if is_replaced { Manifest::new(&empty) } else { Manifest::of_removed(&empty) };
        let ticket = write_empty(&ledger.name, &ledger.volume, log, manifest)?;
        state.is_removed = true;
        state.ticket = ticket;
        let commit = Commit { is_removal: true, ..Commit::at(generation) };
        state.advance(empty, commit);
        drop(state);
        self.publish(generation, ticket)?;
        // Only now that the removal is durable can no start look for these files.
        let files = ledger.state.lock().files.take(|_, _| true);
        files.into_iter().for_each(Kept::release);
        Ok(generation)
    }

    pub fn commit(
        self,
        lock: WriterLock,
        base: &Snapshot,
        stamp: u64,
        changes: Vec<Change>,
    ) -> Result<Unsynced<u64>> {
        let (generation, ticket) = if changes.is_empty() {
            // The transaction may have read commits that are not durable yet, so its reply must wait for them too.
            (base.generation, self.ledger.state.lock().ticket)
        } else {
            (base.generation + 1, self.append(base, stamp, changes)?)
        };
        // The next writer may build on this commit before it is durable: its record comes later in the same log, so
        // no crash keeps that one and loses this. See `commits_that_wait_share_a_sync_and_are_unseen_before_it`.
        drop(lock);
        let (ledger, log) = (self.ledger.clone(), self.log.clone());
        Ok(Unsynced::new(generation, move || {
            OwnLedger { ledger: &ledger, log: &log }.publish(generation, ticket)
        }))
    }

    fn append(self, base: &Snapshot, stamp: u64, changes: Vec<Change>) -> Result<Ticket> {
        let OwnLedger { ledger, log } = self;
        let generation = base.generation + 1;
        let time = base.next_time();
        let record = self.seal_record(generation, time, &changes)?;
        let mut state = ledger.state.lock();
        ledger.check_writable(&state)?;
        // A transaction that locked only to commit, or did not restart when told to, has read an old snapshot.
        if !state.head.is_same_as(base) {
            return Err(Error::Conflict);
        }
        // This can fail, so it comes before the write: a record that cannot be applied would stop every later start.
        let (snapshot, commit) = state.draw_up(stamp, time, &changes)?;
        let written = log.write(|backend| backend.append(&ledger.name, generation, &record.bytes));
        // A write that failed in an unknown way may yet be in the log, and so needs its files.
        // See `no_fault_loses_an_acknowledged_commit_or_shows_part_of_one`.
        if !matches!(written, Err(Error::DiskFull | Error::Unreachable(_))) {
            for pack in format::attached(&changes).chain(&record.file) {
                state.files.claim(pack, generation);
            }
        }
        state.ticket = written?;
        state.advance(snapshot, commit);
        state.note(changes, record.length);
        self.schedule_checkpoint(&mut state);
        Ok(state.ticket)
    }

    fn seal_record(self, generation: u64, time: u64, changes: &[Change]) -> Result<Sealed> {
        if self.log.backend.is_durable() {
            return format::seal_record(&self.ledger.volume, &self.ledger.name, generation, time, changes);
        }
        let clauses: usize = changes.iter().map(|change| change.added.len() + change.removed.len()).sum();
        Ok(Sealed { bytes: Vec::new(), length: clauses * USUAL_CLAUSE_BYTES, file: None })
    }

    /// Syncs, and shows the commits up to a generation, unless another thread has done so.
    fn publish(self, generation: u64, ticket: Ticket) -> Result<()> {
        self.log.sync(ticket)?;
        if self.ledger.generation() < generation {
            self.ledger.announce(generation);
        }
        Ok(())
    }
}

pub(super) fn write_empty(
    name: &str,
    volume: &Arc<Volume>,
    log: &OwnLog,
    manifest: Manifest,
) -> Result<Ticket> {
    let sealed = format::seal(volume, name, MANIFEST, &manifest)?;
    log.write(|backend| backend.swap_manifest(name, manifest.generation, &sealed.bytes))
}
