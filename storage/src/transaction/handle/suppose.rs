//! Suppositions: changes that a transaction sees and never commits, as for `assume` and `deny`.

use std::sync::Arc;

use hornbase_terms::{AtomSet, Cell, Functor};

use super::{Draft, RelationId, Transaction};
use crate::{
    clause::{Clause, ClauseId},
    error::Result,
    transaction::Found,
};

impl Transaction {
    /// Makes the asserts, retracts and new predicates so far suppositions: the transaction goes on
    /// seeing them, and never commits them. Later changes commit as usual.
    pub fn suppose(&mut self) {
        self.drafts.iter_mut().for_each(Draft::suppose);
    }

    /// Supposes that a predicate has just these clauses: neither they nor the loss of its own are committed.
    pub fn suppose_clauses(&mut self, functor: Functor, clauses: Vec<Arc<Clause>>) -> Result<()> {
        let known = self.relation(functor);
        let was_created = known.is_some_and(|relation| self.draft(relation).is_created);
        let relation = self.define(functor);
        let (mut cursor, mut old) = (self.scan(relation, &[], &[])?, Vec::new());
        let (mut heap, mut atoms, mut row) = (Vec::new(), AtomSet::new(), vec![Cell::NIL; functor.arity()]);
        while let Some(Found::Row(id) | Found::Clause(id, _)) =
            self.next(&mut cursor, &mut heap, &mut atoms, &mut row)?
        {
            old.push(id);
            heap.clear();
        }
        drop(cursor);
        let mode = self.mode.clone();
        self.edit(relation, |draft| draft.suppose_swap(&old, clauses, was_created, &mode))
    }

    /// Makes one clause that the transaction has asserted a supposition.
    pub fn suppose_clause(&mut self, relation: RelationId, id: ClauseId) {
        self.edit(relation, |draft| draft.overlay.suppose(id));
    }

    pub fn is_supposed(&self, relation: RelationId, id: ClauseId) -> bool {
        self.draft(relation).overlay.is_supposed(id)
    }

    /// Whether the predicate exists only by a supposition.
    pub fn is_supposed_predicate(&self, relation: RelationId) -> bool {
        let draft = self.draft(relation);
        draft.is_new && !draft.is_created
    }

    /// Whether the predicate has clauses that a commit would keep, and that are supposed not to be there.
    #[inline]
    pub fn hides_clauses(&self, relation: RelationId) -> bool {
        self.draft(relation).hides_clauses
    }
}
