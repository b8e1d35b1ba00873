//! Text in its four forms: atoms, strings, and lists of codes or of characters.
//!
//! Where ISO wants an atom, SWI-Prolog takes any text. So do these predicates, unless the flag `iso`
//! is set. The errors are ISO's either way.

pub(super) mod classes;
pub(super) mod conversions;
pub(super) mod hashes;
pub(super) mod joining;
mod matcher;
pub(super) mod parts;
pub(super) mod patterns;
pub(super) mod regex;

use std::ops::Deref;

use hashbrown::HashSet;
pub(crate) use hornbase_terms::Quotes as Form;
use hornbase_terms::{
    Atom, Cell, Cells, Number, STRIDE, Tag, View, atom,
    write::{write_number, write_number_paced},
};

use crate::{
    compiler::Type,
    machine::{Core, Machine, Outcome, Signal},
};

/// Which terms count as text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accept {
    /// An atom under the flag `iso`, and else as `Any`.
    Atom,
    /// An atom, a string or a number.
    Atomic,
    /// Those, or a list. `[]` is an atom.
    Any,
    /// As `Any`, but `[]` is empty.
    List,
}

/// A term's text, which does not borrow the machine.
pub(crate) enum Text {
    Atom(atom::Text),
    Owned(String),
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Text::Atom(text) => text,
            Text::Owned(text) => text,
        }
    }
}

pub(crate) fn character_of_code(cell: Cell) -> Option<char> {
    char::from_u32(cell.as_int()?.try_into().ok()?)
}

pub(crate) fn character_of_atom(cell: Cell) -> Option<char> {
    cell.as_atom()?.as_char()
}

/// A character as it stands in a list of this form.
pub(crate) fn character_cell(form: Form, character: char) -> Cell {
    if form == Form::Codes { Cell::int(character as i64) } else { Atom::of_char(character).into() }
}

pub(crate) fn count_cell(count: usize) -> Cell {
    Cell::int(count as i64)
}

/// A test for the characters of `text`, which does not slow down when they are many.
pub(crate) fn one_of(text: &str) -> impl Fn(char) -> bool + use<> {
    let ascii = text.bytes().filter(u8::is_ascii).fold(0u128, |set, byte| set | 1 << byte);
    let others: HashSet<char> = text.chars().filter(|character| !character.is_ascii()).collect();
    move |character| {
        if character.is_ascii() { ascii >> character as u32 & 1 == 1 } else { others.contains(&character) }
    }
}

impl Core {
    fn list_text(&self, list: Cell, form: Form) -> Option<String> {
        let mut items = self.heap.list_items(list);
        let text =
            items.by_ref().map(if form == Form::Codes { character_of_code } else { character_of_atom });
        text.collect::<Option<String>>().filter(|_| items.rest() == Cell::NIL)
    }

    fn box_bytes(&self, cell: Cell) -> usize {
        self.heap.as_box(cell).map_or(0, |(_, bytes)| bytes.len())
    }

    pub fn is_integer(&self, cell: Cell) -> bool {
        self.has_type(cell, Type::Integer)
    }

    /// The parts of `name(Value)` or `name = Value`.
    pub fn option_parts(&self, option: Cell) -> Option<(atom::Text, Cell)> {
        let (name, value) = match self.heap.as_callable(option)? {
            (atom::EQUALS, &[name, value]) => (self.heap.resolve(name).as_atom()?, value),
            (name, &[value]) => (name, value),
            _ => return None,
        };
        Some((name.text(), self.heap.resolve(value)))
    }
}

impl Machine {
    /// The text of a term, if it has one. A huge number has none here, as its digits take long to find:
    /// see [`text_if_any`](Self::text_if_any).
    pub fn text_of(&self, cell: Cell, accept: Accept) -> Option<Text> {
        match self.core.heap.view(cell) {
            View::Atom(atom::NIL) if accept == Accept::List => Some(Text::Owned(String::new())),
            View::Atom(name) => Some(Text::Atom(name.text())),
            _ if accept == Accept::Atom && self.context.settings.is_iso() => None,
            View::String(text) => Some(Text::Owned(text.into())),
            View::Number(_) if self.core.box_bytes(cell) > STRIDE => None,
            View::Number(number) => {
                let mut text = String::new();
                write_number(&mut text, &number);
                Some(Text::Owned(text))
            }
            View::Compound(atom::DOT, &[first, _]) if accept != Accept::Atomic => {
                let is_codes = self.core.heap.resolve(first).is(Tag::Int);
                self.core.list_text(cell, if is_codes { Form::Codes } else { Form::Chars }).map(Text::Owned)
            }
            _ => None,
        }
    }

    /// As [`text_of`](Self::text_of), for a text of any length, within the query's limits.
    #[inline]
    pub fn text_if_any(&mut self, cell: Cell, accept: Accept) -> Result<Option<Text>, Signal> {
        let bytes = self.core.box_bytes(cell);
        if bytes <= STRIDE || accept == Accept::Atom && self.context.settings.is_iso() {
            return Ok(self.text_of(cell, accept));
        }
        self.reserve(bytes)?;
        let View::Number(number) = self.core.heap.view(cell) else { return Ok(self.text_of(cell, accept)) };
        let mut text = String::new();
        write_number_paced(&mut text, &number, &|bytes| self.allows(bytes))
            .map_err(|_| self.context.refusal())?;
        Ok(Some(Text::Owned(text)))
    }

