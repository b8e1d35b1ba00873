//! Tests on sets, and the goals in which a test stands in an argument's place.
//!
//! `doc(D, {a, b} contained_in S)` is solved as `doc(D, S)`, with the test run just after each head
//! has unified. The test also gives storage a filter, by which the index leaves out most clauses that
//! would fail it. A filter only narrows the search, so the test alone decides the answers.

use hornbase_storage::{Found, SetFilter};
use hornbase_terms::{Cell, Cells};

use super::clauses::{each_candidate, unify_reference};
use crate::machine::{Keep, Machine, Outcome, Signal, builtins};

builtins! {
    Open Pure "member_of(?Element, +Set)" => member_of, "Element is in the set.";
    Open Pure "contained_in(+Part, +Set)" => contained_in, "Every element of Part is in Set. With `minimum N of Part`, at least N are.";
    Open Pure "set_equals(+Set1, +Set2)" => set_equals, "The sets have the same elements.";
    Open Pure "some_of(+Part, ?Rest, +Set)" => some_of, "Part is contained in Set, and Rest is the set of its other elements.";
    Open Pure "set_list(?Set, ?List)" => set_list, "List has the elements of Set, in standard order.";
    Private Pure "descriptor_candidate(+Goal, ?Body, -Reference, -Tests)" => candidate, "A clause that answers Goal if the tests that stood in it hold.";
    Private Pure "count_false_drop" => count_false_drop, "Counts a candidate that a test turned down.";
}

fn member_of(m: &mut Machine, [element, set]: [Cell; 2]) -> Outcome {
    let elements = m.set_elements(set)?;
    if element.is_var() || element.is_compound() && !m.export(element)?.is_ground() {
        return m.solutions(element, elements);
    }
    Ok(elements.binary_search_by(|&other| m.order(other, element)).is_ok())
}

/// The count and the set in `minimum N of Set`.
fn minimum_of(m: &Machine, term: Cell) -> Option<[Cell; 2]> {
    let (of, &[minimum, set]) = m.core.heap.as_callable(term)? else { return None };
    let (name, &[count]) = m.core.heap.as_callable(minimum)? else { return None };
    (&*of.text() == "of" && &*name.text() == "minimum").then_some([count, set])
}

fn contained_in(m: &mut Machine, [part, set]: [Cell; 2]) -> Outcome {
    let minimum = minimum_of(m, part);
    let (part, set) = (m.set_elements(minimum.map_or(part, |[_, part]| part))?, m.set_elements(set)?);
    let least = minimum.map_or(Ok(part.len() as i64), |[count, _]| m.expect_integer(count))?;
    Ok(m.merge_sets(&part, &set, Keep::INTERSECTION)?.len() as i64 >= least)
}

/// Compares a set with `other`, or binds `other` to it.
fn unify_set(m: &mut Machine, elements: &[Cell], other: Cell) -> Outcome {
    let other = if other.is_var() { other } else { m.evaluate_set(other)? };
    let set = m.core.build_set(elements);
    m.unify(set, other)
}

fn set_equals(m: &mut Machine, [one, other]: [Cell; 2]) -> Outcome {
    let (known, other) = if one.is_var() { (other, one) } else { (one, other) };
    let elements = m.set_elements(known)?;
    unify_set(m, &elements, other)
}

fn some_of(m: &mut Machine, [part, rest, set]: [Cell; 3]) -> Outcome {
    let (part, set) = (m.set_elements(part)?, m.set_elements(set)?);
    let others = m.merge_sets(&set, &part, Keep::DIFFERENCE)?;
    Ok(others.len() + part.len() == set.len() && unify_set(m, &others, rest)?)
}

fn set_list(m: &mut Machine, [set, list]: [Cell; 2]) -> Outcome {
    let elements = m.set_elements(if set.is_var() { list } else { set })?;
    if set.is_var() || m.export(list)?.is_ground() {
        return unify_set(m, &elements, if set.is_var() { set } else { list });
    }
    let items = m.core.heap.list(elements);
    m.unify(list, items)
}

