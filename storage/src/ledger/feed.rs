//! The change feed: what each commit did, for caches, watchers and constraints.

use std::sync::Arc;

use hornbase_terms::Functor;

use crate::{
    clause::{Clause, Name},
    error::Result,
    relation::{Catalog, Change},
};

/// A predicate with more changed clauses than this is reported in bulk.
const MAX_LISTED: usize = 4096;

pub type Listener = Arc<dyn Fn(&Commit) + Send + Sync>;

#[non_exhaustive]
pub struct Commit {
    pub generation: u64,
    pub changes: Vec<Changed>,
    /// The database was removed, and this is its last commit. No changes are listed.
    pub is_removal: bool,
}

/// What a commit did to one predicate.
pub struct Changed {
    name: Name,
    /// The predicate did not exist before.
    pub is_new: bool,
    /// Any of its clauses may have changed, and none is listed.
    pub is_bulk: bool,
    pub added: Vec<Arc<Clause>>,
    pub removed: Vec<Arc<Clause>>,
}

impl Changed {
    pub fn functor(&self) -> Functor {
        self.name.functor()
    }

    pub(super) fn describe(before: &Catalog, change: &Change) -> Result<Changed> {
        let relation = before.get(change.name.functor());
        let is_bulk = change.is_bulk() || change.added.len() + change.removed.len() > MAX_LISTED;
        let (mut added, mut removed) = (Vec::new(), Vec::new());
        if !is_bulk {
            added.extend(change.added.iter().map(|entry| entry.clause.clone()));
        }
        if let Some(relation) = relation.filter(|_| !is_bulk) {
            for &id in &change.removed {
                removed.extend(
                    relation.find(id)?.map(|(part, row)| relation.parts[part].clause(row)).transpose()?,
                );
            }
        }
        Ok(Changed { name: change.name.clone(), is_new: relation.is_none(), is_bulk, added, removed })
    }
}
