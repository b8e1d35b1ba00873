//! The steps of a checkpoint that do not depend on where the log is.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_terms::Functor;

use super::{compaction::Compaction, state::Ledger};
use crate::{
    error::{Error, Result},
    file::Pack,
    relation::{Change, Relation, RelationMap},
    segment::Segment,
};

/// Predicates in a new form, with the clauses that they had when the checkpoint began.
pub type Rewritten = HashMap<Functor, Relation>;

impl Ledger {
    pub(super) fn in_background(
        self: &Arc<Ledger>,
        job: impl FnOnce(&Arc<Ledger>) -> Result<()> + Send + 'static,
    ) {
        let ledger = Arc::downgrade(self);
        self.volume.worker.submit(move || {
            let Some(ledger) = ledger.upgrade().filter(|ledger| !ledger.volume.worker.is_stopped()) else {
                return;
            };
            match job(&ledger) {
                Ok(()) | Err(Error::NotFound(_) | Error::Unavailable(_)) => {}
                Err(error) => tracing::warn!(%error, database = ledger.name, "upkeep failed"),
            }
        });
    }

    /// Reads what belongs in memory before a query has to wait for it.
    pub(super) fn load(&self) -> Result<()> {
        segments(&self.head().relation_map).try_for_each(|segment| segment.load())
    }

    /// Leaves only segments in the relation map, and returns the predicates that it changed.
    pub(super) fn rewrite(&self, relation_map: &mut RelationMap) -> Result<Rewritten> {
        let compaction = Compaction::new(Pack::create(&self.volume), relation_map);
        let mut rewritten = HashMap::new();
        for relation in relation_map.relations() {
            rewritten.extend(compaction.rewrite(relation)?.map(|new| (new.name.functor(), new)));
        }
        // The manifest that follows names these pages, and its own sync does not cover their file.
        compaction.pack.sync()?;
        for relation in rewritten.values() {
            let mut written =
                relation.segments().filter(|segment| segment.pack.number == compaction.pack.number);
            written.try_for_each(|segment| segment.load())?;
            relation_map.put(relation.clone());
        }
        Ok(rewritten)
    }
}

pub fn segments(relation_map: &RelationMap) -> impl Iterator<Item = &Arc<Segment>> {
    relation_map.relations().into_iter().flat_map(|relation| relation.segments())
}

/// Brings rewritten predicates up to date, and puts them in a relation map that is.
pub fn graft(
    mut rewritten: Rewritten,
    concurrent_changes: &[Change],
    relation_map: &mut RelationMap,
) -> Result<()> {
    for change in concurrent_changes {
        // A change names clauses by id, and rewriting keeps ids, so it means the same in the new form.
        if let Some(relation) = rewritten.get_mut(&change.name.functor()) {
            change.apply(relation)?;
        }
    }
    for (functor, mut relation) in rewritten {
        // The clauses are the same, so what the engine has derived from them holds.
        // See `the_shared_slot_lasts_as_long_as_the_clauses_are_the_same`.
        relation.shared = relation_map.get(functor).map(|same| same.shared.clone()).unwrap_or_default();
        relation_map.put(relation);
    }
    Ok(())
}
