//! Runs goals through the goal cache, so that the program cannot tell.
//!
//! On a miss the goal is *recorded*: it runs as it would have, above a marker choice and inside a
//! frame of ours. Each answer passes through that frame, where it is copied; failing back to the marker
//! shows that there are no more. Nothing is computed ahead, so a cut, a limit or an exception ends the
//! goal as ever, and what was found by then is kept as a partial entry.
//!
//! On a hit the answers are *replayed*, and a choice is left just where the goal left one. A caller
//! that wants more than a partial entry has runs the goal again, and skips those that it has had.
//!
//! Two things could give a replay away: going back into it after a write that the goal itself would
//! have seen, and `setarg/3` on a structure that the goal would have shared with its caller. A query
//! that comes to either starts again, and replays no such entries.

mod early_cutoff;
mod notes;
mod recording;
mod replaying;
mod traps;

use std::{sync::Arc, time::Instant};

use hornbase_terms::{Atom, Attributes, Cell, Cells, Tag, atom, flatten};
use smallvec::SmallVec;

use self::notes::Notes;
pub(super) use self::{
    recording::{Recorded, Recorder},
    replaying::Replay,
};
use super::{Machine, Program, Signal, Stop};
use crate::{
    cache::{DatabaseCache, Entry, Key, KeyKind, Profile, QueryCache},
    catalog::declaration::CachePolicy,
    deps::{Change, ReadSet, Subject, Tracker},
};

/// The most cells in the key of a call. A predicate that is always cached gets four times as many.
const MAX_KEY_CELLS: usize = 256;
/// What a lookup costs beside its key, and what recording adds to that, in inferences.
const LOOKUP_COST: i64 = 12;
const RECORDING_COST: i64 = 30;

/// On the fast path, more bytes of answers than this are neither replayed nor kept: their reply might not fit.
const MAX_FAST_PATH_ANSWERS: usize = 16 << 10;

/// What an undefined answer to a whole query is wrapped in.
const UNDEFINED: Atom = atom::NOT;

pub(crate) struct Caching {
    /// What the query reads and changes. Watches, constraints and tables need it even without the cache.
    pub tracker: Tracker,
    pub cache: QueryCache,
    /// For the predicates that declare none.
    pub policy: CachePolicy,
    /// False once the query has had to start again, so that it will not have to twice.
    pub may_restart: bool,
    /// When to start again if an open replay is out of date, and not wait until the query goes back into it.
    pub review_at: Option<Instant>,
    /// Whether every answer so far came from the entry for the whole query.
    pub is_replayed: bool,
    /// Queries that are the same but for this number do not wait for each other.
    pub single_flight_variant: Option<u64>,
    /// The work that hits have saved, which counts as part of their callers'.
    saved: u64,
    notes: Notes,
    has_written: bool,
    has_replayed_structure: bool,
    /// How many times a term has been changed in place for good.
    pub mutations: u64,
    /// Goes up whenever a computation becomes active, which must then be told of each predicate anew.
    epoch: u64,
    /// The procedures that have been noted in this epoch, and are now entered directly.
    lifted_traps: Vec<u32>,
    /// The entries whose tables are being filled again, innermost last.
    pub(super) revalidations: Vec<(Arc<Entry>, ReadSet)>,
}

impl Caching {
    /// Reads that were logged in this epoch are known to every active computation.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn new() -> Caching {
        Caching {
            tracker: Tracker::default(),
            cache: QueryCache::default(),
            policy: CachePolicy::Auto,
            may_restart: false,
            review_at: None,
            is_replayed: false,
            single_flight_variant: None,
            saved: 0,
            notes: Notes::default(),
            has_written: false,
            has_replayed_structure: false,
            mutations: 0,
            epoch: 1,
            lifted_traps: Vec::new(),
            revalidations: Vec::new(),
        }
    }

    /// Lets a query that has changed nothing yet share entries with the others on this generation.
    pub fn share(&mut self, shared: Arc<DatabaseCache>, generation: u64) {
        self.cache.share(&mut self.tracker, shared, generation);
    }

    /// An entry that holds for the transaction as it is now.
    pub fn find(&mut self, key: &Key) -> Option<Arc<Entry>> {
        self.cache.find(&self.tracker, key)
    }

    /// The active computations have done something that a replay would not do, or that may differ another time.
    #[inline]
    pub fn mark_uncacheable(&mut self) {
        if self.tracker.mark_uncacheable() {
            // The whole query will leave no entry, so nobody should wait for one.
            self.cache.release_waiters();
        }
    }

    /// The transaction changes something. `change` is not asked for if nothing could depend on it.
    #[inline]
    pub fn change<'a>(&mut self, subject: Subject, change: impl FnOnce() -> Change<'a>) {
        self.mark_uncacheable();
        self.tracker.change(subject, change);
    }

    /// Must come before anything that changes what goals mean.
    #[inline]
    pub(in crate::machine) fn note_write(&mut self) {
        self.has_written = true;
    }

    /// Must come before a term is changed in place, or anything else shows which terms share cells.
    pub fn check_replays_before_mutation(&mut self) -> Result<(), Signal> {
        // A replayed structure is a copy, where the goal would have shared its own with the caller.
        // See `a_replayed_answer_is_not_taken_for_a_copy`.
        if self.has_replayed_structure { Err(Stop::Replayed.into()) } else { Ok(()) }
    }
}

