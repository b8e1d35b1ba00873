//! Taking in what other servers have committed. All of this happens within an exchange.

use super::{
    Shared,
    reading::{Reader, reuse_segments},
};
use crate::{
    backend::postgres::{Head, Logged, Tail},
    error::Result,
    ledger::{
        feed::Commit,
        format::{self, Recorded},
        state::Backlog,
    },
};

impl<'a> Shared<'a> {
    pub(super) fn reader(self) -> Reader<'a> {
        Reader::new(&self.replica.postgres, &self.ledger.volume, &self.ledger.name)
    }

    /// Whether there is nothing to take in from this head.
    pub(super) fn is_level_with(self, head: &Head) -> bool {
        self.ledger.visible().stamp == head.stamp && self.replica.manifests.lock().adopted == head.manifest
    }

    /// Goes as far as the head that it finds first, however fast others commit.
    pub(super) fn follow(self) -> Result<()> {
        let mut goal = u64::MAX;
        while !self.replica.is_ended() && self.ledger.generation() < goal {
            let tail =
                self.replica.postgres.tail(&self.ledger.name, self.replica.life, self.ledger.generation())?;
            let Some(tail) = tail.filter(|tail| tail.head.life == self.replica.life) else {
                self.end();
                break;
            };
            goal = goal.min(tail.head.generation);
            self.replica.observe(&tail.head);
            // A record can fail for want of an old file, which the newer manifest does without.
            self.schedule_upkeep();
            self.take_in(&tail)?;
        }
        Ok(())
    }

    fn take_in(self, Tail { head, records }: &Tail) -> Result<()> {
        let seen = self.ledger.visible();
        let theirs = match records.first() {
            Some(next) if next.generation == seen.generation + 1 => next.parent,
            _ if head.generation <= seen.generation => head.stamp,
            _ => return self.leap(),
        };
        if theirs != seen.stamp {
            tracing::error!(
                database = self.ledger.name,
                generation = seen.generation,
                "PostgreSQL has lost commits that this server has seen, as after a restore or a failover to an \
                 asynchronous standby; the database is read again as it is now"
            );
            self.end();
            return Ok(());
        }
        let mut reader = self.reader();
        let mut unbroken =
            records.iter().zip(seen.generation + 1..).take_while(|(one, at)| one.generation == *at);
        match unbroken.try_for_each(|(logged, _)| self.apply(logged, &mut reader)) {
            Err(_) if head.checkpointed > self.ledger.generation() => self.leap(),
            applied => applied,
        }
    }

    fn apply(self, logged: &Logged, reader: &mut Reader<'_>) -> Result<()> {
        let Recorded { changes, time, length } = reader.record(logged)?;
        let mut state = self.ledger.state.lock();
        self.undo(&mut state);
        let (snapshot, commit) = state.draw_up(logged.stamp, time, &changes)?;
        state.advance(snapshot, commit);
        state.note(changes, length);
        drop(state);
        self.ledger.announce(logged.generation);
        Ok(())
    }

    /// Goes straight to the manifest, because the records before it are gone.
    fn leap(self) -> Result<()> {
        let found = self.reader().manifest()?.filter(|(head, _)| head.life == self.replica.life);
        let Some((head, mut snapshot)) = found else {
            self.end();
            return Ok(());
        };
        let (seen, generation) = (self.ledger.visible(), snapshot.generation);
        if generation <= seen.generation {
            return Err(format::missing(&self.ledger.name, seen.generation + 1));
        }
        tracing::info!(
            database = self.ledger.name,
            from = seen.generation,
            to = generation,
            "far behind: reloading"
        );
        reuse_segments(&mut snapshot.catalog, &seen.catalog);
        let mut state = self.ledger.state.lock();
        self.undo(&mut state);
        (state.journal, state.backlog) = (None, Backlog::default());
        state.advance(snapshot, Commit { is_leap: true, ..Commit::at(generation) });
        drop(state);
        self.replica.manifests.lock().adopted = head.manifest;
        self.ledger.announce(generation);
        self.schedule_warming();
        Ok(())
    }

    /// The name has another history now. Old handles keep the last snapshot: an empty one would need a
    /// generation, and any later one may belong to a commit that this server has missed.
    fn end(self) {
        let mut state = self.ledger.state.lock();
        self.replica.end();
        self.undo(&mut state);
        let last = state.head.clone();
        let generation = last.generation;
        (state.is_removed, state.journal) = (true, None);
        state.advance(last, Commit { is_removal: true, ..Commit::at(generation) });
        drop(state);
        self.ledger.announce(generation);
    }
}
