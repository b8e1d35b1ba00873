//! Tentative commits: making them, appending them, and what a writer does who has lost.

use std::{
    mem,
    sync::{Arc, OnceLock},
    time::Duration,
};

use super::Shared;
use crate::{
    backend::postgres::{Appended, Logged, Turn},
    error::{Error, Result},
    ledger::{
        format,
        replica::{Exchange, Unsent},
        state::{Snapshot, State, WriterLock},
    },
    relation::Change,
};

/// How often a writer that waits for its turn asks whether it should give up.
const TURN_POLL: Duration = Duration::from_millis(5);

/// One request's tries at a write.
#[derive(Default)]
pub struct Attempt {
    /// The database's count when the last try began.
    upsets: u64,
    turn: Option<Arc<Turn>>,
}

impl Shared<'_> {
    pub fn commit(self, lock: WriterLock, base: &Snapshot, stamp: u64, changes: Vec<Change>) -> Result<u64> {
        if changes.is_empty() {
            let upsets = lock.upsets;
            drop(lock);
            self.catch_up()?;
            return if self.replica.upsets() == upsets { Ok(base.generation) } else { Err(Error::Conflict) };
        }
        let outcome = self.enqueue(base, stamp, changes)?;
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
        let (ledger, generation) = (self.ledger, base.generation + 1);
        let time = base.next_time();
        let sealed = format::seal_record(&ledger.volume, &ledger.name, generation, time, &changes)?;
        let mut state = ledger.state.lock();
        ledger.check_writable(&state)?;
        if !state.head.is_same_as(base) {
            return Err(Error::Conflict);
        }
        let (snapshot, commit) = state.draw_up(stamp, time, &changes)?;
        state.advance(snapshot, commit);
        let outcome = Arc::<OnceLock<_>>::default();
        self.replica.unsent.lock().push(Unsent {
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
            let _state = self.ledger.state.lock();
            mem::take(&mut *self.replica.unsent.lock())
        };
        let Some(last) = batch.last().map(|unsent| unsent.logged.generation) else { return false };
        let outcome = self.append(&batch);
        let mut state = self.ledger.state.lock();
        if outcome.is_ok() {
            batch.iter_mut().for_each(|sent| state.note(mem::take(&mut sent.changes), sent.length));
            drop(state);
            self.ledger.announce(last);
        } else {
            self.undo(&mut state);
        }
        batch.iter().for_each(|sent| _ = sent.outcome.set(outcome.clone()));
        outcome.is_ok()
    }

    fn append(self, batch: &[Unsent]) -> Result<()> {
        let turn = self.replica.queue.current();
        let appended = Appended {
            name: &self.ledger.name,
            life: self.replica.life,
            writer: self.replica.writer,
            records: batch.iter().map(|unsent| &unsent.logged).collect(),
            files: batch
                .iter()
                .flat_map(|unsent| &unsent.files)
                .map(|pack| (pack.number, pack.length()))
                .collect(),
            turn: turn.as_deref(),
        };
        self.replica.postgres.append(&appended)?.then_some(()).ok_or(Error::Conflict)
    }

    /// Takes the head back to the visible snapshot. One whose fate is in doubt goes too: if it has landed, it
    /// comes back like another server's.
    pub(super) fn undo(self, state: &mut State) {
        self.replica.upset();
        state.pending.clear();
        state.head = self.ledger.visible();
        self.replica.unsent.lock().drain(..).for_each(|unsent| _ = unsent.outcome.set(Err(Error::Conflict)));
    }

    pub fn attempt(self) -> Attempt {
        Attempt { upsets: self.replica.upsets(), turn: None }
    }

    pub fn must_repeat(self, attempt: &mut Attempt, mut give_up: impl FnMut() -> bool) -> Result<bool> {
        if self.replica.upsets() == attempt.upsets {
            self.catch_up()?;
        }
        if self.replica.is_ended() || self.replica.upsets() == attempt.upsets {
            return Ok(self.replica.is_ended());
        }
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
        self.catch_up()?;
        attempt.upsets = self.replica.upsets();
        Ok(true)
    }
}
