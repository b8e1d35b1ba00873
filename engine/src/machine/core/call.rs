//! Calling goals that are terms.
//!
//! A control construct is not compiled, as most are run once. It is taken apart by a small library
//! predicate of its own, which is handed the level that a cut inside it returns to.
//!
//! A term is always called in the program's scope, even when it is the library that calls it.

use hornbase_terms::{Cell, Cells, Functor, atom};

use super::{Core, MAX_ARITY, Machine, Outcome, Signal, level_cell};
use crate::{
    compiler::{
        body::{self, BodyFault, connective, in_module},
        split,
    },
    machine::program::{PredicateId, Scope},
};

impl Core {
    /// `Name/Arity`.
    pub fn indicator(&mut self, functor: Functor) -> Cell {
        self.heap.compound(atom::SLASH, &[functor.name().into(), Cell::int(functor.arity() as i64)])
    }

    /// A term without its module qualifiers.
    #[inline]
    pub fn without_module(&self, term: Cell) -> Cell {
        let mut term = self.value(term);
        // The bound only matters for a cyclic term.
        for _ in 0..=self.heap.len() {
            let Some(inner) = in_module(&self.heap, term) else { break };
            term = self.value(inner);
        }
        term
    }

    /// The head and body of a clause, without module qualifiers on the clause or its head.
    pub fn head_and_body(&self, clause: Cell) -> [Cell; 2] {
        let [head, body] = split(&self.heap, self.without_module(clause));
        [self.without_module(head), self.value(body)]
    }
}

impl Machine {
    /// Ends a built-in by calling `goal` in its place, as `call/1` would.
    pub fn tail_call(&mut self, goal: Cell) -> Outcome {
        self.call_with(goal, &[])
    }

    /// Ends a built-in by calling the predicate that a plain goal names in `scope`. No proof records it.
    pub fn tail_call_in(&mut self, goal: Cell, scope: Scope) -> Outcome {
        let functor = self.predicate_of(goal)?;
        let args = self.core.heap.as_callable(goal).map_or(&[][..], |(_, args)| args);
        self.core.registers[..args.len()].copy_from_slice(args);
        self.core.control.jump = Some(self.program.procedures.number(PredicateId::user(functor), scope));
        Ok(true)
    }

    /// Ends `clause/2` by calling the facts in [`Scope::Source`] that stand for the clauses of `head`.
    #[inline]
    pub(in crate::machine) fn tail_call_source_facts(&mut self, facts: PredicateId, head: Cell, body: Cell) {
        let args = self.core.heap.as_callable(head).map_or(&[][..], |(_, args)| args);
        for (register, &arg) in self.core.registers.iter_mut().zip(args.iter().chain([&body])) {
            *register = arg;
        }
        self.core.control.jump = Some(self.program.procedures.number(facts, Scope::Source));
    }

    /// Ends a built-in by calling one of the library's predicates in its place.
    pub fn tail_call_library(&mut self, name: &str, args: &[Cell]) -> Outcome {
        self.jump_to_library(name, args);
        Ok(true)
    }

    /// Arranges for the running built-in to go on to one of the library's predicates, if it succeeds.
    #[inline]
    pub(in crate::machine) fn jump_to_library(&mut self, name: &str, args: &[Cell]) {
        self.core.registers[..args.len()].copy_from_slice(args);
        self.core.control.jump = Some(self.library_procedure(name, args.len()));
    }

    /// Ends a built-in by unifying `target` with each of `candidates` in turn.
    pub fn solutions(&mut self, target: Cell, candidates: impl IntoIterator<Item = Cell>) -> Outcome {
        let list = self.core.heap.list(candidates);
        self.tail_call_library("member", &[target, list])
    }

