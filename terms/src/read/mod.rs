//! Reading Prolog text: SWI-Prolog 9's syntax, or strictly ISO's.
//!
//! A [`Reader`] yields one clause after another. A bulk loader cuts its input at
//! [`last_clause_end`], gives each piece to a reader of its own, and tries [`Reader::next_fact`]
//! before [`Reader::next_term`].

mod assembler;
mod conversion;
mod error;
mod facts;
mod lexer;
mod numbers;
mod parser;
mod quoted;
mod split;

pub use assembler::AssemblerReader;
pub use error::SyntaxError;
use error::{Lines, Parsed, STOPPED, fault};
pub use facts::{Constant, Fact};
use lexer::{Lexer, Token};
pub use numbers::{parse_number, read_number};
pub use parser::Variable;
use parser::{Parser, Stacks};
pub use split::{clause_ends, last_clause_end};

use crate::{AtomSet, Cell, Number, Syntax, TooLarge};

/// A term that was read onto a heap.
#[derive(Debug)]
pub struct Read<'a> {
    pub root: Cell,
    /// In order of first occurrence.
    pub variables: Vec<Variable<'a>>,
    /// The line of its first token.
    pub line: usize,
    /// The offset of its first token.
    pub start: usize,
}

pub struct Reader<'a> {
    lexer: Lexer<'a>,
    lines: Lines<'a>,
    stacks: Stacks,
}

/// Reads the one term that is all of `text`. Its full stop is optional.
pub fn read_one<'a>(
    text: &'a str,
    syntax: &Syntax,
    heap: &mut Vec<Cell>,
    atoms: &mut AtomSet,
) -> Result<Read<'a>, SyntaxError> {
    Reader::at_line(text, 1).only_term(syntax, heap, atoms)
}

