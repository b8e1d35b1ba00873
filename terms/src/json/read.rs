//! JSON text to terms.

use std::{borrow::Cow, rc::Rc};

use hashbrown::HashMap;

use crate::{
    Atom, AtomSet, Build, Cell, Functor, Number, atom,
    pace::{Milestones, STRIDE},
    read::{self, parse_number},
};

/// The variables met so far, by name. Terms read with the same one share them. `_` is always fresh.
pub type Variables = HashMap<String, Cell>;

/// JSON that is malformed, or that is not the form of a term.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}, at byte {offset} of the term")]
pub struct JsonError {
    pub message: &'static str,
    pub offset: usize,
}

impl JsonError {
    /// Whether the reader was told to stop, with nothing wrong in the text so far.
    pub fn is_stop(&self) -> bool {
        self.message == STOPPED
    }
}

const STOPPED: &str = "this term is too large";
/// About what a named variable takes in [`Variables`].
const VARIABLE_BYTES: usize = 96;
const OBJECTS: &str = "an object must have \"functor\" and \"args\", \
    or just one of \"string\", \"var\", \"int\", \"float\" and \"rational\"";

/// Builds the term that is all of `text`.
pub fn read(
    text: &str,
    heap: &mut Vec<Cell>,
    atoms: &mut AtomSet,
    variables: &mut Variables,
) -> Result<Cell, JsonError> {
    read_paced(text, heap, atoms, variables, None)
}

/// A [`Pace`](crate::Pace) that the reader of a long number can keep.
type SharedPace = Rc<dyn Fn(usize) -> bool>;

/// As [`read`], and it gives up when `pace` says so.
pub fn read_paced(
    text: &str,
    heap: &mut Vec<Cell>,
    atoms: &mut AtomSet,
    variables: &mut Variables,
    pace: Option<SharedPace>,
) -> Result<Cell, JsonError> {
    let mut reader = JsonReader {
        text,
        at: 0,
        bytes_before: size_of_val(&heap[..]) + atoms.bytes(),
        heap,
        atoms,
        variables,
        open: Vec::new(),
        items: Vec::new(),
        pace,
        milestones: Milestones::after(0),
    };
    reader.term().map_err(|message| JsonError { message, offset: reader.at })
}

type JsonParsed<T> = Result<T, &'static str>;

/// What an open array will become.
#[derive(Clone, Copy)]
enum Array {
    List,
    /// The name is missing if `"args"` came first.
    Arguments(Option<Atom>),
}

struct JsonReader<'a> {
    text: &'a str,
    at: usize,
    heap: &'a mut Vec<Cell>,
    atoms: &'a mut AtomSet,
    variables: &'a mut Variables,
    /// Each with the position of its first item.
    open: Vec<(Array, usize)>,
    items: Vec<Cell>,
    pace: Option<SharedPace>,
    milestones: Milestones,
    /// What the heap and the atoms took before the term.
    bytes_before: usize,
}

impl<'a> JsonReader<'a> {
    fn term(&mut self) -> JsonParsed<Cell> {
        loop {
            self.keep_pace(0)?;
            let Some(mut value) = self.value()? else { continue };
            loop {
                self.keep_pace(0)?;
                let Some(&(array, first)) = self.open.last() else {
                    return if self.peek().is_none() { Ok(value) } else { Err("more follows the term") };
                };
                self.items.push(value);
                if self.take(b',') {
                    break;
                }
                self.expect(b']', "expected `,` or `]`")?;
                self.open.pop();
                value = self.close(array, first)?;
            }
        }
    }

    #[inline]
    fn keep_pace(&mut self, bytes_to_come: usize) -> JsonParsed<()> {
        let Some(pace) = self.pace.as_ref().filter(|_| self.milestones.is_passed(self.at)) else {
            return Ok(());
        };
        // Each item that waits becomes two cells of a list.
        let cells = self.heap.len() + 2 * self.items.len();
        let bytes = cells * size_of::<Cell>()
            + size_of_val(&self.open[..])
            + self.variables.len() * VARIABLE_BYTES
            + self.atoms.bytes();
        if pace(bytes + bytes_to_come - self.bytes_before) { Ok(()) } else { Err(STOPPED) }
    }

    /// `text` is in Prolog's syntax.
    fn exact(&self, text: &str) -> JsonParsed<Option<Number>> {
        let Some(pace) = self.pace.as_ref().filter(|_| text.len() > STRIDE).cloned() else {
            return Ok(parse_number(text));
        };
        let mut reader = read::Reader::at_line(text, 1);
        reader.set_pace(move |bytes| pace(bytes));
        reader.only_number().or(Err(STOPPED))
    }

    fn integer(&self, text: &str) -> JsonParsed<Option<Number>> {
        if is_integer(text) { self.exact(text) } else { Ok(None) }
    }

    fn rational(&self, text: &str) -> JsonParsed<Option<Number>> {
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        if !is_integer(numerator) || !is_integer(denominator) {
            return Ok(None);
        }
        self.exact(&format!("{numerator}r{denominator}"))
    }

    /// A number as JSON spells them.
    fn number(&self, text: &str) -> JsonParsed<Option<Number>> {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let fraction_starts_well =
            text.split_once('.').is_none_or(|(_, rest)| rest.starts_with(char::is_numeric));
        match digits {
            [b'0', b'0'..=b'9', ..] => Ok(None),
            [b'0'..=b'9', ..] if is_integer(text) => self.exact(text),
            [b'0'..=b'9', ..] if fraction_starts_well => Ok(float(text)),
            _ => Ok(None),
        }
    }

