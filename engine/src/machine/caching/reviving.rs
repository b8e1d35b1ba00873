//! Fills an outdated entry's tables again before its goal is run, in case it still holds.

use std::sync::Arc;

use hornbase_terms::Cell;

use super::Caching;
use crate::{
    cache::{Key, Use},
    machine::{Machine, Signal, Stop},
};

impl Caching {
    /// How many tables the entry being revived had used. `None` if none is being revived.
    pub fn former_table_count(&self) -> Option<usize> {
        self.revivals.last().map(|(entry, _)| entry.uses.len())
    }

    /// One of the tables that the entry being revived had used.
    pub fn former_table(&self, position: usize) -> &Arc<Use> {
        &self.revivals.last().expect("an entry is being revived").0.uses[position]
    }

    /// A table that has come to have side effects has had them too early, so the query starts again.
    pub fn end_revival(&mut self, are_tables_the_same: bool) -> Result<(), Signal> {
        let (entry, mut recording) = self.revivals.pop().expect("an entry is being revived");
        self.tracker.suspend(&mut recording);
        if recording.is_spoiled() {
            return Err(Stop::Replayed.into());
        } else if are_tables_the_same {
            self.tracker.revive(&entry, recording);
        }
        Ok(())
    }
}

impl Machine {
    /// If the entry that was just looked for in vain may be revived, arranges for a jump to the library
    /// to try that. The call or the query that is being entered is then entered again.
    pub fn revive_first(&mut self, key: &Key) -> bool {
        let outdated = self.context.caching.tracker.take_outdated(key);
        let may_try = self.context.caching.may_restart
            && !self.core.is_filling_tables()
            && self.context.alarms.is_empty();
        let Some(entry) = outdated.filter(|_| may_try) else { return false };
        self.core.postpone_call(self.program.procedures.functor(self.core.procedure()).arity());
        self.jump_to_library("revive", &[Cell::int(entry.uses.len() as i64)]);
        let recording = self.begin_reads();
        self.context.caching.revivals.push((entry, recording));
        true
    }
}
