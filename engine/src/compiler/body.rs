//! Turns a term into a body, as the standard does for `assert` and `call`.

use hornbase_terms::{Atom, Build, Cell, Cells, atom};
use smallvec::{SmallVec, smallvec};

#[derive(Debug)]
pub(crate) enum Fault {
    /// A number or a string stands where a goal should.
    NotCallable,
    /// The control constructs form a cycle.
    Endless,
}

/// The two goals of a conjunction, disjunction or if-then.
#[inline]
pub(crate) fn connective(cells: &[Cell], goal: Cell) -> Option<(Atom, [Cell; 2])> {
    match cells.as_callable(goal)? {
        (name @ (atom::COMMA | atom::SEMICOLON | atom::ARROW | atom::SOFT_ARROW), &[left, right]) => {
            Some((name, [left, right]))
        }
        (atom::BAR, &[left, right]) => Some((atom::SEMICOLON, [left, right])),
        _ => None,
    }
}

/// Checks that every goal in `body` is callable, and wraps in `call/1` those that are variables.
pub(crate) fn normalize(heap: &mut Vec<Cell>, body: Cell) -> Result<Cell, Fault> {
    let mut has_variable = false;
    // Shared subgoals are visited each time, so allow for more steps than the heap has cells.
    let mut allowance = heap.len() + (1 << 20);
    let mut pending: SmallVec<[Cell; 8]> = smallvec![body];
    while let Some(goal) = pending.pop() {
        allowance = allowance.checked_sub(1).ok_or(Fault::Endless)?;
        if let Some((_, [left, right])) = connective(heap, goal) {
            pending.extend([right, left]);
        } else if heap.resolve(goal).is_var() {
            has_variable = true;
        } else if heap.as_callable(goal).is_none() {
            return Err(Fault::NotCallable);
        }
    }
    Ok(if has_variable { wrap_variables(heap, body) } else { body })
}

fn wrap_variables(heap: &mut Vec<Cell>, body: Cell) -> Cell {
    let root = heap.len();
    heap.push(body);
    // Each of these places holds a goal that has yet to be replaced by its copy.
    let mut places = vec![root];
    while let Some(place) = places.pop() {
        let goal = heap.resolve(heap[place]);
        if let Some((name, parts)) = connective(heap, goal) {
            let copy = heap.compound(name, &parts);
            heap[place] = copy;
            places.extend([copy.address() + 1, copy.address() + 2]);
        } else if goal.is_var() {
            heap[place] = heap.compound(atom::CALL, &[goal]);
        }
    }
    heap[root]
}
