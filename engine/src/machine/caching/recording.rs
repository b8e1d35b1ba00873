//! Records a goal's answers as its caller asks for them.

use std::sync::Arc;

use hornbase_terms::{Attributes, Build, Cell, Cells, Tag, Term, TermList, flatten, tagged};
use smallvec::SmallVec;

use super::{Call, MAX_FAST_PATH_ANSWERS, RECORDING_COST, UNDEFINED, has_structure};
use crate::{
    cache::{Charge, Content, Ending, Key, Kind, Profile, Recording},
    machine::{Machine, Retained, Step, choices::unlink, steps::TERM_SLOT},
    text_size,
};

/// The other slots of a recording frame: the position of its marker choice, and of the oldest marker
/// whose frame it now stands for.
const MARKER: usize = TERM_SLOT + 1;
const OLDEST_MARKER: usize = TERM_SLOT + 2;

/// What making an entry costs beside its cells and reads, in inferences.
const ENTRY_COST: u64 = 30;
/// A goal that took less is not kept. The bar is low because a hit also saves looking up its subgoals.
const LEAST_WORK: u64 = 6;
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

struct Draft {
    keys: SmallVec<[(Kind, Term); 1]>,
    is_query: bool,
    recording: Recording,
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
    /// The recording frame, which lasts as long as the draft.
    frame: usize,
    charge: Charge,
}

impl Draft {
    fn update_charge(&mut self) {
        let keys: usize = self.keys.iter().map(|(_, key)| size_of_val(key.cells())).sum();
        let fixed = size_of::<Draft>() + size_of::<Recorder>();
        self.charge.set(fixed + keys + self.recording.bytes() + self.answers.bytes());
    }
}

impl Machine {
    pub(super) fn begin_recording(&mut self, call: Call, keys: &[Key], skip: usize) {
        let procedure = call.procedure.map(|procedure| &self.procedures.list[procedure as usize]);
        let is_automatic = procedure.is_some_and(|procedure| !procedure.is_always_cached());
        let profile = procedure.and_then(|procedure| procedure.profile.clone());
        let profile = profile.unwrap_or_else(|| self.profile_of_query(call.goal));
        // A try on the fast path may be run again, so its miss counts only when it has got as far as an entry.
        if !self.limits.mode.is_fast_path() {
            self.caching.tracker.count_miss(&profile);
        }
        self.spend(call.procedure, RECORDING_COST);

        let marker = Cell::int(self.choices.len() as i64);
        self.push_choice(Step::Recorded.address(), 0);
        self.allocate(OLDEST_MARKER);
        for (slot, value) in [(TERM_SLOT, call.template), (MARKER, marker), (OLDEST_MARKER, marker)] {
            self.stack[self.frame - slot] = value;
        }
        self.continuation = Step::Record.address();
        let mut draft = Box::new(Draft {
            keys: keys.iter().map(Key::to_owned).collect(),
            is_query: call.procedure.is_none(),
            recording: self.begin_reads(),
            answers: TermList::default(),
            published: 0,
            work: 0,
            profile,
            is_automatic,
            shares_structure: has_structure(&self.heap, call.goal),
            mutations: self.caching.mutations,
            frame: self.frame,
            charge: self.caching.notes.charge_draft(),
        });
        draft.update_charge();
        let recorder = Recorder { draft: Some(draft), skip, active_since: Some(self.effort()) };
        self.retain(Retained::Recorder(Some(Box::new(recorder))));
    }

    /// A query that is one call of a program's predicate counts as that predicate's.
    fn profile_of_query(&mut self, query: Cell) -> Arc<Profile> {
        let functor = self.heap.functor_of(self.heap[query.address() + 1]);
        let stored = functor.filter(|&functor| self.txn.relation(functor).is_some());
        let shared = self.caching.tracker.shared().expect("only a query with a cache is recorded");
        stored.map_or_else(|| shared.other_queries().clone(), |functor| shared.profile(functor))
    }

    fn recorder_at(&mut self, marker: usize) -> &mut Option<Box<Recorder>> {
        let found = self.retained.binary_search_by_key(&marker, |(position, _)| *position);
        match found.map(|index| &mut self.retained[index].1) {
            Ok(Retained::Recorder(recorder)) => recorder,
            _ => unreachable!("a marker retains its recorder for as long as its goal can run"),
        }
    }

