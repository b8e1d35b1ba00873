//! The dispatch loop.

use hornbase_terms::{BoxKind, Build, Cell, Cells, Tag, atom};

use super::{
    Core, Machine, Routine, Stop, level_cell, routines::Exit, structures::WRITING, unchecked::Trusted,
};
use crate::compiler::{
    ArgumentPath, Instruction, Operation, Orders, Register, Set, Transfers, Type, case_position, switch_key,
};

impl Core {
    #[inline(always)]
    fn retry(&mut self, at: usize, clause: i32) -> usize {
        self.set_alternative(at + 1);
        self.control.barrier = self.choices.len() - 1;
        relative(at, clause)
    }

    #[inline(always)]
    fn trust(&mut self, at: usize, clause: i32) -> usize {
        self.pop_choice();
        self.control.barrier = self.choices.len();
        relative(at, clause)
    }

    #[inline(always)]
    pub(super) fn get(&self, register: Register) -> Cell {
        self.registers[register as usize]
    }

    #[inline(always)]
    pub(super) fn put(&mut self, register: Register, value: Cell) {
        self.registers[register as usize] = value;
    }

    #[inline(always)]
    fn put_with(&mut self, register: Register, build: impl FnOnce(&mut Vec<Cell>) -> Cell) {
        self.registers[register as usize] = build(&mut self.heap.cells);
    }

    #[inline(always)]
    fn put_saved_variable(&mut self, to: Register, slot: u8) {
        let variable = self.heap.var();
        self.put(to, variable);
        self.stack.set(self.frame - slot as usize, variable);
    }

    #[inline(always)]
    fn save(&mut self, saves: Transfers) {
        let frame = self.frame;
        saves.each(|register, slot| self.stack.set(frame - slot as usize, self.registers[register as usize]));
    }

    #[inline(always)]
    fn load(&mut self, loads: Transfers) {
        let frame = self.frame;
        loads.each(|register, slot| self.put(register, *self.stack.at(frame - slot as usize)));
    }

    #[inline(always)]
    pub(super) fn proceed(&self) -> usize {
        if self.pending.is_empty() {
            self.continuation
        } else {
            std::hint::cold_path();
            Routine::WakeAndReturn.address()
        }
    }

    #[inline(always)]
    fn branch(&mut self, at: usize, level: u8, otherwise: u32) -> usize {
        if level != 0 {
            self.stack.set(self.frame - level as usize, level_cell(self.choices.len()));
        }
        // The frame has the clause's continuation. This one tells the collector which slots are live.
        self.continuation = at + 2;
        self.push_choice(at + otherwise as usize, 0);
        at + 2
    }

    #[inline(always)]
    fn may_match(&self, register: Register, key: Cell) -> bool {
        let term = self.value(self.get(register));
        term.is_var() || switch_key(&self.heap, term) == key
    }

    /// Not a number, if the argument has no such part.
    #[inline(always)]
    fn term_at(&self, ArgumentPath { register, inner }: ArgumentPath) -> Cell {
        if inner == 0 {
            return self.get(register);
        }
        let (term, inner) = (self.value(self.get(register)), inner as usize);
        match term.tag() {
            Tag::List if inner <= 2 => *self.heap.at(term.address() + inner - 1),
            Tag::Struct if inner <= self.heap.at(term.address()).functor().arity() => {
                *self.heap.at(term.address() + inner)
            }
            _ => Cell::NIL,
        }
    }

    #[inline(always)]
    pub fn has_type(&self, term: Cell, kind: Type) -> bool {
        let term = self.value(term);
        let boxed = || self.heap.as_box(term).map(|(kind, _)| kind);
        match kind {
            Type::Var => term.is_var(),
            Type::Nonvar => !term.is_var(),
            Type::Atom => term.is(Tag::Atom),
            Type::Number => term.is(Tag::Int) || boxed().is_some_and(|kind| kind != BoxKind::String),
            Type::Atomic => !term.is_var() && !term.is_compound(),
            Type::Integer => term.is(Tag::Int) || boxed() == Some(BoxKind::BigInt),
            Type::Float => boxed() == Some(BoxKind::Float),
            Type::Compound => term.is_compound(),
            Type::Callable => term.is_compound() || term.is(Tag::Atom),
        }
    }
}

