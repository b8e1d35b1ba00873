//! Records a goal's answers as its caller asks for them.

use std::sync::Arc;

use hornbase_terms::{Attributes, Cell, Cells, Tag, Term, TermList, flatten, tagged};
use smallvec::SmallVec;

use super::{Caching, Call, MAX_FAST_PATH_ANSWERS, RECORDING_COST, UNDEFINED, has_structure};
use crate::{
    cache::{Computed, Content, Ending, Key, KeyKind, Profile},
    deps::ReadSet,
    machine::Machine,
    tally::Charge,
    text_size,
};

/// What making an entry costs beside its cells and reads, in inferences.
const ENTRY_COST: u64 = 30;
/// A goal that took less is not kept. The bar is low because a hit also saves looking up its subgoals.
const MIN_WORK: u64 = 6;
/// A query holds this much in the names of its goals, which are stored anyway.
const USUAL_ATOM_BYTES: usize = 1024;

pub(in crate::machine) struct Recorder {
    /// None once it has been given up.
    draft: Option<Box<Draft>>,
    /// How many answers the caller has had already.
    skip: usize,
    /// The machine's effort when the goal was last entered, while it is running.
    active_since: Option<u64>,
}

impl Recorder {
    /// Whether answers may pass it by: it keeps none, hides none, and is not counting work.
    pub fn is_idle(&self) -> bool {
        self.draft.is_none() && self.skip == 0 && self.active_since.is_none()
    }
}

/// What became of an answer that reached a recorder.
pub(in crate::machine) struct Recorded {
    /// False if the caller has had it already, from a partial entry.
    pub is_wanted: bool,
    /// Whether the goal is still being recorded.
    pub is_drafting: bool,
}

struct Draft {
    keys: SmallVec<[(KeyKind, Term); 1]>,
    is_query: bool,
    read_set: ReadSet,
    answers: TermList,
    /// How many of them are in an entry.
    published: usize,
    work: u64,
    profile: Arc<Profile>,
    /// Whether it is kept only if that pays.
    is_automatic: bool,
    /// Whether its caller has a structure that the goal may read again.
    shares_structure: bool,
    /// The query's count of them when it began.
    mutations: u64,
    charge: Charge,
}

impl Draft {
    fn update_charge(&mut self) {
        let keys: usize = self.keys.iter().map(|(_, key)| size_of_val(key.cells())).sum();
        let fixed = size_of::<Draft>() + size_of::<Recorder>();
        self.charge.set(fixed + keys + self.read_set.bytes() + self.answers.bytes());
    }
}

impl Machine {
    pub(super) fn begin_recording(&mut self, call: Call, keys: &[Key], skip: usize) {
        let procedure = call.procedure.map(|procedure| &self.program.procedures[procedure]);
        let is_automatic = procedure.is_some_and(|procedure| !procedure.is_always_cached());
        let profile = procedure.and_then(|procedure| procedure.profile.clone());
        let profile = profile.unwrap_or_else(|| self.profile_of_query(call.goal));
        // A try on the fast path may be run again, so its miss counts only when it has got as far as an entry.
        if !self.context.limits.mode.is_fast_path() {
            self.context.caching.cache.count_miss(&profile);
        }
        self.program.spend(call.procedure, RECORDING_COST);

        let mut draft = Box::new(Draft {
            keys: keys.iter().map(Key::to_owned).collect(),
            is_query: call.procedure.is_none(),
            read_set: self.begin_reads(),
            answers: TermList::default(),
            published: 0,
            work: 0,
            profile,
            is_automatic,
            shares_structure: has_structure(&self.core.heap, call.goal),
            mutations: self.context.caching.mutations,
            charge: self.context.caching.notes.charge_draft(),
        });
        draft.update_charge();
        let recorder = Recorder { draft: Some(draft), skip, active_since: Some(self.effort()) };
        self.core.push_recorder(call.template, Box::new(recorder));
    }

    /// A query that is one call of a program's predicate counts as that predicate's.
    fn profile_of_query(&mut self, query: Cell) -> Arc<Profile> {
        let functor = self.core.heap.functor_of(self.core.heap[query.address() + 1]);
        let stored = functor.filter(|&functor| self.context.txn.relation(functor).is_some());
        let shared = self.context.caching.cache.shared().expect("only a query with a cache is recorded");
        stored.map_or_else(|| shared.other_queries().clone(), |functor| shared.profile(functor))
    }

