//! Complete tables, which never change, and which queries share.

use std::sync::Arc;

use hornbase_datalog::Rows;
use hornbase_terms::{Atom, AtomSet, Cell, atoms_in};

use crate::text_size;

#[derive(Clone, PartialEq)]
pub(crate) enum CompleteTable {
    Listed(Arc<Listed>),
    /// Set mode's, whose rows have every argument of the call.
    Set(Arc<Rows>),
}

/// It holds the atoms of its rows.
#[derive(PartialEq)]
pub(crate) struct Listed {
    pub rows: RowList,
    /// Empty if none is.
    is_undefined: Box<[bool]>,
    text_bytes: usize,
}

impl CompleteTable {
    pub fn len(&self) -> usize {
        match self {
            CompleteTable::Listed(listed) => listed.rows.len(),
            CompleteTable::Set(rows) => rows.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            CompleteTable::Listed(listed) => {
                2 * size_of::<Listed>() + listed.rows.bytes() + listed.is_undefined.len() + listed.text_bytes
            }
            CompleteTable::Set(rows) => rows.bytes(),
        }
    }

    /// Whether the call has an answer.
    pub fn truth(&self) -> Truth {
        match self {
            _ if self.len() == 0 => Truth::False,
            CompleteTable::Listed(listed)
                if (0..self.len()).all(|position| listed.is_undefined(position)) =>
            {
                Truth::Undefined
            }
            _ => Truth::True,
        }
    }

    /// Lets answers that are on the heap outlive the table.
    pub fn hold_atoms(&self, atoms: &mut AtomSet) {
        match self {
            CompleteTable::Listed(listed) => listed.atoms().for_each(|atom| atoms.hold(atom)),
            CompleteTable::Set(rows) => rows.hold_atoms(atoms),
        }
    }
}

impl Listed {
    /// `is_undefined` has a flag for each row, or is empty if no row is undefined.
    pub fn new(rows: RowList, is_undefined: Box<[bool]>) -> Listed {
        atoms_in(rows.cells()).for_each(Atom::retain);
        Listed { text_bytes: text_size::kept_alive(atoms_in(rows.cells()), 0), rows, is_undefined }
    }

    #[inline]
    pub fn is_undefined(&self, position: usize) -> bool {
        self.is_undefined.get(position) == Some(&true)
    }

    fn atoms(&self) -> impl Iterator<Item = Atom> {
        atoms_in(self.rows.cells())
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        self.atoms().for_each(Atom::release);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Truth {
    True,
    False,
    Undefined,
}

/// Rows end to end. The memory limit keeps their cells within 32 bits.
#[derive(Default, PartialEq)]
pub(crate) struct RowList {
    cells: Vec<Cell>,
    ends: Vec<u32>,
}

impl RowList {
    pub fn with_capacity(rows: usize, cells: usize) -> RowList {
        RowList { cells: Vec::with_capacity(cells), ends: Vec::with_capacity(rows) }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[Cell] {
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.cells[start as usize..self.ends[position] as usize]
    }

    #[inline]
    pub fn push(&mut self, row: &[Cell]) {
        self.cells.extend_from_slice(row);
        self.ends.push(self.cells.len() as u32);
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.ends[..])
    }
}
