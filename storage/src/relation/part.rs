//! A range of the rows of one table, less those that have died.

use std::{ops::Range, sync::Arc};

use super::{deletion_bitmap::DeletionBitmap, memtable::Memtable};
use crate::{
    clause::{Clause, ClauseId, Entry},
    error::{Error, Result},
    fast_path::RunMode,
    index::Rows,
    row::{Batch, Row},
    segment::Segment,
};

#[derive(Clone)]
pub enum RowTable {
    Memtable(Arc<Memtable>),
    Segment(Arc<Segment>),
}

#[derive(Clone)]
pub struct Part {
    pub table: RowTable,
    pub rows: Range<u32>,
    pub dead: DeletionBitmap,
    /// Added to the ids in the table. A staged segment learns its place only when it is attached.
    pub offset: u64,
    /// From the id of the first row to just past that of the last, dead or not.
    pub ids: Range<u64>,
    pub live: u32,
    /// How many live rows are not ground facts.
    pub rules: u32,
}

impl Part {
    /// `entries` must not be empty.
    pub fn of_entries(entries: Vec<Entry>) -> Part {
        let (live, ids) = (entries.len() as u32, entries[0].id.0..entries[entries.len() - 1].id.0 + 1);
        let rules = entries.iter().filter(|entry| !entry.clause.is_ground_fact()).count() as u32;
        Part {
            table: RowTable::Memtable(Memtable::new(entries)),
            rows: 0..live,
            dead: DeletionBitmap::default(),
            offset: 0,
            ids,
            live,
            rules,
        }
    }

    pub fn of_segment(segment: Arc<Segment>, offset: u64) -> Part {
        let locator = &segment.locator;
        let (live, rules, ids) =
            (locator.rows, locator.rules, offset + locator.first_id..offset + locator.last_id + 1);
        Part {
            table: RowTable::Segment(segment),
            rows: 0..live,
            dead: DeletionBitmap::default(),
            offset,
            ids,
            live,
            rules,
        }
    }

    #[inline]
    pub fn segment(&self) -> Option<&Arc<Segment>> {
        match &self.table {
            RowTable::Segment(segment) => Some(segment),
            RowTable::Memtable(_) => None,
        }
    }

    /// How many rows of the table are not live rows of this part.
    pub fn waste(&self) -> u32 {
        let rows = match &self.table {
            RowTable::Memtable(memtable) => memtable.len(),
            RowTable::Segment(segment) => segment.locator.rows,
        };
        rows - self.live
    }

    /// The live row with this id, which is within `ids`.
    pub fn find(&self, id: ClauseId, mode: &RunMode) -> Result<Option<u32>> {
        let row = self.lower_bound(id.0, mode)?;
        let is_found = self.rows.contains(&row) && !self.dead.contains(row) && self.id(row, mode)? == id.0;
        Ok(is_found.then_some(row))
    }

    /// Adds the live clauses that have these ids, which overlap the part's, to `found`.
    pub fn ids_within(&self, ids: &Range<u64>, found: &mut Vec<ClauseId>, mode: &RunMode) -> Result<()> {
        let start = self.lower_bound(ids.start.max(self.ids.start), mode)?;
        let end = self.lower_bound(ids.end.min(self.ids.end), mode)?;
        for row in (start..end).filter(|&row| !self.dead.contains(row)) {
            found.push(ClauseId(self.id(row, mode)?));
        }
        Ok(())
    }

    /// Adds the live clauses that are not ground facts to `found`.
    pub fn add_rules(&self, found: &mut Vec<ClauseId>, mode: &RunMode) -> Result<()> {
        let rules: Vec<u32> = match &self.table {
            _ if self.rules == 0 => return Ok(()),
            RowTable::Memtable(memtable) => memtable.rules().to_vec(),
            RowTable::Segment(segment) => segment.rules(mode)?.take(self.rows.end as usize).collect(),
        };
        for row in rules.into_iter().filter(|row| self.rows.contains(row) && !self.dead.contains(*row)) {
            found.push(ClauseId(self.id(row, mode)?));
        }
        Ok(())
    }

    pub fn clause(&self, row: u32, mode: &RunMode) -> Result<Arc<Clause>> {
        match &self.table {
            RowTable::Memtable(memtable) => Ok(memtable.entries[row as usize].clause.clone()),
            RowTable::Segment(segment) => segment.clause(row, mode),
        }
    }

