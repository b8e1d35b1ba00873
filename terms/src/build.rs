//! Making terms at the end of a vector of cells.

use crate::{Atom, BoxKind, Cell, Functor, Number, Tag, Term, number::signed_bytes, relocate};

/// Appends a term's cells, and returns the cell that stands for it. Arguments are built first.
pub trait Build {
    fn area(&mut self) -> &mut Vec<Cell>;

    #[inline]
    fn var(&mut self) -> Cell {
        let cells = self.area();
        let cell = Cell::var(cells.len());
        cells.push(cell);
        cell
    }

    #[inline]
    fn int(&mut self, value: i64) -> Cell {
        Cell::try_int(value).unwrap_or_else(|| self.boxed(BoxKind::BigInt, &signed_bytes(&value.into())))
    }

    /// Every NaN becomes the same one.
    #[inline]
    fn float(&mut self, value: f64) -> Cell {
        let bits = if value.is_nan() { 0x7ff8 << 48 } else { value.to_bits() };
        let cells = self.area();
        cells.extend([Cell::box_header(BoxKind::Float, 8), Cell::from_bits(bits.to_le())]);
        Cell::pointer(Tag::Boxed, cells.len() - 2)
    }

    fn number(&mut self, value: &Number) -> Cell {
        match value {
            Number::Int(value) => self.int(*value),
            Number::Float(value) => self.float(*value),
            Number::Big(value) => self.boxed(BoxKind::BigInt, &signed_bytes(value)),
            Number::Rational(value) => {
                let numerator = signed_bytes(value.numer());
                let length = (numerator.len() as u32).to_le_bytes();
                let bytes = [&length[..], &numerator, &signed_bytes(value.denom())].concat();
                self.boxed(BoxKind::Rational, &bytes)
            }
        }
    }

    fn string(&mut self, text: &str) -> Cell {
        self.boxed(BoxKind::String, text.as_bytes())
    }

    /// `bytes` must be the one encoding that [`BoxKind`] gives the value.
    fn boxed(&mut self, kind: BoxKind, bytes: &[u8]) -> Cell {
        let cells = self.area();
        let (at, header) = (cells.len(), Cell::box_header(kind, bytes.len()));
        cells.push(header);
        cells.resize(at + 1 + header.box_cells(), Cell::from_bits(0));
        bytemuck::cast_slice_mut(&mut cells[at + 1..])[..bytes.len()].copy_from_slice(bytes);
        Cell::pointer(Tag::Boxed, at)
    }

    /// `name(args...)`: a list cell for `'.'/2`, and the atom itself when there are no arguments.
    #[inline]
    fn compound(&mut self, name: Atom, args: &[Cell]) -> Cell {
        let functor = Functor::new(name, args.len());
        let cells = self.area();
        let at = cells.len();
        let tag = match functor {
            _ if args.is_empty() => return Cell::atom(name),
            Functor::LIST => Tag::List,
            _ => {
                cells.push(Cell::header(functor));
                Tag::Struct
            }
        };
        cells.extend_from_slice(args);
        Cell::pointer(tag, at)
    }

    fn list(&mut self, items: impl IntoIterator<Item = Cell>) -> Cell {
        self.list_with_tail(items, Cell::NIL)
    }

    fn list_with_tail(&mut self, items: impl IntoIterator<Item = Cell>, tail: Cell) -> Cell {
        let cells = self.area();
        let start = cells.len();
        for item in items {
            let next = Cell::pointer(Tag::List, cells.len() + 2);
            cells.extend([item, next]);
        }
        match cells[start..].last_mut() {
            Some(last) => {
                *last = tail;
                Cell::pointer(Tag::List, start)
            }
            None => tail,
        }
    }

    /// A copy of `term` with fresh variables. Its atoms need a holder for as long as it is used.
    #[inline]
    fn term(&mut self, term: &Term) -> Cell {
        relocate(term.cells(), self.area())
    }
}

impl Build for Vec<Cell> {
    #[inline]
    fn area(&mut self) -> &mut Vec<Cell> {
        self
    }
}