    fn with_recorder<T>(&mut self, marker: usize, work: impl FnOnce(&mut Machine, &mut Recorder) -> T) -> T {
        let mut recorder =
            self.core.recorder_at(marker).take().expect("a recorder is used by one step at a time");
        let outcome = work(self, &mut recorder);
        *self.core.recorder_at(marker) = Some(recorder);
        outcome
    }

    /// The goal above this marker has an answer.
    pub(in crate::machine) fn record_answer(&mut self, marker: usize) -> Recorded {
        // With no choice left above its marker, the goal can have no other answer.
        let is_last = marker + 1 == self.core.level();
        self.with_recorder(marker, |machine, recorder| {
            machine.suspend(recorder);
            // An entry with an answer missing would be wrong, so the whole draft goes.
            if let Some(draft) = &mut recorder.draft
                && !machine.add_answer(draft, machine.core.recorded_template())
            {
                recorder.draft = None;
            }
            if is_last {
                machine.finish(recorder, Ending::Closed);
            } else if let Some(draft) =
                recorder.draft.as_mut().filter(|draft| !draft.is_query && draft.answers.len() == 1)
            {
                // The same call may well come again before anything asks this one for more.
                machine.publish(draft, Ending::Unknown, true);
            }
            let is_wanted = recorder.skip == 0;
            recorder.skip = recorder.skip.saturating_sub(1);
            Recorded { is_wanted, is_drafting: recorder.draft.is_some() }
        })
    }

    /// The caller wants another answer.
    pub(in crate::machine) fn resume_recording(&mut self, marker: usize) {
        self.with_recorder(marker, |machine, recorder| {
            let mutations = machine.context.caching.mutations;
            if recorder
                .draft
                .as_ref()
                .is_some_and(|draft| draft.shares_structure && draft.mutations != mutations)
            {
                // Its further answers may be those of another call than its key. See
                // `a_term_changed_between_two_answers_is_seen_by_that_call_alone`.
                machine.finish(recorder, Ending::Unknown);
            } else if let Some(draft) = &mut recorder.draft {
                machine.resume_reads(&mut draft.read_set);
                recorder.active_since = Some(machine.effort());
            }
        });
    }

    /// The goal has no more answers.
    pub(in crate::machine) fn end_recording(&mut self, marker: usize) {
        self.with_recorder(marker, |machine, recorder| {
            machine.suspend(recorder);
            machine.finish(recorder, Ending::Failure);
        });
    }

    /// A cut or an exception has ended the goal.
    pub(in crate::machine) fn release_recorder(&mut self, mut recorder: Box<Recorder>) {
        self.suspend(&mut recorder);
        self.finish(&mut recorder, Ending::Unknown);
    }

    /// Shares what the whole query has found so far, as it may be left waiting for a long time.
    pub fn share_progress(&mut self) {
        if let Some(marker) = self.core.outermost_marker() {
            self.with_recorder(marker, |machine, recorder| {
                let is_new =
                    |draft: &&mut Box<Draft>| draft.is_query && draft.answers.len() > 2 * draft.published;
                if let Some(draft) =
                    recorder.draft.as_mut().filter(is_new).filter(|_| recorder.active_since.is_none())
                {
                    machine.publish(draft, Ending::Unknown, true);
                }
            });
        }
        self.context.caching.cache.release_waiters();
    }

    /// Stops recording the open calls, and the whole query too if `all`. Their goals run on.
    pub(super) fn give_up_drafts(&mut self, all: bool) {
        if !self.context.caching.notes.has_drafts() {
            return;
        }
        self.core.give_up_recorders(|recorder| {
            let Some(draft) = recorder.draft.take_if(|draft| all || !draft.is_query) else { return false };
            if draft.is_query {
                self.context.caching.cache.release_waiters();
            }
            true
        });
    }

    fn suspend(&mut self, recorder: &mut Recorder) {
        let Some(since) = recorder.active_since.take() else { return };
        let Some(draft) = &mut recorder.draft else { return self.context.caching.tracker.abandon() };
        self.pay_for_reads();
        let copied = self.context.caching.tracker.suspend(&mut draft.read_set);
        draft.update_charge();
        draft.work = draft.work.saturating_add(self.effort().wrapping_sub(since));
        if draft.is_automatic {
            draft.profile.earn(-(copied as i64));
        }
        let is_unprofitable = draft.is_automatic && draft.profile.is_in_debt();
        if draft.read_set.is_uncacheable() || is_unprofitable {
            recorder.draft = None;
        }
    }

