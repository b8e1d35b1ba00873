//! From tokens to cells.

use std::{ops::Range, sync::Arc};

use hornbase_terms::{Atom, AtomSet, BoxKind, Build, Cell, Functor, Tag, Term, atom};
use smallvec::SmallVec;

use super::{
    names::Names,
    token::{Token, Tokens},
};
use crate::{
    clause::Clause,
    error::{Error, Result},
};

/// Turns stored names into atoms, and holds them.
pub trait Interner {
    /// None if the text is not UTF-8.
    fn atom(&mut self, text: &[u8]) -> Option<Atom>;
}

impl Interner for AtomSet {
    #[inline]
    fn atom(&mut self, text: &[u8]) -> Option<Atom> {
        Some(self.intern(str::from_utf8(text).ok()?))
    }
}

/// Builds the terms of one row on a heap.
pub struct Decoder<'a, I = AtomSet> {
    tokens: Tokens<'a>,
    names: &'a Names,
    heap: &'a mut Vec<Cell>,
    atoms: &'a mut I,
    variables: SmallVec<[Cell; 8]>,
}

impl Decoder<'_> {
    /// Reads a whole row as a clause that holds its own atoms.
    pub fn clause(row: &[u8], names: &Names, functor: Functor) -> Result<Arc<Clause>> {
        let mut args = vec![Cell::NIL; functor.arity()];
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let rule = Decoder::new(row, names, &mut heap, &mut atoms).row(functor, &mut args)?;
        Ok(rule.unwrap_or_else(|| {
            let head = heap.compound(functor.name(), &args);
            Arc::new(Clause::new(Term::copy(&heap, head)))
        }))
    }
}

impl<'a, I: Interner> Decoder<'a, I> {
    #[inline]
    pub fn new(row: &'a [u8], names: &'a Names, heap: &'a mut Vec<Cell>, atoms: &'a mut I) -> Self {
        Decoder { tokens: Tokens(row), names, heap, atoms, variables: SmallVec::new() }
    }

    /// Puts the head's arguments in `args`. If a body follows, returns the whole rule too.
    #[inline]
    pub fn row(mut self, functor: Functor, args: &mut [Cell]) -> Result<Option<Arc<Clause>>> {
        for arg in args.iter_mut() {
            *arg = self.term().ok_or_else(Error::malformed)?;
        }
        if self.tokens.0.is_empty() { Ok(None) } else { self.rule(functor, args).map(Some) }
    }

    fn rule(mut self, functor: Functor, args: &[Cell]) -> Result<Arc<Clause>> {
        let end_of_head = self.heap.len();
        let body = self.term().ok_or_else(Error::malformed)?;
        let head = self.heap.compound(functor.name(), args);
        let root = self.heap.compound(atom::NECK, &[head, body]);
        let term = Term::copy(self.heap, root);
        self.heap.truncate(end_of_head);
        Ok(Arc::new(Clause::new(term)))
    }

    #[inline]
    fn term(&mut self) -> Option<Cell> {
        let (root, holes) = self.top()?;
        if !holes.is_empty() {
            self.fill(holes)?;
        }
        Some(root)
    }

    fn fill(&mut self, holes: Range<usize>) -> Option<()> {
        let mut waiting = SmallVec::<[Range<usize>; 8]>::new();
        waiting.push(holes);
        while let Some(mut holes) = waiting.pop() {
            while let Some(hole) = holes.next() {
                let (cell, inner) = self.top()?;
                self.heap[hole] = cell;
                if !inner.is_empty() {
                    waiting.extend(Some(holes).filter(|rest| !rest.is_empty()));
                    holes = inner;
                }
            }
        }
        Some(())
    }

    /// Reads one token. Returns its cell, and the places on the heap that await its arguments.
    #[inline(always)]
    fn top(&mut self) -> Option<(Cell, Range<usize>)> {
        let token = self.tokens.read()?;
        let at = self.heap.len();
        let cell = match token {
            Token::Int(value) => Cell::try_int(value)?,
            Token::Atom(text) => Cell::atom(self.atoms.atom(text)?),
            Token::Boxed(kind, bytes) => self.heap.boxed(kind, is_sound(kind, bytes).then_some(bytes)?),
            Token::Var(number) => {
                if number == self.variables.len() {
                    self.variables.push(self.heap.var());
                }
                *self.variables.get(number)?
            }
            Token::List => Cell::pointer(Tag::List, at),
            Token::Functor(name, arity) => {
                let name = self.atoms.atom(name)?;
                self.header(name, arity)
            }
            Token::Numbered(number, arity) => {
                let name = *self.names.atoms.get(number)?;
                arity.map_or(Cell::atom(name), |arity| self.header(name, arity))
            }
        };
        let holes = self.heap.len()..self.heap.len() + token.arity();
        if !holes.is_empty() {
            self.heap.resize(holes.end, Cell::NIL);
        }
        Some((cell, holes))
    }

    fn header(&mut self, name: Atom, arity: usize) -> Cell {
        self.heap.push(Cell::header(Functor::new(name, arity)));
        Cell::pointer(Tag::Struct, self.heap.len() - 1)
    }
}

/// Whether a box can be viewed without a panic.
fn is_sound(kind: BoxKind, bytes: &[u8]) -> bool {
    match kind {
        BoxKind::String => str::from_utf8(bytes).is_ok(),
        BoxKind::Rational => bytes
            .split_first_chunk()
            .is_some_and(|(length, rest)| (u32::from_le_bytes(*length) as usize) < rest.len()),
        BoxKind::Float | BoxKind::BigInt => true,
    }
}
