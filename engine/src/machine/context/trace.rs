//! The record of a derivation, which `library/proofs.pl` writes while it interprets a goal.
//!
//! The record is the template of the goal, so the collector finds it and backtracking undoes it:
//!
//! ```text
//! trace(IsOn, Open, Log, Room, Sets)
//!     IsOn = true | false | kept(Room, Answers)    the last is off too, inside an aggregate
//!     Open = [] | open(Routine, Open)      the goals that have been entered and not left
//!     Log  = [Routine, ...]                every goal entered, the latest first
//!     Routine = step(Depth, Goal, By)
//! ```
//!
//! While it is on, a goal that the library calls for the program comes back to the interpreter. So
//! `maplist/2`, `catch/3` and the rest need no second definition, and compiled code needs no hook.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use hornbase_storage::{Clause, ClauseId, Origin, RelationId};
use hornbase_terms::{Cell, Cells, Functor, Term, atom};

use super::Context;
use crate::machine::{Machine, Outcome, Signal};

// The arguments of the record.
const IS_ON: usize = 1;
const OPEN: usize = 2;
const LOG: usize = 3;
const ROOM: usize = 4;

/// After this many goals, those on failed branches included, rules run compiled and go unexplained.
const MAX_INTERPRETED: u64 = 5_000_000;

pub(crate) type Cited = (Arc<Clause>, Option<Origin>);

#[derive(Default)]
pub(crate) struct Trace {
    /// Whether the template of the running goal is a record.
    is_running: bool,
    interpreted: u64,
    /// While a question is being looked for, the tabled calls whose clauses have been searched.
    pub searched: Option<HashSet<Term>>,
    /// A proof may rest on a clause that its goal went on to remove.
    removed: HashMap<(Functor, ClauseId), Cited>,
}

/// A goal that was entered.
pub(crate) struct Entered {
    pub depth: usize,
    pub goal: Cell,
    pub by: Cell,
}

impl Context {
    /// A clause that is stored, or that was until the traced goal removed it.
    pub fn cite(&mut self, functor: Functor, id: ClauseId) -> Result<Option<Cited>, Signal> {
        let Some(relation) = self.txn.relation(functor) else { return Ok(None) };
        Ok(match self.txn.clause(relation, id)? {
            Some(clause) => Some((clause, self.txn.origin(relation, id)?)),
            None => self.trace.as_ref().and_then(|trace| trace.removed.get(&(functor, id)).cloned()),
        })
    }

    #[cold]
    pub(in crate::machine) fn keep_for_proof(
        &mut self,
        relation: RelationId,
        id: ClauseId,
    ) -> Result<(), Signal> {
        let functor = self.txn.functor(relation);
        if let (Some(cited), Some(trace)) = (self.cite(functor, id)?, &mut self.trace)
            && trace.removed.len() < 1 << 18
        {
            trace.removed.insert((functor, id), cited);
        }
        Ok(())
    }
}

impl Machine {
    /// As [`start`](Self::start), for a predicate of `proofs.pl` that may enter `room` goals.
    pub fn start_trace(&mut self, predicate: &str, goal: Cell, room: usize) {
        let fields = [atom::TRUE.into(), Cell::NIL, Cell::NIL, Cell::int(room as i64), Cell::NIL];
        let record = self.compound("trace", &fields);
        self.start_untraced(goal, record);
        self.redirect_to_library(predicate, &[goal]);
        if let Some(trace) = &mut self.context.trace {
            trace.is_running = true;
            trace.interpreted = 0;
        }
    }

    /// As [`start`](Self::start), but the complete tables stay, as the next goal is likely to want them.
    pub fn start_untraced(&mut self, goal: Cell, template: Cell) {
        let tables = self.context.tables.take().filter(|_| !self.core.is_filling_tables());
        self.start(goal, template);
        self.context.tables = tables;
        self.context.trace.get_or_insert_default().is_running = false;
    }

    /// From now on, any recursion ends that set mode would have ended.
    pub fn table_all_recursion(&mut self) -> Result<(), Signal> {
        self.context.caching.note_new_settings();
        Arc::make_mut(&mut self.context.settings.tables).is_automatic = true;
        self.program.reconsider_tabling();
        Ok(())
    }

