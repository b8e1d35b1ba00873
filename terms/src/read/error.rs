//! What is wrong with a text, and where.

use std::borrow::Cow;

/// Text that is not a term.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("syntax error at line {line}, column {column}: {message}")]
#[non_exhaustive]
pub struct SyntaxError {
    /// The kind of fault, as in the exception `syntax_error(operator_expected)`.
    pub kind: &'static str,
    /// The fault in words, without its place.
    pub message: String,
    /// Counts from 1.
    pub line: usize,
    /// Counts characters from 1.
    pub column: usize,
    /// Counts bytes from the start of the text.
    pub offset: usize,
}

pub(super) const STOPPED: &str = "too_large";

impl SyntaxError {
    /// Whether the reader was told to stop, with nothing wrong in the text so far.
    #[doc(hidden)]
    pub fn is_stop(&self) -> bool {
        self.kind == STOPPED
    }
}

/// A syntax error whose line has not been worked out.
#[derive(Debug)]
pub(super) struct RawSyntaxError {
    pub kind: &'static str,
    pub message: Cow<'static, str>,
    pub offset: usize,
}

/// Boxed, to keep the results of the hot functions small.
pub(super) type Parsed<T> = Result<T, Box<RawSyntaxError>>;

#[cold]
pub(super) fn fault(
    kind: &'static str,
    offset: usize,
    message: impl Into<Cow<'static, str>>,
) -> Box<RawSyntaxError> {
    Box::new(RawSyntaxError { kind, message: message.into(), offset })
}

/// Turns offsets into line numbers, counting on from the last one asked for.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    text: &'a str,
    offset: usize,
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, first_line: usize) -> Lines<'a> {
        Lines { text, offset: 0, line: first_line }
    }

    #[inline]
    pub fn line_at(&mut self, offset: usize) -> usize {
        let between = &self.text.as_bytes()[self.offset.min(offset)..self.offset.max(offset)];
        let count = memchr::memchr_iter(b'\n', between).count();
        self.line = if offset < self.offset { self.line - count } else { self.line + count };
        self.offset = offset;
        self.line
    }

    pub fn locate(&mut self, RawSyntaxError { kind, message, offset }: RawSyntaxError) -> SyntaxError {
        let before = &self.text[..offset];
        let column = before[before.rfind('\n').map_or(0, |at| at + 1)..].chars().count() + 1;
        SyntaxError { kind, message: message.into_owned(), line: self.line_at(offset), column, offset }
    }
}

/// The start of a piece of the user's text, short enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    let line = text.lines().next().unwrap_or_default();
    let shown = &line[..line.floor_char_boundary(40)];
    format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
}