    /// Ends a built-in by calling `goal` with `extra` arguments added.
    #[inline]
    pub fn call_with(&mut self, goal: Cell, extra: &[Cell]) -> Outcome {
        let goal = self.core.without_module(goal);
        let Some((name, args)) = self.core.heap.as_callable(goal) else {
            return Err(self.expected("callable", goal));
        };
        let arity = args.len() + extra.len();
        if arity > MAX_ARITY {
            return Err(self.representation_error("max_procedure_arity"));
        }
        for (register, &arg) in self.core.registers.iter_mut().zip(args.iter().chain(extra)) {
            *register = arg;
        }
        match (name, arity) {
            // A qualifier that is left has no atom for its module, which its built-in reports.
            _ if self.is_tracing()
                && name != atom::COLON
                && self.is_worth_tracing(Functor::new(name, arity)) =>
            {
                self.trace_call(Functor::new(name, arity))
            }
            (atom::COMMA | atom::SEMICOLON | atom::BAR | atom::ARROW | atom::SOFT_ARROW, 2) => {
                let goal = if extra.is_empty() {
                    goal
                } else {
                    self.core.heap.compound(name, &self.core.registers[..2])
                };
                let body = self.body(goal)?;
                self.solve(body, self.core.choices.len())
            }
            _ => {
                self.core.control.jump = Some(
                    self.program.procedures.number(PredicateId::user(Functor::new(name, arity)), Scope::User),
                );
                Ok(true)
            }
        }
    }

    /// Converts a term to a body, or raises the standard's error.
    pub fn body(&mut self, term: Cell) -> Result<Cell, Signal> {
        let wrapping = body::check(&self.core.heap, term).map_err(|fault| match fault {
            BodyFault::NotCallable => self.type_error("callable", term),
            BodyFault::Endless => self.representation_error("acyclic_term"),
        })?;
        let Some(bytes) = wrapping else { return Ok(term) };
        self.reserve(bytes)?;
        Ok(body::wrap_open_goals(&mut self.core.heap.cells, term))
    }

    /// Ends a built-in by solving part of a body, in which a cut returns to `level`.
    pub fn solve(&mut self, goal: Cell, level: usize) -> Outcome {
        let (goal, cut_to) = (self.core.without_module(goal), level_cell(level));
        let fail = Cell::atom(atom::FAIL);
        let (arrow, parts, otherwise) = match connective(&self.core.heap, goal) {
            Some((atom::COMMA, [left, right])) => {
                return self.jump_to(atom::SOLVE_BOTH, &[left, right, cut_to]);
            }
            Some((atom::SEMICOLON, [left, right])) => match connective(&self.core.heap, left) {
                Some((arrow @ (atom::ARROW | atom::SOFT_ARROW), parts)) => (arrow, parts, right),
                _ => return self.jump_to(atom::SOLVE_EITHER, &[left, right, cut_to]),
            },
            Some((arrow, parts)) => (arrow, parts, fail),
            None if goal == Cell::atom(atom::CUT) => {
                self.cut(level.max(1));
                return Ok(true);
            }
            None => return self.call_with(goal, &[]),
        };
        let name = if arrow == atom::ARROW { atom::SOLVE_IF } else { atom::SOLVE_SOFT_IF };
        self.jump_to(name, &[parts[0], parts[1], otherwise, cut_to])
    }

    #[inline]
    fn jump_to(&mut self, name: hornbase_terms::Atom, args: &[Cell]) -> Outcome {
        self.core.registers[..args.len()].copy_from_slice(args);
        self.core.control.jump = Some(
            self.program.procedures.number(PredicateId::user(Functor::new(name, args.len())), Scope::Library),
        );
        Ok(true)
    }

    /// Runs a clause that was too large to compile.
    #[cold]
    pub(super) fn interpret(&mut self, block: u32, term: u32) -> usize {
        // The code has a copy of the clause, which no area counts, and the heap is about to get another.
        if let Err(signal) = self.make_room(2 * size_of_val(self.program.code.term(block, term).cells())) {
            return self.core.raise(signal);
        }
        let source = self.program.code.term(block, term);
        self.core.meter.charge(source.cells().len());
        let clause = self.core.heap.term(source);
        let [head, body] = split(&self.core.heap, clause);
        let parameters = self.core.heap.as_callable(head).map_or_else(Vec::new, |(_, args)| args.to_vec());
        if !parameters
            .into_iter()
            .enumerate()
            .all(|(at, parameter)| self.core.unify_cells(self.core.registers[at], parameter))
        {
            return self.core.backtrack();
        }
        self.core.registers[..2].copy_from_slice(&[body, level_cell(self.core.control.barrier)]);
        let procedure = self.library_procedure("solve_goal", 2);
        self.enter(procedure)
    }
}
