//! A value that the engine derives from a predicate's clauses, and brings up to date from one version to the
//! next instead of making it again.
//!
//! A version that has such a value hands it on to the next, with the clauses that came and went in between.

use std::sync::Arc;

use super::{
    change::Change,
    version::{DerivedValue, Inherited, Relation},
};
use crate::{clause::Clause, error::Result, fast_path::RunMode};

/// After more changed clauses than this, nothing is handed on.
const MAX_CHANGED: usize = 4096;

/// Marks what is in a version's shared slot as a value to hand on.
struct Maintained(DerivedValue);

impl Relation {
    pub fn maintain(&self, value: DerivedValue) {
        self.shared.get_or_init(|| Box::new(Maintained(value)));
    }

    /// The value of this version or else of an earlier one, and the clauses that have come or gone since.
    pub fn maintained(&self) -> Option<(&DerivedValue, &[Arc<Clause>])> {
        match self.shared.get().and_then(|slot| slot.downcast_ref()) {
            Some(Maintained(value)) => Some((value, &[])),
            None => self.inherited.as_ref().map(|inherited| (&inherited.value, &inherited.changed[..])),
        }
    }

    /// What the version that a change makes of this one inherits.
    pub(super) fn hand_on(&self, change: &Change) -> Result<Option<Arc<Inherited>>> {
        let Some((value, earlier)) = self.maintained().filter(|_| change.attached.is_empty()) else {
            return Ok(None);
        };
        let mut gone = change.removed.clone();
        for ids in &change.cleared {
            gone.extend(self.ids_within(ids, &RunMode::Blocking)?);
        }
        if earlier.len() + gone.len() + change.added.len() > MAX_CHANGED {
            return Ok(None);
        }
        let mut changed = earlier.to_vec();
        changed.extend(change.added.iter().map(|entry| entry.clause.clone()));
        for id in gone {
            if let Some((part, row)) = self.find(id, &RunMode::Blocking)? {
                changed.push(self.parts[part].clause(row, &RunMode::Blocking)?);
            }
        }
        Ok(Some(Arc::new(Inherited { value: value.clone(), changed })))
    }
}
