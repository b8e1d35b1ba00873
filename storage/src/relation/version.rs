//! One version of a predicate, and the edits that make the next.

use std::{any::Any, ops::Range, sync::Arc};

use hornbase_terms::Functor;

use super::{
    bands::Bands,
    merging::{Piece, groups},
    part::{Part, RowTable},
};
use crate::{
    clause::{Clause, ClauseId, Entry, Name, Shared},
    error::Result,
    fast_path::RunMode,
    index::FEW_ROWS,
    layout::{Encoding, Layout, Residency},
    segment::Segment,
};

/// What the engine has derived from a predicate's clauses.
pub type DerivedValue = Arc<dyn Any + Send + Sync>;

/// The value of an earlier version, and the clauses that have come or gone since.
pub struct Inherited {
    pub(super) value: DerivedValue,
    pub(super) changed: Vec<Arc<Clause>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub clauses: u64,
    /// All but ground facts.
    pub rules: u64,
}

/// A predicate, for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    pub clauses: u64,
    pub rules: u64,
    pub residency: Residency,
    /// The codes of its largest segment, if that is large enough to have any.
    pub index: Option<IndexInfo>,
    pub segments: usize,
    pub data_bytes: u64,
    pub index_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexInfo {
    pub encoding: Encoding,
    /// Bits in a code word, counting under `scx` those that frequent values have to themselves.
    pub width: u32,
    pub weight: u32,
    pub depth: u32,
}

#[derive(Clone)]
pub struct Relation {
    pub parts: Vec<Part>,
    pub summary: Summary,
    pub name: Name,
    /// Its place in the order of creation.
    pub serial: u64,
    pub layout: Arc<Layout>,
    pub bands: Arc<Bands>,
    /// All versions with the same clauses have this slot in common.
    pub shared: Arc<Shared>,
    pub inherited: Option<Arc<Inherited>>,
}

impl Summary {
    #[inline]
    pub(crate) fn add(&mut self, is_rule: bool) {
        self.clauses += 1;
        self.rules += u64::from(is_rule);
    }

    #[inline]
    pub(crate) fn remove(&mut self, is_rule: bool) {
        self.clauses -= 1;
        self.rules -= u64::from(is_rule);
    }
}

impl Relation {
    pub fn new(functor: Functor, serial: u64) -> Relation {
        Relation {
            parts: Vec::new(),
            summary: Summary::default(),
            name: Name::new(functor),
            serial,
            layout: Arc::default(),
            bands: Arc::default(),
            shared: Arc::default(),
            inherited: None,
        }
    }

    pub fn segments(&self) -> impl Iterator<Item = &Arc<Segment>> {
        self.parts.iter().filter_map(Part::segment)
    }

    /// The part and row of a live clause.
    pub fn find(&self, id: ClauseId, mode: &RunMode) -> Result<Option<(usize, u32)>> {
        let at = self.parts.partition_point(|part| part.ids.end <= id.0);
        match self.parts.get(at).filter(|part| part.ids.contains(&id.0)) {
            Some(part) => Ok(part.find(id, mode)?.map(|row| (at, row))),
            None => Ok(None),
        }
    }

    /// The live clauses that have these ids.
    pub fn ids_within(&self, ids: &Range<u64>, mode: &RunMode) -> Result<Vec<ClauseId>> {
        let first = self.parts.partition_point(|part| part.ids.end <= ids.start);
        let mut found = Vec::new();
        for part in self.parts[first..].iter().take_while(|part| part.ids.start < ids.end) {
            part.ids_within(ids, &mut found, mode)?;
        }
        Ok(found)
    }

    /// Leaves every part where it is.
    pub fn kill(&mut self, part: usize, row: u32, mode: &RunMode) -> Result<()> {
        self.summary.remove(self.parts[part].kill(row, mode)?);
        Ok(())
    }

    /// Takes out the clauses with these ids.
    pub fn clear(&mut self, ids: &Range<u64>) -> Result<Vec<Part>> {
        let within = self.divide_at(ids.start)?..self.divide_at(ids.end)?;
        let cleared = self.parts.drain(within).collect();
        self.recount();
        Ok(cleared)
    }

