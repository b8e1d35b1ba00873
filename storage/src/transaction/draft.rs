//! One predicate as a transaction sees it.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;

use super::{
    overlay::Overlay,
    pins::{Pin, Pins},
};
use crate::{
    clause::{Clause, ClauseId, Entry, Origin, Position},
    error::Result,
    fast_path::RunMode,
    layout::Layout,
    relation::{Bands, Change, Part, Relation, Summary},
    segment::Segment,
    stage::Staged,
};

/// A part's position in its relation, and a row of its table.
pub type Spot = (u32, u32);

pub struct Draft {
    /// The snapshot's version until the first change to its parts, and then a private copy.
    pub relation: Arc<Relation>,
    pub overlay: Overlay,
    pub tick: u64,
    /// The tick at which parts last moved. Cursors from before it are void.
    pub reshaped_at: u64,
    pins: Pins,
    /// When rows of the parts died, for as long as there are cursors to ask.
    died_at: HashMap<Spot, u64>,
    /// What `bytes` was when the transaction last asked.
    pub counted_bytes: usize,
    /// The snapshot does not have the predicate.
    pub is_new: bool,
    /// It is new, and is to be committed even without clauses.
    pub is_created: bool,
    is_configured: bool,
    /// A private copy, from the first id that is given out.
    bands: Option<Bands>,
    cleared: Vec<Range<u64>>,
    attached: Vec<(Arc<Segment>, u64)>,
    removed: Vec<ClauseId>,
    /// Some clauses that the commit will leave in place are supposed not to be there.
    pub hides_clauses: bool,
    /// Those of them that the transaction has itself asserted, and what they take.
    hidden: Vec<Entry>,
    hidden_bytes: usize,
}

impl Draft {
    pub fn new(relation: Arc<Relation>, is_new: bool) -> Draft {
        Draft {
            relation,
            overlay: Overlay::default(),
            tick: 0,
            reshaped_at: 0,
            pins: Pins::default(),
            died_at: HashMap::new(),
            counted_bytes: 0,
            is_new,
            is_created: is_new,
            is_configured: false,
            bands: None,
            cleared: Vec::new(),
            attached: Vec::new(),
            removed: Vec::new(),
            hides_clauses: false,
            hidden: Vec::new(),
            hidden_bytes: 0,
        }
    }

    #[inline]
    pub fn summary(&self) -> Summary {
        let (stored, own) = (self.relation.summary, self.overlay.summary);
        Summary { clauses: stored.clauses + own.clauses, rules: stored.rules + own.rules }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        let of_retracted = self.removed.len() * size_of::<ClauseId>() + self.died_at.len() * 32;
        self.overlay.bytes() + self.hidden_bytes + of_retracted
    }

    pub fn has_changes(&self) -> bool {
        let is_reshaped =
            self.is_created || self.is_configured || !self.cleared.is_empty() || !self.attached.is_empty();
        is_reshaped || self.overlay.to_commit > 0 || !self.hidden.is_empty() || !self.removed.is_empty()
    }

    /// The clauses that a commit would add, in any order.
    pub fn asserted(&self) -> impl Iterator<Item = &Entry> {
        self.overlay.entries().chain(&self.hidden)
    }

    pub fn suppose(&mut self) {
        self.is_created = false;
        self.hides_clauses |= !self.removed.is_empty();
        self.removed.clear();
        self.hidden.clear();
        self.hidden_bytes = 0;
        self.overlay.suppose_all();
    }

    /// Swaps all the clauses, which are `old`, for others, and leaves what is to be committed as it was.
    pub fn suppose_swap(
        &mut self,
        old: &[ClauseId],
        new: Vec<Arc<Clause>>,
        was_created: bool,
        mode: &RunMode,
    ) -> Result<()> {
        // The transaction's own asserts leave the overlay with the rest, but must still be committed.
        for entry in self.overlay.entries() {
            self.hidden_bytes += size_of::<Entry>() + entry.clause.bytes();
            self.hidden.push(entry.clone());
        }
        let removed = self.removed.len();
        old.iter().try_for_each(|&id| self.retract(id, mode).map(drop))?;
        self.hides_clauses |= self.removed.len() > removed || !self.hidden.is_empty();
        self.removed.truncate(removed);

        new.into_iter().try_for_each(|clause| self.assert(clause, Position::Last, None).map(drop))?;
        self.overlay.suppose_all();
        self.is_created = was_created;
        Ok(())
    }

    pub fn bands(&self) -> &Bands {
        self.bands.as_ref().unwrap_or(&self.relation.bands)
    }

    #[inline]
    fn bands_mut(&mut self) -> &mut Bands {
        self.bands.get_or_insert_with(|| (*self.relation.bands).clone())
    }

