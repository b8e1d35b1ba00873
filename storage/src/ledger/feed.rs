//! The change feed: what each commit did, for caches, watchers and constraints.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_terms::Functor;

use crate::{
    clause::{Clause, ClauseId, Name},
    error::Result,
    fast_path::RunMode,
    relation::{Change, Part, RelationMap},
};

/// A predicate with more changed clauses than this is reported in bulk.
const MAX_LISTED: usize = 4096;
/// Listing brings the rows of whole parts into memory. Past so many in one commit, those too are reported in bulk.
const MAX_DECODED: usize = 16 * MAX_LISTED;

pub type Listener = Arc<dyn Fn(&Commit) + Send + Sync>;

#[non_exhaustive]
pub struct Commit {
    pub generation: u64,
    pub changes: Vec<Changed>,
    /// The database was removed, and this is its last commit. No changes are listed.
    pub is_removal: bool,
    /// It stands for commits that this server missed. Anything may have changed, and nothing is listed.
    pub is_leap: bool,
}

impl Commit {
    pub(super) fn at(generation: u64) -> Commit {
        Commit { generation, changes: Vec::new(), is_removal: false, is_leap: false }
    }
}

/// What a commit did to one predicate.
pub struct Changed {
    name: Name,
    /// The predicate did not exist before.
    pub is_new: bool,
    /// It had no clauses and has some, or the reverse.
    pub is_filled_or_emptied: bool,
    /// Any of its clauses may have changed, and none is listed.
    pub is_bulk: bool,
    pub added: Vec<Arc<Clause>>,
    pub removed: Vec<Arc<Clause>>,
}

impl Changed {
    pub fn functor(&self) -> Functor {
        self.name.functor()
    }

    pub(crate) fn describe_all<'a>(
        before: &RelationMap,
        changes: impl Iterator<Item = &'a Change>,
    ) -> Result<Vec<Changed>> {
        let mut decoded = 0;
        changes.map(|change| Changed::describe(before, change, &mut decoded)).collect()
    }

    fn describe(before: &RelationMap, change: &Change, decoded: &mut usize) -> Result<Changed> {
        let relation = before.get(change.name.functor());
        let mut cleared = Vec::new();
        if let Some(mut rest) = relation.filter(|_| !change.cleared.is_empty()).map(|old| (**old).clone()) {
            for ids in &change.cleared {
                cleared.extend(rest.clear(ids)?);
            }
        }
        let attached = Vec::from_iter(
            change.attached.iter().map(|(segment, by)| Part::of_segment(segment.clone(), *by)),
        );
        let live = |parts: &[Part]| parts.iter().map(|part| part.live as usize).sum::<usize>();
        let (coming, going) = (live(&attached) + change.added.len(), live(&cleared) + change.removed.len());
        let had = relation.map_or(0, |old| old.summary.clauses as usize);
        let is_filled_or_emptied = (had == 0) != (had + coming == going);
        // Only a restore attaches at 0. Listing it would bring all its small predicates into memory at once.
        let is_restored = attached.iter().any(|part| part.offset == 0);
        let in_parts: usize = attached.iter().chain(&cleared).map(cost_of_decoding).sum();
        let is_bulk = is_restored || coming + going > MAX_LISTED || *decoded + in_parts > MAX_DECODED;
        let (name, is_new) = (change.name.clone(), relation.is_none());
        let mut changed =
            Changed { name, is_new, is_filled_or_emptied, is_bulk, added: Vec::new(), removed: Vec::new() };
        if is_bulk {
            return Ok(changed);
        }
        *decoded += in_parts;
        list(&attached, &change.removed, &mut changed.added)?;
        changed.added.extend(change.added.iter().map(|entry| entry.clause.clone()));
        list(&cleared, &[], &mut changed.removed)?;
        for (relation, &id) in relation.into_iter().cycle().zip(&change.removed) {
            let found = relation
                .find(id, &RunMode::Blocking)?
                .map(|(part, row)| relation.parts[part].clause(row, &RunMode::Blocking));
            changed.removed.extend(found.transpose()?);
        }
        Ok(changed)
    }
}

/// In rows, of which a long one counts as many.
fn cost_of_decoding(part: &Part) -> usize {
    const USUAL_ROW_BYTES: u64 = 64;
    let row_bytes =
        part.segment().map_or(0, |segment| segment.locator.data_bytes / u64::from(segment.locator.rows));
    part.live as usize * (row_bytes / USUAL_ROW_BYTES).max(1) as usize
}

/// Adds the live clauses of some parts to `clauses`.
fn list(parts: &[Part], except: &[ClauseId], clauses: &mut Vec<Arc<Clause>>) -> Result<()> {
    for part in parts {
        let excepted =
            except.iter().filter(|id| part.ids.contains(&id.0)).map(|&id| part.find(id, &RunMode::Blocking));
        let excepted: HashSet<Option<u32>> = excepted.collect::<Result<_>>()?;
        for row in part.rows.clone().filter(|&row| !part.dead.contains(row) && !excepted.contains(&Some(row)))
        {
            clauses.push(part.clause(row, &RunMode::Blocking)?);
        }
    }
    Ok(())
}
