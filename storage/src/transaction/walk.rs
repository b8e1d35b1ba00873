//! A cursor's way through the parts of a relation.

use std::ops::Range;

use super::gather::{Effort, Gathered, Goal, Listed};
use crate::{
    error::Result,
    index::{FEW_ROWS, Postings, Query, Rows},
    relation::{Part, RowTable},
    segment::{Search, Segment, Sought},
};

/// With more candidates than this from an exact index that covers only part of the goal, a
/// segment's superimposed codes are quicker.
const MANY_CANDIDATES: u32 = 256;

pub struct Walk {
    part: u32,
    way: Way,
    pub gathered: Gathered,
}

enum Way {
    /// Nothing is chosen yet for the part.
    Unplanned,
    /// These rows of a table in memory.
    Range(Range<u32>),
    /// The rows that an exact index in memory lists.
    Listed(u8, Postings),
    Stored(Box<Search>),
    /// The part has no more candidates.
    Over,
}

/// A row that may match, in the part at which the walk stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hit {
    pub row: u32,
    pub id: u64,
}

impl Walk {
    #[inline(always)]
    pub fn new() -> Walk {
        Walk { part: 0, way: Way::Unplanned, gathered: Gathered::default() }
    }

    #[inline(always)]
    pub fn part(&self) -> u32 {
        self.part
    }

    /// The search that found the last hit, unless the hit came from an index in memory.
    pub fn search(&mut self) -> Option<&mut Search> {
        if let Way::Stored(search) = &mut self.way { Some(search) } else { None }
    }

    #[inline(always)]
    pub fn seek(&mut self, goal: Goal<'_>, effort: &mut Effort<'_>) -> Result<Sought<Hit>> {
        while let Some(part) = goal.draft.relation.parts.get(self.part as usize) {
            let sought = match &part.table {
                RowTable::Memtable(memtable) => {
                    self.plan(&**memtable, part, goal.query, effort, false);
                    self.seek_in_memory(&**memtable, part, goal, effort)
                        .map(|row| Hit { row, id: memtable.entries[row as usize].id.0 })
                }
                RowTable::Segment(segment) => match segment.resident() {
                    Some(rows) if self.plan(rows, part, goal.query, effort, true) => self
                        .seek_in_memory(rows, part, goal, effort)
                        .map(|row| Hit { row, id: part.offset + rows.id(row) }),
                    _ => match self.seek_stored(segment, part, goal, effort)? {
                        Some(sought) => sought,
                        None => continue,
                    },
                },
            };
            if sought != Sought::End {
                return Ok(sought);
            }
            self.gathered.end_gap(part, part.rows.end, goal);
            self.part += 1;
            self.way = Way::Unplanned;
        }
        Ok(Sought::End)
    }

    /// Chooses a way through a table in memory, unless there is one. Says false if the stored
    /// index should be used, which it does only if the table `has_codes`.
    #[inline(always)]
    fn plan(
        &mut self,
        table: &impl Rows,
        part: &Part,
        query: &Query,
        effort: &Effort<'_>,
        has_codes: bool,
    ) -> bool {
        let Way::Unplanned = self.way else { return !matches!(self.way, Way::Stored(_)) };
        let rows = part.rows.clone();
        if query.is_empty() || table.len() <= FEW_ROWS || !effort.uses_indexes {
            self.way = Way::Range(rows);
            return true;
        }
        let choice = table.indexes().choose(table, query, effort.mode);
        self.way = match choice {
            Some(choice) if choice.postings.len() <= MANY_CANDIDATES || choice.is_precise || !has_codes => {
                let mut postings = choice.postings;
                match postings.single() {
                    // The index covers the whole table, and a row outside this part leaves the range empty.
                    Some(row) => Way::Range(row.max(rows.start)..rows.end.min(row + 1)),
                    None => {
                        if rows.start > 0 {
                            postings.skip_to(table.indexes().get(choice.slot), rows.start);
                        }
                        Way::Listed(choice.slot, postings)
                    }
                }
            }
            _ if has_codes => return false,
            _ => Way::Range(rows),
        };
        true
    }

    #[inline(always)]
    fn seek_in_memory(
        &mut self,
        table: &impl Rows,
        part: &Part,
        goal: Goal<'_>,
        effort: &mut Effort<'_>,
    ) -> Sought<u32> {
        if let Some(row) = self.gathered.take() {
            return Sought::Found(row);
        }
        let place = (table, part, self.part);
        let is_over = match &mut self.way {
            Way::Range(rows) => self.gathered.fill(rows, place, goal, effort),
            Way::Listed(slot, postings) => {
                let mut listed = Listed { index: table.indexes().get(*slot), postings, end: part.rows.end };
                self.gathered.fill(&mut listed, place, goal, effort)
            }
            _ => return Sought::End,
        };
        if is_over {
            self.way = Way::Over;
        }
        self.gathered.take().map_or(if is_over { Sought::End } else { Sought::Paused }, Sought::Found)
    }

    /// None if it has put the segment in memory, where the way must be chosen again.
    #[inline(never)]
    fn seek_stored(
        &mut self,
        segment: &Segment,
        part: &Part,
        goal: Goal<'_>,
        effort: &mut Effort<'_>,
    ) -> Result<Option<Sought<Hit>>> {
        if let Way::Unplanned = self.way {
            if segment.is_worth_loading() {
                if !effort.may_read {
                    return Ok(Some(Sought::Paused));
                }
                effort.mode.allow_blocking()?;
                segment.load()?;
                return Ok(None);
            }
            let rows = part.rows.clone();
            self.way = Way::Stored(Search::new(
                segment,
                goal.query,
                rows,
                effort.uses_indexes,
                effort.mode,
                effort.counters,
            )?);
        }
        while let Way::Stored(search) = &mut self.way {
            let may_read = effort.may_read || segment.resident().is_some();
            let row = match search.next(segment, may_read, &mut effort.work, effort.counters)? {
                Sought::Found(row) => row,
                Sought::End => return Ok(Some(Sought::End)),
                Sought::Paused => break,
            };
            effort.work -= 2;
            if part.dead.contains(row)
                && let Some(live) = self.gathered.pass_dead(part, (self.part, row), goal, effort.uses_indexes)
            {
                search.skip_to(live);
            } else {
                effort.counters.candidates += 1;
                if let Some(id) = search.test(segment, goal.query, row, effort.counters)? {
                    self.gathered.end_gap(part, row, goal);
                    return Ok(Some(Sought::Found(Hit { row, id: part.offset + id })));
                }
                effort.counters.false_drops += 1;
            }
            if effort.work <= 0 {
                break;
            }
        }
        Ok(Some(Sought::Paused))
    }
}