/// A goal on its way through the cache.
#[derive(Clone, Copy)]
struct Call {
    /// For a query, `query(Goal, Template, Suppositions)`.
    goal: Cell,
    /// The term whose instances are its answers.
    template: Cell,
    /// None for a whole query.
    procedure: Option<u32>,
}

impl Program {
    fn profile_of(&self, procedure: Option<u32>) -> Option<&Profile> {
        self.procedures[procedure?].profile.as_deref()
    }

    /// Charges a cost, in inferences, to the credit by which a procedure is cached.
    fn spend(&self, procedure: Option<u32>, cost: i64) {
        if let Some(profile) = self.profile_of(procedure) {
            profile.earn(-cost);
        }
    }
}

impl Machine {
    /// Makes the goal just [`start`](Self::start)ed go through the cache as a whole. `suppositions`
    /// tells apart queries that assume or deny different things.
    pub fn cache_whole_query(&mut self, suppositions: Cell) {
        if self.context.caching.cache.shared().is_some() {
            // What the query assumed came before any replay, and so cannot outdate one.
            self.context.caching.has_written = false;
            self.context.caching.may_restart = true;
            self.core.start_as_query(suppositions);
        }
    }

    pub(super) fn look_up_query(&mut self) -> Result<usize, Signal> {
        let call = Call { goal: self.core.enter_query(), template: self.core.template(), procedure: None };
        if let Some(variant) = self.context.caching.single_flight_variant.take() {
            // Whoever waited for a query that then could not be cached goes on alone.
            self.with_keys(call, |machine, keys| {
                if machine.find(keys).is_none() {
                    let limits = &machine.context.limits;
                    machine
                        .context
                        .caching
                        .cache
                        .lead_or_wait(&keys[0], variant, || limits.breach().is_some());
                }
            });
        }
        self.look_up(call, 0)
    }

    /// Looks up the call that is being entered.
    fn look_up_call(&mut self) -> Result<usize, Signal> {
        let procedure = self.core.procedure();
        let goal = self.current_goal();
        let limit = self.largest_key(Some(procedure));
        match plain_variables(&self.core.heap, goal, limit) {
            Some(variables) => {
                let template = self.core.heap.compound(atom::MINUS, &variables);
                self.look_up(Call { goal, template, procedure: Some(procedure) }, 0)
            }
            None => {
                self.program.spend(Some(procedure), LOOKUP_COST + limit as i64 / 2);
                // Its next calls are likely to be as large.
                Ok(self.lift_trap(procedure))
            }
        }
    }

    /// Gives the call's answers from the one at position `skip` on.
    fn look_up(&mut self, call: Call, skip: usize) -> Result<usize, Signal> {
        let is_fit = !self.context.limits.mode.is_fast_path() || self.is_lookup_of_facts(call);
        let may_run = |machine: &Machine| is_fit && !machine.context.limits.mode.has_given_up();
        let replayed = self.with_keys(call, |machine, keys| {
            machine.program.spend(call.procedure, LOOKUP_COST + keys[0].len() as i64 / 2);
            match machine.find(keys).filter(|entry| machine.may_replay(call, entry, skip)) {
                Some(entry) => return Some(machine.replay(call, entry, skip)),
                None if !may_run(machine) => {}
                None if skip == 0 && machine.revalidate_first(&keys[0]) => {
                    return Some(machine.leave_builtin(true));
                }
                None => machine.begin_recording(call, keys, skip),
            }
            None
        });
        match (replayed.flatten(), call.procedure) {
            (Some(next), _) => Ok(next),
            (None, _) if !may_run(self) => Err(Stop::LeftFastPath.into()),
            (None, Some(procedure)) => Ok(self.run_live(call, procedure)),
            (None, None) => {
                self.context.caching.is_replayed = false;
                Ok(self.core.call_goal(self.core.heap[call.goal.address() + 1]))
            }
        }
    }

