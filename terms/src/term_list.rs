//! Many terms in one allocation.

use crate::{Atom, Cell, atoms_in};

/// Flat terms, end to end. Like a [`Term`](crate::Term), it holds their atoms.
#[derive(Default)]
pub struct TermList {
    cells: Vec<Cell>,
    ends: Vec<usize>,
}

impl TermList {
    /// `flat` must be what [`flatten`](crate::flatten) wrote.
    pub fn push(&mut self, flat: &[Cell]) {
        atoms_in(flat).for_each(Atom::retain);
        self.cells.extend_from_slice(flat);
        self.ends.push(self.cells.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn get(&self, position: usize) -> Option<&[Cell]> {
        let start = position.checked_sub(1).map_or(Some(0), |before| self.ends.get(before).copied())?;
        Some(&self.cells[start..*self.ends.get(position)?])
    }

    /// Every use of an atom in one of the terms.
    pub fn atoms_of(&self, position: usize) -> impl Iterator<Item = Atom> {
        atoms_in(self.get(position).unwrap_or_default())
    }

    /// What it takes once it has been shrunk or cloned.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.ends[..])
    }

    pub fn shrink_to_fit(&mut self) {
        self.cells.shrink_to_fit();
        self.ends.shrink_to_fit();
    }
}

impl Clone for TermList {
    fn clone(&self) -> TermList {
        atoms_in(&self.cells).for_each(Atom::retain);
        TermList { cells: self.cells.clone(), ends: self.ends.clone() }
    }
}

impl Drop for TermList {
    fn drop(&mut self) {
        atoms_in(&self.cells).for_each(Atom::release);
    }
}
