//! Tells the cache what a query reads and changes, and picks the calls to look up.
//!
//! A call to compiled code must cost nothing, so a procedure's entry is a *call trap* that is sprung once:
//! it notes the predicate as read, and then gets out of the way. Every trap is set again when another
//! computation becomes active. It stays set while the predicate's calls are being looked up.

use hornbase_storage::{Clause, RelationId};
use hornbase_terms::{Cell, Functor};

use super::Caching;
use crate::{
    catalog::declaration::CachePolicy,
    deps::{Change, MAX_READS, Read, ReadSet, Subject},
    machine::{
        Machine, Signal,
        program::{Procedure, Routine},
    },
};

/// The share of its running time that a predicate may spend on trials: one part in this many.
const TRIAL_SHARE: u64 = 100;

impl Procedure {
    pub(super) fn is_always_cached(&self) -> bool {
        self.policy == CachePolicy::Always
    }

    fn is_looked_up(&self) -> bool {
        self.profile.as_ref().is_some_and(|profile| self.is_always_cached() || profile.is_on())
    }
}

impl Caching {
    /// A clause has been added or removed.
    #[inline]
    pub(in crate::machine) fn note_change(&mut self, functor: Functor, clause: Option<&Clause>) {
        let subject = Subject::of(functor);
        self.change(subject, || match clause {
            Some(clause) => Change::Clause(subject, clause.term().cells(), clause.args()),
            None => Change::Everything(subject),
        });
    }

    pub(in crate::machine) fn note_new_predicate(&mut self) {
        self.change(Subject::PREDICATES, || Change::Everything(Subject::PREDICATES));
    }

    /// The active computations depend on which predicates there are.
    pub fn note_predicates_read(&mut self) {
        self.tracker.read(Read::all_of(Subject::PREDICATES));
    }

    /// Operators, flags or declarations are about to change, and with them what any goal may mean.
    pub(in crate::machine) fn note_new_settings(&mut self) {
        self.note_write();
        self.change(Subject::SETTINGS, || Change::Everything(Subject::SETTINGS));
    }
}

impl Machine {
    /// Sets the trap of the procedure that has just been linked, whose meaning the program can change.
    pub(in crate::machine) fn set_first_trap(&mut self, relation: Option<RelationId>) -> usize {
        let procedure = &mut self.program.procedures[self.core.procedure()];
        let functor = procedure.functor();
        procedure.subject = Subject::of(functor);
        procedure.noted_in = 0;
        procedure.policy = self
            .context
            .settings
            .cache_policies
            .get(&functor)
            .copied()
            .unwrap_or(self.context.caching.policy);
        let is_candidate = relation.is_some_and(|relation| match procedure.policy {
            CachePolicy::Auto => self.context.txn.summary(relation).rules > 0,
            policy => policy == CachePolicy::Always,
        });
        match self.context.caching.cache.shared().filter(|_| is_candidate) {
            // Each query pays a little, or one that is always short would never get another trial.
            Some(shared) => procedure.profile.get_or_insert_with(|| shared.profile(functor)).earn(1),
            None => procedure.profile = None,
        }
        self.program.procedures.set_trap(self.core.procedure());
        Routine::Trap.address()
    }

    pub(in crate::machine) fn spring_trap(&mut self) -> Result<usize, Signal> {
        let number = self.core.procedure();
        self.note_call(number);
        let procedure = &self.program.procedures[number];
        if procedure.is_looked_up() && self.may_look_up() {
            return self.look_up_call();
        }
        Ok(self.lift_trap(number))
    }

    /// Takes the trap away until the next epoch or sample, and gives the procedure's entry.
    pub(super) fn lift_trap(&mut self, procedure: u32) -> usize {
        let entry = self.program.procedures.lift_trap(procedure);
        let lifted_traps = &mut self.context.caching.lifted_traps;
        // A procedure comes here again each time that it is linked or sampled.
        if lifted_traps.len() > 2 * self.program.procedures.count() {
            lifted_traps.sort_unstable();
            lifted_traps.dedup();
        }
        lifted_traps.push(procedure);
        entry
    }

