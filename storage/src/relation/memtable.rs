//! A memtable: committed clauses in memory that no checkpoint has put in a segment yet.

use std::sync::{Arc, OnceLock};

use hornbase_terms::Cell;

use crate::{
    clause::Entry,
    index::{Indexes, Rows},
};

pub struct Memtable {
    /// In order of id, and never empty.
    pub entries: Vec<Entry>,
    indexes: Indexes,
    rules: OnceLock<Vec<u32>>,
}

impl Memtable {
    pub fn new(entries: Vec<Entry>) -> Arc<Memtable> {
        let indexes = Indexes::new(entries.len() as u32, entries[0].clause.args().len(), 0);
        Arc::new(Memtable { entries, indexes, rules: OnceLock::new() })
    }

    /// The rows that are not ground facts.
    pub fn rules(&self) -> &[u32] {
        let is_rule = |row: &u32| !self.entries[*row as usize].clause.is_ground_fact();
        self.rules.get_or_init(|| (0..self.len()).filter(is_rule).collect())
    }

    /// Copies the arguments of a fact of atoms and small integers, and says whether the row is one.
    /// That spares a write to the clause's reference count, which other threads share.
    #[inline]
    pub fn copy_if_flat(&self, row: u32, args: &mut [Cell]) -> bool {
        let clause = &self.entries[row as usize].clause;
        let is_flat = clause.is_ground_fact() && !clause.args().iter().any(|arg| arg.is_pointer());
        if is_flat {
            args.iter_mut().zip(clause.args()).for_each(|(into, &arg)| *into = arg);
        }
        is_flat
    }
}

impl Rows for Memtable {
    #[inline(always)]
    fn len(&self) -> u32 {
        self.entries.len() as u32
    }

    #[inline(always)]
    fn head(&self, row: u32) -> (&[Cell], &[Cell]) {
        let clause = &self.entries[row as usize].clause;
        (clause.term().cells(), clause.args())
    }

    #[inline(always)]
    fn indexes(&self) -> &Indexes {
        &self.indexes
    }
}