    /// Keeps what is visible now for a new cursor.
    #[inline(always)]
    pub fn pin(&mut self) -> Pin {
        self.pins.share(self.tick).unwrap_or_else(|| {
            self.sweep();
            self.pins.add(self.tick)
        })
    }

    /// Frees what only cursors that are gone could see.
    #[inline]
    fn sweep(&mut self) {
        while let Some(graves) = self.pins.pop_unused() {
            self.overlay.bury(graves);
        }
        if self.pins.is_empty() && !self.died_at.is_empty() {
            self.died_at.clear();
            self.died_at.shrink_to(16);
        }
    }

    /// Whether a dead row of a part was alive at `tick`.
    #[inline]
    pub fn was_alive(&self, spot: Spot, tick: u64) -> bool {
        tick != self.tick && self.died_at.get(&spot).is_some_and(|&died| died > tick)
    }

    #[inline]
    pub fn assert(
        &mut self,
        clause: Arc<Clause>,
        position: Position,
        origin: Option<&Origin>,
    ) -> Result<ClauseId> {
        let id = self.bands_mut().allot(position, origin.and_then(|origin| origin.source.as_ref()), 1)?;
        self.tick += 1;
        self.overlay.insert(Entry { id, line: origin.map_or(0, |origin| origin.line), clause }, self.tick);
        Ok(id)
    }

    #[inline]
    pub fn retract(&mut self, id: ClauseId, mode: &RunMode) -> Result<bool> {
        self.sweep();
        if !self.overlay.remove(id, self.tick + 1, &mut self.pins) {
            let Some((part, row)) = self.relation.find(id, mode)? else { return Ok(false) };
            Arc::make_mut(&mut self.relation).kill(part, row, mode)?;
            self.removed.push(id);
            if !self.pins.is_empty() {
                self.died_at.insert((part as u32, row), self.tick + 1);
            }
        }
        self.tick += 1;
        Ok(true)
    }

    /// Segments change residency at commit, so that no cursor loses the rows that it is reading.
    pub fn configure(&mut self, layout: Layout) {
        if *self.relation.layout != layout {
            Arc::make_mut(&mut self.relation).layout = Arc::new(layout);
            self.is_configured = true;
        }
    }

    pub fn attach(&mut self, staged: &Staged, source: Option<&Arc<str>>) -> Result<()> {
        let ClauseId(offset) = self.bands_mut().allot(Position::Last, source, staged.rows())?;
        self.attach_at(offset, &staged.segments)
    }

    /// Fills a new predicate with segments whose ids come from `bands`.
    pub fn install(&mut self, bands: Bands, segments: &[Arc<Segment>]) -> Result<()> {
        self.bands = Some(bands);
        self.attach_at(0, segments)
    }

    fn attach_at(&mut self, offset: u64, segments: &[Arc<Segment>]) -> Result<()> {
        let relation = self.reshape();
        let segments: Vec<_> =
            segments.iter().map(|segment| (segment.under(&relation.layout), offset)).collect();
        segments
            .iter()
            .try_for_each(|(segment, _)| relation.insert(Part::of_segment(segment.clone(), offset)))?;
        self.attached.extend(segments);
        Ok(())
    }

    /// Returns how many clauses went.
    pub fn remove_source(&mut self, source: &str) -> Result<u64> {
        let before = self.summary().clauses;
        for ids in self.bands_mut().vacate(source) {
            self.overlay
                .ids_within(&ids)
                .into_iter()
                .try_for_each(|id| self.retract(id, &RunMode::Blocking).map(drop))?;
            self.reshape().clear(&ids)?;
            self.attached.retain(|(_, offset)| !ids.contains(offset));
            self.removed.retain(|id| !ids.contains(&id.0));
            self.hidden.retain(|entry| !ids.contains(&entry.id.0));
            self.cleared.push(ids);
        }
        Ok(before - self.summary().clauses)
    }

    /// For a change that moves parts.
    fn reshape(&mut self) -> &mut Relation {
        self.tick += 1;
        self.reshaped_at = self.tick;
        self.died_at.clear();
        Arc::make_mut(&mut self.relation)
    }

    pub fn into_change(self) -> Change {
        let mut added: Vec<Entry> = self.overlay.into_entries().chain(self.hidden).collect();
        added.sort_by_key(|entry| entry.id);
        Change {
            name: self.relation.name.clone(),
            layout: self.is_configured.then(|| self.relation.layout.clone()),
            bands: self.bands.map(|bands| bands.changed_since(&self.relation.bands)).unwrap_or_default(),
            cleared: self.cleared,
            attached: self.attached,
            removed: self.removed,
            added,
        }
    }
}
