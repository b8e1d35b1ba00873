//! Builds one term from tokens, by operator precedence and without recursion.
//!
//! The parser takes turns at two things. [`Parser::operand`] reads a term that has no operator at
//! its top. Whatever opens a subterm (a bracket, `f(`, a prefix operator) pushes a [`Frame`] instead,
//! which says what to do with that subterm. [`Parser::extend`] then lets infix and postfix operators
//! take the term, as far as the priority allowed here goes, and when none can, the top frame does.
//!
//! ```text
//! f(1+2*3-4)   at 3:  Arguments f | Infix 1+ (up to 499) | Infix 2* (up to 399)
//! ```
//!
//! `-` has priority 500, so both infix frames close, and it takes `1+2*3` inside the arguments.

use std::{borrow::Cow, mem};

use hashbrown::HashMap;

use super::{
    error::{Parsed, RawSyntaxError, STOPPED, excerpt, fault},
    lexer::{Lexer, Token},
    numbers::negated,
};
use crate::{
    Atom, AtomSet, Build, Cell, Fixity, Functor, Number, Operator, Quotes, Syntax, atom, pace::Milestones,
};

/// Under `iso`, the priority of an atom that is an operator: no operator can take it.
const BARE_OPERATOR: u16 = 1201;
/// Up to this many variables are searched in order; more go in a map.
const FEW_VARIABLES: usize = 16;

/// A named variable of a term that was read. `_` is not one.
#[derive(Clone, Debug)]
pub struct Variable<'a> {
    pub name: Cow<'a, str>,
    pub cell: Cell,
    pub occurrences: usize,
}

/// The token that the parser is looking at.
enum Next<'a> {
    Name {
        name: Atom,
        quoted: bool,
    },
    Variable(&'a str),
    Number(Number),
    /// Text in double quotes or back quotes, already built.
    Text(Cell),
    Punctuation(u8),
    End,
    EndOfText,
}

#[derive(Clone, Copy)]
struct Operand {
    cell: Cell,
    priority: u16,
}

/// What may stand in the place being read.
#[derive(Clone, Copy)]
struct OperandPlace {
    priority: u16,
    comma_ends: bool,
    bar_ends: bool,
}

impl OperandPlace {
    const ANY: OperandPlace = OperandPlace { priority: 1200, comma_ends: false, bar_ends: false };
}

/// What waits for the term being read. `first` is a position in [`Stacks::items`].
#[derive(Clone, Copy)]
enum Frame {
    Parentheses,
    Braces,
    Arguments { name: Atom, first: usize },
    Items { first: usize },
    Tail { first: usize },
    Prefix { name: Atom, priority: u16 },
    Infix { name: Atom, priority: u16, left: Cell },
}

/// Kept from term to term, so that reading allocates nothing once they have grown.
#[derive(Default)]
pub(super) struct Stacks {
    /// Each with the place to go back to.
    frames: Vec<(Frame, OperandPlace)>,
    /// The finished arguments and list items of all open frames.
    items: Vec<Cell>,
}

pub(super) struct Parser<'a, 'p> {
    lexer: &'p mut Lexer<'a>,
    stacks: &'p mut Stacks,
    syntax: &'p Syntax,
    heap: &'p mut Vec<Cell>,
    atoms: &'p mut AtomSet,
    next: Next<'a>,
    /// Where the token before `next` ended.
    pub previous_end: usize,
    place: OperandPlace,
    pub variables: Vec<Variable<'a>>,
    later_variables: HashMap<&'a str, usize>,
    milestones: Milestones,
    /// What the heap and the atoms took before the term.
    bytes_before: usize,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(
        lexer: &'p mut Lexer<'a>,
        stacks: &'p mut Stacks,
        syntax: &'p Syntax,
        heap: &'p mut Vec<Cell>,
        atoms: &'p mut AtomSet,
    ) -> Parser<'a, 'p> {
        stacks.frames.clear();
        stacks.items.clear();
        let (next, place, previous_end) = (Next::EndOfText, OperandPlace::ANY, lexer.at);
        let (variables, later_variables) = Default::default();
        let (milestones, bytes_before) =
            (Milestones::after(lexer.at), size_of_val(&heap[..]) + atoms.bytes());
        Parser {
            lexer,
            stacks,
            syntax,
            heap,
            atoms,
            next,
            previous_end,
            place,
            variables,
            later_variables,
            milestones,
            bytes_before,
        }
    }

    /// Whether the last token read was a full stop.
    pub fn is_at_end(&self) -> bool {
        matches!(self.next, Next::End)
    }

