//! Early cutoff: fills an outdated entry's tables again before its goal is run, in case it still holds.

use std::sync::Arc;

use hornbase_terms::Cell;

use super::Caching;
use crate::{
    cache::{Key, TableUse},
    machine::{Machine, Signal, Stop},
};

impl Caching {
    /// How many tables the entry being revalidated had used. `None` if none is being revalidated.
    pub fn former_table_count(&self) -> Option<usize> {
        self.revalidations.last().map(|(entry, _)| entry.uses.len())
    }

    /// One of the tables that the entry being revalidated had used.
    pub fn former_table(&self, position: usize) -> &Arc<TableUse> {
        &self.revalidations.last().expect("an entry is being revalidated").0.uses[position]
    }

    /// A table that has come to have side effects has had them too early, so the query starts again.
    /// See `a_table_that_comes_to_have_side_effects_has_them_once_and_in_their_place`.
    pub fn end_revalidation(&mut self, are_tables_the_same: bool) -> Result<(), Signal> {
        let (entry, mut read_set) = self.revalidations.pop().expect("an entry is being revalidated");
        self.tracker.suspend(&mut read_set);
        if read_set.is_uncacheable() {
            return Err(Stop::Replayed.into());
        } else if are_tables_the_same {
            self.cache.revalidate(&mut self.tracker, &entry, read_set);
        }
        Ok(())
    }
}

impl Machine {
    /// If the entry that was just looked for in vain may be revalidated, arranges for a jump to the library
    /// to try that. The call or the query that is being entered is then entered again.
    pub fn revalidate_first(&mut self, key: &Key) -> bool {
        let outdated = self.context.caching.cache.take_outdated(&self.context.caching.tracker, key);
        // A table may turn out to have side effects, which only a restart can take back. Inside an incomplete
        // table, or under a limit of the program's own, the extra work would show.
        let may_try = self.context.caching.may_restart
            && !self.core.is_filling_tables()
            && self.context.alarms.is_empty();
        let Some(entry) = outdated.filter(|_| may_try) else { return false };
        self.core.postpone_call(self.program.procedures.functor(self.core.procedure()).arity());
        self.jump_to_library("revalidate", &[Cell::int(entry.uses.len() as i64)]);
        let read_set = self.begin_reads();
        self.context.caching.revalidations.push((entry, read_set));
        true
    }
}
