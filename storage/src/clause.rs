//! A clause in memory, its identity and where it came from.

use std::{
    any::Any,
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};

use hornbase_terms::{Cell, Cells, Functor, Tag, Term, atom};

/// A place for the engine to keep what it derives from something immutable.
pub type Shared = OnceLock<Box<dyn Any + Send + Sync>>;

/// Names a clause within its predicate for as long as it lives. Ids ascend in clause order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bincode::Encode, bincode::Decode)]
pub struct ClauseId(pub(crate) u64);

impl ClauseId {
    /// Past every id.
    pub(crate) const END: ClauseId = ClauseId(1 << 60);

    /// Below 2^60, so that it fits an integer cell.
    pub const fn bits(self) -> u64 {
        self.0
    }

    pub const fn from_bits(bits: u64) -> ClauseId {
        ClauseId(bits)
    }
}

/// Which end of its predicate a clause joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    First,
    /// For a clause with a source, the end of that source's clauses.
    Last,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub source: Option<Arc<str>>,
    /// From 1, or 0 if unknown.
    pub line: u32,
}

/// A fact or a rule. The cells that its methods return point into `term().cells()`.
pub struct Clause {
    term: Term,
    head: Cell,
    args: Range<usize>,
    has_body: bool,
    is_ground_fact: bool,
    /// The engine's compiled code.
    pub code: Shared,
}

/// The head of a clause, and its body unless that is `true`.
pub(crate) fn split(cells: &[Cell], root: Cell) -> (Cell, Option<Cell>) {
    match cells.args_of(root, atom::NECK) {
        Some([head, body]) => {
            (cells.resolve(head), Some(cells.resolve(body)).filter(|&body| body != Cell::atom(atom::TRUE)))
        }
        None => (cells.resolve(root), None),
    }
}

impl Clause {
    /// `term` is `Head` or `Head :- Body`, where the head is an atom or a compound term.
    #[inline]
    pub fn new(term: Term) -> Clause {
        let (head, body) = split(term.cells(), term.root());
        let arity = term.cells().functor_of(head).expect("the head of a clause is callable").arity();
        let start = if arity == 0 { 0 } else { head.address() + usize::from(head.is(Tag::Struct)) };
        let is_ground_fact = body.is_none() && term.is_ground();
        let (args, has_body) = (start..start + arity, body.is_some());
        Clause { term, head, args, has_body, is_ground_fact, code: OnceLock::new() }
    }

    #[inline]
    pub fn term(&self) -> &Term {
        &self.term
    }

    #[inline]
    pub fn head(&self) -> Cell {
        self.head
    }

    /// None for a fact.
    #[inline]
    pub fn body(&self) -> Option<Cell> {
        self.has_body.then(|| self.term.cells()[self.term.root().address() + 2])
    }

    /// The arguments of the head.
    #[inline]
    pub fn args(&self) -> &[Cell] {
        &self.term.cells()[self.args.clone()]
    }

    #[inline]
    pub fn functor(&self) -> Functor {
        self.term.cells().functor_of(self.head).expect("the head of a clause is callable")
    }

    #[inline]
    pub fn is_ground_fact(&self) -> bool {
        self.is_ground_fact
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Clause>() + size_of_val(self.term.cells())
    }
}

impl fmt::Debug for Clause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.term.fmt(out)
    }
}

/// A clause with its place.
#[derive(Clone)]
pub(crate) struct Entry {
    pub id: ClauseId,
    pub line: u32,
    pub clause: Arc<Clause>,
}

/// A predicate's name and arity, holding the name's atom.
pub(crate) struct Name(Functor);

impl Name {
    #[inline]
    pub fn new(functor: Functor) -> Name {
        functor.name().retain();
        Name(functor)
    }

    #[inline]
    pub fn functor(&self) -> Functor {
        self.0
    }
}

impl Clone for Name {
    fn clone(&self) -> Name {
        Name::new(self.0)
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        self.0.name().release();
    }
}
