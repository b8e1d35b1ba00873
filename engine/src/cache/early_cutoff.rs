//! Early cutoff: an entry outlives a change that leaves the tables that it used as they were.
//!
//! An entry has the reads of those tables too, marked as indirect, and is checked against all. If only
//! indirect ones have changed, it can be *revalidated*: its tables are filled again, in the order in which
//! it used them, and if each has the same answers as before, then so has the entry.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_terms::Term;

use super::CompleteTable;
use crate::deps::{MAX_READS, ReadSet};

/// An entry keeps tables of this many bytes, and so many more for each inference of its own.
const FREE_BYTES: u64 = 4096;
const BYTES_PER_INFERENCE: u64 = 16;

pub(crate) struct TableUse {
    pub goal: Term,
    pub table: CompleteTable,
    pub bytes: usize,
    /// What filling it took.
    pub work: u64,
}

/// Each time that a query's active computations came to use a table. Their reads refer to these.
#[derive(Default)]
pub(super) struct Uses {
    list: Vec<Arc<TableUse>>,
    bytes: usize,
    is_discarded: bool,
}

impl Uses {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Lets go of the tables. No entry of this query can be revalidated then.
    pub fn discard(&mut self) {
        *self = Uses { is_discarded: true, ..Uses::default() };
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The position of a new use, unless it cannot be kept in `room` bytes.
    pub fn add(&mut self, room: usize, used: impl FnOnce() -> Arc<TableUse>) -> Option<usize> {
        if self.is_discarded || self.list.len() >= MAX_READS || self.bytes >= room {
            return None;
        }
        let used = used();
        if !self.list.iter().rev().take(8).any(|known| Arc::ptr_eq(known, &used)) {
            self.bytes += used.bytes;
        }
        self.list.push(used);
        Some(self.list.len() - 1)
    }

    /// The distinct tables among a computation's reads, unless revalidating it would not pay, or would fill
    /// one that a caller might not come to: one that it first used after its first answer.
    pub fn among(&self, read_set: &ReadSet, work: u64, room: usize) -> Option<Vec<Arc<TableUse>>> {
        if self.is_discarded {
            return None;
        }
        let mut positions = read_set.table_uses()?;
        positions.sort_unstable();
        let mut seen = HashSet::new();
        positions.retain(|&position| seen.insert(Arc::as_ptr(&self.list[position])));
        let uses: Vec<Arc<TableUse>> =
            positions.iter().map(|&position| self.list[position].clone()).collect();
        let own_work = uses.iter().fold(work, |left, used| left.saturating_sub(used.work));
        let allowed =
            own_work.saturating_mul(BYTES_PER_INFERENCE).saturating_add(FREE_BYTES).min(room as u64);
        (*positions.last()? < read_set.late_uses() && bytes_of(&uses) as u64 <= allowed).then_some(uses)
    }
}

pub(super) fn bytes_of(uses: &[Arc<TableUse>]) -> usize {
    uses.iter().map(|used| size_of::<TableUse>() + size_of_val(used.goal.cells()) + used.bytes).sum()
}
