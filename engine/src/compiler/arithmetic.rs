//! Code for arithmetic. The common operations work on registers; any other is built as a term and
//! handed to the evaluator, as are operands that turn out not to be small integers or floats.

use hornbase_terms::{Atom, Cell, Cells, atom};

use super::{Emitter, Instruction, Operation, Orders, Oversized, Register, Set};

const MAX_EXPRESSION_DEPTH: usize = 24;

const OPERATIONS: [(Atom, Operation); 14] = [
    (atom::PLUS, Operation::Add),
    (atom::MINUS, Operation::Subtract),
    (atom::STAR, Operation::Multiply),
    (atom::SLASH, Operation::Divide),
    (atom::INT_DIVIDE, Operation::IntDivide),
    (atom::MOD, Operation::Mod),
    (atom::REM, Operation::Rem),
    (atom::MIN, Operation::Min),
    (atom::MAX, Operation::Max),
    (atom::SHIFT_LEFT, Operation::ShiftLeft),
    (atom::SHIFT_RIGHT, Operation::ShiftRight),
    (atom::BIT_AND, Operation::And),
    (atom::BIT_OR, Operation::Or),
    (atom::XOR, Operation::Xor),
];

impl Operation {
    pub(crate) fn name(self) -> Atom {
        OPERATIONS[self as usize].0
    }
}

/// Where an operation's result should go.
#[derive(Clone, Copy)]
struct Destination {
    wanted: Option<Register>,
    /// The variables that must survive the operation, when its operands need not.
    keep: Option<Set>,
}

const ANYWHERE: Destination = Destination { wanted: None, keep: None };

impl Emitter<'_> {
    pub(super) fn assign(&mut self, result: Cell, expression: Cell, after: Set) -> Result<(), Oversized> {
        let fresh = self.variables.number(result).filter(|&variable| {
            !(self.path.known | self.variables.within(self.cells, expression)).contains(variable)
        });
        let target = fresh
            .map_or(ANYWHERE, |variable| Destination { wanted: self.wanted_by(variable), keep: Some(after) });
        let register = match self.operation(expression, target, MAX_EXPRESSION_DEPTH)? {
            Some(register) => register,
            None => {
                let from = self.build(expression, None)?;
                let to = self.result(&[from], target)?;
                self.emit(Instruction::Evaluate { to, from });
                to
            }
        };
        let Some(variable) = fresh else { return self.match_term(register, result) };
        self.unlock(register);
        self.define(variable, register);
        Ok(())
    }

    pub(super) fn comparison(
        &mut self,
        accept: Orders,
        left: Cell,
        right: Cell,
    ) -> Result<Instruction, Oversized> {
        let left = self.operand(left, MAX_EXPRESSION_DEPTH)?;
        Ok(if right.as_int().is_some() {
            Instruction::CompareInt { accept, left, right, otherwise: 0 }
        } else {
            Instruction::Compare {
                accept,
                left,
                right: self.operand(right, MAX_EXPRESSION_DEPTH)?,
                otherwise: 0,
            }
        })
    }

    /// A register that holds the expression's value, or a term that evaluates to it.
    fn operand(&mut self, expression: Cell, depth: usize) -> Result<Register, Oversized> {
        match self.operation(expression, ANYWHERE, depth)? {
            Some(register) => Ok(register),
            None => self.build(expression, None),
        }
    }

    /// Computes the expression into a locked register, if its operation has an instruction.
    fn operation(
        &mut self,
        expression: Cell,
        target: Destination,
        depth: usize,
    ) -> Result<Option<Register>, Oversized> {
        let Some((name, &[left, right])) = self.cells.as_callable(expression).filter(|_| depth > 0) else {
            return Ok(None);
        };
        let Some(&(_, operation)) = OPERATIONS.iter().find(|(known, _)| *known == name) else {
            return Ok(None);
        };
        let left = self.operand(left, depth - 1)?;
        if let Some(value) = right.as_int() {
            let to = self.result(&[left], target)?;
            self.emit(match operation {
                Operation::Add => Instruction::AddInt { to, left, right },
                // Subtracting zero is not adding it, when the other side is -0.0.
                Operation::Subtract if value > 0 => {
                    Instruction::AddInt { to, left, right: Cell::int(-value) }
                }
                _ => Instruction::ApplyInt { operation, to, left, right },
            });
            return Ok(Some(to));
        }
        let right = self.operand(right, depth - 1)?;
        let to = self.result(&[left, right], target)?;
        self.emit(match operation {
            Operation::Add => Instruction::Add { to, left, right },
            Operation::Subtract => Instruction::Subtract { to, left, right },
            _ => Instruction::Apply { operation, to, left, right },
        });
        Ok(Some(to))
    }

    /// Operands are read before the result is written, so it may take one of their registers.
    fn result(&mut self, operands: &[Register], target: Destination) -> Result<Register, Oversized> {
        operands.iter().for_each(|&operand| self.unlock(operand));
        self.live = target.keep.unwrap_or(self.live);
        self.temporary(target.wanted)
    }
}