    /// The number that is all of `text`, as `atom_number/2` wants it.
    pub fn parse_number(&mut self, text: &str) -> Result<Option<Number>, Signal> {
        self.tick(text.len())?;
        self.reader(text).only_number().map_err(|_| self.context.refusal().into())
    }

    pub fn text(&mut self, cell: Cell, accept: Accept) -> Result<Text, Signal> {
        let cell = self.core.heap.resolve(cell);
        if let Some(text) = self.text_if_any(cell, accept)? {
            // Most callers copy it once more.
            self.make_room(if let Text::Owned(_) = text { 2 * text.len() } else { 0 })?;
            self.tick(text.len() / 64)?;
            return Ok(text);
        }
        Err(match accept {
            Accept::Atom => self.expected("atom", cell),
            Accept::Atomic => self.expected("atomic", cell),
            _ if cell.is(Tag::List) => {
                let is_codes = self.core.heap.resolve(self.core.heap[cell.address()]).is(Tag::Int);
                self.list_error(cell, if is_codes { Form::Codes } else { Form::Chars })
            }
            _ => self.expected("text", cell),
        })
    }

    /// The text of a list of codes or characters. Unless the flag `iso` is set, the other kind of
    /// list or a string will do.
    pub fn spelling_of(&self, list: Cell, form: Form) -> Option<Text> {
        match self.core.heap.view(list) {
            _ if self.context.settings.is_iso() => self.core.list_text(list, form).map(Text::Owned),
            View::Atom(atom::NIL) | View::String(_) | View::Compound(..) => self.text_of(list, Accept::List),
            _ => None,
        }
    }

    /// Why a term is not a list of codes or characters.
    pub fn list_error(&mut self, list: Cell, form: Form) -> Signal {
        let mut items = self.core.heap.list_items(list);
        let has_variable = items.by_ref().filter(|item| item.is_var()).count() > 0;
        if !items.rest().is_var() && items.rest() != Cell::NIL {
            return self.type_error("list", list);
        }
        match self.bad_item(list, form) {
            Some(error) if !has_variable => error,
            _ => self.instantiation_error(),
        }
    }

    /// The error for the first item that is bound, and not to a code or a character.
    pub fn bad_item(&mut self, list: Cell, form: Form) -> Option<Signal> {
        let character = if form == Form::Codes { character_of_code } else { character_of_atom };
        let culprit =
            self.core.heap.list_items(list).find(|&item| !item.is_var() && character(item).is_none())?;
        Some(match form {
            Form::Codes if self.core.is_integer(culprit) => self.representation_error("character_code"),
            Form::Codes => self.type_error("integer", culprit),
            _ => self.type_error("character", culprit),
        })
    }

    pub fn make_text(&mut self, form: Form, text: &str) -> Result<Cell, Signal> {
        // The text itself is held apart from the machine until its copy is made.
        self.make_scratch(2 * text.len())?;
        Ok(match form {
            Form::Atom => self.reserve(text.len()).map(|()| self.atom(text))?,
            Form::String => self.reserve(text.len()).map(|()| self.core.heap.string(text))?,
            Form::Codes | Form::Chars => self.make_characters(form, text, Cell::NIL)?,
        })
    }

    pub fn make_characters(&mut self, form: Form, text: &str, tail: Cell) -> Result<Cell, Signal> {
        self.reserve(text.len() * 2 * size_of::<Cell>())?;
        Ok(self.core.heap.list_with_tail(text.chars().map(|character| character_cell(form, character)), tail))
    }

    pub fn unify_text(&mut self, cell: Cell, form: Form, text: &str) -> Outcome {
        let made = self.make_text(form, text)?;
        self.unify(cell, made)
    }

    /// As [`unify_text`](Self::unify_text), but the same text in another form matches too.
    pub fn match_text(&mut self, cell: Cell, form: Form, text: &str) -> Outcome {
        let given = match form {
            Form::Codes | Form::Chars => self.spelling_of(cell, form),
            Form::Atom | Form::String => self.text_if_any(cell, Accept::Any)?,
        };
        given.map_or_else(|| self.unify_text(cell, form, text), |given| Ok(*given == *text))
    }

    /// A length or a position, if it is given.
    pub fn optional_count(&mut self, cell: Cell) -> Result<Option<usize>, Signal> {
        if self.core.heap.resolve(cell).is_var() { Ok(None) } else { self.count(cell).map(Some) }
    }

    pub fn count(&mut self, cell: Cell) -> Result<usize, Signal> {
        usize::try_from(self.expect_integer(cell)?).map_err(|_| self.domain_error("not_less_than_zero", cell))
    }

    /// The items of a proper list of options, none of which is a variable.
    pub fn option_list(&mut self, list: Cell) -> Result<Vec<Cell>, Signal> {
        if self.core.heap.list_items(list).any(Cell::is_var) {
            return Err(self.instantiation_error());
        }
        self.expect_list(list)
    }
}