    fn peek(&mut self) -> Option<u8> {
        self.at = self.text.len() - self.text[self.at..].trim_start_matches([' ', '\t', '\n', '\r']).len();
        self.text.as_bytes().get(self.at).copied()
    }

    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, byte: u8, message: &'static str) -> JsonParsed<()> {
        if self.take(byte) { Ok(()) } else { Err(message) }
    }

    /// Reads a value, or opens an array and gives nothing.
    fn value(&mut self) -> JsonParsed<Option<Cell>> {
        if self.take(b'{') {
            return self.object();
        } else if self.take(b'[') {
            if self.take(b']') {
                return Ok(Some(Cell::NIL));
            }
            self.open.push((Array::List, self.items.len()));
            return Ok(None);
        } else if self.peek() == Some(b'"') {
            return Ok(Some(self.name()?.into()));
        }
        Ok(Some(match self.bare() {
            "true" => atom::TRUE.into(),
            "false" => atom::FALSE.into(),
            "null" => atom::NULL.into(),
            digits => {
                let number = self.number(digits)?.ok_or("expected a JSON value, or a number in range")?;
                self.heap.number(&number)
            }
        }))
    }

    /// A number or a keyword.
    fn bare(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let length =
            rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
        self.at += length;
        &rest[..length]
    }

    fn string(&mut self) -> JsonParsed<Cow<'a, str>> {
        self.expect(b'"', "expected a string")?;
        let (start, mut is_plain) = (self.at, true);
        let mut end = start;
        loop {
            match *self.text.as_bytes().get(end).ok_or("this string is never closed")? {
                b'"' => break,
                byte @ (b'\\' | ..b' ') => (is_plain, end) = (false, end + 1 + usize::from(byte == b'\\')),
                _ => end += 1,
            }
        }
        let text = if is_plain {
            Cow::Borrowed(&self.text[start..end])
        } else {
            Cow::Owned(serde_json::from_str(&self.text[start - 1..=end]).or(Err("this string is malformed"))?)
        };
        self.at = end + 1;
        self.keep_pace(text.len())?;
        Ok(text)
    }

    fn name(&mut self) -> JsonParsed<Atom> {
        let text = self.string()?;
        Ok(self.atoms.intern(&text))
    }

    fn key(&mut self) -> JsonParsed<Cow<'a, str>> {
        let key = self.string().map_err(|message| if message == STOPPED { STOPPED } else { OBJECTS })?;
        self.expect(b':', "expected `:`")?;
        Ok(key)
    }

    fn second_key(&mut self, wanted: &str) -> JsonParsed<()> {
        if self.take(b',') && self.key()? == wanted { Ok(()) } else { Err(OBJECTS) }
    }

    fn object(&mut self) -> JsonParsed<Option<Cell>> {
        let name = match &*self.key()? {
            "functor" => {
                let name = self.name()?;
                self.second_key("args")?;
                Some(name)
            }
            "args" => None,
            tag => {
                let cell = self.tagged(tag)?;
                self.expect(b'}', OBJECTS)?;
                return Ok(Some(cell));
            }
        };
        if !self.take(b'[') || self.peek() == Some(b']') {
            return Err("\"args\" must be an array of one term or more");
        }
        self.open.push((Array::Arguments(name), self.items.len()));
        Ok(None)
    }

    fn tagged(&mut self, tag: &str) -> JsonParsed<Cell> {
        match tag {
            "string" => return self.string().map(|text| self.heap.string(&text)),
            "var" => return self.string().map(|name| self.variable(name)),
            "int" | "float" | "rational" => {}
            _ => return Err(OBJECTS),
        }
        let text = if self.peek() == Some(b'"') { self.string()? } else { self.bare().into() };
        let number = match tag {
            "int" => self.integer(&text)?.ok_or("\"int\" must be decimal digits"),
            "float" => float(&text).ok_or("\"float\" must be a number, \"inf\", \"-inf\" or \"nan\""),
            _ => self.rational(&text)?.ok_or("\"rational\" must be like \"1/3\""),
        };
        Ok(self.heap.number(&number?))
    }

    fn variable(&mut self, name: Cow<str>) -> Cell {
        if name == "_" {
            return self.heap.var();
        }
        *self.variables.entry(name.into_owned()).or_insert_with(|| self.heap.var())
    }

    fn close(&mut self, array: Array, first: usize) -> JsonParsed<Cell> {
        let name = match array {
            Array::List => return Ok(self.heap.list(self.items.drain(first..))),
            Array::Arguments(Some(name)) => name,
            Array::Arguments(None) => self.second_key("functor").and_then(|()| self.name())?,
        };
        self.expect(b'}', OBJECTS)?;
        if self.items.len() - first > Functor::MAX_ARITY {
            return Err("this term has too many arguments");
        }
        Ok(self.heap.compound(name, self.items.drain(first..).as_slice()))
    }
}

fn is_integer(text: &str) -> bool {
    text.strip_prefix('-').unwrap_or(text).bytes().all(|byte| byte.is_ascii_digit())
}

fn float(text: &str) -> Option<Number> {
    // A word such as `inf` may be infinite; digits may not.
    let value: f64 = text.parse().ok()?;
    (value.is_finite() || text.ends_with(char::is_alphabetic)).then_some(Number::Float(value))
}
