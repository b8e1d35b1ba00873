//! Which tables a checkpoint writes as new segments, and the writing of them.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::{
    error::{Error, Result},
    file::Pack,
    relation::{Part, Piece, Relation, RelationMap, groups},
    segment::{SegmentWriter, max_rows, recipe},
};

/// Tables with no more rows than this together are always merged.
const FEW_ROWS: u64 = 1024;
const SMALL_FILE_BYTES: u64 = 1 << 20;
const MAX_SMALL_FILES: usize = 8;

/// Logs that some upkeep begins, and when dropped that it ends.
pub struct Noted(&'static str);

impl Noted {
    pub fn new(work: &'static str) -> Noted {
        tracing::debug!("a {work} begins");
        Noted(work)
    }
}

impl Drop for Noted {
    fn drop(&mut self) {
        tracing::debug!("a {} ends", self.0);
    }
}

/// In bytes.
struct FileUse {
    length: u64,
    used: u64,
}

pub struct Compaction {
    pub pack: Arc<Pack>,
    /// Files whose segments are moved, so that the files can go.
    retiring: HashSet<u64>,
}

impl Compaction {
    /// Retires the files that are mostly unused, and the small ones if there are many.
    pub fn new(pack: Arc<Pack>, relation_map: &RelationMap) -> Compaction {
        let mut files = HashMap::<u64, FileUse>::new();
        for segment in relation_map.relations().into_iter().flat_map(|relation| relation.segments()) {
            let file = files
                .entry(segment.pack.number)
                .or_insert_with(|| FileUse { length: segment.pack.length(), used: 0 });
            file.used += segment.locator.data_bytes + segment.locator.index_bytes;
        }
        let is_small = |file: &FileUse| file.length < SMALL_FILE_BYTES;
        let has_many_small = files.values().filter(|file| is_small(file)).count() > MAX_SMALL_FILES;
        // Moving less than half of a file frees more than it writes. See `churn_leaves_few_segments_and_few_files`.
        let is_mostly_unused = |file: &FileUse| file.used * 2 < file.length;
        files.retain(|_, file| is_mostly_unused(file) || (has_many_small && is_small(file)));
        Compaction { pack, retiring: files.into_keys().collect() }
    }

    /// The relation with all of its clauses in segments, or None if nothing needs writing.
    pub fn rewrite(&self, relation: &Relation) -> Result<Option<Relation>> {
        match self.rewrite_parts(relation, true) {
            // One damaged segment must not keep the log from ever being folded.
            Err(error @ Error::Corrupt(_)) => {
                tracing::error!(%error, predicate = ?relation.name.functor(), "cannot merge segments");
                self.rewrite_parts(relation, false)
            }
            rewritten => rewritten,
        }
    }

    fn rewrite_parts(&self, relation: &Relation, with_segments: bool) -> Result<Option<Relation>> {
        let wanted = recipe(&relation.layout);
        // A memtable is always written, as the manifest can name only segments.
        let is_worn = |part: &Part| {
            part.segment().is_none_or(|segment| {
                let is_wasteful = part.waste() > segment.locator.rows / 4;
                let is_outdated = segment.locator.recipe != wanted;
                with_segments && (is_wasteful || is_outdated || self.retiring.contains(&segment.pack.number))
            })
        };
        let piece = |part: &Part| Piece {
            rows: part.live.into(),
            is_free: with_segments || part.segment().is_none(),
        };
        let most = max_rows(relation.name.functor().arity()) as u64;
        let mut parts = Vec::new();
        let mut is_changed = false;
        for group in groups(relation.parts.iter().map(piece), FEW_ROWS, most) {
            match &relation.parts[group] {
                [part] if !is_worn(part) => parts.push(part.clone()),
                group => {
                    let is_merge = group.len() > 1 && group.iter().any(|part| part.segment().is_some());
                    let _noted = is_merge.then(|| Noted::new("merge"));
                    parts.extend(self.write(relation, group)?);
                    is_changed = true;
                }
            }
        }
        Ok(is_changed.then(|| Relation { parts, ..relation.clone() }))
    }

    fn write(&self, relation: &Relation, parts: &[Part]) -> Result<impl Iterator<Item = Part> + use<>> {
        let functor = relation.name.functor();
        let mut writer = SegmentWriter::new(&self.pack, functor, &relation.layout);
        parts.iter().try_for_each(|part| part.read_rows(part.rows.clone(), |row| writer.push_row(row)))?;
        // The rows were given their whole ids, so the new segments need no offset.
        Ok(writer.finish()?.into_iter().map(|segment| Part::of_segment(segment, 0)))
    }
}
