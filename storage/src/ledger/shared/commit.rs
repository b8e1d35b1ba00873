//! Tentative commits: making them, appending them, and what a writer does who has lost.

use std::{
    mem,
    sync::{Arc, OnceLock},
    time::Duration,
};

use super::SharedLedger;
use crate::{
    backend::postgres::{Appended, Logged},
    error::{Error, Result},
    ledger::{
        attempt::WriteAttempt,
        format,
        replica::{Exchange, UnsentCommit},
        state::{LedgerState, Snapshot, WriterLock},
    },
    relation::Change,
};

/// How often a writer that waits for its turn asks whether it should give up.
const TURN_POLL: Duration = Duration::from_millis(5);

impl SharedLedger<'_> {
    pub fn commit(self, lock: WriterLock, base: &Snapshot, stamp: u64, changes: Vec<Change>) -> Result<u64> {
        if changes.is_empty() {
            // No append will prove the snapshot true. It was, if after catching up the head has never been taken
            // back since the lock. See `a_server_that_is_behind_judges_writes_on_the_true_head`.
            let conflicts = lock.conflicts;
            drop(lock);
            self.catch_up()?;
            return if self.replica.conflicts() == conflicts {
                Ok(base.generation)
            } else {
                Err(Error::Conflict)
            };
        }
        let outcome = self.enqueue(base, stamp, changes)?;
        // Later writers build on this commit, and go with it in one append or lose with it (group commit).
        // See `commits_that_wait_share_an_append_and_lose_together`.
        drop(lock);
        loop {
            if let Some(exchange) = self.replica.exchange_unless(|_| outcome.get().is_some()) {
                // A failure to append is in the outcome, and one to follow is met again by whoever goes on.
                let _ = self.exchange(exchange);
            }
            if let Some(outcome) = outcome.get() {
                return outcome.clone().map(|()| base.generation + 1);
            }
        }
    }

    fn enqueue(self, base: &Snapshot, stamp: u64, changes: Vec<Change>) -> Result<Arc<OnceLock<Result<()>>>> {
        let ledger = self.ledger;
        let generation = base.generation + 1;
        let time = base.next_time();
        let sealed = format::seal_record(&ledger.volume, &ledger.name, generation, time, &changes)?;
        let mut state = ledger.state.lock();
        ledger.check_writable(&state)?;
        // The writer's lock does not hold the head still here: an exchange may have undone what `base` built on.
        if !state.head.is_same_as(base) {
            return Err(Error::Conflict);
        }
        let (snapshot, commit) = state.draw_up(stamp, time, &changes)?;
        state.advance(snapshot, commit);
        let outcome = Arc::<OnceLock<_>>::default();
        self.replica.unsent.lock().push(UnsentCommit {
            logged: Logged { generation, parent: base.stamp, stamp, record: sealed.bytes },
            files: format::attached(&changes).chain(&sealed.file).cloned().collect(),
            length: sealed.length,
            changes,
            outcome: outcome.clone(),
        });
        Ok(outcome)
    }

    /// Returns once an exchange that began after this call has found the true head. Callers share one.
    pub fn catch_up(self) -> Result<()> {
        // One that is under way may have asked PostgreSQL before the commit that the caller wants to see.
        let begun = self.replica.exchanges_begun();
        let exchange = self.replica.exchange_unless(|exchanges| exchanges.confirmed > begun);
        exchange.map_or(Ok(()), |exchange| self.exchange(exchange))
    }

    /// An append that lands shows that there is nothing to follow.
    fn exchange(self, exchange: Exchange<'_>) -> Result<()> {
        if !self.send() {
            self.follow()?;
        }
        self.schedule_upkeep();
        exchange.confirm();
        Ok(())
    }

    /// Decides the outcome of the commits so far, and says whether there were some and they landed.
    fn send(self) -> bool {
        let mut batch = {
            // `enqueue` moves the head and adds to `unsent` under this lock, so the two are seen to agree.
            let _state = self.ledger.state.lock();
            mem::take(&mut *self.replica.unsent.lock())
        };
        let Some(last) = batch.last().map(|unsent| unsent.logged.generation) else { return false };
        let outcome = self.append(&batch);
        let mut state = self.ledger.state.lock();
        if outcome.is_ok() {
            for sent in &mut batch {
                state.note(mem::take(&mut sent.changes), sent.length);
            }
            drop(state);
            self.ledger.announce(last);
        } else {
            // Commits that came during the append built on this batch, and so fall with it.
            self.undo(&mut state);
        }
        // Writers are woken last, so that whoever is told of a commit can also read it.
        for sent in &batch {
            let _ = sent.outcome.set(outcome.clone());
        }
        outcome.is_ok()
    }

    fn append(self, batch: &[UnsentCommit]) -> Result<()> {
        let turn = self.replica.queue.current();
        let appended = Appended {
            name: &self.ledger.name,
            incarnation: self.replica.incarnation,
            writer: self.replica.writer,
            records: batch.iter().map(|unsent| &unsent.logged).collect(),
            files: batch
                .iter()
                .flat_map(|unsent| &unsent.files)
                .map(|pack| (pack.number, pack.length()))
                .collect(),
            turn: turn.as_deref(),
        };
        if self.replica.postgres.append(&appended)? { Ok(()) } else { Err(Error::Conflict) }
    }

    /// Takes the head back to the visible snapshot. One whose fate is in doubt goes too: if it has landed, it
    /// comes back like another server's.
    pub(super) fn undo(self, state: &mut LedgerState) {
        self.replica.count_conflict();
        state.pending.clear();
        state.head = self.ledger.visible();
        for unsent in self.replica.unsent.lock().drain(..) {
            let _ = unsent.outcome.set(Err(Error::Conflict));
        }
    }

    pub fn attempt(self) -> WriteAttempt {
        WriteAttempt { conflicts: self.replica.conflicts(), turn: None }
    }

    pub fn must_repeat(self, attempt: &mut WriteAttempt, mut give_up: impl FnMut() -> bool) -> Result<bool> {
        // The try may have failed on a head that is behind, though this server has not heard so yet.
        if self.replica.conflicts() == attempt.conflicts {
            self.catch_up()?;
        }
        // The name has a new incarnation, to which the caller moves on.
        if self.replica.is_ended() {
            return Ok(true);
        }
        // The head was the true one throughout, so the failure is the request's own.
        if self.replica.conflicts() == attempt.conflicts {
            return Ok(false);
        }
        // A turn that has lapsed holds no one back, so the writer queues again.
        // See `a_slow_writer_is_not_starved_by_fast_ones_elsewhere`.
        attempt.turn.take_if(|turn| turn.ticket().is_none());
        let turn = attempt
            .turn
            .get_or_insert_with(|| self.replica.queue.join(&self.replica.postgres, &self.ledger.name));
        loop {
            if give_up() {
                return Err(Error::Interrupted);
            } else if turn.wait(TURN_POLL) {
                break;
            }
        }
        // Others may have committed until the turn began. That must not count against the next try.
        self.catch_up()?;
        attempt.conflicts = self.replica.conflicts();
        Ok(true)
    }
}