impl<'a> Reader<'a> {
    /// Reads a text from its start, where a `#!` line is skipped.
    pub fn new(text: &'a str) -> Reader<'a> {
        let mut reader = Reader::at_line(text, 1);
        if text.trim_start_matches('\u{feff}').starts_with("#!") {
            reader.lexer.skip_line();
        }
        reader
    }

    /// Reads a later piece of a text, which starts between two clauses on this line.
    pub fn at_line(text: &'a str, line: usize) -> Reader<'a> {
        Reader { lexer: Lexer::new(text, false), lines: Lines::new(text, line), stacks: Stacks::default() }
    }

    /// See [`Pace`](crate::Pace). Once it says no, the reader gives an error, and the text is at its end.
    pub fn set_pace(&mut self, pace: impl Fn(usize) -> bool + 'static) {
        self.lexer.pace = Some(Box::new(pace));
    }

    /// As [`parse_number`], of all of the text. The error is that the pace has stopped it.
    pub fn only_number(mut self) -> Result<Option<Number>, TooLarge> {
        self.lexer.bare_number()
    }

    /// As [`read_number`], of all of the text.
    pub fn spelled_number(mut self, iso: bool) -> Result<Number, SyntaxError> {
        self.lexer.iso = iso;
        self.lexer.lone_number().map_err(|fault| self.lines.locate(*fault))
    }

    /// Reads the one term that is all that is left. Its full stop is optional.
    pub fn only_term(
        mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
    ) -> Result<Read<'a>, SyntaxError> {
        let fault = match self.next_unterminated(syntax, heap, atoms)? {
            None => fault("end_of_file", 0, "expected a term, but the text is empty"),
            Some(read) => match self.lexer.next() {
                Ok(Token::EndOfText) => return Ok(read),
                Ok(_) => {
                    fault("end_of_clause_expected", self.lexer.start, "expected one term, but more follows")
                }
                Err(fault) => fault,
            },
        };
        Err(self.lines.locate(*fault))
    }

    /// How many bytes have been read. After a clause, this is just past its full stop.
    pub fn offset(&self) -> usize {
        self.lexer.at
    }

    /// The line at [`offset`](Reader::offset).
    pub fn line(&mut self) -> usize {
        self.lines.line_at(self.lexer.at)
    }

    /// The next clause, or nothing at the end. After an error, reading goes on at the clause after.
    pub fn next_term(
        &mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        self.read(syntax, heap, atoms, true)
    }

    /// As [`next_term`](Reader::next_term), but the end of the text will do for a full stop.
    pub fn next_unterminated(
        &mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        self.read(syntax, heap, atoms, false)
    }

    fn read(
        &mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        needs_full_stop: bool,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        self.lexer.iso = syntax.iso;
        self.lexer.skip_layout().map_err(|fault| self.lines.locate(*fault))?;
        if self.lexer.rest().is_empty() {
            return Ok(None);
        }
        let (start, heap_length) = (self.lexer.at, heap.len());
        let parsed = if syntax.converts_characters() {
            self.parse_converted(syntax, heap, atoms, needs_full_stop)
        } else {
            self.parse(syntax, heap, atoms, needs_full_stop)
        };
        match parsed {
            Ok((root, variables)) => {
                Ok(Some(Read { root, variables, line: self.lines.line_at(start), start }))
            }
            Err(fault) => {
                heap.truncate(heap_length);
                Err(self.lines.locate(*fault))
            }
        }
    }

    fn parse(
        &mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        needs_full_stop: bool,
    ) -> Parsed<(Cell, Vec<Variable<'a>>)> {
        self.lexer.long_quote = None;
        let mut parser = Parser::new(&mut self.lexer, &mut self.stacks, syntax, heap, atoms);
        let mut error = match parser.clause(needs_full_stop) {
            Ok(root) => return Ok((root, parser.variables)),
            Err(error) => error,
        };
        let (mut is_at_end, previous_end) = (parser.is_at_end(), parser.previous_end);
        if error.kind == STOPPED {
            self.lexer.at = self.lexer.text.len();
            return Err(error);
        }
        // A quote left open swallows what follows, so the fault shows far from its cause.
        if let Some((start, end)) = self.lexer.long_quote
            && (end == self.lexer.at || end == previous_end && end == self.lexer.start)
            && error.kind != "undefined_char_escape"
        {
            error = fault(error.kind, start, "this quote is not closed on its line");
            self.lexer.at = start;
            self.lexer.skip_line();
            is_at_end = self.lexer.text[start..self.lexer.at].trim_end().ends_with('.');
        }
        while !is_at_end {
            is_at_end = matches!(self.lexer.next(), Ok(Token::End | Token::EndOfText));
        }
        Err(error)
    }

    fn parse_converted(
        &mut self,
        syntax: &Syntax,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        needs_full_stop: bool,
    ) -> Parsed<(Cell, Vec<Variable<'a>>)> {
        let (start, original) = (self.lexer.at, self.lexer.rest());
        let converted = conversion::convert_clause(original, syntax);
        // Conversion keeps the number of characters, not of bytes.
        let original_offset = |offset: usize| {
            start
                + original
                    .chars()
                    .take(converted[..offset].chars().count())
                    .map(char::len_utf8)
                    .sum::<usize>()
        };
        let mut reader = Reader::at_line(&converted, 1);
        reader.lexer.iso = syntax.iso;
        reader.lexer.pace = self.lexer.pace.take();
        reader.stacks = std::mem::take(&mut self.stacks);
        let parsed = reader.parse(syntax, heap, atoms, needs_full_stop);
        self.lexer.pace = reader.lexer.pace.take();
        self.stacks = std::mem::take(&mut reader.stacks);
        self.lexer.at = original_offset(reader.offset());
        let (root, variables) =
            parsed.map_err(|error| fault(error.kind, original_offset(error.offset), error.message))?;
        let owned = |Variable { name, cell, occurrences }| Variable {
            name: name.into_owned().into(),
            cell,
            occurrences,
        };
        Ok((root, variables.into_iter().map(owned).collect()))
    }
}
