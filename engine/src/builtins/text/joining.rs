//! Joining texts, and splitting them again.

use hornbase_terms::{BoxKind, Cell, Cells, Tag};

use super::{
    Accept, Form, one_of,
    parts::{bytes_of, in_place, skip, slice},
};
use crate::machine::{Machine, Outcome, Signal, Solved, builtins};

builtins! {
    Iso Pure "atom_concat(?Start, ?End, ?Whole)" => atom_concat, "Whole is Start followed by End.";
    Open Pure "string_concat(?Start, ?End, ?Whole)" => string_concat, "As atom_concat/3, with strings.";
    Open Pure "text_concat(?Start, ?End, ?Whole)" => text_concat,
        "As atom_concat/3, in the form of the arguments that are given.";
    Open Pure "atomic_list_concat(+List, -Atom)" => atomic_list_concat, "Atom is the items of List, joined.";
    Open Pure "atomic_list_concat(?List, +Separator, ?Atom)" => atomic_list_concat_with,
        "Atom is the items of List with Separator between them. It splits too.";
    Open Pure "split_string(+String, +Separators, +Pad, -Parts)" => split_string,
        "Cuts String at each of the Separators, and trims the characters of Pad from each part.";
}

fn atom_concat(m: &mut Machine, args: [Cell; 3]) -> Outcome {
    concat(m, args, Form::Atom, Accept::Atom)
}

fn string_concat(m: &mut Machine, args: [Cell; 3]) -> Outcome {
    concat(m, args, Form::String, Accept::List)
}

fn text_concat(m: &mut Machine, args: [Cell; 3]) -> Outcome {
    let is_string = |&cell: &Cell| matches!(m.core.heap.as_box(cell), Some((BoxKind::String, _)));
    let form = match args.iter().find(|cell| cell.is(Tag::List)) {
        _ if args.iter().any(is_string) => Form::String,
        Some(list) if m.core.heap.resolve(m.core.heap[list.address()]).is(Tag::Int) => Form::Codes,
        Some(_) => Form::Chars,
        None => return concat(m, args, Form::Atom, Accept::Any),
    };
    concat(m, args, form, Accept::List)
}

fn concat(m: &mut Machine, [start, end, whole]: [Cell; 3], form: Form, accept: Accept) -> Outcome {
    if whole.is_var() && (start.is_var() || end.is_var()) {
        return Err(m.instantiation_error());
    }
    let mut given = |cell: Cell| (!cell.is_var()).then(|| m.text(cell, accept)).transpose();
    let texts = (given(start)?, given(end)?, given(whole)?);
    let (remainder, target) = match &texts {
        (Some(first), Some(second), None) => {
            let length = first.len() + second.len();
            m.make_room(length)?;
            m.make_scratch(2 * length)?;
            (Some([&**first, second].concat()), whole)
        }
        (Some(first), Some(second), Some(both)) => return Ok(both.strip_prefix(&**first) == Some(second)),
        (Some(first), None, Some(both)) => (both.strip_prefix(&**first).map(String::from), end),
        (None, Some(second), Some(both)) => (both.strip_suffix(&**second).map(String::from), start),
        _ => return in_place(m, whole, accept).and_then(|whole| each_split(m, [start, end, whole], form)),
    };
    drop(texts);
    remainder.map_or(Ok(false), |text| m.unify_text(target, form, &text))
}

fn each_split(m: &mut Machine, args: [Cell; 3], form: Form) -> Outcome {
    let (mut next, length) = (0, bytes_of(&m.core.heap, args[2]).len());
    m.generate(args, move |m, [start, end, whole]| {
        let at = next;
        next = skip(&bytes_of(&m.core.heap, whole), at, 1);
        let (first, second) = (slice(m, whole, 0, at, form)?, slice(m, whole, at, length, form)?);
        let found = m.unify(start, first)? && m.unify(end, second)?;
        Ok(if at < length { Solved::More(found) } else { Solved::Last(found) })
    })
}

/// The items joined, or nothing if the list or an item is unbound.
fn join(m: &mut Machine, list: Cell, separator: &str) -> Result<Option<String>, Signal> {
    let mut items = m.core.heap.list_items(list);
    let cells: smallvec::SmallVec<[Cell; 16]> = items.by_ref().collect();
    if items.rest().is_var() || cells.iter().any(|cell| cell.is_var()) {
        return Ok(None);
    } else if items.rest() != Cell::NIL {
        return Err(m.type_error("list", list));
    }
    let mut joined = String::new();
    for (position, cell) in cells.into_iter().enumerate() {
        let text = m.text_if_any(cell, Accept::Atomic)?.ok_or_else(|| m.type_error("text", cell))?;
        m.make_room(2 * (joined.len() + separator.len() + text.len()))?;
        m.tick(1 + (separator.len() + text.len()) / 64)?;
        joined.extend([if position == 0 { "" } else { separator }, &text]);
    }
    Ok(Some(joined))
}

fn atomic_list_concat(m: &mut Machine, [list, atom]: [Cell; 2]) -> Outcome {
    let joined = join(m, list, "")?.ok_or_else(|| m.instantiation_error())?;
    m.unify_text(atom, Form::Atom, &joined)
}

fn atomic_list_concat_with(m: &mut Machine, [list, separator, atom]: [Cell; 3]) -> Outcome {
    let between = m.text(separator, Accept::Atomic)?;
    if let Some(joined) = join(m, list, &between)? {
        return m.unify_text(atom, Form::Atom, &joined);
    }
    let whole = m.text(atom, Accept::Atomic)?;
    if between.is_empty() {
        return Err(m.domain_error("non_empty_atom", separator));
    }
    unify_parts(m, list, Form::Atom, whole.split(&*between))
}

fn unify_parts<'a>(m: &mut Machine, list: Cell, form: Form, parts: impl Iterator<Item = &'a str>) -> Outcome {
    let mut cells = Vec::new();
    for part in parts {
        cells.push(m.make_text(form, part)?);
        m.tick(1)?;
        if cells.len().is_multiple_of(1 << 12) {
            m.make_room(cells.len() * 3 * size_of::<Cell>())?;
        }
    }
    let made = m.core.heap.list(cells);
    m.unify(list, made)
}

/// Padding is skipped before a separator is looked for, so a separator that is also padding
/// counts once however often it is repeated.
fn split_string(m: &mut Machine, [text, separators, pad, parts]: [Cell; 4]) -> Outcome {
    let text = m.text(text, Accept::List)?;
    let is_separator = one_of(&m.text(separators, Accept::List)?);
    let is_pad = one_of(&m.text(pad, Accept::List)?);
    let mut rest = Some(text.trim_end_matches(&is_pad));
    let fields = std::iter::from_fn(|| {
        let text = rest?.trim_start_matches(&is_pad);
        let split = text.split_once(&is_separator);
        rest = split.map(|(_, rest)| rest);
        Some(split.map_or(text, |(field, _)| field).trim_end_matches(&is_pad))
    });
    unify_parts(m, parts, Form::String, fields)
}
