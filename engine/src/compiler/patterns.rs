//! Code that matches and builds terms.

use std::{collections::VecDeque, sync::Arc};

use hornbase_terms::{Cell, Cells, Functor, Number, Term, View};
use smallvec::SmallVec;

use super::{
    Argument, Arguments, Emitter, Instruction, Oversized, Register, Set,
    goals::{ParsedBody, variables_of},
};

const MAX_TERM_DEPTH: usize = 100;
/// The fewest subterms of a constant that is copied whole.
const LARGE_CONSTANT: usize = 24;

/// Terms still to be matched, each against a locked register.
type Nested = VecDeque<(Register, Cell)>;

impl Emitter<'_> {
    pub(super) fn head(&mut self, parameters: &[Cell], body: &ParsedBody) -> Result<(), Oversized> {
        let mut patterns = Nested::new();
        for (register, &parameter) in (0..).zip(parameters) {
            match self.variables.number(parameter) {
                Some(variable) if !self.path.known.contains(variable) => self.define(variable, register),
                None if parameter.is_var() => {}
                _ => {
                    self.locked |= Set::of(register);
                    patterns.push_back((register, parameter));
                }
            }
        }
        let within: SmallVec<[Set; 8]> =
            patterns.iter().map(|&(_, pattern)| self.variables.within(self.cells, pattern)).collect();
        let after = variables_of(&body.goals);
        for (position, (register, pattern)) in patterns.into_iter().enumerate() {
            self.live = within[position..].iter().fold(after, |live, &set| live | set);
            self.match_term(register, pattern)?;
        }
        if let Some(level) = body.level {
            self.live = after;
            let to = self.place(level)?;
            self.emit(Instruction::GetLevel { to });
        }
        Ok(())
    }

    pub(super) fn unify(&mut self, left: Cell, right: Cell) -> Result<(), Oversized> {
        for (variable, value) in [(left, right), (right, left)] {
            if let Some(variable) = self.variables.number(variable)
                && !self.path.known.contains(variable)
                && !self.variables.within(self.cells, value).contains(variable)
            {
                let register = self.build(value, self.wanted_by(variable))?;
                self.unlock(register);
                self.define(variable, register);
                return Ok(());
            }
        }
        let (value, pattern) = if right.is_var() { (right, left) } else { (left, right) };
        let register = self.build(value, None)?;
        self.match_term(register, pattern)
    }

    /// Unifies what is in a register with `pattern`, and unlocks the register.
    pub(super) fn match_term(&mut self, register: Register, pattern: Cell) -> Result<(), Oversized> {
        self.path.may_wake = true;
        let mut nested = Nested::from([(register, pattern)]);
        while let Some((from, pattern)) = nested.pop_front() {
            self.check_length()?;
            if !pattern.is_pointer() {
                self.emit(Instruction::GetConstant { from, constant: pattern });
            } else if pattern.is_compound() && !self.is_large_constant(pattern) {
                self.unlock(from);
                self.match_compound(from, pattern, &mut nested)?;
                continue;
            } else {
                // `from` may be a dead variable's, which nothing else would keep.
                self.locked |= Set::of(from);
                let right = self.build(pattern, None)?;
                self.emit(Instruction::Unify { left: from, right });
                self.unlock(right);
            }
            self.unlock(from);
        }
        Ok(())
    }

    fn match_compound(
        &mut self,
        from: Register,
        pattern: Cell,
        nested: &mut Nested,
    ) -> Result<(), Oversized> {
        let (name, args) = self.cells.as_callable(pattern).expect("the pattern is compound");
        self.emit(match Functor::new(name, args.len()) {
            Functor::LIST => Instruction::GetList { from },
            functor => Instruction::GetStruct { from, functor, args: Arguments::NONE },
        });
        for &arg in args {
            if arg.is_pointer() && !arg.is_var() {
                let register = self.temporary(None)?;
                self.argument(Argument::Fresh(register));
                nested.push_back((register, arg));
            } else {
                self.simple_argument(arg)?;
            }
        }
        Ok(())
    }

    /// Reads or writes an argument that is a variable or fits in a cell.
    fn simple_argument(&mut self, arg: Cell) -> Result<(), Oversized> {
        self.check_length()?;
        let argument = match self.variables.number(arg) {
            Some(variable) if self.path.known.contains(variable) => Argument::Known(self.fetch(variable)?),
            Some(variable) => Argument::Fresh(self.place(variable)?),
            None if arg.is_var() => Argument::VOID,
            None => {
                self.emit(Instruction::ArgConstant { constant: arg, args: Arguments::NONE });
                return Ok(());
            }
        };
        self.argument(argument);
        Ok(())
    }

    fn argument(&mut self, argument: Argument) {
        self.emit(Instruction::Args { args: Arguments::one(argument) });
    }

    /// Ground, and large enough that copying it beats an instruction for each argument.
    fn is_large_constant(&self, term: Cell) -> bool {
        let mut pending: SmallVec<[Cell; 32]> = SmallVec::from_slice(&[term]);
        for _ in 0..LARGE_CONSTANT {
            let Some(cell) = pending.pop() else { return false };
            if cell.is_var() {
                return false;
            }
            let args = self.cells.as_callable(cell).map_or(&[][..], |(_, args)| args);
            pending.extend_from_slice(&args[args.len().saturating_sub(LARGE_CONSTANT)..]);
        }
        self.variables.is_ground(self.cells, term)
    }

    /// Puts a term in a register, which is either its variable's own or locked.
    pub(super) fn build(&mut self, term: Cell, wanted: Option<Register>) -> Result<Register, Oversized> {
        self.build_within(term, wanted, MAX_TERM_DEPTH)
    }

    fn build_within(
        &mut self,
        term: Cell,
        wanted: Option<Register>,
        depth: usize,
    ) -> Result<Register, Oversized> {
        if let Some(variable) = self.variables.number(term) {
            return self.fetch(variable);
        }
        if term.is_compound() && !self.variables.is_ground(self.cells, term) {
            return self.build_compound(term, wanted, depth.checked_sub(1).ok_or(Oversized)?);
        }
        let to = self.temporary(wanted)?;
        let instruction = match self.cells.view(term) {
            View::Var(_) => Instruction::PutVar { to },
            View::Number(Number::Float(value)) => Instruction::PutFloat { to, value },
            _ if !term.is_pointer() => Instruction::PutConstant { to, constant: term },
            _ => {
                self.code.terms.push(Arc::new(Term::copy(self.cells, term)));
                Instruction::PutTerm { to, block: 0, term: self.code.terms.len() as u32 - 1 }
            }
        };
        self.emit(instruction);
        Ok(to)
    }

    fn build_compound(
        &mut self,
        term: Cell,
        wanted: Option<Register>,
        depth: usize,
    ) -> Result<Register, Oversized> {
        let (name, args) = self.cells.as_callable(term).expect("the term is compound");
        let mut inner: SmallVec<[Register; 4]> = SmallVec::new();
        for &arg in args {
            if arg.is_pointer() && !arg.is_var() {
                inner.push(self.build_within(arg, None, depth)?);
            }
        }
        for variable in args.iter().filter_map(|&arg| self.variables.number(arg)).collect::<Set>().iter() {
            if self.path.known.contains(variable) {
                self.fetch(variable)?;
            }
        }
        let to = self.temporary(wanted)?;
        self.emit(match Functor::new(name, args.len()) {
            Functor::LIST => Instruction::PutList { to },
            functor => Instruction::PutStruct { to, functor, args: Arguments::NONE },
        });
        let mut inner = inner.into_iter();
        for &arg in args {
            if arg.is_pointer() && !arg.is_var() {
                let register = inner.next().expect("each inner term was built");
                self.argument(Argument::Known(register));
                self.unlock(register);
            } else {
                self.simple_argument(arg)?;
            }
        }
        Ok(to)
    }
}
