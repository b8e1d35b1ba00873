//! The 64-bit tagged cell, from which every term is made.
//!
//! A term is one cell plus the slice of cells that it points into. Pointers are positions in that
//! slice, so the machine's heap, a stored clause and the reader's output all share one layout, and
//! moving a term is a copy that adds an offset. `f(X, [a], X)` at position 0:
//!
//! ```text
//! 0: Struct 1   1: Header f/3   2: Var 2   3: List 5   4: Var 2   5: Atom a   6: Atom []
//! ```
//!
//! An unbound variable points at itself. Cells never reach the disk as they are, because an atom's
//! number means something only inside one process.

use std::fmt;

use crate::atom::{self, Atom};

/// What the low three bits of a cell say it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Tag {
    /// Points at a variable, or at the value that it was bound to.
    Var = 0,
    /// As `Var`, and the cell after the variable holds its attributes.
    Attributed = 1,
    /// Points at a functor header, which the arguments follow. Never `'.'/2`.
    Struct = 2,
    /// Points at a head, which the tail follows.
    List = 3,
    /// Points at a box header, which raw bytes follow.
    Boxed = 4,
    Atom = 5,
    /// An integer of 61 bits. Only larger ones are boxed.
    Int = 6,
    /// Opens a structure or a box. It is never a term itself.
    Header = 7,
}

/// What the bytes of a box hold. Each value has one encoding, so boxes unify if their bytes agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum BoxKind {
    /// The bits of an `f64`, little-endian.
    Float = 0,
    /// Two's complement, little-endian.
    BigInt = 1,
    /// The numerator's length as a little-endian `u32`, then numerator and denominator as `BigInt`.
    Rational = 2,
    /// UTF-8.
    String = 3,
}

/// A name with an arity: the head of a compound term, or the key of a predicate.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Functor(u64);

impl Functor {
    /// The most arguments that a compound term can have.
    pub const MAX_ARITY: usize = (1 << 28) - 1;
    /// `'.'/2`.
    pub const LIST: Functor = Functor::new(atom::DOT, 2);

    #[inline]
    pub const fn new(name: Atom, arity: usize) -> Functor {
        assert!(arity <= Self::MAX_ARITY);
        Functor((name.number() as u64) << 32 | (arity as u64) << 4 | Tag::Header as u64)
    }

    #[inline]
    pub const fn name(self) -> Atom {
        Atom::from_number((self.0 >> 32) as u32)
    }

    #[inline]
    pub const fn arity(self) -> usize {
        (self.0 as u32 >> 4) as usize
    }
}

impl fmt::Debug for Functor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}/{}", self.name(), self.arity())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Cell(u64);

/// Set in a box header, clear in a functor header.
const BOX_BIT: u64 = 8;

impl Cell {
    pub const NIL: Cell = Cell::atom(atom::NIL);
    pub const MIN_INT: i64 = -(1 << 60);
    pub const MAX_INT: i64 = (1 << 60) - 1;

    #[inline]
    pub const fn from_bits(bits: u64) -> Cell {
        Cell(bits)
    }

    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub const fn pointer(tag: Tag, address: usize) -> Cell {
        Cell((address as u64) << 3 | tag as u64)
    }

    #[inline]
    pub const fn var(address: usize) -> Cell {
        Cell::pointer(Tag::Var, address)
    }

    #[inline]
    pub const fn atom(atom: Atom) -> Cell {
        Cell((atom.number() as u64) << 32 | Tag::Atom as u64)
    }

    /// `value` must lie in `MIN_INT..=MAX_INT`; [`Build::int`](crate::Build::int) takes any.
    #[inline]
    pub const fn int(value: i64) -> Cell {
        debug_assert!(Cell::MIN_INT <= value && value <= Cell::MAX_INT);
        Cell((value << 3) as u64 | Tag::Int as u64)
    }