fn count_false_drop(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    m.context.txn.count_false_drop();
    Ok(true)
}

/// A test in an argument's place.
struct Shorthand {
    /// What the clause's argument unifies with.
    argument: Cell,
    filter: Option<SetFilter>,
}

/// The elements of a set that is known already. One that another argument will bind gives no filter.
fn known_elements(m: &mut Machine, set: Cell) -> Result<Option<Vec<Cell>>, Signal> {
    if m.export(set)?.is_ground() { m.set_elements(set).map(Some) } else { Ok(None) }
}

fn shorthand(
    m: &mut Machine,
    term: Cell,
    argument: usize,
    holds_sets: bool,
) -> Result<Option<Shorthand>, Signal> {
    let Some((name, args)) = m.core.heap.as_callable(term) else { return Ok(None) };
    let args: Vec<Cell> = args.iter().take(4).map(|&arg| m.core.heap.resolve(arg)).collect();
    let contains_all = |elements| SetFilter::ContainsAll { argument, elements };
    let (stored, filter) = match (&*name.text().to_string(), &args[..]) {
        ("member_of", &[value, set]) if !holds_sets => {
            (value, known_elements(m, set)?.map(|values| SetFilter::OneOf { argument, values }))
        }
        _ if !holds_sets => return Ok(None),
        ("member_of", &[element, set]) => {
            (set, m.export(element)?.is_ground().then(|| contains_all(vec![element])))
        }
        ("contained_in", &[part, set]) if let Some([count, part]) = minimum_of(m, part) => {
            let (stored, given) =
                if m.core.heap.resolve(part).is_var() && !set.is_var() { (part, set) } else { (set, part) };
            let count = m
                .core
                .heap
                .resolve(count)
                .as_int()
                .and_then(|count| count.try_into().ok())
                .filter(|&count| count > 0);
            (
                stored,
                known_elements(m, given)?.zip(count).map(|(elements, count)| SetFilter::AtLeast {
                    argument,
                    count,
                    elements,
                }),
            )
        }
        ("contained_in", &[part, set]) if part.is_var() && !set.is_var() => (part, None),
        ("set_equals", &[set, part]) if set.is_var() => (set, known_elements(m, part)?.map(contains_all)),
        ("contained_in" | "set_equals", &[part, set]) | ("some_of", &[part, _, set]) => {
            (set, known_elements(m, part)?.map(contains_all))
        }
        _ => return Ok(None),
    };
    Ok(Some(Shorthand { argument: stored, filter }))
}

fn candidate(m: &mut Machine, [goal, body, reference, tests]: [Cell; 4]) -> Outcome {
    let functor = m.predicate_of(goal)?;
    let Some(relation) = m.relation(functor) else { return Ok(false) };
    let mut args = m.core.heap.as_callable(goal).map_or_else(Vec::new, |(_, args)| args.to_vec());
    let (descriptors, mut found, mut filters) = (m.context.descriptors(functor), Vec::new(), Vec::new());
    for (position, arg) in args.iter_mut().enumerate() {
        let holds_sets = descriptors.contains(&position);
        if let Some(Shorthand { argument, filter }) = shorthand(m, *arg, position, holds_sets)? {
            found.push(std::mem::replace(arg, argument));
            filters.extend(filter);
        }
        if holds_sets && m.core.heap.is_set(*arg) {
            let elements = m.set_elements(*arg)?;
            *arg = m.core.build_set(&elements);
            filters.push(SetFilter::ContainsAll { argument: position, elements });
        }
    }
    let (head, found) = (m.core.heap.compound(functor.name(), &args), m.core.heap.list(found));
    if !m.unify(tests, found)? {
        return Ok(false);
    }
    m.note_read(functor, &args);
    let cursor = m.context.txn.scan_with(relation, &m.core.heap, &args, &filters)?;
    each_candidate(m, relation, cursor, [head, body, reference], move |m, found, reference| {
        let (Found::Row(id) | Found::Clause(id, _)) = found;
        Ok(reference == Cell::NIL || unify_reference(m, reference, functor, *id)?)
    })
}
