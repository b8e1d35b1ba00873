//! What one commit does to one predicate.
//!
//! A change names clauses by id, never by their place in a table. So the same change can be applied
//! at commit, when the log is replayed, and on top of the tables that a checkpoint has just written.

use std::{ops::Range, sync::Arc};

use super::{bands::Band, part::Part, version::Relation};
use crate::{
    clause::{ClauseId, Entry, Name},
    error::{Error, Result},
    fast_path::RunMode,
    layout::Layout,
    segment::Segment,
};

/// The fields take effect in this order.
pub struct Change {
    pub name: Name,
    pub layout: Option<Arc<Layout>>,
    pub bands: Vec<Band>,
    pub cleared: Vec<Range<u64>>,
    /// Segments, each with what to add to its ids.
    pub attached: Vec<(Arc<Segment>, u64)>,
    pub removed: Vec<ClauseId>,
    /// In order of id.
    pub added: Vec<Entry>,
}

impl Change {
    /// Whether it adds or drops whole parts.
    pub fn moves_parts(&self) -> bool {
        !self.cleared.is_empty() || !self.attached.is_empty()
    }

    pub fn apply(&self, relation: &mut Relation) -> Result<()> {
        // This reads the clauses that are about to go, so it comes first.
        relation.inherited = relation.hand_on(self)?;
        if let Some(layout) = &self.layout {
            relation.set_layout(layout.clone());
        }
        if !self.bands.is_empty() {
            Arc::make_mut(&mut relation.bands).update(&self.bands);
        }
        self.cleared.iter().try_for_each(|ids| relation.clear(ids).map(drop))?;
        for (segment, offset) in &self.attached {
            relation.insert(Part::of_segment(segment.under(&relation.layout), *offset))?;
        }
        for &id in &self.removed {
            let missing =
                || Error::Corrupt(format!("a commit removes a clause that {:?} lacks", self.name.functor()));
            let (part, row) = relation.find(id, &RunMode::Blocking)?.ok_or_else(missing)?;
            relation.kill(part, row, &RunMode::Blocking)?;
        }
        relation.insert_entries(&self.added)?;
        relation.tidy();
        // What was derived from the old clauses stays with the snapshots that have them.
        relation.shared = Arc::default();
        Ok(())
    }
}
