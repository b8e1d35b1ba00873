//! A cursor's way through the parts of a relation.

use std::ops::Range;

use super::draft::{Draft, Spot};
use crate::{
    counters::Counters,
    error::Result,
    index::{FEW_ROWS, Postings, Query, Rows},
    relation::{Part, Table},
    segment::{Search, Segment, Sought},
};

/// With more candidates than this from an exact index that covers only part of the goal, a
/// segment's superimposed codes are quicker.
const MANY_CANDIDATES: u32 = 256;

/// What one search step may use and must count.
pub struct Effort<'a> {
    pub counters: &'a mut Counters,
    /// About how many more rows may be tried.
    pub work: i32,
    /// False while looking ahead, which must be cheap.
    pub may_read: bool,
    pub uses_indexes: bool,
}

/// What a cursor is looking for.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub draft: &'a Draft,
    pub query: &'a Query,
    pub tick: u64,
}

pub struct Walk {
    part: u32,
    /// A measure of the dead rows passed.
    pub dead_passed: u32,
    way: Way,
}

enum Way {
    /// Nothing is chosen yet for the part. Its rows before this one are known not to match.
    Unplanned(u32),
    /// These rows of a table in memory.
    Range(Range<u32>),
    /// The rows that an exact index in memory lists.
    Listed(u8, Postings),
    Stored(Box<Search>),
}

/// A row that may match, in the part at which the walk stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hit {
    pub row: u32,
    pub id: u64,
}

impl Walk {
    #[inline(always)]
    pub fn new((part, row): Spot) -> Walk {
        Walk { part, dead_passed: 0, way: Way::Unplanned(row) }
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
                Table::Run(run) => {
                    self.plan(&**run, part, goal.query, effort.uses_indexes, false);
                    self.seek_in_memory(&**run, part, goal, effort)
                        .map(|row| Hit { row, id: run.entries[row as usize].id.0 })
                }
                Table::Segment(segment) => match segment.resident() {
                    Some(rows) if self.plan(rows, part, goal.query, effort.uses_indexes, true) => self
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
            self.part += 1;
            self.way = Way::Unplanned(0);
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
        uses_indexes: bool,
        has_codes: bool,
    ) -> bool {
        let Way::Unplanned(from) = self.way else { return !matches!(self.way, Way::Stored(_)) };
        let rows = part.rows.start.max(from)..part.rows.end;
        if query.is_empty() || table.len() <= FEW_ROWS || !uses_indexes {
            self.way = Way::Range(rows);
            return true;
        }
        let choice = table.indexes().choose(table, query);
        self.way = match choice {
            Some(choice) if choice.postings.len() <= MANY_CANDIDATES || choice.is_precise || !has_codes => {
                let mut postings = choice.postings;
                match postings.single() {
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
        loop {
            let row = match &mut self.way {
                Way::Range(rows) if rows.start >= rows.end => None,
                Way::Listed(_, postings) if postings.is_empty() => None,
                _ if effort.work <= 0 => return Sought::Paused,
                Way::Range(rows) => rows.next(),
                Way::Listed(slot, postings) => {
                    postings.next(table.indexes().get(*slot)).filter(|&row| row < part.rows.end)
                }
                Way::Unplanned(_) | Way::Stored(_) => unreachable!("a way through memory was chosen"),
            };
            let Some(row) = row else { return Sought::End };
            effort.work -= 1;
            if part.dead.contains(row) && self.passes_dead(part, row, goal) {
                continue;
            }
            effort.counters.candidates += 1;
            let (cells, args) = table.head(row);
            if goal.query.admits(cells, args) {
                return Sought::Found(row);
            }
            effort.counters.false_drops += 1;
        }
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
        if let Way::Unplanned(from) = self.way {
            if segment.belongs_in_memory() && segment.resident().is_none() {
                return if effort.may_read {
                    segment.load().map(|()| None)
                } else {
                    Ok(Some(Sought::Paused))
                };
            }
            let rows = part.rows.start.max(from)..part.rows.end;
            self.way =
                Way::Stored(Search::new(segment, goal.query, rows, effort.uses_indexes, effort.counters)?);
        }
        while let Some(search) = self.search() {
            let may_read = effort.may_read || segment.resident().is_some();
            let row = match search.next(segment, may_read, &mut effort.work, effort.counters)? {
                Sought::Found(row) => row,
                Sought::End => return Ok(Some(Sought::End)),
                Sought::Paused => break,
            };
            effort.work -= 2;
            if !(part.dead.contains(row) && self.passes_dead(part, row, goal))
                && let Some(search) = self.search()
            {
                effort.counters.candidates += 1;
                if let Some(id) = search.test(segment, goal.query, row, effort.counters)? {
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

    /// Says whether the cursor does not see a dead row, and then passes those after it too if it can.
    #[inline(never)]
    fn passes_dead(&mut self, part: &Part, row: u32, goal: Goal<'_>) -> bool {
        if goal.draft.was_alive((self.part, row), goal.tick) {
            return false;
        }
        let live = if goal.tick == goal.draft.tick { part.dead.next_live(row) } else { row + 1 };
        self.dead_passed = self.dead_passed.saturating_add(1 + (live - row) / 64);
        match &mut self.way {
            Way::Range(rows) => rows.start = live,
            Way::Stored(search) => search.skip_to(live),
            _ => {}
        }
        true
    }
}