    /// A program that limits its own inferences would see them fall, and a call that waits for a
    /// table's answers would leave a recording before it had them.
    fn may_look_up(&self) -> bool {
        self.may_open_goal() && self.context.alarms.is_empty() && !self.core.is_filling_tables()
    }

    /// The active computations have called this procedure.
    pub(in crate::machine) fn note_call(&mut self, procedure: u32) {
        let procedure = &mut self.program.procedures[procedure];
        if std::mem::replace(&mut procedure.noted_in, self.context.caching.epoch)
            == self.context.caching.epoch
        {
            return;
        }
        procedure.scans = 0;
        if procedure.policy == CachePolicy::Never {
            self.context.caching.mark_uncacheable();
        }
        // Compiled code picks its clauses without telling anyone which, so the call depends on all of them.
        if !procedure.meaning.notes_own_reads() {
            self.context.caching.tracker.read(Read::all_of(procedure.subject));
        }
    }

    /// The current procedure is scanning its clauses, with its arguments in the registers.
    #[inline(always)]
    pub(in crate::machine) fn note_scan(&mut self) {
        let procedure = &mut self.program.procedures[self.core.procedure()];
        if self.context.caching.tracker.is_recording() && procedure.scans <= MAX_READS {
            procedure.scans += 1;
            // The last read that is noted has no arguments, and so covers every scan after it in this epoch.
            let args = if procedure.scans > MAX_READS {
                &[]
            } else {
                self.core.passed_arguments(procedure.functor().arity())
            };
            self.context.caching.tracker.read(Read::call(procedure.subject, &self.core.heap, args));
        }
    }

    /// The active computations depend on those clauses of a predicate whose heads unify with `args`,
    /// or with no arguments on all of them. The predicate need not exist.
    #[inline]
    pub fn note_read(&mut self, functor: Functor, args: &[Cell]) {
        self.context.caching.tracker.read_call(functor, &self.core.heap, args);
    }

    /// Begins to note what is read, until the recording is suspended or abandoned in the tracker.
    pub fn begin_reads(&mut self) -> ReadSet {
        self.set_traps();
        let read_set = self.context.caching.tracker.begin(self.context.limits.memory);
        // See `a_fact_that_hides_a_side_effect_changes_what_is_tabled`.
        if self.context.settings.tables.is_automatic {
            self.context.caching.tracker.read(Read::all_of(Subject::RULES));
        }
        read_set
    }

    /// Begins to note what the tables of a predicate read. They need their reads even if they cannot be shared.
    pub fn begin_table_reads(&mut self, functor: Functor) -> ReadSet {
        let read_set = self.begin_reads();
        self.context.caching.tracker.mark_table();
        self.note_read(functor, &[]);
        if self.context.settings.cache_policies.get(&functor) == Some(&CachePolicy::Never) {
            self.context.caching.mark_uncacheable();
        }
        read_set
    }

    /// Notes all that the goal just started reads, whatever else it does, for the tracker's `all_reads`.
    pub fn note_all_reads(&mut self) {
        self.begin_reads();
        self.context.caching.tracker.mark_table();
    }

    pub fn resume_reads(&mut self, read_set: &mut ReadSet) {
        self.set_traps();
        let Caching { tracker, cache, .. } = &mut self.context.caching;
        tracker.resume(read_set, cache.table_uses());
    }

    /// Starts an epoch, in which each predicate is noted anew.
    pub fn set_traps(&mut self) {
        self.context.caching.epoch += 1;
        for procedure in self.context.caching.lifted_traps.drain(..) {
            self.program.procedures.set_trap(procedure);
        }
    }

    /// Credits the procedure that is being entered with a share of the calls since the last sample.
    pub(in crate::machine) fn sample(&mut self, calls: u64) {
        if let Some(profile) = &self.program.procedures[self.core.procedure()].profile {
            profile.earn((calls / TRIAL_SHARE) as i64);
            if profile.is_on() && self.may_look_up() {
                self.program.procedures.set_trap(self.core.procedure());
            }
        }
    }
}
