//! Gives a goal's answers from an entry.

use std::{sync::Arc, time::Instant};

use hornbase_terms::{Cell, Cells, TermList};

use super::{Call, MAX_FAST_PATH_ANSWERS, UNDEFINED, has_structure};
use crate::{
    cache::{Charge, Content, Ending, Entry},
    machine::{Machine, Signal, Stop},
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
        Content::Other(_) => unreachable!("calls and queries are kept as answers"),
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
        if ending == Ending::Unknown && answers.len() <= skip
            || answers.bytes() > MAX_FAST_PATH_ANSWERS && self.context.limits.mode.give_up()
        {
            return false;
        } else if call.procedure.is_none() {
            return true;
        }
        let may_restart = self.context.caching.may_restart;
        let may_stay_open = !self.context.caching.has_written && may_restart && self.may_pin(entry);
        (may_stay_open || !leaves_choice(entry, skip))
            && (may_restart
                || !(skip..answers.len())
                    .filter_map(|position| answers.get(position))
                    .any(|flat| has_structure(flat, flat[0])))
    }

    pub(super) fn replay(&mut self, call: Call, entry: Arc<Entry>, skip: usize) -> usize {
        self.context.caching.tracker.reuse(&entry);
        self.context.caching.saved = self.context.caching.saved.wrapping_add(entry.work.min(1 << 40));
        let cost = entry.reads() + answers_of(&entry).0.bytes() / 16;
        self.spend(call.procedure, cost as i64 - entry.work.min(1 << 40) as i64);
        if call.procedure.is_none() && skip == 0 {
            self.context.caching.is_replayed = true;
            self.context.caching.tracker.land();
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
            if tracker.has_outdated(&replay.entry, replay.verified_at) {
                return Err(Stop::Replayed.into());
            }
            replay.verified_at = tracker.clock();
        }
        let call = Call { goal, template, procedure: replay.procedure };
        let (entry, position) = (replay.entry.clone(), replay.next);
        replay.next += 1;
        if !leaves_choice(&entry, position) {
            self.core.pop_replay();
        }
        match answers_of(&entry) {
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
        let is_outdated = |replay: &Replay| caching.tracker.has_outdated(&replay.entry, replay.verified_at);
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
