//! A holder of atoms, for cells that are not inside a [`Term`](crate::Term).

use hashbrown::HashTable;

use super::{Atom, hash_text, single_character, table};

/// What an atom costs beside its text: its slot, and its entries in the table and in a set.
const OVERHEAD: usize = 64;
/// Past this many, a query's new atoms get slots that can be freed. In a debug build, short tests get there.
const FLOOD: usize = if cfg!(any(test, debug_assertions)) { 1 << 10 } else { 1 << 18 };

/// Holds each atom put in it, once, until it is dropped or swept.
#[derive(Default)]
pub struct AtomSet {
    atoms: HashTable<Atom>,
    bytes: usize,
    is_of_query: bool,
}

impl AtomSet {
    pub fn new() -> AtomSet {
        AtomSet::default()
    }

    /// For atoms that will mostly die with it, however many they are.
    pub fn of_query() -> AtomSet {
        AtomSet { atoms: HashTable::new(), bytes: 0, is_of_query: true }
    }

    /// The atom with this text. Asking again takes no lock on the shared table.
    #[inline]
    pub fn intern(&mut self, text: &str) -> Atom {
        if let Some(atom) = single_character(text) {
            return atom;
        }
        let hash = hash_text(text);
        if let Some(&atom) = self.atoms.find(hash, |atom| *atom.text() == *text) {
            return atom;
        }
        let atom = table::acquire(text, hash, self.is_of_query && self.atoms.len() >= FLOOD);
        self.insert(atom, hash, text.len());
        atom
    }

    /// Holds an atom that something else holds now, so that it may outlive that holder.
    #[inline]
    pub fn hold(&mut self, atom: Atom) {
        if !atom.is_counted() {
            return;
        }
        let hash = atom.stable_hash();
        if self.atoms.find(hash, |&other| other == atom).is_none() {
            atom.retain();
            self.insert(atom, hash, atom.text().len());
        }
    }

    fn insert(&mut self, atom: Atom, hash: u64, length: usize) {
        self.atoms.insert_unique(hash, atom, |atom| atom.stable_hash());
        self.bytes += OVERHEAD + length;
    }

    /// Frees every atom that nothing else holds and for which `is_used` says no.
    ///
    /// One that a term holds too is kept: the term may be copied into the cells that this set stands
    /// for, and then dropped.
    pub fn sweep(&mut self, mut is_used: impl FnMut(Atom) -> bool) {
        self.atoms.retain(|&mut atom| {
            let keep = is_used(atom) || table::is_shared(atom);
            if !keep {
                self.bytes -= OVERHEAD + atom.text().len();
                atom.release();
            }
            keep
        });
    }

    /// Lets go of every atom.
    pub fn clear(&mut self) {
        self.atoms.drain().for_each(Atom::release);
        self.bytes = 0;
    }

    /// About how much memory the atoms would free if nothing else held them.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for AtomSet {
    fn drop(&mut self) {
        self.clear();
    }
}
