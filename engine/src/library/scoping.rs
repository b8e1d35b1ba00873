//! Marks the goals that the library hands to other predicates as its own.

use hornbase_terms::{Atom, Build, Cell, Cells, Functor, atom};

use crate::compiler::body::connective;

/// `marker` is the atom that the text `'$own'` reads as. It is replaced by one that no text gives.
pub(super) fn clause(heap: &mut Vec<Cell>, clause: Cell, marker: Atom) -> Cell {
    let [written, meant] = [marker, atom::OWN].map(|name| Cell::header(Functor::new(name, 1)));
    heap.iter_mut().filter(|cell| **cell == written).for_each(|cell| *cell = meant);
    let Some([head, body]) = heap.args_of(clause, atom::NECK) else { return clause };
    let body = goal(heap, body, false);
    heap.compound(atom::NECK, &[head, body])
}

/// The positions at which a predicate takes a goal or a closure.
fn goal_positions(name: &str, arity: usize) -> &'static [usize] {
    match (name, arity) {
        ("call" | "\\+" | "once" | "ignore", _) => &[0],
        ("findall", _) => &[1],
        ("forall" | "call_cleanup", 2) => &[0, 1],
        ("catch", 3) => &[0, 2],
        ("setup_call_cleanup", 3) => &[0, 1, 2],
        _ => &[],
    }
}

/// `is_called` says that the goal will be taken apart as a term, instead of being compiled.
fn goal(heap: &mut Vec<Cell>, term: Cell, is_called: bool) -> Cell {
    if let Some((name, parts)) = connective(heap, term) {
        let parts = parts.map(|part| goal(heap, part, is_called));
        return heap.compound(name, &parts);
    }
    let Some((name, args)) = heap.as_callable(term) else { return heap.compound(atom::CALL, &[term]) };
    let mut args = args.to_vec();
    let is_inline = !is_called && matches!(name, atom::NOT | atom::ONCE);
    for &position in goal_positions(&name.text(), args.len()) {
        let argument = args[position];
        if is_inline && !has_cut(heap, argument) {
            args[position] = goal(heap, argument, false);
        } else if !heap.resolve(argument).is_var() {
            let inner = goal(heap, argument, true);
            args[position] = heap.compound(atom::OWN, &[inner]);
        }
    }
    heap.compound(name, &args)
}

fn has_cut(heap: &[Cell], goal: Cell) -> bool {
    goal == Cell::atom(atom::CUT)
        || connective(heap, goal).is_some_and(|(_, parts)| parts.iter().any(|&part| has_cut(heap, part)))
}