    fn with_recorder<T>(&mut self, marker: usize, work: impl FnOnce(&mut Machine, &mut Recorder) -> T) -> T {
        let mut recorder = self.recorder_at(marker).take().expect("a recorder is used by one step at a time");
        let outcome = work(self, &mut recorder);
        *self.recorder_at(marker) = Some(recorder);
        outcome
    }

    /// The goal has an answer.
    pub(in crate::machine) fn record(&mut self) -> usize {
        let marker = self.stack[self.frame - MARKER].address();
        let is_last = marker + 1 == self.choices.len();
        let (is_wanted, is_drafting) = self.with_recorder(marker, |machine, recorder| {
            machine.suspend(recorder);
            recorder
                .draft
                .take_if(|draft| !machine.add_answer(draft, machine.stack[machine.frame - TERM_SLOT]));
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
            (is_wanted, recorder.draft.is_some())
        });
        if is_drafting {
            self.registers[0] = Cell::int(marker as i64);
            self.push_choice(Step::Rerecord.address(), 1);
        } else if is_wanted {
            self.leave_idle_recorders();
        }
        if !is_wanted {
            return self.backtrack();
        }
        self.deallocate();
        self.proceed()
    }

    /// Makes this frame stand for its callers that have been given up too, or each answer of a deep
    /// recursion would pass through them all. Drops their markers if nothing is left above.
    fn leave_idle_recorders(&mut self) {
        let mut outermost = self.frame;
        loop {
            let (caller, continuation) = unlink(self.stack[outermost - 1]);
            if continuation != Step::Record.address() || !self.is_idle(self.stack[caller - MARKER].address())
            {
                break;
            }
            outermost = caller;
        }
        // Each frame on the way is shortened too, as the next answer may be its own.
        let mut frame = self.frame;
        while frame != outermost {
            let (caller, _) = unlink(self.stack[frame - 1]);
            self.stack[frame - 1] = self.stack[outermost - 1];
            self.stack[frame - OLDEST_MARKER] = self.stack[outermost - OLDEST_MARKER];
            frame = caller;
        }
        let oldest = self.stack[self.frame - OLDEST_MARKER].address();
        while self.choices.len() > oldest && self.choices[self.choices.len() - 1].leads_to(Step::Recorded) {
            self.pop_retaining_choice();
        }
    }

    fn is_idle(&mut self, marker: usize) -> bool {
        let recorder = self.recorder_at(marker).as_ref();
        recorder.is_some_and(|recorder| {
            recorder.draft.is_none() && recorder.skip == 0 && recorder.active_since.is_none()
        })
    }

    /// The caller wants another answer.
    pub(in crate::machine) fn rerecord(&mut self) -> usize {
        self.pop_choice();
        self.with_recorder(self.registers[0].address(), |machine, recorder| {
            let mutations = machine.caching.mutations;
            if recorder
                .draft
                .as_ref()
                .is_some_and(|draft| draft.shares_structure && draft.mutations != mutations)
            {
                // Its further answers may be those of another call than its key.
                machine.finish(recorder, Ending::Unknown);
            } else if let Some(draft) = &mut recorder.draft {
                machine.resume_reads(&mut draft.recording);
                recorder.active_since = Some(machine.effort());
            }
        });
        self.backtrack()
    }

    /// The goal has no more answers.
    pub(in crate::machine) fn recorded(&mut self) -> usize {
        self.with_recorder(self.choices.len() - 1, |machine, recorder| {
            machine.suspend(recorder);
            machine.finish(recorder, Ending::Failure);
        });
        self.pop_retaining_choice();
        self.backtrack()
    }

    /// A cut or an exception has ended the goal.
    pub(in crate::machine) fn release_recorder(&mut self, mut recorder: Box<Recorder>) {
        self.suspend(&mut recorder);
        self.finish(&mut recorder, Ending::Unknown);
    }

