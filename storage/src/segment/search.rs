//! A search of one segment through its stored indexes.
//!
//! Sorted arguments narrow the range of rows, and exact indexes list candidates. If neither leaves
//! only a few, the superimposed codes are asked.

use std::{ops::Range, sync::Arc};

use hornbase_terms::{AtomSet, Cell};
use smallvec::SmallVec;

use super::{
    codes::CodeScan,
    data::{DataPage, PAGE_ROWS},
    directory::ColumnAccess,
    stored::Segment,
};
use crate::{
    clause::Clause,
    counters::Counters,
    error::{Error, Result},
    fast_path::RunMode,
    file::Page,
    index::{Query, QueryStep, Rows, paged},
    row::{Decoder, Token, Tokens},
};

/// With no more candidates than this, asking another index costs more than it can save.
const FEW_CANDIDATES: usize = 2;
/// The most values that one search looks up in an exact index before it gives its first row.
const MAX_PROBES: usize = 4096;

/// How far a search got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sought<T> {
    Found(T),
    End,
    /// The work allowed is used up.
    Paused,
}

impl<T> Sought<T> {
    #[inline(always)]
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Sought<U> {
        match self {
            Sought::Found(found) => Sought::Found(change(found)),
            Sought::End => Sought::End,
            Sought::Paused => Sought::Paused,
        }
    }
}

pub struct Search {
    /// The rows not yet passed.
    rows: Range<u32>,
    candidates: StoredCandidates,
    /// The stable hash of each step of the query.
    hashes: SmallVec<[u64; 4]>,
    /// The data page last read, and its number.
    page: Option<(usize, Page)>,
    /// That of the transaction.
    mode: RunMode,
}

/// Rows in descending order, so that the next is the last.
type List = SmallVec<[u32; 12]>;

enum StoredCandidates {
    All,
    Listed(List),
    Coded(Box<CodeScan>),
}

impl Search {
    pub fn new(
        segment: &Segment,
        query: &Query,
        rows: Range<u32>,
        uses_indexes: bool,
        mode: &RunMode,
        counters: &mut Counters,
    ) -> Result<Box<Search>> {
        let hashes = query.steps().iter().map(QueryStep::stable_hash).collect();
        let mut search = Box::new(Search {
            rows,
            candidates: StoredCandidates::All,
            hashes,
            page: None,
            mode: mode.clone(),
        });
        if !uses_indexes || query.is_empty() {
            return Ok(search);
        }
        let is_settled = search.use_columns(segment, query, counters)?;
        if !is_settled && let Some(codes) = CodeScan::new(segment, query, mode)? {
            search.candidates = StoredCandidates::Coded(codes);
        }
        Ok(search)
    }

    /// Says whether the codes could add nothing.
    fn use_columns(&mut self, segment: &Segment, query: &Query, counters: &mut Counters) -> Result<bool> {
        let opened = segment.opened(&self.mode)?;
        let columns = &opened.directory.columns;
        for step in query.columns() {
            // This reads data pages, which a segment in memory should not.
            if let Some(ColumnAccess::Sorted(zone_map)) = columns.get(step.position as usize)
                && segment.resident().is_none()
            {
                self.narrow(segment, step, zone_map, counters)?;
                if self.rows.len() <= PAGE_ROWS || query.only_step().is_some() {
                    return Ok(true);
                }
            }
        }
        let hashes = self.hashes.clone();
        let bound = query.columns().zip(hashes.chunks(1)).map(|(step, hash)| (step.position as usize, hash));
        let one_of = query
            .filters()
            .iter()
            .filter(|filter| !filter.is_of_elements && filter.hashes.len() <= MAX_PROBES);
        let by_top = bound.chain(one_of.map(|filter| (filter.argument, &filter.hashes[..])));
        let by_top = by_top.filter_map(|(position, hashes)| match columns.get(position) {
            Some(&ColumnAccess::Hashed(first)) => Some((first, hashes)),
            _ => None,
        });
        let by_whole = query.wholes().iter().filter_map(|(position, hash)| {
            let index = opened.whole_indexes.iter().find(|index| index.position == *position)?;
            Some((index.first_page, std::slice::from_ref(hash)))
        });
        for (first, hashes) in by_whole.chain(by_top) {
            let Some(mut listed) = self.probe(segment, first, hashes, counters)? else { continue };
            // Each list has every match, so their intersection has too.
            if let StoredCandidates::Listed(earlier) = &self.candidates {
                listed.retain(|row| earlier.binary_search_by(|other| (*row).cmp(other)).is_ok());
            }
            let is_few = listed.len() <= FEW_CANDIDATES;
            self.candidates = StoredCandidates::Listed(listed);
            if is_few {
                break;
            }
        }
        Ok(matches!(self.candidates, StoredCandidates::Listed(_)))
    }

    /// The rows that an exact index has for any of these hashes. None if one is too frequent.
    fn probe(
        &self,
        segment: &Segment,
        first_page: usize,
        hashes: &[u64],
        counters: &mut Counters,
    ) -> Result<Option<List>> {
        let (table, mut listed) = (paged::PagedIndex::new(segment.locator.rows), List::new());
        for hash in hashes.iter().map(|&hash| paged::short_hash(hash)) {
            let page = segment.index_page(first_page + table.page_of(hash), &self.mode, counters)?;
            let Some(rows) = table.find(&page, hash) else { return Ok(None) };
            listed.extend(rows.filter(|row| self.rows.contains(row)));
        }
        listed.sort_unstable_by(|left, right| right.cmp(left));
        Ok(Some(listed))
    }

