//! Whole predicates, out of a snapshot for a backup and into a transaction for a restore.

use std::sync::Arc;

use hornbase_terms::Functor;

use super::handle::Transaction;
use crate::{
    error::Result,
    layout::Layout,
    relation::{Bands, Relation},
    segment::Segment,
};

impl Transaction {
    /// In order of creation, and without the clauses that the transaction has asserted.
    pub(crate) fn stored_relations(&mut self) -> Vec<Arc<Relation>> {
        let predicates = self.predicates();
        let stored = |functor| self.relation(functor).map(|relation| self.draft(relation).relation.clone());
        predicates.into_iter().filter_map(stored).collect()
    }

    /// Makes a new predicate. The rows of the segments have ids from `bands`.
    pub(crate) fn install(
        &mut self,
        functor: Functor,
        layout: Layout,
        bands: Bands,
        segments: &[Arc<Segment>],
    ) -> Result<()> {
        let relation = self.define(functor);
        self.configure(relation, layout);
        self.drafts[relation.index()].install(bands, segments)
    }
}