    #[inline]
    pub const fn try_int(value: i64) -> Option<Cell> {
        if value << 3 >> 3 == value { Some(Cell::int(value)) } else { None }
    }

    #[inline]
    pub const fn header(functor: Functor) -> Cell {
        Cell(functor.0)
    }

    #[inline]
    pub const fn box_header(kind: BoxKind, bytes: usize) -> Cell {
        Cell((bytes as u64) << 8 | (kind as u64) << 4 | BOX_BIT | Tag::Header as u64)
    }

    #[inline]
    pub const fn tag(self) -> Tag {
        match self.0 & 7 {
            0 => Tag::Var,
            1 => Tag::Attributed,
            2 => Tag::Struct,
            3 => Tag::List,
            4 => Tag::Boxed,
            5 => Tag::Atom,
            6 => Tag::Int,
            _ => Tag::Header,
        }
    }

    #[inline]
    pub const fn is(self, tag: Tag) -> bool {
        self.0 & 7 == tag as u64
    }

    /// Whether this is a variable, with attributes or without.
    #[inline]
    pub const fn is_var(self) -> bool {
        self.0 & 6 == 0
    }

    #[inline]
    pub const fn is_compound(self) -> bool {
        self.0 & 6 == 2
    }

    #[inline]
    pub const fn is_pointer(self) -> bool {
        self.0 & 7 <= Tag::Boxed as u64
    }

    #[inline]
    pub const fn is_box_header(self) -> bool {
        self.0 & 15 == BOX_BIT | Tag::Header as u64
    }

    /// Where a pointer points.
    #[inline]
    pub const fn address(self) -> usize {
        (self.0 >> 3) as usize
    }

    /// Moves a pointer `distance` cells further on. The distance wraps, so it may be negative.
    #[inline]
    pub const fn shifted(self, distance: usize) -> Cell {
        Cell(self.0.wrapping_add((distance as u64) << 3))
    }

    #[inline]
    pub const fn as_atom(self) -> Option<Atom> {
        if self.is(Tag::Atom) { Some(Atom::from_number((self.0 >> 32) as u32)) } else { None }
    }

    #[inline]
    pub const fn as_int(self) -> Option<i64> {
        if self.is(Tag::Int) { Some(self.0 as i64 >> 3) } else { None }
    }

    /// The atom that an atom cell or a functor header names.
    #[inline]
    pub const fn named_atom(self) -> Option<Atom> {
        if self.is(Tag::Atom) || self.0 & 15 == Tag::Header as u64 {
            Some(Atom::from_number((self.0 >> 32) as u32))
        } else {
            None
        }
    }

    /// The functor in a functor header.
    #[inline]
    pub const fn functor(self) -> Functor {
        debug_assert!(self.0 & 15 == Tag::Header as u64);
        Functor(self.0)
    }

    /// The kind in a box header.
    #[inline]
    pub const fn box_kind(self) -> BoxKind {
        match self.0 >> 4 & 3 {
            0 => BoxKind::Float,
            1 => BoxKind::BigInt,
            2 => BoxKind::Rational,
            _ => BoxKind::String,
        }
    }

    /// How many bytes follow a box header.
    #[inline]
    pub const fn box_bytes(self) -> usize {
        (self.0 >> 8) as usize
    }

    /// How many cells follow a box header. The last is padded with zeros.
    #[inline]
    pub const fn box_cells(self) -> usize {
        self.box_bytes().div_ceil(8)
    }
}

impl From<Atom> for Cell {
    #[inline]
    fn from(atom: Atom) -> Cell {
        Cell::atom(atom)
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tag() {
            Tag::Atom => write!(out, "Atom({})", self.0 >> 32),
            Tag::Int => write!(out, "Int({})", self.0 as i64 >> 3),
            Tag::Header => write!(out, "Header({:#x})", self.0),
            tag => write!(out, "{tag:?}({})", self.address()),
        }
    }
}
