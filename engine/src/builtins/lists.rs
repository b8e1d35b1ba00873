//! The walks over lists and maps that are worth doing outside Prolog.

use std::cmp::Ordering;

use hornbase_terms::{Atom, Cell, Cells, Tag, View};

use crate::{
    arithmetic,
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Open Pure "is_list(@Term)" => is_list, "Term is a proper list.";
    Open Pure "memberchk(?Item, ?List)" => memberchk, "The first answer of member/2.";
    Private Pure "assoc_lookup(+Key, +Assoc, -Value)" => assoc_lookup, "Key has Value in the AVL tree Assoc.";
    Private Pure "skip_list(-Length, @List, -Tail)" => skip_list, "List is Length items and then Tail.";
    Private Pure "fresh_list(+Length, -List)" => fresh_list, "List is Length new variables.";
    Private Pure "rising_integers(+First, +Length, -List)" => integers, "List is Length integers that rise from First.";
    Private Pure "drop_items(+Count, @List, -Left, -Rest)" => drop_items, "Rest follows Count items, but for Left that are not there.";
}

const PAIR_BYTES: usize = 2 * size_of::<Cell>();

/// How many items a list has, and what follows them, which is a list cell only if there is a cycle.
fn measure(m: &mut Machine, list: Cell) -> Result<(usize, Cell), Signal> {
    let (mut length, mut rest) = (0_usize, m.core.heap.resolve(list));
    // Brent's method: a cycle comes back to a mark that is moved at each power of two.
    let mut mark = Cell::NIL;
    while rest.is(Tag::List) && rest != mark {
        length += 1;
        if length.is_power_of_two() {
            mark = rest;
        }
        rest = m.core.heap.resolve(m.core.heap[rest.address() + 1]);
    }
    m.tick(length / 8).map(|()| (length, rest))
}

/// An integer that is not negative. One too large for any term to match comes back as a large one.
#[inline]
pub(super) fn count(m: &mut Machine, cell: Cell) -> Result<usize, Signal> {
    const HUGE: usize = usize::MAX >> 8;
    if let Some(count @ 0..) = cell.as_int() {
        return Ok(usize::try_from(count).map_or(HUGE, |count| count.min(HUGE)));
    }
    let View::Number(number) = m.core.heap.view(cell) else { return Err(m.expected("integer", cell)) };
    arithmetic::natural(number).map(|_| HUGE).map_err(|fault| arithmetic::raise(m, fault))
}

fn is_list(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(measure(m, term)?.1 == Cell::NIL)
}

fn skip_list(m: &mut Machine, [length, list, tail]: [Cell; 3]) -> Outcome {
    let (found, rest) = measure(m, list)?;
    Ok(m.unify(length, Cell::int(found as i64))? && m.unify(tail, rest)?)
}

fn fresh_list(m: &mut Machine, [length, list]: [Cell; 2]) -> Outcome {
    let length = count(m, length)?;
    m.reserve(length * PAIR_BYTES)?;
    let fresh = m.core.heap.fresh_list(length);
    m.unify(list, fresh)
}

fn integers(m: &mut Machine, [first, length, list]: [Cell; 3]) -> Outcome {
    let length = count(m, length)?;
    m.reserve(length * PAIR_BYTES)?;
    let Some(first) = first.as_int().filter(|first| first + length as i64 <= Cell::MAX_INT) else {
        return Ok(false);
    };
    let rising = m.core.heap.list((first..first + length as i64).map(Cell::int));
    m.unify(list, rising)
}

fn drop_items(m: &mut Machine, [wanted, list, left, rest]: [Cell; 4]) -> Outcome {
    let wanted = count(m, wanted)?;
    let mut items = m.core.heap.list_items(list);
    let dropped = items.by_ref().take(wanted).count();
    let found = items.rest();
    m.tick(dropped / 8)?;
    Ok(m.unify(left, Cell::int((wanted - dropped) as i64))? && m.unify(rest, found)?)
}

fn memberchk(m: &mut Machine, [item, list]: [Cell; 2]) -> Outcome {
    let mut rest = list;
    for _ in 0..=m.core.heap.len() {
        if !rest.is(Tag::List) {
            break;
        }
        m.tick(1)?;
        let candidate = m.core.heap.resolve(m.core.heap[rest.address()]);
        if candidate == item {
            return Ok(true);
        } else if may_unify(&m.core.heap, item, candidate) {
            match m.tentatively(|m| m.unify(item, candidate)) {
                // A goal that the bindings wake may yet refuse this item.
                (Ok(true), true) => return m.tail_call_library("lists_first_member", &[item, rest]),
                (Ok(true), false) => return m.unify(item, candidate),
                _ => {}
            }
        }
        rest = m.core.heap.resolve(m.core.heap[rest.address() + 1]);
    }
    if rest.is_var() {
        m.tail_call_library("lists_first_member", &[item, rest])
    } else if rest == Cell::NIL {
        Ok(false)
    } else {
        Err(m.type_error("list", rest))
    }
}

/// Looks no further than the first argument, which is where pairs and options have their keys.
#[inline]
fn may_unify(heap: &[Cell], left: Cell, right: Cell) -> bool {
    let may_match = |left: Cell, right: Cell| {
        left == right || left.is_var() || right.is_var() || left.is_pointer() && left.tag() == right.tag()
    };
    if !(left.is(Tag::Struct) && right.is(Tag::Struct)) {
        return may_match(left, right);
    }
    let (left, right) = (left.address(), right.address());
    heap[left] == heap[right] && may_match(heap.resolve(heap[left + 1]), heap.resolve(heap[right + 1]))
}

fn assoc_lookup(m: &mut Machine, [key, assoc, value]: [Cell; 3]) -> Outcome {
    const TREE: Atom = Atom::of_char('t');
    let mut tree = assoc;
    while let Some([here, found, _, left, right]) = m.core.heap.args_of(tree, TREE) {
        tree = match m.compare(key, here)? {
            Ordering::Less => left,
            Ordering::Greater => right,
            Ordering::Equal => return m.unify(value, found),
        };
    }
    if m.core.heap.resolve(tree) == TREE.into() { Ok(false) } else { Err(m.expected("assoc", tree)) }
}
