//! The dispatch loop.

use hornbase_terms::{BoxKind, Build, Cell, Cells, Functor, Tag};

use super::{Machine, Step, Stop, level_cell, steps::Exit, unchecked::Trusted};
use crate::compiler::{
    Instruction, Operation, Orders, Packed, Register, Set, Transfers, Type, case_position, switch_key,
};

/// In place of the address of the next argument to read, when arguments are being written instead.
const WRITING: usize = usize::MAX;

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
                GetConstant { from, constant } => next_if!(self.unify_constant(self.get(from), constant)),
                GetList { from } => next_if!(self.get_list(from, &mut argument)),
                GetStruct { from, functor } => next_if!(self.get_struct(from, functor, &mut argument)),
                Unify { left, right } => next_if!(self.unify_cells(self.get(left), self.get(right))),
                ArgVars { to } => next!(self.argument_variables(to, &mut argument)),
                ArgValues { from } => next_if!(self.argument_values(from, &mut argument)),
                ArgConstant { constant } => next_if!(self.argument_constant(constant, &mut argument)),
                ArgVoid { count } => next!(self.skip_arguments(count, &mut argument)),
                ListVarVar { from, head, tail } => next_if!(self.list_var_var(from, head, tail)),
                ListValueVar { from, head, tail } => next_if!(self.list_value_var(from, head, tail)),

                PutConstant { to, constant } => next!(self.put(to, constant)),
                PutFloat { to, value } => next!(self.put_with(to, |heap| heap.float(value))),
                PutTerm { to, block, term } => next!(self.put_term(to, block, term)),
                PutVar { to } => next!(self.put_with(to, Build::var)),
                PutSavedVar { to, slot } => next!(self.put_saved_variable(to, slot)),
                PutList { to } => next!(self.start_term(to, Tag::List, &mut argument)),
                PutStruct { to, functor } => next!(self.put_struct(to, functor, &mut argument)),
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
                Weigh { left, right } => go!(self.weigh(at, self.get(left), self.get(right))),
                WeighInt { left, right } => go!(self.weigh(at, self.get(left), right)),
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
    fn get(&self, register: Register) -> Cell {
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

    #[inline(always)]
    fn get_list(&mut self, from: Register, argument: &mut usize) -> bool {
        let term = self.value(self.get(from));
        if term.is(Tag::List) {
            *argument = term.address();
        } else if term.is_var() {
            self.bind(term, Cell::pointer(Tag::List, self.heap.len()));
            *argument = WRITING;
        } else {
            return false;
        }
        true
    }

    #[inline(always)]
    fn get_struct(&mut self, from: Register, functor: Functor, argument: &mut usize) -> bool {
        let term = self.value(self.get(from));
        if term.is(Tag::Struct) {
            *argument = term.address() + 1;
            return *self.heap.at(term.address()) == Cell::header(functor);
        }
        if term.is_var() {
            self.bind(term, Cell::pointer(Tag::Struct, self.heap.len()));
            self.heap.push(Cell::header(functor));
            *argument = WRITING;
        }
        term.is_var()
    }

    #[inline(always)]
    fn read_argument(&self, argument: &mut usize) -> Cell {
        *argument += 1;
        *self.heap.at(*argument - 1)
    }

    #[inline(always)]
    fn argument_variables(&mut self, to: Packed, argument: &mut usize) {
        to.all(|register| {
            let value = if *argument == WRITING { self.heap.var() } else { self.read_argument(argument) };
            self.put(register, value);
            true
        });
    }

    #[inline(always)]
    fn argument_values(&mut self, from: Packed, argument: &mut usize) -> bool {
        if *argument == WRITING {
            return from.all(|register| {
                self.heap.push(self.registers[register as usize]);
                true
            });
        }
        from.all(|register| self.unify_cells(self.read_argument(argument), self.get(register)))
    }

    #[inline(always)]
    fn argument_constant(&mut self, constant: Cell, argument: &mut usize) -> bool {
        if *argument == WRITING {
            self.heap.push(constant);
            return true;
        }
        self.unify_constant(self.read_argument(argument), constant)
    }

    #[inline(always)]
    fn skip_arguments(&mut self, count: u32, argument: &mut usize) {
        if *argument == WRITING {
            for _ in 0..count {
                self.heap.var();
            }
        } else {
            *argument += count as usize;
        }
    }

    #[inline(always)]
    fn list_var_var(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let term = self.value(self.get(from));
        let parts = if term.is(Tag::List) {
            [*self.heap.at(term.address()), *self.heap.at(term.address() + 1)]
        } else if term.is_var() {
            self.bind_to_cons(term, Cell::var(self.heap.len()))
        } else {
            return false;
        };
        self.put(head, parts[0]);
        self.put(tail, parts[1]);
        true
    }

    #[inline(always)]
    fn list_value_var(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let (term, head) = (self.value(self.get(from)), self.get(head));
        if term.is_var() {
            let [_, rest] = self.bind_to_cons(term, head);
            self.put(tail, rest);
            true
        } else if term.is(Tag::List) {
            self.put(tail, *self.heap.at(term.address() + 1));
            self.unify_cells(*self.heap.at(term.address()), head)
        } else {
            false
        }
    }

    /// Binds a variable to a new list cell with an unbound tail.
    #[inline(always)]
    fn bind_to_cons(&mut self, variable: Cell, head: Cell) -> [Cell; 2] {
        let address = self.heap.len();
        let parts = [head, Cell::var(address + 1)];
        self.heap.extend_from_slice(&parts);
        self.bind(variable, Cell::pointer(Tag::List, address));
        parts
    }

    #[inline(always)]
    fn start_term(&mut self, to: Register, tag: Tag, argument: &mut usize) {
        self.put(to, Cell::pointer(tag, self.heap.len()));
        *argument = WRITING;
    }

    #[inline(always)]
    fn put_struct(&mut self, to: Register, functor: Functor, argument: &mut usize) {
        self.start_term(to, Tag::Struct, argument);
        self.heap.push(Cell::header(functor));
    }

    #[inline(always)]
    fn cons(&mut self, to: Register, head: Register, tail: Register) {
        let list = Cell::pointer(Tag::List, self.heap.len());
        self.heap.extend_from_slice(&[self.get(head), self.get(tail)]);
        self.put(to, list);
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

    /// Most procedures start with a switch on a list, which is cheaper to take here than to dispatch.
    #[inline(always)]
    fn call(&mut self, procedure: u32) -> usize {
        let entry = self.enter(procedure);
        match *self.code.instructions.at(entry) {
            Instruction::Switch { on, list, .. } if self.get(on).is(Tag::List) => relative(entry, list),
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
