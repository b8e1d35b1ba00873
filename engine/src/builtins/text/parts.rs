//! Lengths and parts of text.
//!
//! These predicates are called in loops over long texts, so they read an atom or a string where it
//! lies, as bytes, and copy only the part that is asked for.

use std::ops::Deref;

use hornbase_terms::{BoxKind, Cell, Cells, atom};
use memchr::memmem;

use super::{Accept, Form, character_cell, conversions::to_lower, count_cell};
use crate::machine::{Machine, Outcome, STRIDE, Signal, Solved, builtins};

builtins! {
    Iso Pure "atom_length(+Atom, ?Length)" => atom_length, "Atom has Length characters.";
    Open Pure "string_length(+String, ?Length)" => string_length, "String has Length characters.";
    Iso Pure "sub_atom(+Atom, ?Before, ?Length, ?After, ?Part)" => sub_atom,
        "Part has Length characters of Atom, with Before before it and After after it.";
    Open Pure "sub_string(+String, ?Before, ?Length, ?After, ?Part)" => sub_string,
        "As sub_atom/5, and Part is a string.";
    Open Pure "sub_atom_icasechk(+Text, ?Start, +Part)" => sub_atom_icasechk,
        "Part first occurs in Text at Start, ignoring case.";
    Open Pure "string_code(+Index, +String, -Code)" => string_code, "Code is at Index, counting from 1.";
    Open Pure "get_string_code(+Index, +String, -Code)" => get_string_code,
        "As string_code/3, but an Index out of range is an error.";
}

/// A text of more bytes than this gets an index of its characters.
const MAX_UNINDEXED_LENGTH: usize = 256;

/// The UTF-8 of an atom or a string.
pub(super) enum Bytes<'a> {
    Atom(atom::Text),
    String(&'a [u8]),
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Bytes::Atom(text) => text.as_bytes(),
            Bytes::String(bytes) => bytes,
        }
    }
}

/// `cell` must have come from [`in_place`].
pub(super) fn bytes_of(heap: &[Cell], cell: Cell) -> Bytes<'_> {
    match cell.as_atom() {
        Some(name) => Bytes::Atom(name.text()),
        None => Bytes::String(heap.as_box(cell).expect("the text is an atom or a string").1),
    }
}

/// An atom or a string with the text of `cell`: itself, if it is one.
pub(super) fn in_place(m: &mut Machine, cell: Cell, accept: Accept) -> Result<Cell, Signal> {
    let is_string = matches!(m.core.heap.as_box(cell), Some((BoxKind::String, _)));
    if cell.as_atom().is_some() && (cell != Cell::NIL || accept != Accept::List)
        || is_string && !(accept == Accept::Atom && m.context.settings.is_iso())
    {
        return Ok(cell);
    }
    let text = m.text(cell, accept)?;
    m.make_text(Form::String, &text)
}

/// Makes the bytes `from..to` of a text into a term.
pub(super) fn slice(m: &mut Machine, text: Cell, from: usize, to: usize, form: Form) -> Result<Cell, Signal> {
    let part = smallvec::SmallVec::<[u8; 64]>::from_slice(&bytes_of(&m.core.heap, text)[from..to]);
    m.make_text(form, str::from_utf8(&part).expect("a part is cut between characters"))
}

fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

fn count_characters(bytes: &[u8]) -> usize {
    if bytes.is_ascii() { bytes.len() } else { bytes.iter().filter(|&&byte| starts_character(byte)).count() }
}

/// The offset that lies `count` characters after `from`, or the end.
pub(super) fn skip(bytes: &[u8], from: usize, count: usize) -> usize {
    (from..bytes.len()).filter(|&at| starts_character(bytes[at])).nth(count).unwrap_or(bytes.len())
}

/// How long a text is.
#[derive(Clone, Copy)]
struct Size {
    characters: usize,
    bytes: usize,
}

impl Size {
    fn of(m: &mut Machine, text: Cell) -> Result<Size, Signal> {
        let bytes = bytes_of(&m.core.heap, text).len();
        let is_long = bytes > MAX_UNINDEXED_LENGTH;
        if is_long && let Some(index) = m.core.text_index(text) {
            return Ok(Size { characters: index.characters, bytes });
        }
        let characters = count_characters(&bytes_of(&m.core.heap, text));
        if is_long {
            m.core.add_text_index(text, characters);
        }
        m.tick(bytes / 64)?;
        Ok(Size { characters, bytes })
    }

