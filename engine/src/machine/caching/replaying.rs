//! Gives a goal's answers from an entry.

use std::{sync::Arc, time::Instant};

use hornbase_terms::{Cell, Cells, TermList};

use super::{Call, MAX_FAST_PATH_ANSWERS, UNDEFINED, has_structure};
use crate::{
    cache::{Content, Ending, Entry},
    machine::{Machine, Signal, Stop},
    tally::Charge,
};

pub(in crate::machine) struct Replay {
    entry: Arc<Entry>,
    next: usize,
    procedure: Option<u32>,
    /// The last time, by the transaction's clock, at which the entry was known to hold.
    verified_at: u64,
    _charge: Charge,
}

fn answers_of(entry: &Entry) -> (&TermList, Ending) {
    match &entry.content {
        Content::Answers(answers, ending) => (answers, *ending),
        Content::Table(_) => unreachable!("calls and queries are kept as answers"),
    }
}

/// Whether giving the answer at this position leaves a choice.
fn leaves_choice(entry: &Entry, position: usize) -> bool {
    let (answers, ending) = answers_of(entry);
    position < answers.len() && (position + 1 < answers.len() || ending != Ending::Closed)
}

impl Machine {
    pub(super) fn may_replay(&self, call: Call, entry: &Entry, skip: usize) -> bool {
        let (answers, ending) = answers_of(entry);
        // A partial entry has nothing for a caller who has had all its answers.
        if ending == Ending::Unknown && answers.len() <= skip {
            return false;
        }
        if answers.bytes() > MAX_FAST_PATH_ANSWERS && self.context.limits.mode.give_up() {
            return false;
        }
        // A whole query has no caller that could write, or change a term, between two of its answers.
        if call.procedure.is_none() {
            return true;
        }
        let caching = &self.context.caching;
        // A write may outdate a replay that stays open, and only a restart mends that. A query that has written
        // is likely to again. See
        // `a_write_restarts_a_query_only_if_it_goes_back_into_a_replay_that_has_changed`.
        let may_stay_open = caching.may_restart && !caching.has_written && self.may_pin(entry);
        if leaves_choice(entry, skip) && !may_stay_open {
            return false;
        }
        // `setarg/3` could tell a replayed structure from the goal's own, which also takes a restart.
        let mut remaining = (skip..answers.len()).filter_map(|position| answers.get(position));
        caching.may_restart || !remaining.any(|flat| has_structure(flat, flat[0]))
    }

    pub(super) fn replay(&mut self, call: Call, entry: Arc<Entry>, skip: usize) -> usize {
        self.context.caching.cache.reuse(&mut self.context.caching.tracker, &entry);
        self.context.caching.saved = self.context.caching.saved.wrapping_add(entry.work.min(1 << 40));
        let cost = entry.reads.len() + answers_of(&entry).0.bytes() / 16;
        self.program.spend(call.procedure, cost as i64 - entry.work.min(1 << 40) as i64);
        if call.procedure.is_none() && skip == 0 {
            self.context.caching.is_replayed = true;
            self.context.caching.cache.release_waiters();
        }
        if leaves_choice(&entry, skip) {
            let replay = Replay {
                entry: entry.clone(),
                next: skip + 1,
                procedure: call.procedure,
                verified_at: self.context.caching.tracker.clock(),
                _charge: self.context.caching.notes.pin(&entry),
            };
            self.core.push_replay(call.goal, call.template, replay);
            self.context.caching.has_replayed_structure |=
                call.procedure.is_some() && has_structure(&self.core.heap, call.goal);
        }
        self.give(call, &entry, skip)
    }

    /// The caller wants another answer.
    pub(in crate::machine) fn replay_next(&mut self, goal: Cell, template: Cell) -> Result<usize, Signal> {
        self.tick(1)?;
        let replay = self.core.last_replay();
        // The goal would go on in the database as it is now. Its further answers are the entry's only if
        // nothing that it reads has changed.
        let tracker = &self.context.caching.tracker;
        if replay.verified_at != tracker.clock() {
            if tracker.has_outdated(&replay.entry.reads, replay.verified_at) {
                return Err(Stop::Replayed.into());
            }
            replay.verified_at = tracker.clock();
        }
        let call = Call { goal, template, procedure: replay.procedure };
        let entry = replay.entry.clone();
        let position = replay.next;
        replay.next += 1;
        if !leaves_choice(&entry, position) {
            self.core.pop_replay();
        }
        match answers_of(&entry) {
            // The entry has run out, and the goal may have more. See
            // `endless_goals_stay_lazy_and_partial_entries_are_outrun`.
            (answers, Ending::Unknown) if position == answers.len() => self.look_up(call, position),
            _ => Ok(self.give(call, &entry, position)),
        }
    }

    /// A replay that a write has outdated is often cut before anything goes back into it, so the query
    /// runs on. But once that has gone on for long, it starts again while that costs it none of its time.
    pub(in crate::machine) fn review_replays(&mut self) -> Result<(), Signal> {
        let caching = &mut self.context.caching;
        if !caching.has_written || caching.review_at.take_if(|at| Instant::now() >= *at).is_none() {
            return Ok(());
        }
        let is_outdated =
            |replay: &Replay| caching.tracker.has_outdated(&replay.entry.reads, replay.verified_at);
        if self.core.replays().any(is_outdated) { Err(Stop::Replayed.into()) } else { Ok(()) }
    }

    fn give(&mut self, call: Call, entry: &Entry, position: usize) -> usize {
        let (answers, _) = answers_of(entry);
        let Some(flat) = answers.get(position) else { return self.core.backtrack() };
        answers.atoms_of(position).for_each(|atom| self.core.atoms.hold(atom));
        self.context.caching.has_replayed_structure |=
            call.procedure.is_some() && has_structure(flat, flat[0]);
        self.core.meter.charge(flat.len());
        let mut answer = self.core.heap.flat_term(flat);
        if let Some([template]) = self.core.heap.args_of(answer, UNDEFINED) {
            self.core.delay(UNDEFINED.into());
            answer = template;
        }
        let unifies = self.core.unify_cells(call.template, answer);
        self.core.proceed_if(unifies)
    }
}
