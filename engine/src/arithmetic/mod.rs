//! Evaluates arithmetic expressions.

use std::cmp::Ordering;

use hornbase_terms::{Cell, Cells, Number, View};

use crate::machine::{Machine, Signal};

pub(crate) fn evaluate(m: &mut Machine, expression: Cell) -> Result<Number, Signal> {
    match m.heap.view(expression) {
        View::Number(number) => Ok(number),
        _ => Err(m.expected("evaluable", expression)),
    }
}

pub(crate) fn compare(left: &Number, right: &Number) -> Option<Ordering> {
    match (left, right) {
        (Number::Int(left), Number::Int(right)) => Some(left.cmp(right)),
        (Number::Float(left), Number::Float(right)) => left.partial_cmp(right),
        _ => None,
    }
}
