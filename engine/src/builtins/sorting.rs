//! Sorting, and merging ordered sets, in the standard order of terms.
//!
//! The sort is our own merge sort because it must be able to stop at the deadline, and must not
//! panic on cyclic terms, whose order is not total.

use std::cmp::Ordering;

use hornbase_terms::{Cell, Cells, Tag, atom};

use super::lists::count;
use crate::machine::{Machine, Outcome, Signal, builtins};

builtins! {
    Iso Pure "sort(+List, -Sorted)" => sort, "Sorts, and removes duplicates.";
    Open Pure "msort(+List, -Sorted)" => msort, "Sorts, and keeps duplicates.";
    Iso Pure "keysort(+Pairs, -Sorted)" => keysort, "Sorts Key-Value pairs by key. Those with equal keys stay in order.";
    Open Pure "sort(+Key, +Order, +List, -Sorted)" => sort_on,
        "Sorts on argument Key (0 for the whole, a list for a path). Order is @< or @>, or @=< or @>= to keep equal keys.";
    Private Pure "merge_sets(+Set1, +Set2, +Keep, -Set)" => merge_sets,
        "Keep is keep(OnlyInFirst, InBoth, OnlyInSecond), each true or false.";
}

#[derive(Clone, Copy)]
struct SortItem {
    /// Where two hints differ, they are in the order of their keys.
    hint: i64,
    key: Cell,
    item: Cell,
}

#[derive(Clone, Copy)]
struct Order {
    descending: bool,
    distinct: bool,
}

const RISING: Order = Order { descending: false, distinct: false };

fn sort(m: &mut Machine, [list, sorted]: [Cell; 2]) -> Outcome {
    let items = m.expect_list(list)?;
    m.expect_partial_list(sorted)?;
    sort_items(m, items, &[], Order { distinct: true, ..RISING }, sorted)
}

fn msort(m: &mut Machine, [list, sorted]: [Cell; 2]) -> Outcome {
    let items = m.expect_list(list)?;
    sort_items(m, items, &[], RISING, sorted)
}

fn keysort(m: &mut Machine, [list, sorted]: [Cell; 2]) -> Outcome {
    let pairs = m.expect_list(list)?;
    m.expect_partial_list(sorted)?;
    let given = m.core.heap.list_items(sorted).filter(|item| !item.is_var());
    let stray = pairs
        .iter()
        .copied()
        .chain(given)
        .find(|&item| m.core.heap.args_of::<2>(item, atom::MINUS).is_none());
    match stray {
        Some(stray) => Err(m.expected("pair", stray)),
        None => sort_items(m, pairs, &[1], RISING, sorted),
    }
}

fn sort_on(m: &mut Machine, [key, order, list, sorted]: [Cell; 4]) -> Outcome {
    let steps = match key {
        _ if key.is(Tag::List) => m.expect_list(key)?,
        _ if key == Cell::int(0) => Vec::new(),
        _ => vec![key],
    };
    let path = steps.into_iter().map(|step| count(m, step)).collect::<Result<Vec<_>, _>>()?;
    let (descending, distinct) = match order.as_atom() {
        Some(atom::BEFORE | atom::LESS) => (false, true),
        Some(atom::NOT_AFTER | atom::LESS_EQUAL) => (false, false),
        Some(atom::AFTER | atom::GREATER) => (true, true),
        Some(atom::NOT_BEFORE | atom::GREATER_EQUAL) => (true, false),
        Some(_) => return Err(m.domain_error("order", order)),
        None => return Err(m.expected("atom", order)),
    };
    let items = m.expect_list(list)?;
    sort_items(m, items, &path, Order { descending, distinct }, sorted)
}

fn key_of(m: &mut Machine, item: Cell, path: &[usize]) -> Result<Cell, Signal> {
    path.iter().try_fold(item, |term, &position| {
        match m.core.heap.as_callable(term).filter(|_| term.is_compound()) {
            Some((_, args)) if (1..=args.len()).contains(&position) => {
                Ok(m.core.heap.resolve(args[position - 1]))
            }
            Some(_) => Err(m.error_of("existence_error", &["argument"], &[Cell::int(position as i64), term])),
            None => Err(m.expected("compound", term)),
        }
    })
}

fn sort_items(m: &mut Machine, mut items: Vec<Cell>, path: &[usize], order: Order, sorted: Cell) -> Outcome {
    m.reserve(items.len() * 2 * size_of::<SortItem>())?;
    if path.is_empty() && items.iter().all(|item| item.is(Tag::Int)) {
        items.sort_unstable_by_key(|item| item.bits() as i64);
        if order.descending {
            items.reverse();
        }
        if order.distinct {
            items.dedup();
        }
    } else {
        let entry = |&item: &Cell| Ok(SortItem { hint: 0, key: key_of(m, item, path)?, item });
        let mut entries = items.iter().map(entry).collect::<Result<Vec<_>, Signal>>()?;
        give_hints(&m.core.heap, &mut entries);
        merge_sort(m, &mut entries, &mut Vec::new(), order)?;
        items.clear();
        for (position, entry) in entries.iter().enumerate() {
            if !order.distinct || position == 0 || compare(m, &entries[position - 1], entry)?.is_ne() {
                items.push(entry.item);
            }
        }
    }
    let list = m.core.heap.list(items);
    m.unify(sorted, list)
}

