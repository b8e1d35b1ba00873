//! Writing terms as Prolog text, without recursion.
//!
//! The writer keeps a stack of steps. Taking a compound term off it writes the first token and
//! pushes the rest in reverse, so `f(a+b, c)` writes `f(` and leaves `a+b`, then `, c)`. Arguments and
//! list items are pushed one at a time, so the stack grows with a term's depth and not with its width.

mod constants;
mod names;
mod tokens;

use constants::{fewest_digits, quoted_length};
pub use constants::{needs_quotes, write_atom, write_float, write_number, write_number_paced};
pub use names::{VariableNames, lettered_name};
use smallvec::SmallVec;
pub use tokens::would_join;
use tokens::{TokenJoiner, is_negative};

use crate::{
    Atom, Cell, Cells, Fixity, Number, Operator, Operators, Tag, TooLarge, View, atom, characters,
    cycle::CycleCheck,
    pace::{Milestones, Pace, STRIDE},
};

/// The options of `write_term/2`. The default is as if none were given.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub quoted: bool,
    pub ignore_ops: bool,
    /// Write `'$VAR'(1)` as `B`.
    pub number_vars: bool,
    /// Write `'$VAR'('Name')` as `Name` even under `iso`.
    pub named_vars: bool,
    /// Write lists as `'.'(H,T)`.
    pub dot_lists: bool,
    /// Write `...` for what lies deeper than this. 0 is no limit.
    pub max_depth: usize,
    /// A term of higher priority is put in parentheses.
    pub priority: u16,
    /// Put a space after each comma.
    pub spacing: bool,
    /// Write for the strict reader, as the standard says.
    pub iso: bool,
    /// The most bytes to write.
    pub limit: usize,
    /// Write the beginning of a text that passes the limit, instead of giving up.
    pub abridged: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options::PLAIN
    }
}

impl Options {
    const PLAIN: Options = Options {
        quoted: false,
        ignore_ops: false,
        number_vars: false,
        named_vars: false,
        dot_lists: false,
        max_depth: 0,
        priority: 1200,
        spacing: false,
        iso: false,
        limit: usize::MAX,
        abridged: false,
    };
    /// As `write/1`.
    pub const WRITE: Options = Options { number_vars: true, ..Options::PLAIN };
    /// As `writeq/1`.
    pub const WRITEQ: Options = Options { quoted: true, ..Options::WRITE };
    /// Text that reads back as the same term, `'$VAR'(1)` included.
    pub const QUOTED: Options = Options { quoted: true, ..Options::PLAIN };
    /// Text that reads back whatever the operators are.
    pub const CANONICAL: Options = Options { ignore_ops: true, ..Options::QUOTED };
}

/// Appends a term to `out`, with variables like `_123`. If the term is cyclic or the text passes
/// the limit, `out` is left as it was.
pub fn write(
    out: &mut String,
    cells: &[Cell],
    root: Cell,
    operators: &Operators,
    options: &Options,
) -> Result<(), TooLarge> {
    write_named(out, cells, root, operators, options, &mut VariableNames::by_address())
}

/// As [`write()`], with variables named by `names`.
pub fn write_named(
    out: &mut String,
    cells: &[Cell],
    root: Cell,
    operators: &Operators,
    options: &Options,
    names: &mut VariableNames,
) -> Result<(), TooLarge> {
    write_paced(out, cells, root, operators, options, names, &|_| true)
}

/// As [`write_named`], and it also gives up when `pace` says so.
pub fn write_paced(
    out: &mut String,
    cells: &[Cell],
    root: Cell,
    operators: &Operators,
    options: &Options,
    names: &mut VariableNames,
    pace: Pace<'_>,
) -> Result<(), TooLarge> {
    let start = out.len();
    let tokens = TokenJoiner { out, start, after_prefix: false, quoted: options.quoted, iso: options.iso };
    let (steps, cycles) = (SmallVec::new(), CycleCheck::new());
    let outcome = Writer { tokens, cells, operators, options, names, steps, cycles, pace }.run(root);
    outcome.inspect_err(|_| out.truncate(start))
}

