//! Finds the records of JSON Lines, or of one long JSON array, without reading all of it first.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{
    error::{Error, Result},
    load::chunks::{Chunk, last_line_end},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Framing {
    Lines,
    /// The items of an array whose `[` has been passed.
    Array,
    /// Values one after another, however they are laid out.
    Sequence,
}

pub struct Record<'a> {
    pub text: &'a str,
    pub offset: usize,
}

impl Framing {
    /// Where the last whole record of `text` ends. In an array that is just before a comma.
    pub fn last_boundary(self, text: &str) -> Option<usize> {
        if self == Framing::Lines {
            return last_line_end(text);
        }
        let (mut depth, mut in_string, mut boundary) = (0_i64, false, None);
        let mut bytes = text.bytes().enumerate();
        while let Some((at, byte)) = bytes.next() {
            match byte {
                b'\\' if in_string => _ = bytes.next(),
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                b',' if depth == 0 && at > 0 && self == Framing::Array => boundary = Some(at),
                b'\n' if depth == 0 && self == Framing::Sequence => boundary = Some(at + 1),
                _ => {}
            }
        }
        boundary
    }

    pub fn records(self, chunk: &Chunk, is_first: bool) -> Records<'_> {
        Records { framing: self, chunk, offset: Some(0), needs_comma: !is_first }
    }
}

pub struct Records<'a> {
    framing: Framing,
    chunk: &'a Chunk,
    /// `None` at the end, or after an error from which there is no going on.
    offset: Option<usize>,
    needs_comma: bool,
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let text = &*self.chunk.text;
        let skip_blanks = |from: usize| text.len() - text[from..].trim_ascii_start().len();
        let mut start = skip_blanks(self.offset.take()?);
        if self.framing == Framing::Array {
            let fault = match text.as_bytes().get(start) {
                None if !self.chunk.is_last => return None,
                None => Some("the array is never closed"),
                Some(b']') if self.chunk.is_last && skip_blanks(start + 1) == text.len() => return None,
                Some(b']') => Some("text follows the array; for a record on each line, `format` is jsonl"),
                Some(b',') if self.needs_comma => {
                    start = skip_blanks(start + 1);
                    None
                }
                Some(_) => self.needs_comma.then_some("expected `,` or `]`"),
            };
            if let Some(message) = fault {
                return Some(Err(self.malformed(message, start)));
            }
            self.needs_comma = true;
        } else if start == text.len() {
            return None;
        }
        Some(self.record(start))
    }
}

impl<'a> Records<'a> {
    fn record(&mut self, start: usize) -> Result<Record<'a>> {
        let rest = &self.chunk.text[start..];
        let parsed = if self.framing == Framing::Lines {
            let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
            self.offset = Some(start + line.len());
            serde_json::from_str::<&RawValue>(line)
        } else {
            let parsed = <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(rest));
            self.offset = parsed.as_ref().ok().map(|raw| start + raw.get().len());
            parsed
        };
        parsed.map(|raw| Record { text: raw.get(), offset: start }).map_err(|error| {
            let lines: usize =
                rest.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            self.malformed(&describe(&error), start + lines + error.column().saturating_sub(1))
        })
    }

    fn malformed(&self, message: &str, offset: usize) -> Error {
        self.chunk.locate(Error::bad_data(format!("malformed JSON: {message}")), offset)
    }
}

/// What serde_json says, without a place that counts from the record's start.
pub fn describe(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what).into()
}

/// The members of an object, in their order.
pub struct Members<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

#[derive(Deserialize)]
struct MemberName<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((MemberName(key), value)) = map.next_entry()? {
            self.0.push((key, value));
        }
        Ok(self)
    }
}
