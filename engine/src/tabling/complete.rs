//! Makes a complete table of the answers that SLG resolution found.
//!
//! Their answers are in the standard order of terms. The order in which they were found depends on
//! which evaluator ran and on which other tables were complete, and neither may show.

use hashbrown::HashMap;
use hornbase_terms::{Atom, Cell, atom, tagged};

use super::rows::{is_simple, place};
use crate::{
    builtins::sorted_by_key,
    cache::{Listed, RowList, Truth},
    machine::{Machine, Signal, tables::TableAnswers},
};

/// The answers that are true or undefined, in order. `truth` is asked about each conditional answer.
pub(super) fn list_answers(
    m: &mut Machine,
    answers: &TableAnswers,
    truth: impl Fn(usize) -> Truth,
) -> Result<Listed, Signal> {
    let truth = |position| if answers.is_conditional(position) { truth(position) } else { Truth::True };
    let found = answers.rows();
    m.reserve(2 * found.bytes() + 64 * found.len())?;
    let mut positions: Vec<usize> = answers.live_from(0).filter(|&at| truth(at) != Truth::False).collect();
    if positions.len() > 1 {
        let are_simple = positions.iter().all(|&position| is_simple(found.get(position)));
        positions =
            if are_simple { sort_simple(found, &positions) } else { sort_terms(m, found, &positions)? };
    }
    let cells = positions.iter().map(|&position| found.get(position).len()).sum();
    let mut rows = RowList::with_capacity(positions.len(), cells);
    positions.iter().for_each(|&position| rows.push(found.get(position)));
    let flags = positions.iter().map(|&position| truth(position) == Truth::Undefined);
    let is_undefined = if flags.clone().any(|flag| flag) { flags.collect() } else { Box::default() };
    Ok(Listed::new(rows, is_undefined))
}

/// Sorts rows of atoms and small integers, by numbers that are in the order of their values.
fn sort_simple(rows: &RowList, positions: &[usize]) -> Vec<usize> {
    let cells = positions.iter().flat_map(|&position| rows.get(position));
    let mut ranks: HashMap<Atom, i64> = cells.filter_map(|cell| Some((cell.as_atom()?, 0))).collect();
    let mut atoms: Vec<Atom> = ranks.keys().copied().collect();
    atoms.sort_unstable_by(|one, other| str::cmp(&one.text(), &other.text()));
    ranks.extend(atoms.into_iter().zip(Cell::MAX_INT + 1..));
    let rank = |cell: &Cell| cell.as_int().or_else(|| ranks.get(&cell.as_atom()?).copied()).unwrap_or(0);
    let ranks_at = |position: usize| rows.get(position).iter().map(rank);
    let keyed = |&position: &usize| {
        let mut ranks = ranks_at(position);
        (std::array::from_fn(|_| ranks.next().unwrap_or(0)), position)
    };
    let mut keys: Vec<([i64; 3], usize)> = positions.iter().map(keyed).collect();
    keys.sort_unstable_by(|one, other| {
        one.0.cmp(&other.0).then_with(|| ranks_at(one.1).cmp(ranks_at(other.1)))
    });
    keys.into_iter().map(|(_, position)| position).collect()
}

fn sort_terms(m: &mut Machine, rows: &RowList, positions: &[usize]) -> Result<Vec<usize>, Signal> {
    let mark = m.core.heap.mark();
    let mut pairs = Vec::with_capacity(positions.len());
    let mut ground = Vec::new();
    for &position in positions {
        let row = rows.get(position);
        ground.clear();
        ground.extend_from_slice(row);
        // Variables are ordered by age, so each gives way to a low number that says where it first is.
        for variable in tagged(row).filter(|cell| cell.is_var()) {
            ground[variable.address()] = Cell::int(Cell::MIN_INT + variable.address() as i64);
        }
        let values = place(&ground, &mut m.core.heap);
        pairs.push([m.core.heap.compound(atom::MINUS, &values), Cell::int(position as i64)]);
    }
    let sorted = sorted_by_key(m, pairs)?;
    m.core.heap.free_since(mark);
    Ok(sorted.into_iter().map(Cell::address).collect())
}