    pub fn line(&self, row: u32, mode: &RunMode) -> Result<u32> {
        match &self.table {
            RowTable::Memtable(memtable) => Ok(memtable.entries[row as usize].line),
            RowTable::Segment(segment) => segment.line(row, mode),
        }
    }

    /// The live clauses of a memtable. A segment has none.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        let entries = match &self.table {
            RowTable::Memtable(memtable) => {
                &memtable.entries[self.rows.start as usize..self.rows.end as usize]
            }
            RowTable::Segment(_) => &[],
        };
        entries
            .iter()
            .zip(self.rows.clone())
            .filter(|(_, row)| !self.dead.contains(*row))
            .map(|(entry, _)| entry)
    }

    /// Visits the live ones of these rows in their stored form, each with its whole id.
    pub fn read_rows(&self, rows: Range<u32>, mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        match &self.table {
            RowTable::Segment(segment) => {
                segment.read_rows(rows, |number, row| match self.dead.contains(number) {
                    true => Ok(()),
                    false => visit(Row { id: row.id + self.offset, ..row }),
                })
            }
            RowTable::Memtable(memtable) => {
                let mut encoded = Batch::new(memtable.entries[0].clause.args().len());
                for row in rows.filter(|&row| !self.dead.contains(row)) {
                    encoded.push_entry(&memtable.entries[row as usize]);
                    visit(encoded.row(0))?;
                    encoded.remove_first(1);
                }
                Ok(())
            }
        }
    }

    /// `row` must be live. Says whether it was anything but a ground fact.
    pub fn kill(&mut self, row: u32, mode: &RunMode) -> Result<bool> {
        let is_rule = self.is_rule(row, mode)?;
        Error::unless_sound(is_rule || self.rules < self.live)?;
        self.dead.insert(row);
        self.live -= 1;
        self.rules -= u32::from(is_rule);
        Ok(is_rule)
    }

    /// Keeps the rows before `id`, and returns the rest. There must be some of each.
    pub fn split_off(&mut self, id: u64) -> Result<Part> {
        let mode = &RunMode::Blocking;
        let rows = self.lower_bound(id, mode)?..self.rows.end;
        Error::unless_sound(self.rows.start < rows.start && !rows.is_empty())?;
        let (mut live, mut rules) = (0, 0);
        for row in rows.clone().filter(|&row| !self.dead.contains(row)) {
            live += 1;
            rules += u32::from(self.is_rule(row, mode)?);
        }
        let (last, next) = (self.id(rows.start - 1, mode)?, self.id(rows.start, mode)?);
        // The ids and counts come from disk. If they are forged, the subtractions below must not wrap.
        // See `a_forged_store_gives_errors_and_no_panic`.
        let is_in_order = [self.ids.start, last, id - 1, next, self.ids.end - 1].is_sorted() && next >= id;
        Error::unless_sound(is_in_order && rules <= self.rules && self.rules - rules <= self.live - live)?;
        let rest = Part { rows, ids: next..self.ids.end, live, rules, ..self.clone() };
        self.rows.end = rest.rows.start;
        self.ids.end = last + 1;
        self.live -= live;
        self.rules -= rules;
        Ok(rest)
    }

    fn is_rule(&self, row: u32, mode: &RunMode) -> Result<bool> {
        match &self.table {
            _ if self.rules == 0 => Ok(false),
            RowTable::Memtable(memtable) => Ok(!memtable.entries[row as usize].clause.is_ground_fact()),
            RowTable::Segment(segment) => segment.is_rule(row, mode),
        }
    }

    fn id(&self, row: u32, mode: &RunMode) -> Result<u64> {
        match &self.table {
            RowTable::Memtable(memtable) => Ok(memtable.entries[row as usize].id.0),
            RowTable::Segment(segment) => Ok(self.offset + segment.id(row, mode)?),
        }
    }

    fn lower_bound(&self, id: u64, mode: &RunMode) -> Result<u32> {
        match &self.table {
            RowTable::Memtable(memtable) => {
                Ok(memtable.entries.partition_point(|entry| entry.id.0 < id) as u32)
            }
            RowTable::Segment(segment) => segment.lower_bound(id - self.offset, mode),
        }
    }
}
