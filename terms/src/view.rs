//! Looking at terms in a slice of cells.

use num_rational::BigRational;

use crate::{Atom, BoxKind, Cell, Functor, Number, Tag, number::from_signed_bytes};

/// The top of a term, for matching on.
#[derive(Clone, Debug)]
pub enum View<'a> {
    /// An unbound variable, by its address.
    Var(usize),
    Atom(Atom),
    Number(Number),
    String(&'a str),
    /// A name and its arguments. A list cell is `'.'` with two.
    Compound(Atom, &'a [Cell]),
}

/// Reads the terms whose pointers lead into this slice. Every method follows bindings first.
pub trait Cells {
    fn cells(&self) -> &[Cell];

    /// Follows bound variables to a value or to an unbound variable.
    #[inline]
    fn resolve(&self, mut cell: Cell) -> Cell {
        while cell.is_var() {
            let next = self.cells()[cell.address()];
            if next == cell {
                break;
            }
            cell = next;
        }
        cell
    }

    #[inline]
    fn view(&self, cell: Cell) -> View<'_> {
        let cell = self.resolve(cell);
        if let Some(value) = cell.as_int() {
            View::Number(Number::Int(value))
        } else if let Some((name, args)) = self.as_callable(cell) {
            if cell.is_compound() { View::Compound(name, args) } else { View::Atom(name) }
        } else if let Some((kind, bytes)) = self.as_box(cell) {
            view_box(kind, bytes)
        } else {
            View::Var(cell.address())
        }
    }

    /// The name and arguments of a compound term, or of an atom, which has none.
    #[inline]
    fn as_callable(&self, cell: Cell) -> Option<(Atom, &[Cell])> {
        let (cells, cell) = (self.cells(), self.resolve(cell));
        let at = cell.address();
        match cell.tag() {
            Tag::Struct => {
                let functor = cells[at].functor();
                Some((functor.name(), &cells[at + 1..at + 1 + functor.arity()]))
            }
            Tag::List => Some((Functor::LIST.name(), &cells[at..at + 2])),
            _ => Some((cell.as_atom()?, &[])),
        }
    }

    /// The name and arity of a compound term or an atom.
    #[inline]
    fn functor_of(&self, cell: Cell) -> Option<Functor> {
        self.as_callable(cell).map(|(name, args)| Functor::new(name, args.len()))
    }

    /// The arguments of a compound term with this name and arity `N`.
    #[inline]
    fn args_of<const N: usize>(&self, cell: Cell, name: Atom) -> Option<[Cell; N]> {
        self.as_callable(cell).filter(|(found, _)| *found == name)?.1.try_into().ok()
    }

    /// The kind and bytes of a float, big integer, rational or string.
    #[inline]
    fn as_box(&self, cell: Cell) -> Option<(BoxKind, &[u8])> {
        let (cells, cell) = (self.cells(), self.resolve(cell));
        if !cell.is(Tag::Boxed) {
            return None;
        }
        let header = cells[cell.address()];
        let bytes: &[u8] = bytemuck::cast_slice(&cells[cell.address() + 1..][..header.box_cells()]);
        Some((header.box_kind(), &bytes[..header.box_bytes()]))
    }

    /// The items of a list, or of as much of one as there is.
    #[inline]
    fn list_items(&self, list: Cell) -> ListItems<'_> {
        ListItems { cells: self.cells(), rest: self.resolve(list), allowance: self.cells().len() }
    }
}

impl Cells for [Cell] {
    #[inline]
    fn cells(&self) -> &[Cell] {
        self
    }
}

#[inline]
fn view_box(kind: BoxKind, bytes: &[u8]) -> View<'_> {
    match kind {
        BoxKind::Float => {
            View::Number(Number::Float(f64::from_le_bytes(bytes.try_into().expect("a float has 8 bytes"))))
        }
        BoxKind::String => View::String(str::from_utf8(bytes).expect("strings are built from UTF-8")),
        BoxKind::BigInt => View::Number(from_signed_bytes(bytes).into()),
        BoxKind::Rational => {
            let (length, rest) = bytes.split_first_chunk().expect("a rational starts with a length");
            let (numerator, denominator) = rest.split_at(u32::from_le_bytes(*length) as usize);
            let [numerator, denominator] = [numerator, denominator].map(from_signed_bytes);
            View::Number(Number::Rational(Box::new(BigRational::new_raw(numerator, denominator))))
        }
    }
}

/// Yields each item with its bindings followed. It ends on a cyclic list too.
pub struct ListItems<'a> {
    cells: &'a [Cell],
    rest: Cell,
    /// A list without a cycle has fewer items than the slice has cells.
    allowance: usize,
}

impl ListItems<'_> {
    /// What is left. After the last item it is `[]` for a proper list, a variable for a partial
    /// one, and a list cell for a cyclic one.
    pub fn rest(&self) -> Cell {
        self.rest
    }
}

impl Iterator for ListItems<'_> {
    type Item = Cell;

    #[inline]
    fn next(&mut self) -> Option<Cell> {
        if !self.rest.is(Tag::List) {
            return None;
        }
        self.allowance = self.allowance.checked_sub(1)?;
        let at = self.rest.address();
        self.rest = self.cells.resolve(self.cells[at + 1]);
        Some(self.cells.resolve(self.cells[at]))
    }
}
