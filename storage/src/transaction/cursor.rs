//! A cursor: the next match among the parts, merged by id with the next in the overlay.

use std::sync::Arc;

use hornbase_terms::{AtomSet, Cell};

use super::{
    draft::Draft,
    gather::{Effort, Goal},
    overlay::OverlayPlace,
    pins::Pin,
    walk::{Hit, Walk},
};
use crate::{
    clause::{Clause, ClauseId},
    error::Result,
    index::Query,
    relation::RowTable,
    segment::Sought,
};

#[derive(Clone, Debug)]
pub enum Found {
    /// A fact, whose arguments are now in the caller's row. Any variables in them are fresh.
    Row(ClauseId),
    Clause(ClauseId, Arc<Clause>),
}

/// The clauses of one predicate that may match a goal, as they were when it was made. It belongs to
/// the transaction that made it, which keeps retracted clauses for it until it is dropped.
pub struct Cursor {
    pub(super) relation: u32,
    /// Whether the row at `place` is known to match.
    is_place_tested: bool,
    tick: u64,
    query: Query,
    walk: Walk,
    /// The next match among the parts, or `Paused` if it is not known yet.
    stored: Sought<Hit>,
    place: OverlayPlace,
    _pin: Pin,
}

impl Cursor {
    #[inline(always)]
    pub(super) fn new(relation: u32, draft: &mut Draft, query: Query, uses_indexes: bool) -> Cursor {
        Cursor {
            relation,
            is_place_tested: false,
            tick: draft.tick,
            _pin: draft.pin(),
            walk: Walk::new(),
            stored: if draft.relation.summary.clauses == 0 { Sought::End } else { Sought::Paused },
            place: draft.overlay.start(&query, uses_indexes, draft.tick),
            query,
        }
    }

    /// True if nothing can follow. If false, something may.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.stored == Sought::End && self.place.is_end()
    }

    /// How many steps it has spent on dead rows.
    #[cfg(test)]
    pub(crate) fn dead_passed(&self) -> u32 {
        self.walk.gathered.all_gap_steps
    }

    /// Looks for the next match on both sides, and says whether both are known.
    #[inline(always)]
    pub(super) fn seek(&mut self, draft: &Draft, effort: &mut Effort<'_>) -> Result<bool> {
        if self.stored == Sought::Paused {
            self.stored = self.walk.seek(Goal { draft, query: &self.query, tick: self.tick }, effort)?;
        }
        Ok((self.place.is_end() || self.seek_in_overlay(draft, effort)) && self.stored != Sought::Paused)
    }

    fn seek_in_overlay(&mut self, draft: &Draft, effort: &mut Effort<'_>) -> bool {
        while !self.is_place_tested && !self.place.is_end() {
            if effort.work <= 0 {
                return false;
            }
            effort.work -= 1;
            effort.counters.candidates += 1;
            let clause = &draft.overlay.at(&self.place).clause;
            self.is_place_tested = self.query.admits(clause.term().cells(), clause.args());
            if !self.is_place_tested {
                effort.counters.false_drops += 1;
                draft.overlay.step(&mut self.place, self.tick);
            }
        }
        true
    }

    /// Ends the cursor if the parts have moved under it.
    #[inline(always)]
    pub(super) fn end_if_void(&mut self, draft: &Draft) {
        if self.tick < draft.reshaped_at {
            self.stored = Sought::End;
            self.place = OverlayPlace::END;
        }
    }

    /// The short way to the next of many facts of a segment in memory.
    #[inline(always)]
    pub(super) fn take_gathered(
        &mut self,
        draft: &Draft,
        heap: &mut Vec<Cell>,
        row: &mut [Cell],
    ) -> Option<ClauseId> {
        let Sought::Found(hit) = self.stored else { return None };
        let part = &draft.relation.parts[self.walk.part() as usize];
        let resident =
            part.segment()?.resident().filter(|rows| self.place.is_end() && rows.rule(hit.row).is_none())?;
        let next = self.walk.gathered.take()?;
        self.stored = Sought::Found(Hit { row: next, id: part.offset + resident.id(next) });
        resident.copy_head(hit.row, heap, row);
        Some(ClauseId(hit.id))
    }

    /// Yields the earlier of the two matches that `seek` found.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        draft: &Draft,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        row: &mut [Cell],
    ) -> Result<Option<Found>> {
        let own = (!self.place.is_end()).then(|| draft.overlay.at(&self.place));
        match (self.stored, own) {
            (Sought::Found(hit), _) if own.is_none_or(|own| hit.id < own.id.0) => {
                self.stored = Sought::Paused;
                self.fetch(draft, hit, heap, atoms, row).map(Some)
            }
            (_, Some(own)) => {
                self.is_place_tested = false;
                draft.overlay.step(&mut self.place, self.tick);
                Ok(Some(Found::Clause(own.id, own.clause.clone())))
            }
            _ => Ok(None),
        }
    }

    #[inline(always)]
    fn fetch(
        &mut self,
        draft: &Draft,
        hit: Hit,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        row: &mut [Cell],
    ) -> Result<Found> {
        let rule = match &draft.relation.parts[self.walk.part() as usize].table {
            RowTable::Memtable(memtable) => (!memtable.copy_if_flat(hit.row, row))
                .then(|| memtable.entries[hit.row as usize].clause.clone()),
            RowTable::Segment(segment) => match (segment.resident(), self.walk.search()) {
                (Some(resident), _) => resident.rule(hit.row).cloned().or_else(|| {
                    resident.copy_head(hit.row, heap, row);
                    None
                }),
                (None, Some(search)) => search.fetch(segment, hit.row, (heap, atoms), row)?,
                (None, None) => unreachable!("rows on disk are found by a search"),
            },
        };
        Ok(rule.map_or(Found::Row(ClauseId(hit.id)), |rule| Found::Clause(ClauseId(hit.id), rule)))
    }
}
