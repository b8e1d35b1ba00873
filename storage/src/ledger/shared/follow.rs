//! Taking in what other servers have committed. All of this happens within an exchange.

use super::{
    SharedLedger,
    reading::{LogReader, reuse_segments},
};
use crate::{
    backend::postgres::{Head, LogTail, Logged},
    error::Result,
    ledger::{
        feed::Commit,
        format::{self, Recorded},
        state::Backlog,
    },
};

impl<'a> SharedLedger<'a> {
    pub(super) fn reader(self) -> LogReader<'a> {
        LogReader::new(&self.replica.postgres, &self.ledger.volume, &self.ledger.name)
    }

    /// Whether there is nothing to take in from this head.
    pub(super) fn is_level_with(self, head: &Head) -> bool {
        self.ledger.visible().stamp == head.stamp && self.replica.manifests.lock().adopted == head.manifest
    }

    /// Goes as far as the head that it finds first, however fast others commit.
    pub(super) fn follow(self) -> Result<()> {
        let mut goal = u64::MAX;
        while !self.replica.is_ended() && self.ledger.generation() < goal {
            let tail = self.replica.postgres.tail(
                &self.ledger.name,
                self.replica.incarnation,
                self.ledger.generation(),
            )?;
            let Some(tail) = tail.filter(|tail| tail.head.incarnation == self.replica.incarnation) else {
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

    fn take_in(self, LogTail { head, records }: &LogTail) -> Result<()> {
        let seen = self.ledger.visible();
        // The stamp that the log has for our generation. Generations alone would not show a history that was
        // replaced. See `a_history_that_was_replaced_is_noticed_whatever_its_length`.
        let theirs = match records.first() {
            Some(next) if next.generation == seen.generation + 1 => next.parent,
            _ if head.generation <= seen.generation => head.stamp,
            // The log is ahead and lacks our next record, which a sweep has deleted.
            // See `a_server_whose_log_was_trimmed_reloads_and_forgets_what_it_had_cached`.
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
            // A file of that record may have been swept away, and the manifest does without it.
            Err(_) if head.checkpointed > self.ledger.generation() => self.leap(),
            applied => applied,
        }
    }

    fn apply(self, logged: &Logged, reader: &mut LogReader<'_>) -> Result<()> {
        let Recorded { changes, time, length } = reader.record(logged)?;
        let mut state = self.ledger.state.lock();
        // The record has the generation that our first tentative commit wanted, so none of them can land.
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
        let found =
            self.reader().manifest()?.filter(|(head, _)| head.incarnation == self.replica.incarnation);
        let Some((head, mut snapshot)) = found else {
            self.end();
            return Ok(());
        };
        let (seen, generation) = (self.ledger.visible(), snapshot.generation);
        // Only records that a manifest covers are ever deleted, so the one that we need has been lost.
        if generation <= seen.generation {
            return Err(format::missing(&self.ledger.name, seen.generation + 1));
        }
        tracing::info!(
            database = self.ledger.name,
            from = seen.generation,
            to = generation,
            "far behind: reloading"
        );
        reuse_segments(&mut snapshot.relation_map, &seen.relation_map);
        let mut state = self.ledger.state.lock();
        self.undo(&mut state);
        // A checkpoint under way would lack the commits that are leapt over. This makes it give up.
        state.concurrent_changes = None;
        state.backlog = Backlog::default();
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
        state.is_removed = true;
        state.concurrent_changes = None;
        state.advance(last, Commit { is_removal: true, ..Commit::at(generation) });
        drop(state);
        self.ledger.announce(generation);
    }
}
