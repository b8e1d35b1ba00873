//! The one path by which a transaction's clauses change, for queries, updates and loads alike.
//!
//! Each write does three things, in this order. It takes the writer's lock if the request is to commit.
//! It tells dependency tracking what changes, and unlinks the calls that would miss the change. Only then
//! does it change the transaction. Leaving out the second step would give stale answers, so no other code
//! calls the transaction's methods that add or remove clauses.

use std::sync::Arc;

use hornbase_storage::{Clause, ClauseId, Origin, Position, RelationId, Staged, Transaction};
use hornbase_terms::Functor;

use super::{Context, PredicateId, Program, Signal};
use crate::{
    catalog::stored::{self, Stored},
    deps::{Change, Subject},
};

/// What a new predicate takes, in storage and in the machine, beside its clauses.
const PREDICATE_BYTES: usize = 1536;

/// A transaction, with the linked code and the recorded reads that must hear of its changes. It has no heap,
/// and checks no clause: its caller has done that.
pub(crate) struct Writer<'a> {
    pub(super) context: &'a mut Context,
    pub(super) program: &'a mut Program,
}

impl Writer<'_> {
    /// For reading. Storage needs it mutable for that too.
    pub fn txn(&mut self) -> &mut Transaction {
        &mut self.context.txn
    }

    /// A predicate, which is made if there is none.
    pub fn define(&mut self, functor: Functor) -> Result<RelationId, Signal> {
        if let Some(relation) = self.context.txn.relation(functor) {
            // A vacant predicate is about to get a clause or a declaration, and to hide the library's again.
            if self.program.system.is_vacant(&self.context.txn, &self.context.settings, relation) {
                self.note_existence(functor);
            }
            return Ok(relation);
        }
        self.context.begin_write()?;
        self.context.keep_bytes(PREDICATE_BYTES);
        self.note_existence(functor);
        Ok(self.context.txn.define(functor))
    }

    /// Has the commit keep a predicate that so far only `assume` or `deny` has made.
    pub fn keep_predicate(&mut self, relation: RelationId) -> Result<(), Signal> {
        if self.context.txn.is_supposed_predicate(relation) {
            self.context.begin_write()?;
            self.context.txn.define(self.context.txn.functor(relation));
        }
        Ok(())
    }

    #[inline]
    pub fn assert(
        &mut self,
        clause: Arc<Clause>,
        position: Position,
        origin: Option<&Origin>,
    ) -> Result<ClauseId, Signal> {
        let relation = self.prepare_assert(&clause)?;
        Ok(self.context.txn.assert(relation, clause, position, origin)?)
    }

    /// As [`assert`](Self::assert), for a clause that the running goal has made, and that has the goal's
    /// origin.
    #[inline]
    pub fn assert_from_goal(&mut self, clause: Arc<Clause>, position: Position) -> Result<ClauseId, Signal> {
        let relation = self.prepare_assert(&clause)?;
        Ok(self.context.txn.assert(relation, clause, position, self.context.origin.as_ref())?)
    }

    #[inline]
    fn prepare_assert(&mut self, clause: &Clause) -> Result<RelationId, Signal> {
        self.context.begin_write()?;
        let relation = self.define(clause.functor())?;
        self.note_change(clause.functor(), Some(clause));
        Ok(relation)
    }

    /// Adds the segments that a load has staged for a predicate.
    pub fn attach(
        &mut self,
        functor: Functor,
        staged: &Staged,
        source: Option<&Arc<str>>,
    ) -> Result<(), Signal> {
        self.context.begin_write()?;
        self.define(functor)?;
        self.note_change(functor, None);
        Ok(self.context.txn.attach(staged, source)?)
    }

    /// Removes a clause, and says whether it was still there. Without `clause`, the whole predicate counts as
    /// changed.
    #[inline]
    pub fn retract(
        &mut self,
        relation: RelationId,
        id: ClauseId,
        clause: Option<&Clause>,
    ) -> Result<bool, Signal> {
        self.context.begin_write()?;
        if self.context.trace.is_some() {
            self.context.keep_for_proof(relation, id)?;
        }
        let functor = self.context.txn.functor(relation);
        self.note_change(functor, clause);
        // With its last clause gone, the predicate gives way to the library's.
        if self.context.txn.summary(relation).clauses == 1
            && self.program.system.is_vacant_when_empty(&self.context.settings, functor)
        {
            self.note_existence(functor);
        }
        Ok(self.context.txn.retract(relation, id)?)
    }

    /// Removes the clauses and declarations that the parts of a source gave. Only storage knows which
    /// predicates those are, so here the change comes before the notice of it. No goal runs in between.
    pub fn remove_source(&mut self, parts: impl Iterator<Item = Arc<str>>) -> Result<(), Signal> {
        self.context.begin_write()?;
        let mut declared = Vec::new();
        for part in parts {
            declared.extend(stored::declarations_of_source(&mut self.context.txn, &part)?);
            for (functor, _) in self.context.txn.remove_source(&part)? {
                self.note_existence(functor);
            }
        }
        self.forget_declarations(&declared)
    }

    /// Makes these the clauses of a predicate, for this query alone. It takes no lock, as nothing is committed.
    pub fn suppose(&mut self, functor: Functor, clauses: Vec<Arc<Clause>>) -> Result<(), Signal> {
        self.context.caching.note_write();
        self.note_change(functor, None);
        Ok(self.context.txn.suppose_clauses(functor, clauses)?)
    }

    /// Tells storage the layout that a predicate's declarations give it.
    pub fn update_layout(&mut self, functor: Functor) -> Result<(), Signal> {
        let relation = self.define(functor)?;
        let layout = stored::layout(&mut self.context.txn, functor)?;
        if *self.context.txn.layout(relation) != layout {
            self.context.begin_write()?;
            self.note_change(functor, None);
            self.context.txn.configure(relation, layout);
        }
        Ok(())
    }

    /// Brings settings and layouts up to date after these declarations have been removed.
    pub fn forget_declarations(&mut self, removed: &[Stored]) -> Result<(), Signal> {
        if removed.is_empty() {
            return Ok(());
        }
        let subjects = removed.iter().map(|old| old.declaration.subject());
        self.context.settings.refresh(&mut self.context.txn, subjects)?;
        self.context.caching.change(Subject::SETTINGS, || Change::Everything(Subject::SETTINGS));
        self.program.reconsider_tabling();
        for functor in removed.iter().filter_map(|old| old.declaration.predicate()) {
            self.update_layout(functor)?;
        }
        Ok(())
    }

    /// A declaration has changed what the calls of a predicate mean.
    pub fn note_declaration(&mut self, functor: Functor) {
        self.note_change(functor, None);
    }

    /// A predicate comes or goes, as programs see it, which changes what any call of it means.
    fn note_existence(&mut self, functor: Functor) {
        self.note_change(functor, None);
        self.context.caching.note_new_predicate();
    }

    /// One clause of a predicate comes or goes, or, without `clause`, anything about it may change.
    #[inline]
    fn note_change(&mut self, functor: Functor, clause: Option<&Clause>) {
        self.context.caching.note_change(functor, clause);
        // `auto_table` picks predicates by the calls in rules, so a rule anywhere may change which it picks.
        let may_be_rule = clause.is_none_or(|clause| clause.body().is_some());
        if self.context.settings.tables.is_automatic && may_be_rule {
            self.context.caching.change(Subject::RULES, || Change::Everything(Subject::RULES));
            self.program.reconsider_tabling();
        }
        self.program.unlink(PredicateId::user(functor));
    }
}