impl Machine {
    /// Runs from `at` until there is an answer or can be none.
    pub(super) fn run(&mut self, mut at: usize) -> Result<bool, Stop> {
        let mut argument = WRITING;
        loop {
            // Each arm goes on to the next instruction, goes elsewhere, or falls out to backtrack.
            macro_rules! go {
                ($target:expr) => {{
                    at = $target;
                    continue;
                }};
            }
            macro_rules! next {
                ($action:expr) => {{
                    $action;
                    go!(at + 1)
                }};
            }
            macro_rules! next_if {
                ($test:expr) => {
                    if $test {
                        go!(at + 1)
                    }
                };
                ($test:expr, $otherwise:expr) => {
                    if $test {
                        go!(at + 1)
                    } else if $otherwise != 0 {
                        go!(at + $otherwise as usize)
                    }
                };
            }
            macro_rules! matching {
                ($test:expr) => {
                    if $test {
                        go!(self.past_idle_wake(at + 1))
                    }
                };
            }
            macro_rules! compare {
                ($accept:expr, $left:expr, $right:expr, $otherwise:expr) => {
                    match self.core.compare_small($left, $right) {
                        Some(order) => next_if!($accept.accepts(Some(order)), $otherwise),
                        None => go!(self.compare_slowly(at, $accept, $left, $right, $otherwise)),
                    }
                };
            }

            use Instruction::*;
            match *self.program.instructions().at(at) {
                GetConstant { from, constant } => {
                    matching!(self.core.unify_constant(self.core.get(from), constant))
                }
                GetList { from } => next_if!(self.core.get_list(from, &mut argument)),
                GetStruct { from, functor, args } => {
                    matching!(self.core.get_struct(from, functor, args, &mut argument))
                }
                Unify { left, right } => {
                    matching!(self.core.unify_cells(self.core.get(left), self.core.get(right)))
                }
                Args { args } => next_if!(self.core.more_arguments(args, &mut argument)),
                ArgConstant { constant, args } => {
                    next_if!(self.core.constant_argument(constant, args, &mut argument))
                }
                ListVarVar { from, head, tail } => matching!(self.core.list_var_var(from, head, tail)),
                ListValueVar { from, head, tail } => matching!(self.core.list_value_var(from, head, tail)),

                PutConstant { to, constant } => next!(self.core.put(to, constant)),
                PutFloat { to, value } => next!(self.core.put_with(to, |heap| heap.float(value))),
                PutTerm { to, block, term } => next!(self.put_term(to, block, term)),
                PutVar { to } => next!(self.core.put_with(to, Build::var)),
                PutSavedVar { to, slot } => next!(self.core.put_saved_variable(to, slot)),
                PutList { to } => next!(self.core.start_term(to, Tag::List, &mut argument)),
                PutStruct { to, functor, args } => {
                    next!(self.core.put_struct(to, functor, args, &mut argument))
                }
                Cons { to, head, tail } => next!(self.core.cons(to, head, tail)),
                Move { to, from } => next!(self.core.put(to, self.core.get(from))),
                Move2 { to, from, then_to, then_from } => {
                    self.core.put(to, self.core.get(from));
                    next!(self.core.put(then_to, self.core.get(then_from)))
                }

                Allocate { size, saves } => {
                    self.core.allocate(size as usize);
                    next!(self.core.save(saves))
                }
                Save { saves } => next!(self.core.save(saves)),
                Load { loads } => next!(self.core.load(loads)),
                Call { callee, loads } => {
                    self.core.load(loads);
                    self.core.continuation = at + 2;
                    go!(self.call(callee))
                }
                LastCall { callee, loads } => {
                    self.core.load(loads);
                    self.core.deallocate();
                    go!(self.call(callee))
                }
                Execute { callee } => go!(self.call(callee)),
                Return => {
                    self.core.deallocate();
                    go!(self.core.proceed())
                }
                Proceed => go!(self.core.proceed()),
                Wake { registers } => go!(self.wake_then(at, registers)),

                GetLevel { to } => next!(self.core.put(to, level_cell(self.core.control.barrier))),
                NeckCut { registers } => go!(self.cut_in_clause(at, self.core.control.barrier, registers)),
                Cut { level, registers } => {
                    go!(self.cut_in_clause(at, self.core.get(level).address(), registers))
                }
                SoftCut { level } => next!(self.soft_cut(self.core.get(level).address())),
                Branch { level, otherwise } => go!(self.core.branch(at, level, otherwise)),
                Otherwise => next!(self.core.pop_choice()),
                Jump { offset } => go!(relative(at, offset)),
                Fail | Live { .. } | Case { .. } => {}

                Is { kind, of, otherwise } => {
                    next_if!(self.core.has_type(self.core.get(of), kind), otherwise)
                }
                MayMatch { key, of, otherwise } => next_if!(self.core.may_match(of, key), otherwise),
                Order { accept, left, right, otherwise } => {
                    next_if!(self.is_in_order(accept, self.core.get(left), self.core.get(right)), otherwise)
                }
                Rank { to, left, right } => next!(self.rank(to, self.core.get(left), self.core.get(right))),
                Compare { accept, left, right, otherwise } => {
                    compare!(accept, self.core.get(left), self.core.get(right), otherwise)
                }
                CompareInt { accept, left, right, otherwise } => {
                    compare!(accept, self.core.get(left), right, otherwise)
                }
                Add { to, left, right } => {
                    go!(self.apply(at, Operation::Add, to, left, self.core.get(right)))
                }
                Subtract { to, left, right } => {
                    go!(self.apply(at, Operation::Subtract, to, left, self.core.get(right)))
                }
                AddInt { to, left, right } => go!(self.apply(at, Operation::Add, to, left, right)),
                Apply { operation, to, left, right } => {
                    go!(self.apply(at, operation, to, left, self.core.get(right)))
                }
                ApplyInt { operation, to, left, right } => go!(self.apply(at, operation, to, left, right)),
                Evaluate { to, from } => go!(self.evaluate_into(at, to, self.core.get(from))),

                Switch { on, cases, var, list, other } => {
                    go!(relative(at, self.switch(at, on, cases, [var, list, other])))
                }
                ThreeWay { left, right } => {
                    go!(self.three_way(at, self.core.term_at(left), self.core.term_at(right)))
                }
                ThreeWayInt { left, right } => go!(self.three_way(at, self.core.term_at(left), right)),
                Try { arity, clause } => {
                    self.core.push_choice(at + 1, arity as usize);
                    go!(relative(at, clause))
                }
                Retry { clause } => go!(self.core.retry(at, clause)),
                Trust { clause } => go!(self.core.trust(at, clause)),
                Interpret { block, term } => go!(self.interpret(block, term)),
                Builtin => go!(self.call_builtin()),
                Scan => go!(self.or_raise(Machine::scan)),
                Rescan => go!(self.or_raise(Machine::rescan)),
                NextFact => go!(self.or_raise(Machine::next_fact)),
                Regenerate => go!(self.or_raise(Machine::retry_builtin)),
                Native { routine } => match self.run_routine(routine) {
                    Ok(next) => go!(next),
                    Err(Exit::Answer) => return Ok(true),
                    Err(Exit::Exhausted) => return Ok(false),
                    Err(Exit::Stop(stop)) => return Err(*stop),
                },
            }
            at = self.core.backtrack();
            at = match *self.program.instructions().at(at) {
                Retry { clause } => self.core.retry(at, clause),
                Trust { clause } => self.core.trust(at, clause),
                _ => at,
            };
        }
    }