/// Ends a clause, with a space first if the dot would join a symbol.
pub fn write_full_stop(out: &mut String) {
    out.push_str(if out.ends_with(characters::is_symbol) { " ." } else { "." });
}

/// Where a term stands.
#[derive(Clone, Copy)]
struct TermPlace {
    priority: u16,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Between brackets or commas, where an operator can stand as an atom.
    Enclosed,
    /// Before an operator of this priority.
    Left(u16),
    Right,
}

impl TermPlace {
    const ARGUMENT: TermPlace = TermPlace { priority: 999, role: Role::Enclosed };
    const BRACKETED: TermPlace = TermPlace { priority: 1200, role: Role::Enclosed };

    fn left_of(operator: Operator) -> TermPlace {
        TermPlace { priority: operator.left(), role: Role::Left(operator.priority) }
    }

    fn right_of(operator: Operator) -> TermPlace {
        TermPlace { priority: operator.right(), role: Role::Right }
    }

    /// Besides a priority that is too high, an operand that ends with an operand of its own must
    /// not let that one take the operator that follows: `(fy 1)yf`.
    fn needs_parentheses(self, operator: Operator) -> bool {
        operator.priority > self.priority
            || operator.specifier.fixity() != Fixity::Postfix
                && matches!(self.role, Role::Left(following) if following <= operator.right())
    }
}

enum WriteStep<'a> {
    Term {
        cell: Cell,
        place: TermPlace,
        depth: usize,
    },
    /// The arguments after the first.
    Arguments {
        rest: &'a [Cell],
        depth: usize,
    },
    /// What follows an item of a list.
    Tail {
        tail: Cell,
        depth: usize,
    },
    Infix(Atom),
    Postfix(Atom),
    Close(char),
}

struct Writer<'a> {
    tokens: TokenJoiner<'a>,
    cells: &'a [Cell],
    operators: &'a Operators,
    options: &'a Options,
    names: &'a mut VariableNames,
    steps: SmallVec<[WriteStep<'a>; 16]>,
    cycles: CycleCheck,
    pace: Pace<'a>,
}

impl<'a> Writer<'a> {
    fn run(&mut self, root: Cell) -> Result<(), TooLarge> {
        let mut milestones = Milestones::after(0);
        self.push(root, TermPlace { priority: self.options.priority, role: Role::Enclosed }, 1);
        while let Some(step) = self.steps.pop() {
            match step {
                WriteStep::Term { cell, place, depth } => self.term(cell, place, depth)?,
                WriteStep::Arguments { rest: [], .. } => self.tokens.out.push(')'),
                WriteStep::Arguments { rest, depth } => {
                    self.comma();
                    self.argument(rest, depth);
                }
                WriteStep::Tail { tail, depth } => self.tail(tail, depth)?,
                WriteStep::Infix(name) => self.infix(name),
                WriteStep::Postfix(name) => _ = self.tokens.atom(&name.text()),
                WriteStep::Close(bracket) => self.tokens.out.push(bracket),
            }
            if self.written() > self.options.limit {
                return if self.options.abridged { Ok(()) } else { Err(TooLarge) };
            } else if milestones.is_passed(self.written() + self.steps.len()) {
                self.ask_pace(0)?;
            }
        }
        Ok(())
    }

    fn written(&self) -> usize {
        self.tokens.out.len() - self.tokens.start
    }

    fn ask_pace(&self, bytes_to_come: usize) -> Result<(), TooLarge> {
        let bytes = self.written() + size_of_val(&self.steps[..]) + self.names.bytes() + bytes_to_come;
        if (self.pace)(bytes) { Ok(()) } else { Err(TooLarge) }
    }