/// The items of `[key, item]` pairs, in the order of their keys.
pub(crate) fn sorted_by_key(m: &mut Machine, pairs: Vec<[Cell; 2]>) -> Result<Vec<Cell>, Signal> {
    let mut entries: Vec<SortItem> =
        pairs.into_iter().map(|[key, item]| SortItem { hint: 0, key, item }).collect();
    give_hints(&m.core.heap, &mut entries);
    merge_sort(m, &mut entries, &mut Vec::new(), RISING)?;
    Ok(entries.into_iter().map(|entry| entry.item).collect())
}

/// If all keys open with a small integer, or all with an atom, under the same functors, that gives the hints.
fn give_hints(heap: &[Cell], entries: &mut [SortItem]) {
    const MAX_DEPTH: usize = 3;
    let Some(model) = entries.first().map(|entry| entry.key) else { return };
    let hint = |mut key: Cell| {
        let mut model = model;
        for _ in 0..MAX_DEPTH {
            let (Some((name, args @ [first, ..])), Some((other, others))) =
                (heap.as_callable(model), heap.as_callable(key))
            else {
                break;
            };
            if name != other || args.len() != others.len() {
                return None;
            }
            (model, key) = (heap.resolve(*first), heap.resolve(others[0]));
        }
        if key.tag() != model.tag() {
            return None;
        }
        key.as_int().or_else(|| {
            let mut opening = [0; 8];
            opening.iter_mut().zip(key.as_atom()?.text().bytes()).for_each(|(place, byte)| *place = byte);
            Some((u64::from_be_bytes(opening) >> 1) as i64)
        })
    };
    if !entries.iter_mut().all(|entry| hint(entry.key).map(|hint| entry.hint = hint).is_some()) {
        entries.iter_mut().for_each(|entry| entry.hint = 0);
    }
}

#[inline]
fn compare(m: &mut Machine, left: &SortItem, right: &SortItem) -> Result<Ordering, Signal> {
    if left.hint != right.hint || left.key == right.key {
        return Ok(left.hint.cmp(&right.hint));
    }
    m.compare(left.key, right.key)
}

/// Stable. It recurses only as deep as the logarithm of the length.
fn merge_sort(
    m: &mut Machine,
    entries: &mut [SortItem],
    front: &mut Vec<SortItem>,
    order: Order,
) -> Result<(), Signal> {
    if entries.len() < 2 {
        return Ok(());
    }
    let middle = entries.len() / 2;
    merge_sort(m, &mut entries[..middle], front, order)?;
    merge_sort(m, &mut entries[middle..], front, order)?;
    let out_of_order = if order.descending { Ordering::Less } else { Ordering::Greater };
    if compare(m, &entries[middle - 1], &entries[middle])? != out_of_order {
        return Ok(());
    }
    front.clear();
    front.extend_from_slice(&entries[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle && right < entries.len() {
        let takes_right = compare(m, &front[left], &entries[right])? == out_of_order;
        entries[left + right - middle] = if takes_right { entries[right] } else { front[left] };
        left += usize::from(!takes_right);
        right += usize::from(takes_right);
    }
    entries[left + right - middle..right].copy_from_slice(&front[left..]);
    m.tick(entries.len() / 8)
}

/// Stops at the end of either set and shares the rest of the other, so adding near the front is cheap.
fn merge_sets(m: &mut Machine, [mut left, mut right, keep, result]: [Cell; 4]) -> Outcome {
    const CHECKED_EVERY: usize = 1 << 12;
    let [keeps_left, keeps_both, keeps_right] = m
        .expect_structure(keep, "keep")?
        .map(|place| m.core.heap.resolve(m.core.heap.read(place)) == atom::TRUE.into());
    let mut merged = Vec::new();
    while let (Some([first, later]), Some([other, others])) =
        (m.core.heap.args_of(left, atom::DOT), m.core.heap.args_of(right, atom::DOT))
    {
        let order = m.compare(first, other)?;
        merged.extend(match order {
            Ordering::Less => keeps_left.then_some(first),
            Ordering::Equal => keeps_both.then_some(first),
            Ordering::Greater => keeps_right.then_some(other),
        });
        if merged.len() > m.core.heap.len() {
            return Err(m.type_error("list", left));
        } else if merged.len() % CHECKED_EVERY == CHECKED_EVERY - 1 {
            // Each item takes a cell here, and two in the list that is made of them.
            m.make_room(3 * size_of_val(&merged[..]))?;
        }
        left = if order.is_le() { m.core.heap.resolve(later) } else { left };
        right = if order.is_ge() { m.core.heap.resolve(others) } else { right };
    }
    let tail = match (left, right) {
        (Cell::NIL, rest) => keeps_right.then_some(rest),
        (rest, Cell::NIL) => keeps_left.then_some(rest),
        _ => return Err(m.expected("list", if left.is(Tag::List) { right } else { left })),
    };
    let list = m.core.heap.list_with_tail(merged, tail.unwrap_or(Cell::NIL));
    m.unify(result, list)
}