    #[inline(never)]
    fn put_term(&mut self, to: Register, block: u32, term: u32) {
        let term = self.program.code.term(block, term);
        self.core.meter.charge(term.cells().len());
        self.core.registers[to as usize] = self.core.heap.term(term);
    }

    /// Calls a procedure whose arguments and continuation are in place.
    #[inline(always)]
    pub(super) fn enter(&mut self, procedure: u32) -> usize {
        self.core.control.procedure = procedure;
        self.core.control.barrier = self.core.choices.len();
        if self.core.meter.burn() {
            *self.program.entries().at(procedure as usize) as usize
        } else {
            Routine::Refuel.address()
        }
    }

    /// Most procedures start with a switch, which is cheaper to take here than to dispatch.
    #[inline(always)]
    fn call(&mut self, procedure: u32) -> usize {
        let entry = self.enter(procedure);
        match *self.program.instructions().at(entry) {
            Instruction::Switch { on, list, .. } if self.core.get(on).is(Tag::List) => relative(entry, list),
            Instruction::Switch { on, cases, var, list, other } => {
                relative(entry, self.switch(entry, on, cases, [var, list, other]))
            }
            Instruction::Builtin => self.call_builtin(),
            _ => entry,
        }
    }

    /// A `Wake` often follows a head, and nearly always has nothing to do.
    #[inline(always)]
    fn past_idle_wake(&self, at: usize) -> usize {
        if matches!(self.program.instructions().at(at), Instruction::Wake { .. }) {
            if self.core.pending.is_empty() {
                return at + 2;
            }
            std::hint::cold_path();
        }
        at
    }

