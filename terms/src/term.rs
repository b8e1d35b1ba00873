//! A term that owns its cells and holds its atoms.

use crate::{Atom, Attributes, Cell, TooLarge, copy, flatten};

/// Copying so many cells is quicker than shrinking their buffer to fit.
const MAX_COPIED: usize = 1 << 16;

/// A Prolog term. Two terms are equal if they are the same but for the names of their variables.
#[derive(PartialEq, Eq, Hash)]
pub struct Term {
    /// In the flat form that `copy` describes.
    cells: Box<[Cell]>,
}

#[doc(hidden)]
impl Term {
    /// Copies a term that is known to be finite, such as the reader's, without attributes.
    pub fn copy(source: &[Cell], root: Cell) -> Term {
        Term::copy_within(source, root, Attributes::Drop, usize::MAX).expect("there is no limit to pass")
    }

    /// Copies a term unless it needs more than `limit` cells.
    pub fn copy_within(
        source: &[Cell],
        root: Cell,
        attributes: Attributes,
        limit: usize,
    ) -> Result<Term, TooLarge> {
        let mut cells = Vec::with_capacity(16);
        flatten(source, root, attributes, limit, &mut cells)?;
        Ok(Term::take_flat(&mut cells))
    }

    /// As [`from_flat`](Term::from_flat). A large term takes the cells themselves, and leaves `flat` empty.
    #[inline]
    pub fn take_flat(flat: &mut Vec<Cell>) -> Term {
        if flat.len() <= MAX_COPIED {
            return Term::from_flat(flat);
        }
        let term = Term { cells: std::mem::take(flat).into() };
        term.atoms().for_each(Atom::retain);
        term
    }

    /// `flat` must be what [`flatten`] wrote.
    #[inline]
    pub fn from_flat(flat: &[Cell]) -> Term {
        let term = Term { cells: flat.into() };
        term.atoms().for_each(Atom::retain);
        term
    }

    #[inline]
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    #[inline]
    pub fn root(&self) -> Cell {
        self.cells[0]
    }

    /// Every use of an atom, as a constant or as a name.
    #[inline]
    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        copy::atoms_in(&self.cells)
    }
}

impl Term {
    /// Whether the term has no variables.
    pub fn is_ground(&self) -> bool {
        !copy::tagged(&self.cells).any(Cell::is_var)
    }
}

impl Clone for Term {
    fn clone(&self) -> Term {
        Term::from_flat(&self.cells)
    }
}

impl Drop for Term {
    fn drop(&mut self) {
        self.atoms().for_each(Atom::release);
    }
}
