//! A quick reader for bulk loads: facts whose arguments are plain constants.

use super::{Reader, lexer::Lexer, numbers::negated};
use crate::{Number, Quotes, Syntax};

/// An argument of a plain fact, borrowed from the text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant<'a> {
    Atom(&'a str),
    /// May be too large for [`Cell::int`](crate::Cell::int).
    Int(i64),
    Float(f64),
    String(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fact<'a> {
    pub name: &'a str,
    pub line: usize,
}

impl<'a> Reader<'a> {
    /// Reads the next clause if it is like `name(atom, 'Quoted', "text", -1, 2.5).`, and replaces
    /// `args` with its arguments. It interns nothing and builds nothing. For any other clause, for an
    /// error and at the end it reads nothing: [`next_term`](Reader::next_term) takes over.
    #[inline]
    pub fn next_fact(&mut self, syntax: &Syntax, args: &mut Vec<Constant<'a>>) -> Option<Fact<'a>> {
        let before = self.lexer.at;
        self.lexer.iso = syntax.iso;
        args.clear();
        let Some((start, name)) = self.lexer.plain_fact(syntax, args) else {
            self.lexer.at = before;
            return None;
        };
        Some(Fact { name, line: self.lines.line_at(start) })
    }
}

impl<'a> Lexer<'a> {
    #[inline]
    fn plain_fact(&mut self, syntax: &Syntax, args: &mut Vec<Constant<'a>>) -> Option<(usize, &'a str)> {
        self.skip_layout().ok()?;
        if !self.byte(0).is_ascii_lowercase() || syntax.converts_characters() {
            return None;
        }
        let (start, name) = (self.at, self.word());
        let mut separator = b'(';
        while self.byte(0) == separator {
            self.at += 1;
            while self.byte(0) == b' ' {
                self.at += 1;
            }
            args.push(self.constant(syntax)?);
            separator = b',';
        }
        if args.is_empty() || self.byte(0) != b')' {
            return None;
        }
        self.at += 1;
        self.is_at_full_stop().then(|| {
            self.at += 1;
            (start, name)
        })
    }

    #[inline]
    fn constant(&mut self, syntax: &Syntax) -> Option<Constant<'a>> {
        let number = match self.byte(0) {
            b'a'..=b'z' => return Some(Constant::Atom(self.word())),
            b'\'' => return self.plain_quoted(b'\'').map(Constant::Atom),
            b'"' if syntax.double_quotes == Quotes::String => {
                return self.plain_quoted(b'"').map(Constant::String);
            }
            b'0'..=b'9' => self.number().ok()?,
            b'-' if self.byte(1).is_ascii_digit() => {
                self.at += 1;
                negated(self.number().ok()?)
            }
            _ => return None,
        };
        match number {
            Number::Int(value) => Some(Constant::Int(value)),
            Number::Float(value) => Some(Constant::Float(value)),
            _ => None,
        }
    }

    /// Quoted text without escapes. After a doubled quote, the caller finds no separator.
    #[inline]
    pub(super) fn plain_quoted(&mut self, quote: u8) -> Option<&'a str> {
        let body = &self.rest()[1..];
        let length = body.bytes().position(|byte| byte == quote || byte == b'\\' || byte < b' ')?;
        self.at += length + 2;
        (body.as_bytes()[length] == quote).then(|| &body[..length])
    }
}