    /// What to write of an atom or a string. A long one is measured first, as one token may pass any limit.
    #[inline]
    fn admit<'t>(&self, text: &'t str) -> Result<&'t str, TooLarge> {
        if text.len() <= STRIDE {
            return Ok(text);
        } else if text.len() <= self.options.limit {
            self.ask_pace(if self.options.quoted { quoted_length(text) } else { text.len() })?;
            return Ok(text);
        }
        let beginning = &text[..text.ceil_char_boundary(self.options.limit + 1)];
        if self.options.abridged { Ok(beginning) } else { Err(TooLarge) }
    }

    #[inline]
    fn number(&mut self, number: &Number) -> Result<(), TooLarge> {
        // The first digits of a huge number take as long to find as all of them.
        if fewest_digits(number) <= self.options.limit.max(STRIDE) {
            return self.tokens.number(number, self.pace);
        }
        self.tokens.token("...");
        if self.options.abridged { Ok(()) } else { Err(TooLarge) }
    }

    fn push(&mut self, cell: Cell, place: TermPlace, depth: usize) {
        self.steps.push(WriteStep::Term { cell, place, depth });
    }

    fn open(&mut self, opening: &str, closing: char) {
        self.tokens.token(opening);
        self.steps.push(WriteStep::Close(closing));
    }

    fn comma(&mut self) {
        self.tokens.out.push_str(if self.options.spacing { ", " } else { "," });
    }

    fn is_too_deep(&self, depth: usize) -> bool {
        self.options.max_depth != 0 && depth > self.options.max_depth
    }

    /// With a small depth limit, a cyclic term can be written.
    fn enter(&mut self, compound: Cell, depth: usize) -> Result<(), TooLarge> {
        if (1..=10_000).contains(&self.options.max_depth) {
            Ok(())
        } else {
            self.cycles.enter(compound, depth)
        }
    }

    fn term(&mut self, cell: Cell, place: TermPlace, depth: usize) -> Result<(), TooLarge> {
        match self.cells.view(cell) {
            _ if self.is_too_deep(depth) => _ = self.tokens.token("..."),
            View::Var(address) => _ = self.tokens.token(self.names.name_of(address)),
            View::Number(number) => self.number(&number)?,
            View::String(text) => self.tokens.string(self.admit(text)?),
            View::Atom(name) => {
                if place.role != Role::Enclosed && self.operators.is_operator(name) {
                    self.open("(", ')');
                }
                self.tokens.atom(self.admit(&name.text())?);
            }
            View::Compound(name, args) => {
                self.enter(self.cells.resolve(cell), depth)?;
                self.compound(name, args, place, depth + 1)?;
            }
        }
        Ok(())
    }

    fn compound(
        &mut self,
        name: Atom,
        args: &'a [Cell],
        place: TermPlace,
        depth: usize,
    ) -> Result<(), TooLarge> {
        if let Some(variable) = self.numbered_variable(name, args) {
            self.tokens.token(&variable);
        } else if let (atom::DOT, &[head, tail], false) = (name, args, self.options.dot_lists) {
            self.tokens.token("[");
            self.steps.push(WriteStep::Tail { tail, depth });
            self.push(head, TermPlace::ARGUMENT, depth);
        } else if let (atom::CURLY, &[inner], false) = (name, args, self.options.ignore_ops) {
            self.open("{", '}');
            self.push(inner, TermPlace::BRACKETED, depth);
        } else if let Some(operator) = self.operator_of(name, args) {
            if place.needs_parentheses(operator) {
                self.open("(", ')');
            }
            self.operation(name, operator, args, depth);
        } else {
            self.tokens.atom(self.admit(&name.text())?);
            self.tokens.out.push('(');
            self.argument(args, depth);
        }
        Ok(())
    }

    fn numbered_variable(&self, name: Atom, args: &[Cell]) -> Option<String> {
        let (atom::NUMBERED_VAR, &[number], true) = (name, args, self.options.number_vars) else {
            return None;
        };
        match self.cells.view(number) {
            View::Number(Number::Int(number @ 0..)) => Some(lettered_name(number as u64)),
            View::Atom(name) if self.options.named_vars || !self.options.iso => {
                Some(name.text().to_string()).filter(|name| characters::is_variable_name(name))
            }
            _ => None,
        }
    }

    fn operator_of(&self, name: Atom, args: &[Cell]) -> Option<Operator> {
        let get = |fixity| self.operators.get(name, fixity);
        match args.len() {
            _ if self.options.ignore_ops => None,
            // With both meanings, `a op - b` could be read either way.
            1 => {
                get(Fixity::Postfix).filter(|_| get(Fixity::Infix).is_none()).or_else(|| get(Fixity::Prefix))
            }
            2 if name != atom::DOT => get(Fixity::Infix).filter(|_| get(Fixity::Postfix).is_none()),
            _ => None,
        }
    }

    fn operation(&mut self, name: Atom, operator: Operator, args: &[Cell], depth: usize) {
        match operator.specifier.fixity() {
            Fixity::Prefix => self.prefix(name, operator, args[0], depth),
            Fixity::Infix => {
                self.push(args[1], TermPlace::right_of(operator), depth);
                self.steps.push(WriteStep::Infix(name));
                self.push(args[0], TermPlace::left_of(operator), depth);
            }
            Fixity::Postfix => {
                self.steps.push(WriteStep::Postfix(name));
                self.push(args[0], TermPlace::left_of(operator), depth);
            }
        }
    }

    fn prefix(&mut self, name: Atom, operator: Operator, operand: Cell, depth: usize) {
        self.tokens.atom(&name.text());
        let mut place = TermPlace::right_of(operator);
        // `-(1)` must not read back as the integer -1. To the strict reader, `- 1` is that too.
        if name == atom::MINUS && self.starts_with_digit(operand, place) {
            self.tokens.out.push(' ');
            if self.options.iso {
                self.open("(", ')');
                place = TermPlace::BRACKETED;
            }
        } else {
            self.tokens.after_prefix = true;
        }
        self.push(operand, place, depth);
    }

    fn starts_with_digit(&self, mut cell: Cell, mut place: TermPlace) -> bool {
        // The bound is for cyclic terms.
        for _ in 0..=self.cells.len() {
            match self.cells.view(cell) {
                View::Number(number) => return !is_negative(&number),
                View::Compound(name, args) => match self.operator_of(name, args) {
                    Some(inner)
                        if inner.specifier.fixity() != Fixity::Prefix && !place.needs_parentheses(inner) =>
                    {
                        (cell, place) = (args[0], TermPlace::left_of(inner));
                    }
                    _ => break,
                },
                _ => break,
            }
        }
        false
    }

    fn infix(&mut self, name: Atom) {
        match name {
            atom::COMMA => self.comma(),
            atom::BAR => self.tokens.out.push('|'),
            _ => {
                // A space on one side only looks lopsided, though the standard wants no more than that.
                let text = name.text();
                if self.tokens.atom(&text) && (!self.options.iso || text.starts_with(characters::starts_name))
                {
                    self.tokens.out.push(' ');
                }
            }
        }
    }

    fn argument(&mut self, args: &'a [Cell], depth: usize) {
        self.steps.push(WriteStep::Arguments { rest: &args[1..], depth });
        self.push(args[0], TermPlace::ARGUMENT, depth);
    }

    fn tail(&mut self, tail: Cell, depth: usize) -> Result<(), TooLarge> {
        let tail = self.cells.resolve(tail);
        if tail == Cell::NIL {
            self.tokens.out.push(']');
        } else if !tail.is(Tag::List) {
            self.open("|", ']');
            self.push(tail, TermPlace::ARGUMENT, depth);
        } else if self.is_too_deep(depth + 1) {
            self.tokens.out.push_str("|...]");
        } else {
            self.enter(tail, depth)?;
            self.comma();
            self.steps.push(WriteStep::Tail { tail: self.cells[tail.address() + 1], depth: depth + 1 });
            self.push(self.cells[tail.address()], TermPlace::ARGUMENT, depth + 1);
        }
        Ok(())
    }
}

/// `name/arity`.
pub fn indicator(functor: crate::Functor) -> String {
    let mut text = String::new();
    write_atom(&mut text, &functor.name().text());
    format!("{text}/{}", functor.arity())
}