    /// Shares what the whole query has found so far, as it may be left waiting for a long time.
    pub fn share_progress(&mut self) {
        if let Some(&(marker, Retained::Recorder(_))) = self.retained.first() {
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
        self.caching.tracker.land();
    }

    /// Stops recording the open calls, and the whole query too if `all`. Their goals run on.
    pub(super) fn give_up_drafts(&mut self, all: bool) {
        if !self.caching.notes.has_drafts() {
            return;
        }
        for (_, retained) in &mut self.retained {
            if let Retained::Recorder(Some(recorder)) = retained
                && let Some(draft) = recorder.draft.take_if(|draft| all || !draft.is_query)
            {
                // The template keeps alive whatever the goal builds for its caller, who may not want it.
                self.stack[draft.frame - TERM_SLOT] = Cell::NIL;
                if draft.is_query {
                    self.caching.tracker.land();
                }
            }
        }
    }

    fn suspend(&mut self, recorder: &mut Recorder) {
        let Some(since) = recorder.active_since.take() else { return };
        let Some(draft) = &mut recorder.draft else { return self.caching.tracker.abandon() };
        self.pay_for_reads();
        let copied = self.caching.tracker.suspend(&mut draft.recording);
        draft.update_charge();
        draft.work = draft.work.saturating_add(self.effort().wrapping_sub(since));
        if draft.is_automatic {
            draft.profile.earn(-(copied as i64));
        }
        recorder.draft.take_if(|draft| {
            draft.recording.is_spoiled() || draft.is_automatic && draft.profile.is_in_debt()
        });
    }

    /// False if the answer cannot be kept, or is not worth it.
    fn add_answer(&mut self, draft: &mut Draft, mut template: Cell) -> bool {
        if self.delays() != Cell::NIL {
            if !draft.is_query {
                return false;
            }
            template = self.heap.compound(UNDEFINED, &[template]);
        }
        let room = self.caching.tracker.largest_entry().saturating_sub(draft.answers.bytes());
        let mut room = room.min(self.spare_for_notes()) / size_of::<Cell>();
        let toll = (!draft.is_query).then(|| self.toll(draft.answers.is_empty()));
        if let Some(toll) = &toll {
            room = room.min(toll.most_cells);
        }
        // What cannot be copied as fast as it was made is better made again.
        let affordable =
            if draft.is_automatic { 16 + (draft.work / 8).min(1 << 12) as usize } else { usize::MAX };
        let limit = room.min(affordable).min(self.heap.len() + (1 << 12));
        self.with_scratch(|machine, flat| {
            let is_kept = flatten(&machine.heap, template, Attributes::Keep, limit, flat).is_ok()
                && if draft.is_query {
                    has_no_attributes(flat)
                } else {
                    is_plain_answer(&machine.heap, template, flat)
                };
            if draft.is_automatic {
                draft.profile.earn(-(RECORDING_COST / 2 + if is_kept { flat.len() } else { limit } as i64));
            }
            if let Some(toll) = toll {
                machine.caching.notes.pay(toll, if is_kept { flat.len() } else { limit });
            }
            if is_kept {
                draft.shares_structure |= has_structure(flat, flat[0]);
                draft.answers.push(flat);
                draft.update_charge();
            } else if draft.is_query {
                machine.caching.tracker.land();
            }
            is_kept
        })
    }

    fn finish(&mut self, recorder: &mut Recorder, ending: Ending) {
        if let Some(mut draft) = recorder.draft.take() {
            if ending != Ending::Unknown || draft.answers.len() > draft.published {
                self.publish(&mut draft, ending, false);
            }
            if draft.is_query {
                self.caching.tracker.land();
            }
        }
    }

    fn publish(&mut self, draft: &mut Draft, ending: Ending, goes_on: bool) {
        let mode = &self.limits.mode;
        if mode.has_given_up() || draft.answers.bytes() > MAX_FAST_PATH_ANSWERS && mode.give_up() {
            return;
        } else if mode.is_fast_path() {
            self.caching.tracker.count_miss(&draft.profile);
        }
        let cost = ENTRY_COST + (draft.answers.bytes() / 16 + draft.recording.reads()) as u64;
        if draft.is_automatic {
            if draft.work < LEAST_WORK {
                return;
            }
            draft.profile.earn(-(cost as i64));
        }
        draft.published = draft.answers.len();
        let mut answers = if goes_on { draft.answers.clone() } else { std::mem::take(&mut draft.answers) };
        answers.shrink_to_fit();
        let tracker = &mut self.caching.tracker;
        // What the suppositions did not touch is the same for queries without them.
        let is_common = draft.keys.len() == 1 || tracker.is_common(&draft.recording);
        let (kind, goal) = &draft.keys[usize::from(!is_common)];
        let atoms = (0..answers.len()).flat_map(|position| answers.atoms_of(position)).chain(goal.atoms());
        let bytes = answers.bytes()
            + text_size::kept_alive(atoms, self.atoms.bytes().saturating_sub(USUAL_ATOM_BYTES));
        let made = (Content::Answers(answers, ending), bytes);
        tracker.publish(
            &Key::new(*kind, goal.cells()),
            &mut draft.recording,
            made,
            draft.work,
            &draft.profile,
        );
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