    /// `None` unless a goal is being explained. The template of any other goal is the program's own term.
    #[inline(always)]
    pub fn trace_record(&self) -> Option<Cell> {
        self.context
            .trace
            .as_ref()
            .filter(|trace| trace.is_running)
            .map(|_| self.core.value(self.core.template()))
    }

    #[inline(always)]
    fn trace_field(&self, field: usize) -> Cell {
        self.trace_record()
            .map_or(Cell::NIL, |record| self.core.value(self.core.heap[record.address() + field]))
    }

    fn set_trace_field(&mut self, field: usize, value: Cell) {
        if let Some(location) =
            self.trace_record().and_then(|record| self.core.heap.locate(record, field - 1))
        {
            self.core.set_until_backtracking(location, value);
        }
    }

    #[inline(always)]
    pub(in crate::machine) fn is_tracing(&self) -> bool {
        self.trace_field(IS_ON) == Cell::atom(atom::TRUE)
    }

    /// The library also calls plain built-ins for ends of its own, which explain nothing.
    #[cold]
    pub(in crate::machine) fn is_worth_tracing(&mut self, functor: Functor) -> bool {
        self.relation(functor).is_some()
            || self
                .program
                .system
                .visible(functor)
                .is_some_and(|definition| definition.signature.contains(':'))
    }

    /// Ends a built-in by interpreting the goal whose arguments are in the registers.
    #[cold]
    pub(in crate::machine) fn trace_call(&mut self, functor: Functor) -> Outcome {
        let goal = self.core.build_call(functor);
        let body = self.body(goal)?;
        self.tail_call_library("trace_call", &[body])
    }

    pub fn trace_enter(&mut self, goal: Cell, by: Cell) {
        let (open, log) = (self.trace_field(OPEN), self.trace_field(LOG));
        let depth = self.open_goals().next().map_or(0, |caller| caller.depth + 1);
        let step = self.compound("step", &[Cell::int(depth as i64), goal, by]);
        let (open, log) = (self.compound("open", &[step, open]), self.core.heap.list_with_tail([step], log));
        let room = Cell::int(self.trace_room() - 1);
        for (field, value) in [(OPEN, open), (LOG, log), (ROOM, room)] {
            self.set_trace_field(field, value);
        }
        if let Some(trace) = &mut self.context.trace {
            trace.interpreted += 1;
        }
    }

    pub fn trace_leave(&mut self) {
        if let Some((_, &[_, outer])) = self.core.heap.as_callable(self.trace_field(OPEN)) {
            self.set_trace_field(OPEN, self.core.value(outer));
        }
    }

    fn trace_room(&self) -> i64 {
        self.trace_field(ROOM).as_int().unwrap_or(0)
    }

    pub fn trace_has_room(&self) -> bool {
        self.trace_room() > 0
            && self.context.trace.as_ref().is_some_and(|trace| trace.interpreted < MAX_INTERPRETED)
    }

    /// The goals that are being solved, the innermost first.
    pub fn open_goals(&self) -> impl Iterator<Item = Entered> {
        let parts = |open: Cell| <[Cell; 2]>::try_from(self.core.heap.as_callable(open)?.1).ok();
        std::iter::successors(parts(self.trace_field(OPEN)), move |&[_, outer]| parts(outer))
            .filter_map(|[step, _]| self.entered(step))
    }

    /// The goals of the derivation so far, each before those that it called.
    pub fn entered_goals(&self) -> Vec<Entered> {
        let steps = self.core.heap.list_items(self.trace_field(LOG));
        let mut goals: Vec<Entered> = steps.filter_map(|step| self.entered(step)).collect();
        goals.reverse();
        goals
    }

    fn entered(&self, step: Cell) -> Option<Entered> {
        let (_, &[depth, goal, by]) = self.core.heap.as_callable(step)? else { return None };
        Some(Entered { depth: self.core.value(depth).as_int()? as usize, goal, by })
    }
}