    /// The offset of the character at `position`, or the end.
    fn offset(self, m: &mut Machine, text: Cell, position: usize) -> Result<usize, Signal> {
        if self.characters == self.bytes {
            return Ok(position);
        } else if position >= self.characters {
            return Ok(self.bytes);
        }
        let noted = if position < STRIDE { None } else { noted_offset(m, text, position / STRIDE)? };
        let (from, count) = noted.map_or((0, position), |offset| (offset, position % STRIDE));
        m.tick(count / 16)?;
        Ok(skip(&bytes_of(&m.core.heap, text), from, count))
    }
}

/// The offset of character `step * STRIDE`, which the text has. `None` if it has no index. The index grows only
/// as far as it is used, so one look near the start of a long text stays cheap.
fn noted_offset(m: &mut Machine, text: Cell, step: usize) -> Result<Option<usize>, Signal> {
    let Some(index) = m.core.text_index(text) else { return Ok(None) };
    if let Some(&offset) = index.offsets.get(step) {
        return Ok(Some(offset));
    }
    let (missing, last) = (step + 1 - index.offsets.len(), index.offsets.last().copied());
    m.make_room(2 * missing * size_of::<usize>())?;
    m.tick(missing * STRIDE / 16)?;
    let found: Vec<usize> = {
        let bytes = bytes_of(&m.core.heap, text);
        let first = last.map_or(0, |last| skip(&bytes, last, STRIDE));
        std::iter::successors(Some(first), |&offset| Some(skip(&bytes, offset, STRIDE)))
            .take(missing)
            .collect()
    };
    if let Some(index) = m.core.text_index(text) {
        index.offsets.extend(&found);
    }
    Ok(found.last().copied())
}

fn atom_length(m: &mut Machine, [text, length]: [Cell; 2]) -> Outcome {
    measure(m, text, length, Accept::Atom)
}

fn string_length(m: &mut Machine, [text, length]: [Cell; 2]) -> Outcome {
    measure(m, text, length, Accept::List)
}

fn measure(m: &mut Machine, text: Cell, length: Cell, accept: Accept) -> Outcome {
    let text = in_place(m, text, accept)?;
    m.optional_count(length)?;
    let size = Size::of(m, text)?;
    m.unify(length, count_cell(size.characters))
}

fn sub_atom(m: &mut Machine, args: [Cell; 5]) -> Outcome {
    sub_text(m, args, Form::Atom, Accept::Atom)
}

fn sub_string(m: &mut Machine, args: [Cell; 5]) -> Outcome {
    sub_text(m, args, Form::String, Accept::List)
}

/// A part of a text: `start..end` in characters, and `from..to` in bytes.
#[derive(Clone, Copy)]
struct Window {
    start: usize,
    end: usize,
    from: usize,
    to: usize,
}

impl Window {
    fn new(m: &mut Machine, text: Cell, size: Size, start: usize, end: usize) -> Result<Window, Signal> {
        Ok(Window { start, end, from: size.offset(m, text, start)?, to: size.offset(m, text, end)? })
    }

    fn unify_counts(self, m: &mut Machine, size: Size, [_, before, length, after, _]: [Cell; 5]) -> Outcome {
        Ok(m.unify(before, count_cell(self.start))?
            && m.unify(length, count_cell(self.end - self.start))?
            && m.unify(after, count_cell(size.characters - self.end))?)
    }

    fn unify(self, m: &mut Machine, size: Size, args @ [text, .., part]: [Cell; 5], form: Form) -> Outcome {
        Ok(self.unify_counts(m, size, args)?
            && slice(m, text, self.from, self.to, form).and_then(|made| m.unify(part, made))?)
    }

    /// The next window in the standard's order, when `given` says which one of the counts is fixed.
    fn next(self, bytes: &[u8], given: [bool; 3]) -> Option<Window> {
        let longer = (self.to < bytes.len()).then(|| Window {
            end: self.end + 1,
            to: skip(bytes, self.to, 1),
            ..self
        });
        let later = |window| Window { start: self.start + 1, from: skip(bytes, self.from, 1), ..window };
        match given {
            [true, _, _] => longer,
            [_, true, _] => longer.map(later),
            [_, _, true] => (self.start < self.end).then(|| later(self)),
            _ => longer.or_else(|| {
                let Window { start, from, .. } = later(self);
                (self.start < self.end).then_some(Window { start, end: start, from, to: from })
            }),
        }
    }
}

