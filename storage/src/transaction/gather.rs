//! Testing candidates in memory, several at a time.
//!
//! Rows are far apart in memory, and a test is mostly a wait for one. A tight loop lets the
//! processor wait for several at once, and a cursor then hands out the matches without searching.

use std::ops::Range;

use super::draft::{Draft, Spot};
use crate::{
    counters::Counters,
    fast_path::RunMode,
    index::{Exact, Postings, Query, Rows},
    prefetch::prefetch,
    relation::Part,
};

const CAPACITY: usize = 8;
/// How many matches a cursor's first search gathers. The caller may want only one.
const FIRST_BATCH: u8 = 3;
/// How many more rows are tried once there is a match.
const EXTRA_WORK: i32 = 12;
/// Each time that a search has passed this many more dead rows, it asks whether it is in a known gap.
const DEAD_BEFORE_ASKING: u32 = if cfg!(test) { 1 } else { 4 };
/// A gap that took more steps than this to pass is worth learning.
const DEAD_BEFORE_LEARNING: u32 = if cfg!(test) { 2 } else { 20 };

/// What one step of a search may use and must count.
pub struct Effort<'a> {
    pub counters: &'a mut Counters,
    /// About how many more rows may be tried.
    pub work: i32,
    /// False while looking ahead, which must be cheap.
    pub may_read: bool,
    pub uses_indexes: bool,
    pub mode: &'a RunMode,
}

/// What a cursor is looking for.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub draft: &'a Draft,
    pub query: &'a Query,
    pub tick: u64,
}

/// Matches that have been found and not yet taken, all in one part.
#[derive(Default)]
pub struct Gathered {
    rows: [u32; CAPACITY],
    taken: u8,
    count: u8,
    is_warm: bool,
    /// The first dead row since the last match, and how many steps dead rows have taken since then.
    gap_start: u32,
    gap_steps: u32,
    #[cfg(test)]
    pub all_gap_steps: u32,
}

pub trait Candidates {
    fn take(&mut self) -> Option<u32>;
    fn is_over(&self) -> bool;
    /// Passes over the rows before this one.
    fn skip_to(&mut self, row: u32);
}

impl Candidates for Range<u32> {
    #[inline(always)]
    fn take(&mut self) -> Option<u32> {
        self.next()
    }

    #[inline(always)]
    fn is_over(&self) -> bool {
        self.start >= self.end
    }

    #[inline(always)]
    fn skip_to(&mut self, row: u32) {
        self.start = row;
    }
}

/// The rows below `end` that an exact index lists.
pub struct Listed<'a> {
    pub index: &'a Exact,
    pub postings: &'a mut Postings,
    pub end: u32,
}

impl Candidates for Listed<'_> {
    #[inline(always)]
    fn take(&mut self) -> Option<u32> {
        self.postings.next(self.index).filter(|&row| row < self.end)
    }

    #[inline(always)]
    fn is_over(&self) -> bool {
        self.postings.is_empty()
    }

    #[inline(always)]
    fn skip_to(&mut self, row: u32) {
        self.postings.skip_to(self.index, row);
    }
}

impl Gathered {
    #[inline(always)]
    pub fn take(&mut self) -> Option<u32> {
        let row = (self.taken < self.count).then(|| self.rows[usize::from(self.taken) % CAPACITY])?;
        self.taken += 1;
        Some(row)
    }

    /// Gathers the next matches in the part at `at`, and says whether the candidates are used up.
    #[inline(always)]
    pub fn fill(
        &mut self,
        candidates: &mut impl Candidates,
        (table, part, at): (&impl Rows, &Part, u32),
        goal: Goal<'_>,
        effort: &mut Effort<'_>,
    ) -> bool {
        let wanted = if std::mem::replace(&mut self.is_warm, true) { CAPACITY as u8 } else { FIRST_BATCH };
        let mut count = 0;
        let mut dropped = 0;
        let mut work = effort.work;
        let is_over = loop {
            if count == wanted || work <= 0 {
                break candidates.is_over();
            }
            let Some(row) = candidates.take() else { break true };
            work -= 1;
            if part.dead.contains(row)
                && let Some(live) = self.pass_dead(part, (at, row), goal, effort.uses_indexes)
            {
                candidates.skip_to(live);
                continue;
            }
            let (cells, args) = table.head(row);
            args.last().into_iter().chain(args.first()).for_each(prefetch);
            if goal.query.admits(cells, args) {
                self.end_gap(part, row, goal);
                self.rows[usize::from(count) % CAPACITY] = row;
                count += 1;
                work = work.min(EXTRA_WORK);
            } else {
                dropped += 1;
            }
        };
        self.taken = 0;
        self.count = count;
        // After a match, `work` was cut short on purpose and does not say what was spent.
        if count == 0 {
            effort.work = work;
        }
        effort.counters.candidates += u64::from(count) + dropped;
        effort.counters.false_drops += dropped;
        is_over
    }

    /// If the cursor does not see this dead row, gives the next row that it might.
    #[inline(never)]
    pub fn pass_dead(&mut self, part: &Part, spot: Spot, goal: Goal<'_>, uses_gaps: bool) -> Option<u32> {
        if goal.draft.was_alive(spot, goal.tick) {
            return None;
        }
        let (_, row) = spot;
        if self.gap_steps == 0 {
            self.gap_start = row;
        }
        self.gap_steps += 1;
        #[cfg(test)]
        (self.all_gap_steps += 1);
        // A cursor from before the last change sees some of the rows that are dead now.
        if goal.tick != goal.draft.tick {
            return Some(row + 1);
        }
        let live = part.dead.next_live(row);
        let asks = uses_gaps && self.gap_steps.is_multiple_of(DEAD_BEFORE_ASKING);
        Some(if asks { part.dead.pass_gap(goal.query, live) } else { live })
    }

    /// The search has come to a match, or to the end of the part.
    #[inline(always)]
    pub fn end_gap(&mut self, part: &Part, row: u32, goal: Goal<'_>) {
        // Whatever the cursor's tick, a row that it does not see is dead by now.
        if std::mem::take(&mut self.gap_steps) > DEAD_BEFORE_LEARNING {
            part.dead.learn_gap(goal.query, self.gap_start..row);
        }
    }
}
