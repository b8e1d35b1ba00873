//! Fills an outdated entry's tables again before its goal is run, in case it still holds.

use std::sync::Arc;

use hornbase_terms::Cell;

use crate::{
    cache::{Key, Use},
    machine::{Machine, Signal, Step, Stop, link::NO_PROCEDURE},
};

impl Machine {
    /// If the entry that was just looked for in vain may be revived, arranges for a jump to the library
    /// to try that. The call or the query that is being entered is then entered again.
    pub fn revive_first(&mut self, key: &Key) -> bool {
        let outdated = self.caching.tracker.take_outdated(key);
        let may_try = self.caching.may_restart && self.markers == 0 && self.alarms.is_empty();
        let Some(entry) = outdated.filter(|_| may_try) else { return false };
        match self.current {
            NO_PROCEDURE => self.interrupt(1, Step::Query.address()),
            procedure => self.interrupt(self.procedures.functor(procedure).arity(), Step::Enter.address()),
        }
        self.registers[0] = Cell::int(entry.uses.len() as i64);
        self.jump = Some(self.library_procedure("revive", 1));
        let recording = self.begin_reads();
        self.caching.revivals.push((entry, recording));
        true
    }

    /// How many tables the entry being revived had used. `None` if none is being revived.
    pub fn former_table_count(&self) -> Option<usize> {
        self.caching.revivals.last().map(|(entry, _)| entry.uses.len())
    }

    /// One of the tables that the entry being revived had used.
    pub fn former_table(&self, position: usize) -> &Arc<Use> {
        &self.caching.revivals.last().expect("an entry is being revived").0.uses[position]
    }

    /// A table that has come to have side effects has had them too early, so the query starts again.
    pub fn end_revival(&mut self, are_tables_the_same: bool) -> Result<(), Signal> {
        let (entry, mut recording) = self.caching.revivals.pop().expect("an entry is being revived");
        self.caching.tracker.suspend(&mut recording);
        if recording.is_spoiled() {
            return Err(Stop::Replayed.into());
        } else if are_tables_the_same {
            self.caching.tracker.revive(&entry, recording);
        }
        Ok(())
    }
}
