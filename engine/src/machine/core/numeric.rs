//! Arithmetic instructions: small integers in line, floats nearby, and all else by the evaluator.

use std::cmp::Ordering;

use hornbase_terms::{BoxKind, Cell, Number, Tag};

use super::{Core, Machine, NO_PROCEDURE, Signal, unchecked::Trusted};
use crate::compiler::{Operation, Orders, Register};

/// None if the result is not a small integer, or is an error, or depends on a flag.
#[inline(always)]
fn on_integers(operation: Operation, left: Cell, right: Cell) -> Option<Cell> {
    let (a, b) = (left.bits() as i64 >> 3, right.bits() as i64 >> 3);
    // A cell is eight times its value plus its tag, so sums overflow just when they leave the range.
    let (tagged, eightfold) = (left.bits() as i64, right.bits() as i64 - Tag::Int as i64);
    let from_tagged = |bits: i64| Cell::from_bits(bits as u64);
    match operation {
        Operation::Add => tagged.checked_add(eightfold).map(from_tagged),
        Operation::Subtract => tagged.checked_sub(eightfold).map(from_tagged),
        Operation::Multiply => a.checked_mul(eightfold).map(|bits| from_tagged(bits | Tag::Int as i64)),
        Operation::Divide => None,
        Operation::IntDivide => Cell::try_int(a.checked_div(b)?),
        Operation::Rem => a.checked_rem(b).map(Cell::int),
        Operation::Mod => {
            a.checked_rem(b).map(|rest| Cell::int(if rest != 0 && rest ^ b < 0 { rest + b } else { rest }))
        }
        Operation::Min => Some(Cell::int(a.min(b))),
        Operation::Max => Some(Cell::int(a.max(b))),
        Operation::ShiftLeft if (0..60).contains(&b) && a << b >> b == a => Cell::try_int(a << b),
        Operation::ShiftRight if (0..64).contains(&b) => Some(Cell::int(a >> b)),
        Operation::ShiftLeft | Operation::ShiftRight => None,
        Operation::And => Some(Cell::int(a & b)),
        Operation::Or => Some(Cell::int(a | b)),
        Operation::Xor => Some(Cell::int(a ^ b)),
    }
}

#[inline(always)]
fn on_floats(operation: Operation, left: f64, right: f64) -> Option<f64> {
    let result = match operation {
        Operation::Add => left + right,
        Operation::Subtract => left - right,
        Operation::Multiply => left * right,
        Operation::Divide => left / right,
        _ => return None,
    };
    result.is_finite().then_some(result)
}

impl Core {
    #[inline(always)]
    fn small_integers(&self, left: Cell, right: Cell) -> Option<(Cell, Cell)> {
        if ((left.bits() ^ Tag::Int as u64) | (right.bits() ^ Tag::Int as u64)) & 7 == 0 {
            return Some((left, right));
        }
        std::hint::cold_path();
        let (left, right) = (self.value(left), self.value(right));
        (left.is(Tag::Int) && right.is(Tag::Int)).then_some((left, right))
    }

    /// Both as floats, if one is a float and the other a float or an integer that a float holds exactly.
    #[inline(always)]
    fn floats(&self, left: Cell, right: Cell) -> Option<(f64, f64)> {
        let (left, right) = (self.value(left), self.value(right));
        if left.is(Tag::Int) && right.is(Tag::Int) {
            return None;
        }
        Some((self.as_float(left)?, self.as_float(right)?))
    }

    #[inline(always)]
    fn as_float(&self, term: Cell) -> Option<f64> {
        if term.is(Tag::Boxed) && *self.heap.at(term.address()) == Cell::box_header(BoxKind::Float, 8) {
            return Some(f64::from_bits(u64::from_le(self.heap.at(term.address() + 1).bits())));
        }
        let value = term.as_int()?;
        (value.abs() <= 1 << 53).then_some(value as f64)
    }

    #[inline(always)]
    pub(super) fn compare_small(&self, left: Cell, right: Cell) -> Option<Ordering> {
        self.small_integers(left, right).map(|(left, right)| (left.bits() as i64).cmp(&(right.bits() as i64)))
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn apply(
        &mut self,
        at: usize,
        operation: Operation,
        to: Register,
        left: Register,
        right: Cell,
    ) -> usize {
        let left = self.core.registers[left as usize];
        if let Some((left, right)) = self.core.small_integers(left, right)
            && let Some(result) = on_integers(operation, left, right)
        {
            self.core.put(to, result);
            return at + 1;
        }
        self.apply_slowly(at, operation, to, left, right)
    }

    #[inline(never)]
    fn apply_slowly(
        &mut self,
        at: usize,
        operation: Operation,
        to: Register,
        left: Cell,
        right: Cell,
    ) -> usize {
        if let Some((left, right)) = self.core.floats(left, right)
            && let Some(result) = on_floats(operation, left, right)
        {
            self.core.registers[to as usize] = self.core.heap.float(result);
            return at + 1;
        }
        self.apply_by_evaluator(at, operation, to, [left, right])
    }

    #[cold]
    fn apply_by_evaluator(
        &mut self,
        at: usize,
        operation: Operation,
        to: Register,
        operands: [Cell; 2],
    ) -> usize {
        let expression = self.core.heap.compound(operation.name(), &operands);
        self.evaluate_into(at, to, expression)
    }

    #[inline(never)]
    pub(super) fn evaluate_into(&mut self, at: usize, to: Register, expression: Cell) -> usize {
        let expression = self.core.value(expression);
        if expression.is(Tag::Int) {
            self.core.put(to, expression);
            return at + 1;
        }
        match self.evaluate(expression) {
            Ok(value) => {
                let before = self.core.heap.len();
                self.core.registers[to as usize] = self.core.heap.number(&value);
                self.core.meter.charge(self.core.heap.len() - before);
                at + 1
            }
            Err(signal) => match self.set_instead(expression, signal) {
                Ok(set) => {
                    self.core.put(to, set);
                    at + 1
                }
                Err(signal) => self.core.raise(signal),
            },
        }
    }

    fn evaluate(&mut self, expression: Cell) -> Result<Number, Signal> {
        // An error must not name whichever built-in happened to run last.
        self.core.control.procedure = NO_PROCEDURE;
        (self.program.system.evaluate)(self, expression)
    }

    #[inline(never)]
    pub(super) fn compare_slowly(
        &mut self,
        at: usize,
        accept: Orders,
        left: Cell,
        right: Cell,
        otherwise: u32,
    ) -> usize {
        let order = match self.core.floats(left, right) {
            Some((left, right)) => Ok(left.partial_cmp(&right)),
            None => self
                .evaluate(left)
                .and_then(|left| Ok((self.program.system.compare_numbers)(&left, &self.evaluate(right)?))),
        };
        match order {
            Ok(order) if accept.accepts(order) => at + 1,
            Ok(_) if otherwise != 0 => at + otherwise as usize,
            Ok(_) => self.core.backtrack(),
            Err(signal) => self.core.raise(signal),
        }
    }
}
