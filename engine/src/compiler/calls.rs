//! Code that moves a call's arguments into place and makes the call.

use hornbase_terms::{Cell, Functor};
use smallvec::SmallVec;

use super::{Emitter, Instruction, Oversized, Register, Set, Transfers, variables::Variable};

/// An argument that is not yet in its register.
#[derive(Clone, Copy)]
struct Passed {
    to: Register,
    term: Cell,
    variable: Option<Variable>,
    /// The variables in `term`.
    needs: Set,
}

impl Emitter<'_> {
    pub(super) fn call(
        &mut self,
        functor: Functor,
        args: &[Cell],
        after: Set,
        is_last: bool,
    ) -> Result<(), Oversized> {
        if !is_last {
            self.save(after);
        }
        self.pass(args, after)?;
        let callee = self.code.callees.len() as u32;
        self.code.callees.push(functor);
        if !is_last {
            self.save(after);
            self.emit(Instruction::Call { callee, loads: Transfers::NONE });
            self.resume_point(after);
        } else if self.path.has_frame {
            self.emit(Instruction::LastCall { callee, loads: Transfers::NONE });
        } else {
            self.emit(Instruction::Execute { callee });
        }
        self.locked = Set::EMPTY;
        self.path.may_wake = false;
        self.forget_registers();
        Ok(())
    }

    /// Fills the argument registers, in an order that overwrites nothing that is still needed.
    fn pass(&mut self, args: &[Cell], after: Set) -> Result<(), Oversized> {
        let mut waiting: SmallVec<[Passed; 8]> = SmallVec::new();
        for (to, &term) in (0..).zip(args) {
            let needs = self.variables.within(self.cells, term);
            waiting.push(Passed { to, term, variable: self.variables.number(term), needs });
        }
        // Plain loads go last, where they merge with the call.
        waiting.sort_by_key(|argument| self.is_load(argument));
        while !waiting.is_empty() {
            self.live = waiting.iter().fold(after - self.path.saved, |live, argument| live | argument.needs);
            let busy = self.registers_of(self.live);
            let ready =
                waiting.iter().position(|argument| !busy.contains(argument.to) || self.is_placed(argument));
            match ready {
                Some(position) => self.put(waiting.remove(position), after)?,
                None => self.evict(waiting[0].to)?,
            }
        }
        Ok(())
    }

    fn is_load(&self, argument: &Passed) -> bool {
        argument.variable.is_some_and(|variable| {
            self.path.saved.contains(variable) && self.path.registers[variable as usize].is_none()
        })
    }

    fn is_placed(&self, argument: &Passed) -> bool {
        argument.variable.is_some_and(|variable| self.path.registers[variable as usize] == Some(argument.to))
    }

    fn put(&mut self, argument: Passed, after: Set) -> Result<(), Oversized> {
        let Passed { to, term, variable, .. } = argument;
        if !self.is_placed(&argument) {
            self.vacate(to);
            let from = match variable {
                Some(variable) => self.put_variable(variable, to, after),
                None => self.build(term, Some(to))?,
            };
            if from != to {
                // Building may have loaded a variable into the very register that it was to fill.
                self.evict(to)?;
                self.emit(Instruction::Move { to, from });
                if variable.is_none() {
                    self.unlock(from);
                }
            }
        }
        self.locked |= Set::of(to);
        Ok(())
    }

    /// Returns where the variable is: in `to`, unless it had a register already.
    fn put_variable(&mut self, variable: Variable, to: Register, after: Set) -> Register {
        if let Some(register) = self.path.registers[variable as usize] {
            return register;
        }
        if after.contains(variable) && !self.path.known.contains(variable) {
            let slot = self.slot(variable);
            self.emit(Instruction::PutSavedVar { to, slot });
            self.define(variable, to);
            self.path.saved |= Set::of(variable);
        } else {
            self.fetch_into(variable, to);
        }
        to
    }

    /// Moves the live variables in a register elsewhere, unless their slots have them.
    fn evict(&mut self, from: Register) -> Result<(), Oversized> {
        let is_here = |variable: &Variable| self.path.registers[*variable as usize] == Some(from);
        let tenants: Set = (self.live - self.path.saved).iter().filter(is_here).collect();
        if !tenants.is_empty() {
            let to = self.free_register(None)?;
            self.emit(Instruction::Move { to, from });
            tenants.iter().for_each(|variable| self.define(variable, to));
        }
        self.vacate(from);
        Ok(())
    }
}
