//! The variables of a term, and comparisons that depend on them.

use std::ops::ControlFlow;

use hashbrown::HashSet;
use hornbase_terms::{AddressMap, Cell, Cells, Tag, atom};
use smallvec::{SmallVec, smallvec};

use crate::machine::{Machine, Outcome, Signal, builtins};

builtins! {
    Iso Pure "ground(@Term)" => ground, "Term has no unbound variable.";
    Open Pure "nonground(@Term, -Variable)" => nonground, "Variable is the first unbound variable of Term.";
    Iso Pure "term_variables(@Term, -Variables)" => term_variables, "The variables of Term, from the left, once each.";
    Open Pure "term_variables(@Term, -Variables, ?Tail)" => term_variables_onto, "The same, ending in Tail.";
    Open Pure "term_singletons(@Term, -Variables)" => term_singletons, "The variables that occur once in Term.";
    Iso Pure "subsumes_term(@General, @Specific)" => subsumes_term, "Specific is an instance of General.";
    Open Pure "unifiable(@Term1, @Term2, -Bindings)" => unifiable, "Bindings lists each Variable = Value that unifying would make, last first.";
    Open Pure "=@=(@Term1, @Term2)" => variant, "The terms are the same but for the names of their variables.";
    Open Pure "\\=@=(@Term1, @Term2)" => not_variant, "The opposite of =@=.";
    Iso Pure "acyclic_term(@Term)" => acyclic_term, "Term is finite.";
    Open Pure "cyclic_term(@Term)" => cyclic_term, "Term contains itself, or has a part that does.";
}

/// What a variable takes while those of a term are listed: its entry, its place in a map, and a list cell.
const LISTED_BYTES: usize = 40;
/// What an entry of a hash set of cells takes while the set grows.
const HASHED_BYTES: usize = 32;
/// A walk looks at the query's memory each time that it has come to hold so many more entries.
const CHECKED_EVERY: usize = 1 << 12;

/// Shows `visit` each occurrence of a variable, from the left, and returns how much work that was.
///
/// Once the walk has gone on long enough to pay for a table as long as the heap, it enters no compound
/// term more than twice. So it ends on cycles and shared parts, and a repeated variable is still repeated.
fn walk(m: &Machine, term: Cell, mut visit: impl FnMut(Cell) -> ControlFlow<()>) -> Result<usize, Signal> {
    let heap = &m.core.heap[..];
    let mut entries: Vec<u8> = Vec::new();
    let mut waiting: SmallVec<[&[Cell]; 16]> = smallvec![];
    let (mut args, mut work) = (std::slice::from_ref(&term), 0);
    loop {
        let Some(&next) = args.split_off_first() else {
            let Some(outer) = waiting.pop() else { return Ok(work) };
            args = outer;
            continue;
        };
        work += 1;
        let next = heap.resolve(next);
        if next.is_var() && visit(next).is_break() {
            return Ok(work);
        } else if !next.is_compound() {
            continue;
        }
        if work > 64 + heap.len() / 16 {
            entries.resize(heap.len(), 0);
            if entries[next.address()] == 2 {
                continue;
            }
            entries[next.address()] += 1;
        }
        if !args.is_empty() {
            waiting.push(args);
            if waiting.len().is_multiple_of(CHECKED_EVERY) {
                m.make_scratch(size_of_val(&waiting[..]) + entries.len())?;
            }
        }
        args = heap.as_callable(next).map_or(&[], |(_, inner)| inner);
    }
}

fn first_variable(m: &mut Machine, term: Cell) -> Result<Option<Cell>, Signal> {
    let mut first = None;
    let work = walk(m, term, |variable| {
        first = Some(variable);
        ControlFlow::Break(())
    })?;
    m.tick(work / 4).map(|()| first)
}