    /// Keeps the rows in which a sorted argument has the step's value.
    fn narrow(
        &mut self,
        segment: &Segment,
        step: &QueryStep,
        zone_map: &[i64],
        counters: &mut Counters,
    ) -> Result<()> {
        let Some(value) = Cell::from_bits(step.key).as_int() else {
            // A sorted argument is a small integer in every row, so no other value can match.
            self.rows.end = 0;
            return Ok(());
        };
        let mut first_from = |value: i64| -> Result<u32> {
            // Equal values may begin in the page before the first that starts with one, so the search begins there.
            let Some(number) = zone_map.partition_point(|&least| least < value).checked_sub(1) else {
                return Ok(0);
            };
            let page = self.turn_to(segment, number, counters)?;
            let (mut low, mut high) = (0, page.count());
            while low < high {
                let middle = (low + high) / 2;
                let mut tokens = Tokens(page.row(middle)?);
                match tokens.skip(step.position as usize).and_then(|()| tokens.read()) {
                    Some(Token::Int(found)) if found < value => low = middle + 1,
                    Some(Token::Int(_)) => high = middle,
                    _ => return Err(Error::malformed()),
                }
            }
            Ok((number * PAGE_ROWS + low) as u32)
        };
        let (start, end) = (first_from(value)?, first_from(value + 1)?);
        self.rows = self.rows.start.max(start)..self.rows.end.min(end);
        Ok(())
    }

    /// The next candidate. Unless `may_read`, it pauses at one whose page is not at hand.
    #[inline]
    pub fn next(
        &mut self,
        segment: &Segment,
        may_read: bool,
        work: &mut i32,
        counters: &mut Counters,
    ) -> Result<Sought<u32>> {
        let work = if may_read { work } else { &mut 0 };
        let is_found = match &mut self.candidates {
            StoredCandidates::All => true,
            StoredCandidates::Listed(rows) => {
                while rows.last().is_some_and(|&row| row < self.rows.start) {
                    rows.pop();
                }
                self.rows.start = rows.last().copied().unwrap_or(self.rows.end);
                true
            }
            StoredCandidates::Coded(codes) => codes.advance(segment, &mut self.rows, work, counters)?,
        };
        let row = self.rows.start;
        let is_at_hand = || segment.resident().is_some() || self.has_page(row as usize / PAGE_ROWS);
        Ok(if self.rows.is_empty() {
            Sought::End
        } else if is_found && (may_read || is_at_hand()) {
            self.rows.start += 1;
            Sought::Found(row)
        } else {
            Sought::Paused
        })
    }

    /// Passes over the rows before this one.
    pub fn skip_to(&mut self, row: u32) {
        self.rows.start = self.rows.start.max(row);
    }

    /// Pre-unifies a row, and gives its id if it may match.
    #[inline]
    pub fn test(
        &mut self,
        segment: &Segment,
        query: &Query,
        row: u32,
        counters: &mut Counters,
    ) -> Result<Option<u64>> {
        if let Some(resident) = segment.resident() {
            let (cells, args) = resident.head(row);
            return Ok(query.admits(cells, args).then(|| resident.id(row)));
        }
        let (number, at) = (row as usize / PAGE_ROWS, row as usize % PAGE_ROWS);
        let page = segment.parse(number, turn(&mut self.page, segment, number, &self.mode, counters)?)?;
        let is_match = query
            .admits_stored(&self.hashes, &segment.opened(&self.mode)?.names, page.row(at)?)
            .ok_or_else(Error::malformed)?;
        Ok(is_match.then(|| page.id(at)))
    }

    /// Builds the head of the row last tested. If it has a body, returns the whole rule.
    pub fn fetch(
        &mut self,
        segment: &Segment,
        row: u32,
        (heap, atoms): (&mut Vec<Cell>, &mut AtomSet),
        args: &mut [Cell],
    ) -> Result<Option<Arc<Clause>>> {
        let names = &segment.opened(&self.mode)?.names;
        let page = self.turn_to(segment, row as usize / PAGE_ROWS, &mut Counters::default())?;
        let functor = segment.functor();
        Decoder::new(page.row(row as usize % PAGE_ROWS)?, names, heap, atoms)
            .row(functor, &mut args[..functor.arity()])
    }

    fn has_page(&self, number: usize) -> bool {
        self.page.as_ref().is_some_and(|(held, _)| *held == number)
    }

    fn turn_to(&mut self, segment: &Segment, number: usize, counters: &mut Counters) -> Result<DataPage<'_>> {
        segment.parse(number, turn(&mut self.page, segment, number, &self.mode, counters)?)
    }
}

/// Makes `held` the data page with this number.
#[inline]
fn turn<'a>(
    held: &'a mut Option<(usize, Page)>,
    segment: &Segment,
    number: usize,
    mode: &RunMode,
    counters: &mut Counters,
) -> Result<&'a Page> {
    let page = match held.take() {
        Some((same, page)) if same == number => page,
        _ => segment.data_page(number, mode, counters)?,
    };
    Ok(&held.insert((number, page)).1)
}