    /// False if the answer cannot be kept, or is not worth it.
    fn add_answer(&mut self, draft: &mut Draft, mut template: Cell) -> bool {
        // A delay may name one of this query's tables. A whole query is past them all, and only needs to know
        // that its answer is undefined. See `an_undefined_answer_stays_so_in_the_cache`.
        if self.core.delays() != Cell::NIL {
            if !draft.is_query {
                return false;
            }
            template = self.core.heap.compound(UNDEFINED, &[template]);
        }
        let room = self.context.caching.cache.largest_entry().saturating_sub(draft.answers.bytes());
        let mut room = room.min(self.spare_for_notes()) / size_of::<Cell>();
        let toll = (!draft.is_query).then(|| self.toll(draft.answers.is_empty()));
        if let Some(toll) = &toll {
            room = room.min(toll.most_cells);
        }
        // What cannot be copied as fast as it was made is better made again.
        let affordable =
            if draft.is_automatic { 16 + (draft.work / 8).min(1 << 12) as usize } else { usize::MAX };
        let limit = room.min(affordable).min(self.core.heap.len() + (1 << 12));
        self.with_scratch(|machine, flat| {
            let fits = flatten(&machine.core.heap, template, Attributes::Keep, limit, flat).is_ok();
            // Nothing runs after a whole query, so the age of its variables cannot show.
            let is_kept = match draft.is_query {
                true => fits && has_no_attributes(flat),
                false => fits && is_plain_answer(&machine.core.heap, template, flat),
            };
            if draft.is_automatic {
                draft.profile.earn(-(RECORDING_COST / 2 + if is_kept { flat.len() } else { limit } as i64));
            }
            if let Some(toll) = toll {
                machine.context.caching.notes.pay(toll, if is_kept { flat.len() } else { limit });
            }
            if is_kept {
                draft.shares_structure |= has_structure(flat, flat[0]);
                draft.answers.push(flat);
                draft.update_charge();
            } else if draft.is_query {
                machine.context.caching.cache.release_waiters();
            }
            is_kept
        })
    }

    fn finish(&mut self, recorder: &mut Recorder, ending: Ending) {
        if let Some(mut draft) = recorder.draft.take() {
            // A partial entry is worth making only if it has more than the last one had.
            if ending != Ending::Unknown || draft.answers.len() > draft.published {
                self.publish(&mut draft, ending, false);
            }
            if draft.is_query {
                self.context.caching.cache.release_waiters();
            }
        }
    }

    fn publish(&mut self, draft: &mut Draft, ending: Ending, goes_on: bool) {
        let mode = &self.context.limits.mode;
        if mode.has_given_up() || draft.answers.bytes() > MAX_FAST_PATH_ANSWERS && mode.give_up() {
            return;
        } else if mode.is_fast_path() {
            self.context.caching.cache.count_miss(&draft.profile);
        }
        let cost = ENTRY_COST + (draft.answers.bytes() / 16 + draft.read_set.reads()) as u64;
        if draft.is_automatic {
            if draft.work < MIN_WORK {
                return;
            }
            draft.profile.earn(-(cost as i64));
        }
        draft.published = draft.answers.len();
        let mut answers = if goes_on { draft.answers.clone() } else { std::mem::take(&mut draft.answers) };
        answers.shrink_to_fit();
        let Caching { tracker, cache, .. } = &mut self.context.caching;
        // What the suppositions did not touch is the same for queries without them.
        let is_common = draft.keys.len() == 1 || tracker.is_common(&draft.read_set);
        let (kind, goal) = &draft.keys[usize::from(!is_common)];
        let atoms = (0..answers.len()).flat_map(|position| answers.atoms_of(position)).chain(goal.atoms());
        let bytes = answers.bytes()
            + text_size::kept_alive(atoms, self.core.atoms.bytes().saturating_sub(USUAL_ATOM_BYTES));
        let computed = Computed {
            content: Content::Answers(answers, ending),
            bytes,
            work: draft.work,
            profile: &draft.profile,
        };
        cache.publish(tracker, &Key::new(*kind, goal.cells()), &mut draft.read_set, computed);
    }
}

fn has_no_attributes(flat: &[Cell]) -> bool {
    !tagged(flat).any(|cell| cell.is(Tag::Attributed))
}

/// Whether the goal bound each of its variables to a ground term, or left it alone. The order of any
/// variable that it made or joined would depend on whether it was run or replayed.
fn is_plain_answer(heap: &[Cell], template: Cell, flat: &[Cell]) -> bool {
    let variables = heap.as_callable(template).map_or(&[][..], |(_, args)| args);
    let untouched = variables.iter().filter(|&&variable| heap.resolve(variable) == variable).count();
    tagged(flat).filter(|cell| cell.is_var()).count() == untouched
}
