//! The dispatch loop.

use hornbase_terms::{BoxKind, Build, Cell, Cells, Tag, atom};

use super::{Machine, Step, Stop, level_cell, steps::Exit, structures::WRITING, unchecked::Trusted};
use crate::compiler::{
    Instruction, Operation, Orders, Place, Register, Set, Transfers, Type, case_position, switch_key,
};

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
                    match self.compare_small($left, $right) {
                        Some(order) => next_if!($accept.accepts(Some(order)), $otherwise),
                        None => go!(self.compare_slowly(at, $accept, $left, $right, $otherwise)),
                    }
                };
            }

            use Instruction::*;
            match *self.code.instructions.at(at) {
                GetConstant { from, constant } => matching!(self.unify_constant(self.get(from), constant)),
                GetList { from } => next_if!(self.get_list(from, &mut argument)),
                GetStruct { from, functor, args } => {
                    matching!(self.get_struct(from, functor, args, &mut argument))
                }
                Unify { left, right } => matching!(self.unify_cells(self.get(left), self.get(right))),
                Args { args } => next_if!(self.more_arguments(args, &mut argument)),
                ArgConstant { constant, args } => {
                    next_if!(self.constant_argument(constant, args, &mut argument))
                }
                ListVarVar { from, head, tail } => matching!(self.list_var_var(from, head, tail)),
                ListValueVar { from, head, tail } => matching!(self.list_value_var(from, head, tail)),

                PutConstant { to, constant } => next!(self.put(to, constant)),
                PutFloat { to, value } => next!(self.put_with(to, |heap| heap.float(value))),
                PutTerm { to, block, term } => next!(self.put_term(to, block, term)),
                PutVar { to } => next!(self.put_with(to, Build::var)),
                PutSavedVar { to, slot } => next!(self.put_saved_variable(to, slot)),
                PutList { to } => next!(self.start_term(to, Tag::List, &mut argument)),
                PutStruct { to, functor, args } => next!(self.put_struct(to, functor, args, &mut argument)),
                Cons { to, head, tail } => next!(self.cons(to, head, tail)),
                Move { to, from } => next!(self.put(to, self.get(from))),
                Move2 { to, from, then_to, then_from } => {
                    self.put(to, self.get(from));
                    next!(self.put(then_to, self.get(then_from)))
                }

                Allocate { size, saves } => {
                    self.allocate(size as usize);
                    next!(self.save(saves))
                }
                Save { saves } => next!(self.save(saves)),
                Load { loads } => next!(self.load(loads)),
                Call { callee, loads } => {
                    self.load(loads);
                    self.continuation = at + 2;
                    go!(self.call(callee))
                }
                LastCall { callee, loads } => {
                    self.load(loads);
                    self.deallocate();
                    go!(self.call(callee))
                }
                Execute { callee } => go!(self.call(callee)),
                Return => {
                    self.deallocate();
                    go!(self.proceed())
                }
                Proceed => go!(self.proceed()),
                Wake { registers } => go!(self.wake_then(at, registers)),

                GetLevel { to } => next!(self.put(to, level_cell(self.barrier))),
                NeckCut { registers } => go!(self.cut_in_clause(at, self.barrier, registers)),
                Cut { level, registers } => go!(self.cut_in_clause(at, self.get(level).address(), registers)),
                SoftCut { level } => next!(self.soft_cut(self.get(level).address())),
                Branch { level, otherwise } => go!(self.branch(at, level, otherwise)),
                Otherwise => next!(self.pop_choice()),
                Jump { offset } => go!(relative(at, offset)),
                Fail | Live { .. } | Case { .. } => {}

                Is { kind, of, otherwise } => next_if!(self.has_type(self.get(of), kind), otherwise),
                MayMatch { key, of, otherwise } => next_if!(self.may_match(of, key), otherwise),
                Order { accept, left, right, otherwise } => {
                    next_if!(self.is_in_order(accept, self.get(left), self.get(right)), otherwise)
                }
                Rank { to, left, right } => next!(self.rank(to, self.get(left), self.get(right))),
                Compare { accept, left, right, otherwise } => {
                    compare!(accept, self.get(left), self.get(right), otherwise)
                }
                CompareInt { accept, left, right, otherwise } => {
                    compare!(accept, self.get(left), right, otherwise)
                }
                Add { to, left, right } => go!(self.apply(at, Operation::Add, to, left, self.get(right))),
                Subtract { to, left, right } => {
                    go!(self.apply(at, Operation::Subtract, to, left, self.get(right)))
                }
                AddInt { to, left, right } => go!(self.apply(at, Operation::Add, to, left, right)),
                Apply { operation, to, left, right } => {
                    go!(self.apply(at, operation, to, left, self.get(right)))
                }
                ApplyInt { operation, to, left, right } => go!(self.apply(at, operation, to, left, right)),
                Evaluate { to, from } => go!(self.evaluate_into(at, to, self.get(from))),

                Switch { on, cases, var, list, other } => {
                    go!(relative(at, self.switch(at, on, cases, [var, list, other])))
                }
                Weigh { left, right } => go!(self.weigh(at, self.term_at(left), self.term_at(right))),
                WeighInt { left, right } => go!(self.weigh(at, self.term_at(left), right)),
                Try { arity, clause } => {
                    self.push_choice(at + 1, arity as usize);
                    go!(relative(at, clause))
                }
                Retry { clause } => go!(self.retry(at, clause)),
                Trust { clause } => go!(self.trust(at, clause)),
                Interpret { block, term } => go!(self.interpret(block, term)),
                Builtin => go!(self.call_builtin()),
                Scan => go!(self.or_raise(Machine::scan)),
                Rescan => go!(self.or_raise(Machine::rescan)),
                NextFact => go!(self.or_raise(Machine::next_fact)),
                Regenerate => go!(self.or_raise(Machine::retry_builtin)),
                Native { step } => match self.step(step) {
                    Ok(next) => go!(next),
                    Err(Exit::Answer) => return Ok(true),
                    Err(Exit::Exhausted) => return Ok(false),
                    Err(Exit::Stop(stop)) => return Err(*stop),
                },
            }
            at = self.backtrack();
            at = match *self.code.instructions.at(at) {
                Retry { clause } => self.retry(at, clause),
                Trust { clause } => self.trust(at, clause),
                _ => at,
            };
        }
    }

    #[inline(always)]
    fn retry(&mut self, at: usize, clause: i32) -> usize {
        self.set_alternative(at + 1);
        self.barrier = self.choices.len() - 1;
        relative(at, clause)
    }

    #[inline(always)]
    fn trust(&mut self, at: usize, clause: i32) -> usize {
        self.pop_choice();
        self.barrier = self.choices.len();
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
        self.registers[register as usize] = build(&mut self.heap);
    }

    #[inline(never)]
    fn put_term(&mut self, to: Register, block: u32, term: u32) {
        let term = self.code.term(block, term);
        self.meter.charge(term.cells().len());
        self.registers[to as usize] = self.heap.term(term);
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

    /// Calls a procedure whose arguments and continuation are in place.
    #[inline(always)]
    pub(super) fn enter(&mut self, procedure: u32) -> usize {
        (self.current, self.barrier) = (procedure, self.choices.len());
        if self.meter.burn() {
            *self.procedures.entries.at(procedure as usize) as usize
        } else {
            Step::Refuel.address()
        }
    }

    /// Most procedures start with a switch, which is cheaper to take here than to dispatch.
    #[inline(always)]
    fn call(&mut self, procedure: u32) -> usize {
        let entry = self.enter(procedure);
        match *self.code.instructions.at(entry) {
            Instruction::Switch { on, list, .. } if self.get(on).is(Tag::List) => relative(entry, list),
            Instruction::Switch { on, cases, var, list, other } => {
                relative(entry, self.switch(entry, on, cases, [var, list, other]))
            }
            Instruction::Builtin => self.call_builtin(),
            _ => entry,
        }
    }

    #[inline(always)]
    pub(super) fn proceed(&self) -> usize {
        if self.pending.is_empty() {
            self.continuation
        } else {
            std::hint::cold_path();
            Step::WakeAndReturn.address()
        }
    }

    /// A `Wake` often follows a head, and nearly always has nothing to do.
    #[inline(always)]
    fn past_idle_wake(&self, at: usize) -> usize {
        if matches!(self.code.instructions.at(at), Instruction::Wake { .. }) {
            if self.pending.is_empty() {
                return at + 2;
            }
            std::hint::cold_path();
        }
        at
    }

    #[inline(always)]
    fn wake_then(&mut self, at: usize, live: impl Into<Set>) -> usize {
        if self.pending.is_empty() { at + 2 } else { self.wake_in_clause(at, live.into(), at + 2) }
    }

    /// Goals woken by bindings run before the cut, and cleanup handlers after it.
    #[inline(always)]
    fn cut_in_clause(&mut self, at: usize, level: usize, live: impl Into<Set>) -> usize {
        if !self.pending.is_empty() {
            return self.wake_in_clause(at, live.into(), at);
        }
        self.cut(level);
        self.wake_then(at, live)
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
    fn switch(&mut self, at: usize, on: Register, cases: u16, [var, list, other]: [i32; 3]) -> i32 {
        let term = self.value(self.get(on));
        self.put(on, term);
        if term.is(Tag::List) {
            return list;
        } else if term.is_var() {
            return var;
        }
        let wanted = switch_key(&self.heap, term);
        let mut position = case_position(wanted, cases as usize);
        while let Instruction::Case { key, offset } = *self.code.instructions.at(at + 1 + position) {
            if key == wanted {
                return offset;
            }
            position = (position + 1) & (cases as usize - 1);
        }
        other
    }

    #[inline(always)]
    fn may_match(&self, register: Register, key: Cell) -> bool {
        let term = self.value(self.get(register));
        term.is_var() || switch_key(&self.heap, term) == key
    }

    /// Not a number, if the argument has no such part.
    #[inline(always)]
    fn term_at(&self, Place { register, inner }: Place) -> Cell {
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

    #[inline(never)]
    fn rank(&mut self, to: Register, left: Cell, right: Cell) {
        let names = [atom::LESS, atom::EQUALS, atom::GREATER];
        let order = self.order(left, right);
        self.put(to, names[(order as i8 + 1) as usize].into());
    }

    #[inline(always)]
    fn weigh(&self, at: usize, left: Cell, right: Cell) -> usize {
        let outcome = self.compare_small(left, right).map_or(at + 4, |order| relative(at + 2, order as i32));
        match *self.code.instructions.at(outcome) {
            Instruction::Jump { offset } => relative(outcome, offset),
            _ => outcome,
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

    #[inline(always)]
    pub fn is_in_order(&mut self, accept: Orders, left: Cell, right: Cell) -> bool {
        let (left, right) = (self.value(left), self.value(right));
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
