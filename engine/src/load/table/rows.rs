//! Splits delimited text into rows and cells.
//!
//! The `csv` crate reads bad quoting without a word, and an unclosed quote then swallows the rows
//! after it. Here a quoted cell must be closed, and only blanks may follow it. A quote inside an
//! unquoted cell, as in `5" nail`, is plain text. Blanks around a cell are dropped.

use std::borrow::Cow;

use crate::load::chunks::last_line_end;

/// The most in one row, of which `columns` may pick some.
pub const MAX_CELLS: usize = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    /// `None` if no character quotes.
    pub quote: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct Field<'a> {
    pub text: Cow<'a, str>,
    /// The byte at which it starts.
    pub offset: usize,
}

/// What is wrong with a row, at a byte.
#[derive(Debug, PartialEq, Eq)]
pub enum RowFault {
    Unclosed(usize),
    TextAfterQuote(usize),
    TooManyCells(usize),
}

impl RowFault {
    pub fn offset(&self) -> usize {
        let (RowFault::Unclosed(offset) | RowFault::TextAfterQuote(offset) | RowFault::TooManyCells(offset)) =
            self;
        *offset
    }
}

pub struct Rows<'a> {
    text: &'a str,
    dialect: Dialect,
    pub offset: usize,
    /// How many line ends lie before `offset`.
    pub lines: u64,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Rows<'a> {
        Rows { text, dialect, offset: 0, lines: 0 }
    }

    /// Replaces `fields` with the next row's. After a fault, reading goes on at the next line.
    pub fn next(&mut self, fields: &mut Vec<Field<'a>>) -> Option<Result<(), RowFault>> {
        fields.clear();
        if self.offset >= self.text.len() {
            return None;
        }
        loop {
            self.skip_blanks();
            let offset = self.offset;
            let is_quoted = self.peek().is_some() && self.peek() == self.dialect.quote;
            let cell = match is_quoted {
                _ if fields.len() == MAX_CELLS => Err(RowFault::TooManyCells(offset)),
                true => self.quoted(),
                false => Ok(self.unquoted()),
            };
            let text = match cell {
                Ok(text) => text,
                Err(fault) => {
                    self.offset = self.text[self.offset..]
                        .find('\n')
                        .map_or(self.text.len(), |at| self.offset + at + 1);
                    self.lines += 1;
                    return Some(Err(fault));
                }
            };
            fields.push(Field { text, offset });
            let end = self.peek();
            self.offset += usize::from(end.is_some());
            if end != Some(self.dialect.delimiter) {
                self.lines += 1;
                return Some(Ok(()));
            }
        }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    fn skip_blanks(&mut self) {
        while self.peek().is_some_and(|byte| self.dialect.is_blank(byte)) {
            self.offset += 1;
        }
    }

    #[inline]
    fn unquoted(&mut self) -> Cow<'a, str> {
        let rest = &self.text[self.offset..];
        let length = rest.bytes().position(|byte| self.dialect.ends_cell(byte)).unwrap_or(rest.len());
        self.offset += length;
        Cow::Borrowed(rest[..length].trim_ascii_end())
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>, RowFault> {
        let open = self.offset;
        let Some(close) = closing_quote(self.text.as_bytes(), open) else {
            self.offset = self.text.len();
            return Err(RowFault::Unclosed(open));
        };
        let inside = &self.text[open + 1..close];
        let line_ends = inside.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.offset = close + 1;
        if self.dialect.delimiter != b' ' {
            self.skip_blanks();
        }
        if self.peek().is_none_or(|byte| self.dialect.ends_cell(byte)) {
            self.lines += line_ends;
            let quote = &self.text[open..=open];
            return Ok(if inside.contains(quote) {
                inside.replace(&quote.repeat(2), quote).into()
            } else {
                inside.into()
            });
        }
        let stray = std::mem::replace(&mut self.offset, open);
        if line_ends > 0 {
            // The quote that seemed to close it most likely opens a cell of a later row.
            Err(RowFault::Unclosed(open))
        } else if self.dialect.delimiter == b'\t' {
            // Most programs that write tabs quote nothing.
            Ok(self.unquoted())
        } else {
            Err(RowFault::TextAfterQuote(stray))
        }
    }
}