    #[inline(always)]
    fn wake_then(&mut self, at: usize, live: impl Into<Set>) -> usize {
        if self.core.pending.is_empty() { at + 2 } else { self.wake_in_clause(at, live.into(), at + 2) }
    }

    /// Goals woken by bindings run before the cut, and cleanup handlers after it.
    #[inline(always)]
    fn cut_in_clause(&mut self, at: usize, level: usize, live: impl Into<Set>) -> usize {
        if !self.core.pending.is_empty() {
            return self.wake_in_clause(at, live.into(), at);
        }
        self.cut(level);
        self.wake_then(at, live)
    }

    #[inline(always)]
    fn switch(&mut self, at: usize, on: Register, cases: u16, [var, list, other]: [i32; 3]) -> i32 {
        let term = self.core.value(self.core.get(on));
        self.core.put(on, term);
        if term.is(Tag::List) {
            return list;
        } else if term.is_var() {
            return var;
        }
        let wanted = switch_key(&self.core.heap, term);
        let mut position = case_position(wanted, cases as usize);
        while let Instruction::Case { key, offset } = *self.program.instructions().at(at + 1 + position) {
            if key == wanted {
                return offset;
            }
            position = (position + 1) & (cases as usize - 1);
        }
        other
    }

    #[inline(never)]
    fn rank(&mut self, to: Register, left: Cell, right: Cell) {
        let names = [atom::LESS, atom::EQUALS, atom::GREATER];
        let order = self.order(left, right);
        self.core.put(to, names[(order as i8 + 1) as usize].into());
    }

    #[inline(always)]
    fn three_way(&self, at: usize, left: Cell, right: Cell) -> usize {
        let outcome =
            self.core.compare_small(left, right).map_or(at + 4, |order| relative(at + 2, order as i32));
        match *self.program.instructions().at(outcome) {
            Instruction::Jump { offset } => relative(outcome, offset),
            _ => outcome,
        }
    }

    #[inline(always)]
    pub fn is_in_order(&mut self, accept: Orders, left: Cell, right: Cell) -> bool {
        let (left, right) = (self.core.value(left), self.core.value(right));
        if left == right {
            accept.accepts(Some(std::cmp::Ordering::Equal))
        } else if accept.is_directed() {
            accept.accepts(Some(self.order(left, right)))
        } else {
            let may_be_equal = left.tag() == right.tag() && left.is_pointer() && !left.is_var();
            accept.accepts(
                (may_be_equal && self.is_identical(left, right)).then_some(std::cmp::Ordering::Equal),
            )
        }
    }
}

#[inline(always)]
fn relative(at: usize, offset: i32) -> usize {
    at.wrapping_add_signed(offset as isize)
}