    /// Adds a part whose ids are new and have no others between them.
    pub fn insert(&mut self, part: Part) -> Result<()> {
        let at = self.divide_at(part.ids.start)?;
        self.parts.insert(at, part);
        self.recount();
        Ok(())
    }

    /// Adds new clauses, given in order, each stretch between the parts that it belongs between.
    pub fn insert_entries(&mut self, mut entries: &[Entry]) -> Result<()> {
        while let Some(first) = entries.first() {
            let at = self.divide_at(first.id.0)?;
            let bound = self.parts.get(at).map_or(u64::MAX, |next| next.ids.start);
            let (stretch, rest) =
                entries.split_at(entries.partition_point(|entry| entry.id.0 < bound).max(1));
            self.parts.insert(at, Part::of_entries(stretch.to_vec()));
            entries = rest;
        }
        self.recount();
        Ok(())
    }

    /// Makes sure that no part has ids on both sides of `id`, and counts the parts before it.
    fn divide_at(&mut self, id: u64) -> Result<usize> {
        let at = self.parts.partition_point(|part| part.ids.end <= id);
        let Some(part) = self.parts.get_mut(at).filter(|part| part.ids.start < id) else { return Ok(at) };
        let rest = part.split_off(id)?;
        self.parts.insert(at + 1, rest);
        Ok(at + 1)
    }

    pub fn set_layout(&mut self, layout: Arc<Layout>) {
        self.layout = layout;
        for part in &mut self.parts {
            // A gap may rest on the numbers of atoms that only the rows in memory hold.
            part.dead.forget_gaps();
            if let RowTable::Segment(segment) = &mut part.table {
                *segment = segment.under(&self.layout);
            }
        }
    }

    /// Drops empty parts, and merges memtables.
    pub fn tidy(&mut self) {
        self.parts.retain(|part| part.live > 0);
        let piece = |part: &Part| Piece { rows: part.live.into(), is_free: part.segment().is_none() };
        for group in groups(self.parts.iter().map(piece), 2 * u64::from(FEW_ROWS), 1 << 30).into_iter().rev()
        {
            let parts = &self.parts[group.clone()];
            // Only memtables are free to merge, so no group of several has a segment, whose rows `entries` omits.
            let is_mostly_dead = parts[0].segment().is_none() && parts[0].waste() > parts[0].live;
            if parts.len() > 1 || is_mostly_dead {
                let merged = Part::of_entries(parts.iter().flat_map(Part::entries).cloned().collect());
                self.parts.splice(group, [merged]);
            }
        }
    }

    pub fn recount(&mut self) {
        let sum = |count: fn(&Part) -> u32| self.parts.iter().map(|part| u64::from(count(part))).sum();
        self.summary = Summary { clauses: sum(|part| part.live), rules: sum(|part| part.rules) };
    }

    /// `summary` may count a transaction's own clauses too.
    pub fn info(&self, summary: Summary, usual: Residency, mode: &RunMode) -> Result<Info> {
        let largest = self.segments().max_by_key(|segment| segment.locator.rows);
        let index = largest.map(|segment| segment.scheme(mode)).transpose()?.flatten().map(|scheme| {
            let dedicated = if scheme.encoding == Encoding::Scx { scheme.dedicated.len() as u32 } else { 0 };
            let (encoding, weight, depth) = (scheme.encoding, scheme.weight, scheme.depth);
            IndexInfo { encoding, width: scheme.width + dedicated, weight, depth }
        });
        Ok(Info {
            clauses: summary.clauses,
            rules: summary.rules,
            residency: self.layout.residency.unwrap_or(usual),
            index,
            segments: self.segments().count(),
            data_bytes: self.segments().map(|segment| segment.locator.data_bytes).sum(),
            index_bytes: self.segments().map(|segment| segment.locator.index_bytes).sum(),
        })
    }
}