/// The partner of the quote at `open`, past any that are doubled.
fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut from = open + 1;
    loop {
        let at = from + memchr::memchr(bytes[open], &bytes[from..])?;
        if bytes.get(at + 1) != Some(&bytes[open]) {
            return Some(at);
        }
        from = at + 2;
    }
}

impl Dialect {
    #[inline]
    fn ends_cell(self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n'
    }

    /// When spaces delimit, a run of them counts as one.
    #[inline]
    fn is_blank(self, byte: u8) -> bool {
        byte == b' ' || byte == b'\t' && self.delimiter != b'\t'
    }

    /// Where the last whole row of `text` ends. It looks only at quotes, so it is quick.
    pub fn last_boundary(self, text: &str) -> Option<usize> {
        let Some(quote) = self.quote else { return last_line_end(text) };
        let bytes = text.as_bytes();
        let (mut from, mut boundary) = (0, None);
        loop {
            let found = memchr::memchr(quote, &bytes[from..]).map(|at| from + at);
            let outside = &text[from..found.unwrap_or(text.len())];
            boundary = last_line_end(outside).map(|end| from + end).or(boundary);
            let Some(at) = found else { return boundary };
            let previous =
                bytes[..at].iter().rev().find(|&&byte| self.ends_cell(byte) || !self.is_blank(byte));
            let opens = previous.is_none_or(|&byte| self.ends_cell(byte));
            match if opens { closing_quote(bytes, at) } else { Some(at) } {
                Some(close) => from = close + 1,
                None => return boundary,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COMMAS: Dialect = Dialect { delimiter: b',', quote: Some(b'"') };

    fn rows(text: &str, dialect: Dialect) -> Vec<Result<Vec<String>, RowFault>> {
        let (mut rows, mut fields, mut all) = (Rows::new(text, dialect), Vec::new(), Vec::new());
        while let Some(result) = rows.next(&mut fields) {
            all.push(result.map(|()| fields.iter().map(|field| field.text.to_string()).collect()));
        }
        all
    }

    #[test]
    fn quotes_hold_delimiters_quotes_and_line_ends() {
        let found = rows("a , \"b,\"\"c\"\"\n\" ,5\" nail,", COMMAS);
        assert_eq!(found, [Ok(["a", "b,\"c\"\n", "5\" nail", ""].map(String::from).into())]);
    }

    #[test]
    fn bad_quoting_is_a_fault_of_its_own_row() {
        let found = rows("\"a\"b\n\"c\n\"d\"\n\"e", COMMAS);
        let good = Ok(vec!["d".to_string()]);
        assert_eq!(
            found,
            [Err(RowFault::TextAfterQuote(3)), Err(RowFault::Unclosed(5)), good, Err(RowFault::Unclosed(12))]
        );
    }

    #[test]
    fn cutting_at_a_boundary_changes_no_row() {
        let mut random = fastrand::Rng::with_seed(1);
        let pieces = ["a", "\"x\ny\"", "\"\"\"\n\"", "5\"", "", " \",\" ", "é"];
        for _ in 0..500 {
            let mut cell =
                || format!("{}{}", pieces[random.usize(..pieces.len())], [",", "\n"][random.usize(..2)]);
            let text: String = (0..12).map(|_| cell()).collect();
            let seen = &text[..text.floor_char_boundary(random.usize(..text.len()))];
            let (front, back) = text.split_at(COMMAS.last_boundary(seen).unwrap_or(0));
            let mut apart = rows(front, COMMAS);
            apart.extend(rows(back, COMMAS));
            assert_eq!(apart, rows(&text, COMMAS), "{text:?}");
        }
    }
}