/// Each variable, from the left, and whether it occurs again.
fn occurrences(m: &mut Machine, term: Cell) -> Result<Vec<(Cell, bool)>, Signal> {
    const SEARCHED: usize = 12;
    let mut found: Vec<(Cell, bool)> = Vec::new();
    // One more than the position of each that is not searched for.
    let mut later = AddressMap::new(m.core.heap.len());
    let mut room = Ok(());
    let work = walk(m, term, |variable| {
        let position = match found.iter().take(SEARCHED).position(|(other, _)| *other == variable) {
            Some(position) => position,
            None if found.len() < SEARCHED => found.len(),
            None => {
                let place = later.at(variable.address());
                if *place == 0 {
                    *place = found.len() as u32 + 1;
                }
                *place as usize - 1
            }
        };
        match found.get_mut(position) {
            Some((_, is_repeated)) => *is_repeated = true,
            None => {
                found.push((variable, false));
                if found.len().is_multiple_of(CHECKED_EVERY) {
                    room = m.make_scratch(LISTED_BYTES * found.len());
                }
            }
        }
        if room.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    room?;
    m.tick(work / 4).map(|()| found)
}

fn ground(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(first_variable(m, term)?.is_none())
}

fn nonground(m: &mut Machine, [term, variable]: [Cell; 2]) -> Outcome {
    first_variable(m, term)?.map_or(Ok(false), |first| m.unify(variable, first))
}

fn term_variables(m: &mut Machine, [term, variables]: [Cell; 2]) -> Outcome {
    m.expect_partial_list(variables)?;
    term_variables_onto(m, [term, variables, Cell::NIL])
}

fn term_variables_onto(m: &mut Machine, [term, variables, tail]: [Cell; 3]) -> Outcome {
    let found = occurrences(m, term)?;
    let list = m.core.heap.list_with_tail(found.into_iter().map(|(variable, _)| variable), tail);
    m.unify(variables, list)
}

fn term_singletons(m: &mut Machine, [term, variables]: [Cell; 2]) -> Outcome {
    let found = occurrences(m, term)?;
    let list = m
        .core
        .heap
        .list(found.into_iter().filter_map(|(variable, is_repeated)| (!is_repeated).then_some(variable)));
    m.unify(variables, list)
}

fn subsumes_term(m: &mut Machine, [general, specific]: [Cell; 2]) -> Outcome {
    let variables = occurrences(m, specific)?;
    m.make_scratch(variables.len() * (size_of::<(Cell, bool)>() + HASHED_BYTES))?;
    let stay_apart = |m: &Machine| {
        let mut values = HashSet::new();
        variables
            .iter()
            .map(|&(variable, _)| m.core.heap.resolve(variable))
            .all(|value| value.is_var() && values.insert(value))
    };
    m.tentatively(|m| Ok(m.unify(general, specific)? && stay_apart(m))).0
}

fn unifiable(m: &mut Machine, [left, right, bindings]: [Cell; 3]) -> Outcome {
    let Some(pairs) = m.unifier(left, right)? else { return Ok(false) };
    m.reserve(8 * size_of::<Cell>() * pairs.len())?;
    let equations: Vec<_> =
        pairs.into_iter().rev().map(|pair| m.core.heap.compound(atom::EQUALS, &[pair.0, pair.1])).collect();
    let list = m.core.heap.list(equations);
    m.unify(bindings, list)
}

fn variant(m: &mut Machine, [left, right]: [Cell; 2]) -> Outcome {
    // Variables that correspond get the same number.
    let (mut forward, mut backward, mut count) =
        (AddressMap::new(m.core.heap.len()), AddressMap::new(m.core.heap.len()), 0);
    let mut met = HashSet::new();
    // Where the arguments that are still to come lie on each side, and how many they are.
    let mut waiting: SmallVec<[(usize, usize, usize); 16]> = smallvec![];
    let (mut next, mut work) = (Some((left, right)), 0_usize);
    while let Some((left, right)) = next.take().or_else(|| next_pair(&m.core.heap, &mut waiting)) {
        if (work + 1).is_multiple_of(CHECKED_EVERY) {
            let maps = 2 * HASHED_BYTES * count as usize;
            m.make_scratch(
                size_of_val(&waiting[..])
                    + 2 * HASHED_BYTES * met.len()
                    + maps.min(size_of_val(&m.core.heap[..])),
            )?;
        }
        m.tick(1)?;
        work += 1;
        let (left, right) = (m.core.heap.resolve(left), m.core.heap.resolve(right));
        let agree = match left.tag() {
            tag if tag != right.tag() => false,
            Tag::Var | Tag::Attributed => {
                let (one, other) = (forward.at(left.address()), backward.at(right.address()));
                if (*one, *other) == (0, 0) {
                    count += 1;
                    (*one, *other) = (count, count);
                }
                one == other
            }
            // Only cycles and shared parts make a walk longer than the heap.
            Tag::List | Tag::Struct if work > m.core.heap.len() && !met.insert((left, right)) => true,
            Tag::List | Tag::Struct => {
                match m.core.heap.as_callable(left).zip(m.core.heap.as_callable(right)) {
                    Some(((name, args), (other, others))) if name == other && args.len() == others.len() => {
                        let skipped = usize::from(left.is(Tag::Struct));
                        waiting.push((left.address() + skipped, right.address() + skipped, args.len()));
                        true
                    }
                    _ => false,
                }
            }
            Tag::Boxed => {
                m.tick(m.core.heap[left.address()].box_cells() / 64)?;
                m.core.heap.as_box(left) == m.core.heap.as_box(right)
            }
            _ => left == right,
        };
        if !agree {
            return Ok(false);
        }
    }
    Ok(true)
}

fn next_pair(heap: &[Cell], waiting: &mut SmallVec<[(usize, usize, usize); 16]>) -> Option<(Cell, Cell)> {
    let (left, right, count) = waiting.pop()?;
    if count > 1 {
        waiting.push((left + 1, right + 1, count - 1));
    }
    Some((heap[left], heap[right]))
}

fn not_variant(m: &mut Machine, terms: [Cell; 2]) -> Outcome {
    Ok(!variant(m, terms)?)
}

fn acyclic_term(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    m.is_acyclic(term)
}

fn cyclic_term(m: &mut Machine, term: [Cell; 1]) -> Outcome {
    Ok(!acyclic_term(m, term)?)
}
