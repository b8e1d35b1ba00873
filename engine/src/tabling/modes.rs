//! Answers of tables with modes, which keep one value for each key.
//!
//! An answer's values are those of its key, and then one for each argument that has a mode. Each of
//! those is combined with the value so far on its own, whatever happens to the others.

use hornbase_terms::{Cell, Cells, atom};

use super::{
    calls::incomplete,
    rows::{Values, place, values_of, with_row},
};
use crate::{
    catalog::tables::{Mode, Modes},
    machine::{Machine, Outcome, Signal, tables::Forest},
};

fn moded(modes: &Modes) -> impl Iterator<Item = &Mode> {
    modes.iter().filter(|mode| **mode != Mode::Index)
}

/// The number of an answer's key, the table's modes, and the values that the key has, if any.
fn look_up(m: &mut Machine, table: usize, values: &[Cell]) -> Result<(usize, Modes, Option<Values>), Signal> {
    let keyed = Forest::of(&mut m.context.tables).open[table].answers.keyed.as_ref();
    let modes = keyed.expect("the table has modes").modes.clone();
    with_row(m, &values[..values.len() - moded(&modes).count()], |m, row| {
        let forest = Forest::of(&mut m.context.tables);
        let answers = &mut forest.open[table].answers;
        let keyed = answers.keyed.as_mut().expect("the table has modes");
        let key = keyed.keys.insert(row).0;
        let old = keyed
            .best
            .get(key)
            .copied()
            .map(|best| place(answers.rows().get(best as usize), &mut m.core.heap));
        if old.is_none() {
            forest.charge(table, size_of_val(row) + 32);
        }
        (key, modes, old)
    })
}

pub(super) fn answer(m: &mut Machine, table: usize, mut values: Values) -> Outcome {
    if m.core.heap.list_items(m.core.delays()).any(|delay| delay.as_int().is_some()) {
        let functor = Forest::of(&mut m.context.tables).open[table].functor();
        return Err(incomplete(m, "aggregate", functor, "it has modes, and depends on its own negation"));
    }
    let (key, modes, old) = look_up(m, table, &values)?;
    let Some(old) = old else { return store(m, table, key, &values) };
    let (width, offered) = (values.len() - moded(&modes).count(), values.clone());
    // The keys are variants, and the old values may share their variables.
    for position in 0..width {
        m.unify(old[position], values[position])?;
    }
    let mut joins = Vec::new();
    for (position, mode) in (width..).zip(moded(&modes)) {
        values[position] = combine(m, mode, [old[position], values[position]], &mut joins)?;
    }
    if !joins.is_empty() {
        let args =
            [m.core.heap.list(joins), Cell::int(key as i64), m.core.heap.compound(atom::MINUS, &values)];
        return m.tail_call_library("join_answer", &args);
    } else if values[width..] == old[width..] && values != offered {
        return Ok(false);
    }
    values.iter_mut().for_each(|value| *value = m.core.heap.resolve(*value));
    store(m, table, key, &values)
}

/// The value to keep, which a goal put in `joins` may have yet to bind.
fn combine(
    m: &mut Machine,
    mode: &Mode,
    [old, new]: [Cell; 2],
    joins: &mut Vec<Cell>,
) -> Result<Cell, Signal> {
    Ok(match mode {
        Mode::Min if m.compare(new, old)?.is_lt() => new,
        Mode::Max if m.compare(new, old)?.is_gt() => new,
        Mode::Index | Mode::Min | Mode::Max | Mode::First => old,
        Mode::Last => new,
        Mode::Sum => {
            let sum = m.core.heap.compound(atom::PLUS, &[old, new]);
            let sum = (m.program.system.evaluate)(m, sum)?;
            m.core.heap.number(&sum)
        }
        Mode::Lattice(name) | Mode::Order(name) => {
            let args = [m.core.import(name), old, new, m.core.heap.var()];
            joins.push(m.compound(if matches!(mode, Mode::Lattice(_)) { "lattice" } else { "po" }, &args));
            args[3]
        }
    })
}

/// The program's own predicates have combined the values. This is the last call before the delimiter.
pub(super) fn store_joined(m: &mut Machine, [key, template]: [Cell; 2]) -> Outcome {
    let (values, position) = (values_of(&m.core.heap, template), m.count(key)?);
    let table = m.core.table_ahead();
    let has_key = |table: &usize| {
        let keyed = Forest::of(&mut m.context.tables).open[*table].answers.keyed.as_ref();
        keyed.is_some_and(|keyed| position < keyed.best.len())
    };
    match table.filter(has_key) {
        Some(table) => store(m, table, position, &values),
        None => Err(m.existence_error("table_key", key)),
    }
}

fn store(m: &mut Machine, table: usize, key: usize, values: &[Cell]) -> Outcome {
    let delays = m.core.delays();
    with_row(m, values, |m, row| {
        let forest = Forest::of(&mut m.context.tables);
        let added = forest.open[table].answers.replace(key, row);
        forest.derive(table, added, row, &m.core.heap, delays);
        false
    })
}
