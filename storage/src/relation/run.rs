//! Committed clauses that no checkpoint has put in a segment yet.

use std::sync::Arc;

use hornbase_terms::Cell;

use crate::{
    clause::Entry,
    index::{Indexes, Rows},
};

pub struct Run {
    /// In order of id, and never empty.
    pub entries: Vec<Entry>,
    indexes: Indexes,
}

impl Run {
    pub fn new(entries: Vec<Entry>) -> Arc<Run> {
        let indexes = Indexes::new(entries.len() as u32, entries[0].clause.args().len(), 0);
        Arc::new(Run { entries, indexes })
    }
}

impl Rows for Run {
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
