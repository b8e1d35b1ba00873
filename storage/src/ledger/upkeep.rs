//! The steps of a checkpoint that do not depend on where the log is.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_terms::Functor;

use super::{compaction::Compaction, state::Ledger};
use crate::{
    error::{Error, Result},
    file::Pack,
    relation::{Catalog, Change, Relation},
    segment::Segment,
};

/// Predicates in a new form, with the clauses that they had when the journal began.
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
        segments(&self.head().catalog).try_for_each(|segment| segment.load())
    }

    /// Leaves only segments in the catalog, and returns the predicates that it changed.
    pub(super) fn rewrite(&self, catalog: &mut Catalog) -> Result<Rewritten> {
        let compaction = Compaction::new(Pack::create(&self.volume), catalog);
        let mut rewritten = HashMap::new();
        for relation in catalog.relations() {
            rewritten.extend(compaction.rewrite(relation)?.map(|new| (new.name.functor(), new)));
        }
        compaction.pack.sync()?;
        for relation in rewritten.values() {
            let mut written =
                relation.segments().filter(|segment| segment.pack.number == compaction.pack.number);
            written.try_for_each(|segment| segment.load())?;
            catalog.put(relation.clone());
        }
        Ok(rewritten)
    }
}

pub fn segments(catalog: &Catalog) -> impl Iterator<Item = &Arc<Segment>> {
    catalog.relations().into_iter().flat_map(|relation| relation.segments())
}

/// Brings rewritten predicates up to date, and puts them in a catalog that is.
pub fn graft(mut rewritten: Rewritten, journal: &[Change], catalog: &mut Catalog) -> Result<()> {
    for change in journal {
        rewritten.get_mut(&change.name.functor()).map(|relation| change.apply(relation)).transpose()?;
    }
    for (functor, mut relation) in rewritten {
        relation.shared = catalog.get(functor).map(|same| same.shared.clone()).unwrap_or_default();
        catalog.put(relation);
    }
    Ok(())
}
