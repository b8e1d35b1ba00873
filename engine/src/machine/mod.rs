//! The machine that solves goals. It has three parts, each with its own state and folder:
//!
//! | Part | Holds |
//! |---|---|
//! | [`Core`] | The heap, the stack, the trail and the choices, which no other module can write to |
//! | [`Program`] | What each call is linked to, and the query's copy of the code |
//! | [`Context`] | The request's transaction, settings, limits, memory account and streams |
//!
//! A method that needs one part belongs to that part. [`Machine`] has those that need several, and a few
//! short ones that nearly every built-in calls. Beside the parts, [`writer`] is the one path for changes to
//! clauses, [`caching`] runs goals through the goal cache, [`tables`] has the state of tabling,
//! and [`descriptors`] handles sets as arguments.

mod caching;
mod context;
mod core;
mod descriptors;
mod errors;
mod program;
mod signal;
pub(crate) mod tables;
mod update;
mod writer;

use hornbase_storage::Transaction;
use hornbase_terms::Cell;

pub(crate) use self::{
    caching::Caching,
    context::{Alarm, Context, Entered, Limits, Writes},
    core::{
        Continuation, Core, Heap, Location, STRIDE, Solved, is_acyclic, is_level, level_cell, order_numbers,
    },
    descriptors::Keep,
    program::{
        Access, Body, Builtin, Definition, PredicateId, Program, Purity, Scope, System, TablingHooks,
        arity_of, builtins,
    },
    signal::{Outcome, Signal, Stop},
    update::MATCHING_RULE,
    writer::Writer,
};
use crate::catalog::Settings;
pub(crate) use crate::catalog::parser::MAX_ARITY;

/// The parts lie in one allocation, so the dispatch loop reaches each of their fields by a fixed offset.
pub(crate) struct Machine {
    pub core: Core,
    pub program: Program,
    pub context: Context,
}

impl Machine {
    pub fn new(
        system: &'static System,
        txn: Transaction,
        limits: Limits,
        settings: Settings,
    ) -> Box<Machine> {
        let mut machine = Box::new(Machine {
            core: Core::new(),
            program: Program::new(system),
            context: Context::new(txn, limits, settings),
        });
        machine.apply_flags();
        machine
    }

    /// Sets out to solve `goal`, and abandons any goal before it. Both terms are on the heap.
    ///
    /// Solving moves terms, so no cell held from before [`next`](Self::next) is good after it.
    pub fn start(&mut self, goal: Cell, template: Cell) {
        self.core.start(goal, template);
        self.context.abandon_goal();
        self.apply_flags();
    }

    /// Gives the core its copy of the flag that unification tests. Debug builds check the copy at each
    /// refuelling.
    pub fn apply_flags(&mut self) {
        self.core.set_occurs_check(self.context.settings.flags.occurs_check);
    }

    #[inline]
    pub fn writer(&mut self) -> Writer<'_> {
        Writer { context: &mut self.context, program: &mut self.program }
    }

    /// The atom with this text, held for as long as the query can reach it.
    #[inline]
    pub fn atom(&mut self, text: &str) -> Cell {
        Cell::atom(self.core.atoms.intern(text))
    }

    /// `name(args...)`.
    pub fn compound(&mut self, name: &str, args: &[Cell]) -> Cell {
        let name = self.core.atoms.intern(name);
        self.core.heap.compound(name, args)
    }
}
