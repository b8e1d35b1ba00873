//! Answers as rows of cells, off the heap.
//!
//! An answer is the values of its call's variables. If all are atoms and small integers, its row is
//! just those. Otherwise it is the flat form of a term that has them as arguments, and so starts with
//! a pointer. Either way two answers are variants exactly if their rows are equal.

use hornbase_terms::{Attributes, Cell, Cells, atom};
use smallvec::SmallVec;

use crate::machine::{Heap, Machine, Signal};

pub(super) type Values = SmallVec<[Cell; 6]>;

#[inline]
pub(super) fn is_simple(row: &[Cell]) -> bool {
    row.first().is_none_or(|cell| !cell.is_pointer())
}

/// The arguments of a template.
#[inline(always)]
pub(super) fn values_of(heap: &[Cell], template: Cell) -> Values {
    let mut values = Values::new();
    for &value in heap.as_callable(template).map_or(&[][..], |(_, args)| args) {
        values.push(heap.resolve(value));
    }
    values
}

/// Runs `work` with the row of values whose bindings have been followed.
#[inline]
pub(super) fn with_row<T>(
    m: &mut Machine,
    values: &[Cell],
    work: impl FnOnce(&mut Machine, &[Cell]) -> T,
) -> Result<T, Signal> {
    if !values.iter().any(|value| value.is_pointer()) {
        return Ok(work(m, values));
    }
    let term = m.core.heap.compound(atom::MINUS, values);
    m.with_scratch(|m, flat| m.flatten(term, Attributes::Keep, flat).map(|()| work(m, flat)))
}

/// A row's values, with fresh variables.
#[inline(always)]
pub(super) fn place(row: &[Cell], heap: &mut Heap) -> Values {
    if is_simple(row) {
        let mut values = Values::new();
        row.iter().for_each(|&value| values.push(value));
        return values;
    }
    let term = heap.flat_term(row);
    values_of(heap, term)
}

/// Unifies a template's arguments with values.
#[inline]
pub(super) fn bind(m: &mut Machine, template: Cell, values: &[Cell]) -> Result<bool, Signal> {
    for (place, &value) in (template.address() + 1..).zip(values) {
        if !m.unify(m.core.heap[place], value)? {
            return Ok(false);
        }
    }
    Ok(true)
}