fn sub_text(
    m: &mut Machine,
    [text, before, length, after, part]: [Cell; 5],
    form: Form,
    accept: Accept,
) -> Outcome {
    let text = in_place(m, text, accept)?;
    let part = if part.is_var() { part } else { in_place(m, part, accept)? };
    let mut counts = [m.optional_count(before)?, m.optional_count(length)?, m.optional_count(after)?];
    let (size, args) = (Size::of(m, text)?, [text, before, length, after, part]);
    if !part.is_var() {
        counts[1] = Some(Size::of(m, part)?.characters);
    }
    let Some(slack) =
        counts.iter().flatten().try_fold(size.characters, |rest, &count| rest.checked_sub(count))
    else {
        return Ok(false);
    };
    let (start, length) = match counts {
        [None, _, None] if !part.is_var() => return search(m, size, args),
        [Some(start), Some(length), _] => (start, length),
        [Some(start), None, Some(_)] => (start, slack),
        [None, Some(length), Some(_)] => (slack, length),
        [start, length, after] => {
            let (start, length) = (start.unwrap_or(0), length.or(after.map(|_| slack)).unwrap_or(0));
            let first = Window::new(m, text, size, start, start + length)?;
            return enumerate(m, size, args, form, first, counts.map(|count| count.is_some()));
        }
    };
    let window = Window::new(m, text, size, start, start + length)?;
    if part.is_var() {
        return window.unify(m, size, args, form);
    }
    Ok(bytes_of(&m.core.heap, text)[window.from..window.to] == *bytes_of(&m.core.heap, part)
        && window.unify_counts(m, size, args)?)
}

fn enumerate(
    m: &mut Machine,
    size: Size,
    args: [Cell; 5],
    form: Form,
    mut next: Window,
    given: [bool; 3],
) -> Outcome {
    m.generate(args, move |m, args| {
        let window = next;
        let following = window.next(&bytes_of(&m.core.heap, args[0]), given);
        let found = window.unify(m, size, args, form)?;
        next = following.unwrap_or(window);
        Ok(if following.is_some() { Solved::More(found) } else { Solved::Last(found) })
    })
}

/// Finds each occurrence of a given part, one ahead, so that the last leaves no choice.
fn search(m: &mut Machine, size: Size, args: [Cell; 5]) -> Outcome {
    m.tick(size.bytes / 256)?;
    let Some(mut next) = occurrence(&m.core.heap, args, 0, 0) else { return Ok(false) };
    m.generate(args, move |m, args| {
        let window = next;
        let from = (window.from < size.bytes).then(|| skip(&bytes_of(&m.core.heap, args[0]), window.from, 1));
        let following = from.and_then(|from| occurrence(&m.core.heap, args, window.start + 1, from));
        m.tick((window.to - window.from) / 64)?;
        let found = window.unify_counts(m, size, args)?;
        next = following.unwrap_or(window);
        Ok(if following.is_some() { Solved::More(found) } else { Solved::Last(found) })
    })
}

/// The first occurrence at or after the character `start`, which is the byte `from`.
fn occurrence(heap: &[Cell], [text, .., part]: [Cell; 5], start: usize, from: usize) -> Option<Window> {
    let (text, part) = (bytes_of(heap, text), bytes_of(heap, part));
    let passed = memmem::find(&text[from..], &part)?;
    let (start, from) = (start + count_characters(&text[from..from + passed]), from + passed);
    Some(Window { start, end: start + count_characters(&part), from, to: from + part.len() })
}

fn sub_atom_icasechk(m: &mut Machine, [text, start, part]: [Cell; 3]) -> Outcome {
    let text: String = m.text(text, Accept::Any)?.chars().map(to_lower).collect();
    let part: String = m.text(part, Accept::Any)?.chars().map(to_lower).collect();
    if let Some(start) = m.optional_count(start)? {
        return Ok(text[skip(text.as_bytes(), 0, start)..].starts_with(&part));
    }
    let Some(offset) = text.find(&part) else { return Ok(false) };
    m.unify(start, count_cell(text[..offset].chars().count()))
}

fn string_code(m: &mut Machine, args: [Cell; 3]) -> Outcome {
    code_at(m, args, false)
}

fn get_string_code(m: &mut Machine, args: [Cell; 3]) -> Outcome {
    code_at(m, args, true)
}

fn code_at(m: &mut Machine, [index, text, code]: [Cell; 3], must_exist: bool) -> Outcome {
    let (position, text) = (m.count(index)?, in_place(m, text, Accept::List)?);
    let size = Size::of(m, text)?;
    if !(1..=size.characters).contains(&position) {
        let range = m.compound("range", &[Cell::int(1), count_cell(size.characters)]);
        return if must_exist { Err(m.error_of("domain_error", &[], &[range, index])) } else { Ok(false) };
    }
    let window = Window::new(m, text, size, position - 1, position)?;
    let character = super::character_of_atom(slice(m, text, window.from, window.to, Form::Atom)?);
    m.unify(code, character_cell(Form::Codes, character.expect("the part is one character")))
}