    /// Reads a term and its full stop, and nothing after that.
    pub fn clause(&mut self, needs_full_stop: bool) -> Parsed<Cell> {
        self.advance()?;
        let mut finished = None;
        loop {
            let Some(term) = finished else {
                finished = self.operand()?;
                continue;
            };
            finished = match self.extend(term)? {
                None => None,
                Some(term) => match self.stacks.frames.pop() {
                    Some((frame, outer)) => self.close(frame, outer, term)?,
                    None if self.is_at_end() => return Ok(term.cell),
                    None if !needs_full_stop && matches!(self.next, Next::EndOfText) => return Ok(term.cell),
                    None => return Err(self.unexpected("an operator or a full stop")),
                },
            };
        }
    }

    /// Moves to the next token, and returns the one that was current.
    #[inline]
    fn advance(&mut self) -> Parsed<Next<'a>> {
        self.previous_end = self.lexer.at;
        let token = self.lexer.next()?;
        if self.milestones.is_passed(self.lexer.at) {
            self.ask_pace(&token)?;
        }
        let next = match token {
            Token::Name(text) => Next::Name { name: self.atoms.intern(text), quoted: false },
            Token::Quoted(b'\'') => Next::Name { name: self.atoms.intern(&self.lexer.quoted), quoted: true },
            Token::Quoted(b'"') => Next::Text(self.text(self.syntax.double_quotes)),
            Token::Quoted(_) if self.syntax.iso => {
                return Err(fault(
                    "back_quoted_string",
                    self.lexer.start,
                    "ISO gives back quotes no meaning",
                ));
            }
            Token::Quoted(_) => Next::Text(self.text(self.syntax.back_quotes)),
            Token::Variable(name) => Next::Variable(name),
            Token::Number(number) => Next::Number(number),
            Token::Punctuation(byte) => Next::Punctuation(byte),
            Token::End => Next::End,
            Token::EndOfText => Next::EndOfText,
        };
        Ok(mem::replace(&mut self.next, next))
    }

    #[cold]
    fn ask_pace(&self, token: &Token<'_>) -> Parsed<()> {
        let meaning = match token {
            Token::Quoted(b'"') => self.syntax.double_quotes,
            Token::Quoted(b'`') => self.syntax.back_quotes,
            _ => Quotes::Atom,
        };
        let cells_to_come =
            if matches!(meaning, Quotes::Codes | Quotes::Chars) { 2 * self.lexer.quoted.len() } else { 0 };
        // A token's text is copied to an atom or a string, and a list's items to two cells each.
        let bytes_to_come = self.lexer.at - self.lexer.start + 2 * size_of_val(&self.stacks.items[..]);
        let bytes = (self.heap.len() + cells_to_come) * size_of::<Cell>()
            + size_of_val(&self.stacks.frames[..])
            + 3 * size_of_val(&self.variables[..])
            + self.atoms.bytes()
            + self.lexer.quoted.len()
            + bytes_to_come;
        let may_go_on = self.lexer.may_go_on(bytes - self.bytes_before);
        if may_go_on { Ok(()) } else { Err(fault(STOPPED, self.lexer.start, "this term is too large")) }
    }

    fn text(&mut self, meaning: Quotes) -> Cell {
        let text = &self.lexer.quoted;
        match meaning {
            Quotes::Codes => self.heap.list(text.chars().map(|character| Cell::int(character as i64))),
            Quotes::Chars => self.heap.list(text.chars().map(|character| Atom::of_char(character).into())),
            Quotes::Atom => self.atoms.intern(text).into(),
            Quotes::String => self.heap.string(text),
        }
    }

    #[inline]
    fn take(&mut self, punctuation: u8) -> Parsed<bool> {
        let found = matches!(self.next, Next::Punctuation(byte) if byte == punctuation);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, punctuation: u8, expected: &str) -> Parsed<()> {
        if self.take(punctuation)? { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// Whether no layout stands before the current token.
    fn is_adjacent(&self) -> bool {
        self.lexer.start == self.previous_end
    }

    fn open(&mut self, frame: Frame, place: OperandPlace) -> Option<Operand> {
        self.stacks.frames.push((frame, mem::replace(&mut self.place, place)));
        None
    }

    fn argument_place(&self, bar_ends: bool) -> OperandPlace {
        OperandPlace { priority: if self.syntax.iso { 999 } else { 1200 }, comma_ends: true, bar_ends }
    }

    /// Reads a primary term, or opens a frame and gives nothing.
    #[inline]
    fn operand(&mut self) -> Parsed<Option<Operand>> {
        if !self.can_start_term() {
            return Err(self.missing_term());
        }
        let cell = match self.advance()? {
            Next::Name { name, quoted } => return self.after_name(name, quoted),
            Next::Variable(name) => self.variable(name),
            Next::Number(number) => self.heap.number(&number),
            Next::Text(cell) => cell,
            Next::Punctuation(b'[') if self.take(b']')? => return self.after_name(atom::NIL, false),
            Next::Punctuation(b'{') if self.take(b'}')? => return self.after_name(atom::CURLY, false),
            Next::Punctuation(b'[') => {
                let first = self.stacks.items.len();
                return Ok(self.open(Frame::Items { first }, self.argument_place(true)));
            }
            Next::Punctuation(b'{') => return Ok(self.open(Frame::Braces, OperandPlace::ANY)),
            _ => return Ok(self.open(Frame::Parentheses, OperandPlace::ANY)),
        };
        Ok(Some(Operand { cell, priority: 0 }))
    }

    #[inline]
    fn can_start_term(&self) -> bool {
        !matches!(
            self.next,
            Next::Punctuation(b')' | b']' | b'}' | b',' | b'|') | Next::End | Next::EndOfText
        )
    }

    fn after_name(&mut self, name: Atom, quoted: bool) -> Parsed<Option<Operand>> {
        if self.is_adjacent() && self.take(b'(')? {
            let first = self.stacks.items.len();
            return Ok(self.open(Frame::Arguments { name, first }, self.argument_place(false)));
        }
        if name == atom::MINUS
            && let Next::Number(number) = &self.next
            && (self.syntax.iso || !quoted && self.is_adjacent())
        {
            let cell = self.heap.number(&negated(number.clone()));
            self.advance()?;
            return Ok(Some(Operand { cell, priority: 0 }));
        }
        if self.can_start_term()
            && let Some(operator) = self.syntax.operators.get(name, Fixity::Prefix)
            && self.applies_as_prefix(name, operator)?
        {
            let place = OperandPlace { priority: operator.right(), ..self.place };
            return Ok(self.open(Frame::Prefix { name, priority: operator.priority }, place));
        }
        let is_bare = self.syntax.iso && self.syntax.operators.is_operator(name);
        Ok(Some(Operand { cell: name.into(), priority: if is_bare { BARE_OPERATOR } else { 0 } }))
    }

    /// A prefix operator is a plain atom when an infix operator takes it, as in `- = x`.
    fn applies_as_prefix(&self, name: Atom, operator: Operator) -> Parsed<bool> {
        let fits = operator.priority <= self.place.priority;
        if let Next::Name { name: following, .. } = self.next
            && self.operator_here(Fixity::Infix).or(self.operator_here(Fixity::Postfix)).is_some()
        {
            let starts_term = self.lexer.byte(0) == b'('
                || self.syntax.operators.get(following, Fixity::Prefix).is_some()
                || following == atom::MINUS && self.lexer.byte(0).is_ascii_digit();
            return Ok(fits && (starts_term || self.syntax.iso));
        }
        if fits { Ok(true) } else { Err(clash(name, self.previous_end)) }
    }

    fn variable(&mut self, name: &'a str) -> Cell {
        if name == "_" {
            return self.heap.var();
        }
        let count = self.variables.len();
        let position = match self.variables.iter().take(FEW_VARIABLES).position(|known| known.name == name) {
            Some(position) => position,
            None if count < FEW_VARIABLES => count,
            None => *self.later_variables.entry(name).or_insert(count),
        };
        if position == count {
            self.variables.push(Variable { name: name.into(), cell: self.heap.var(), occurrences: 0 });
        }
        self.variables[position].occurrences += 1;
        self.variables[position].cell
    }

    /// The current token as an operator.
    #[inline]
    fn operator_here(&self, fixity: Fixity) -> Option<(Atom, Operator)> {
        let name = match self.next {
            Next::Name { name: atom::COMMA | atom::BAR, .. } => return None,
            Next::Name { name, .. } => name,
            Next::Punctuation(b',') if !self.place.comma_ends => atom::COMMA,
            Next::Punctuation(b'|') if !self.place.bar_ends => atom::BAR,
            _ => return None,
        };
        Some((name, self.syntax.operators.get(name, fixity)?))
    }

    /// Applies postfix operators. Gives nothing if an infix operator then takes the term.
    #[inline]
    fn extend(&mut self, mut term: Operand) -> Parsed<Option<Operand>> {
        loop {
            let fits = |(_, operator): &(Atom, Operator)| {
                operator.priority <= self.place.priority && term.priority <= operator.left()
            };
            let [infix, postfix] =
                [Fixity::Infix, Fixity::Postfix].map(|at| self.operator_here(at).filter(fits));
            if infix.is_none() && postfix.is_none() {
                return Ok(Some(term));
            }
            self.advance()?;
            match (infix, postfix) {
                (Some((name, operator)), _) if postfix.is_none() || self.can_start_term() => {
                    let frame = Frame::Infix { name, priority: operator.priority, left: term.cell };
                    return Ok(self.open(frame, OperandPlace { priority: operator.right(), ..self.place }));
                }
                (_, Some((name, Operator { priority, .. }))) => {
                    term = Operand { cell: self.heap.compound(name, &[term.cell]), priority };
                }
                _ => unreachable!("one of the two is there"),
            }
        }
    }

    /// Hands a term to the frame that waited for it. Gives nothing if the frame wants another.
    #[inline]
    fn close(&mut self, frame: Frame, outer: OperandPlace, term: Operand) -> Parsed<Option<Operand>> {
        let (cell, priority) = match frame {
            Frame::Prefix { .. } | Frame::Infix { .. } if term.priority == BARE_OPERATOR => {
                let message = "an operator that is an operand needs parentheses around it";
                return Err(fault("operator_clash", self.previous_end, message));
            }
            Frame::Prefix { name, priority } => (self.heap.compound(name, &[term.cell]), priority),
            Frame::Infix { name, priority, left } => (self.heap.compound(name, &[left, term.cell]), priority),
            Frame::Parentheses => {
                self.expect(b')', "an operator or `)`")?;
                (term.cell, 0)
            }
            Frame::Braces => {
                self.expect(b'}', "an operator or `}`")?;
                (self.heap.compound(atom::CURLY, &[term.cell]), 0)
            }
            Frame::Arguments { .. } | Frame::Items { .. } if self.take(b',')? => {
                return Ok(self.collect(term, frame, outer));
            }
            Frame::Items { first } if self.take(b'|')? => {
                return Ok(self.collect(term, Frame::Tail { first }, outer));
            }
            Frame::Arguments { name, first } => (self.close_arguments(name, first, term.cell)?, 0),
            Frame::Items { first } => {
                self.expect(b']', "`,`, `|` or `]`")?;
                (self.heap.list(self.stacks.items.drain(first..).chain([term.cell])), 0)
            }
            Frame::Tail { first } => {
                self.expect(b']', "`]` after the tail of a list")?;
                (self.heap.list_with_tail(self.stacks.items.drain(first..), term.cell), 0)
            }
        };
        self.place = outer;
        Ok(Some(Operand { cell, priority }))
    }

    fn collect(&mut self, item: Operand, frame: Frame, outer: OperandPlace) -> Option<Operand> {
        self.stacks.items.push(item.cell);
        self.stacks.frames.push((frame, outer));
        None
    }

    fn close_arguments(&mut self, name: Atom, first: usize, last: Cell) -> Parsed<Cell> {
        self.expect(b')', "`,` or `)`")?;
        self.stacks.items.push(last);
        if self.stacks.items.len() - first > Functor::MAX_ARITY {
            return Err(fault("max_arity", self.previous_end, "this term has too many arguments"));
        }
        Ok(self.heap.compound(name, self.stacks.items.drain(first..).as_slice()))
    }

    #[cold]
    fn missing_term(&self) -> Box<RawSyntaxError> {
        let mut fault = self.unexpected("a term");
        if let Next::Punctuation(_) = self.next {
            fault.kind = "cannot_start_term";
        }
        fault
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> Box<RawSyntaxError> {
        let (start, found) = (self.lexer.start, &self.lexer.text[self.lexer.start..self.lexer.at]);
        let kind = match self.next {
            Next::EndOfText => {
                return fault(
                    "end_of_file",
                    self.previous_end,
                    format!("expected {expected}, but the text ends"),
                );
            }
            Next::End => {
                return fault("end_of_clause", start, format!("expected {expected}, but the clause ends"));
            }
            Next::Punctuation(b')' | b']' | b'}' | b',' | b'|') => "cannot_start_term",
            _ => match self.operator_here(Fixity::Infix) {
                Some((name, _)) => return clash(name, start),
                None => "operator_expected",
            },
        };
        let hint = match found {
            "(" if !self.is_adjacent() => "; no space may come between a name and its `(`",
            "(" => "; only an atom can have arguments, so use call/N",
            "." => "; a full stop needs a space or a new line after it",
            _ if found.starts_with(['‘', '’', '“', '”']) => {
                "; quotes must be the straight ones, ' or \""
            }
            _ if kind == "operator_expected" && self.lexer.text[self.previous_end..start].contains('\n') => {
                "; is a comma or a full stop missing at the end of the line before?"
            }
            _ => "",
        };
        fault(kind, start, format!("expected {expected}, but found {}{hint}", excerpt(found)))
    }
}

fn clash(operator: Atom, offset: usize) -> Box<RawSyntaxError> {
    let operator = excerpt(&operator.text());
    fault("operator_clash", offset, format!("the priority of {operator} clashes here; add parentheses"))
}