    /// Whether it is a whole query that only calls one predicate, which has no rules.
    fn is_lookup_of_facts(&mut self, call: Call) -> bool {
        let goal = call.procedure.is_none().then(|| self.core.heap[call.goal.address() + 1]);
        let relation = goal.and_then(|goal| self.context.txn.relation(self.core.heap.functor_of(goal)?));
        relation.is_some_and(|relation| self.context.txn.summary(relation).rules == 0)
    }

    fn run_live(&mut self, call: Call, procedure: u32) -> usize {
        self.core.restore_call(procedure, call.goal);
        self.note_call(procedure);
        self.program.procedures[procedure].entry()
    }

    /// Runs `work` with the keys that the call may be kept under, best first, unless it is too large.
    fn with_keys<T>(&mut self, call: Call, work: impl FnOnce(&mut Machine, &[Key]) -> T) -> Option<T> {
        let limit = self.largest_key(call.procedure);
        self.with_scratch(|machine, flat| {
            let parts =
                machine.core.heap.args_of(call.goal, atom::QUERY).filter(|_| call.procedure.is_none());
            let Some([goal, template, suppositions]) = parts else {
                flatten(&machine.core.heap, call.goal, Attributes::Drop, limit, flat).ok()?;
                return Some(work(machine, &[Key::new(KeyKind::Call, flat)]));
            };
            let plain = machine.core.heap.compound(atom::QUERY, &[goal, template]);
            flatten(&machine.core.heap, plain, Attributes::Drop, limit, flat).ok()?;
            if suppositions == Cell::NIL {
                return Some(work(machine, &[Key::new(KeyKind::Query, flat)]));
            }
            let split = flat.len();
            flatten(&machine.core.heap, call.goal, Attributes::Drop, limit, flat).ok()?;
            Some(work(
                machine,
                &[Key::new(KeyKind::Query, &flat[..split]), Key::new(KeyKind::Supposing, &flat[split..])],
            ))
        })
    }

    fn find(&mut self, keys: &[Key]) -> Option<Arc<Entry>> {
        keys.iter().find_map(|key| self.context.caching.find(key))
    }

    fn largest_key(&self, procedure: Option<u32>) -> usize {
        let is_automatic =
            procedure.is_some_and(|procedure| !self.program.procedures[procedure].is_always_cached());
        if is_automatic {
            MAX_KEY_CELLS
        } else if procedure.is_some() {
            4 * MAX_KEY_CELLS
        } else {
            (self.context.caching.cache.largest_entry() / 16).clamp(MAX_KEY_CELLS, 1 << 16)
        }
    }

    /// All the work so far, that which hits saved included, in inferences.
    pub fn effort(&self) -> u64 {
        self.own_effort().wrapping_add(self.context.caching.saved)
    }

    /// The work that the query has really done.
    fn own_effort(&self) -> u64 {
        self.core.meter.effort() + 3 * self.context.txn.counters().candidates
    }

    /// Must come before a computation takes a copy of its reads.
    pub fn pay_for_reads(&mut self) {
        self.context.caching.tracker.set_effort(self.own_effort());
    }
}

/// Whether a call, or the template of its answer, has a compound argument.
fn has_structure(cells: &[Cell], term: Cell) -> bool {
    cells.as_callable(term).is_some_and(|(_, args)| args.iter().any(|&arg| cells.resolve(arg).is_compound()))
}

/// The variables of a term of at most about `limit` cells. None if it is larger, or one has attributes.
fn plain_variables(heap: &[Cell], term: Cell, mut limit: usize) -> Option<SmallVec<[Cell; 8]>> {
    let mut variables: SmallVec<[Cell; 8]> = SmallVec::new();
    let mut pending: SmallVec<[Cell; 16]> = SmallVec::from_slice(&[term]);
    while let Some(cell) = pending.pop() {
        let cell = heap.resolve(cell);
        match cell.tag() {
            Tag::Attributed => return None,
            Tag::Var if !variables.contains(&cell) => {
                limit = limit.checked_sub(variables.len())?;
                variables.push(cell);
            }
            Tag::Boxed => limit = limit.checked_sub(2 + heap[cell.address()].box_cells())?,
            Tag::Struct | Tag::List => {
                let (_, args) = heap.as_callable(cell)?;
                limit = limit.checked_sub(2 + args.len())?;
                pending.extend_from_slice(args);
            }
            _ => {}
        }
    }
    Some(variables)
}
