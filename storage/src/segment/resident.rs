//! A segment's rows as cells in memory, ready to be matched in place and copied to a heap.
//!
//! One array holds the arguments of all heads, row after row, and then whatever they point at:
//! structures, boxes and variables, again row after row. A lookup of a row of atoms and integers
//! touches one or two cache lines.

use std::{ops::Range, sync::Arc};

use hornbase_terms::{AtomSet, Cell, Functor};

use super::{data::DataPage, directory::Locator};
use crate::{
    clause::Clause,
    error::{Error, Result},
    index::{Indexes, Rows},
    row::{Decoder, Dictionary, Names},
};

/// Segments with fewer rows than this get an exact index as soon as a query could use it.
const LARGE_ROWS: u32 = 2048;
/// How many queries of a large segment use its stored index before the first exact one is built.
const PATIENCE: u32 = 4;

pub struct Resident {
    functor: Functor,
    rows: u32,
    cells: Vec<Cell>,
    /// Where what each row points at ends, counted from the end of the heads. Empty if no row
    /// points at anything.
    ends: Vec<u32>,
    /// Empty if the ids have no gaps.
    ids: Vec<u64>,
    first_id: u64,
    has_gaps: bool,
    /// The rows that have a body, up to the last that does.
    rules: Vec<Option<Arc<Clause>>>,
    indexes: Indexes,
    atoms: AtomSet,
}

impl Resident {
    /// Must be given all pages, in order, and finished before it is used.
    pub fn new(functor: Functor, locator: &Locator) -> Resident {
        let patience = if locator.rows >= LARGE_ROWS { PATIENCE } else { 0 };
        Resident {
            functor,
            rows: 0,
            cells: vec![Cell::NIL; locator.rows as usize * functor.arity()],
            ends: Vec::new(),
            ids: Vec::new(),
            first_id: locator.first_id,
            has_gaps: locator.last_id - locator.first_id + 1 != u64::from(locator.rows),
            rules: Vec::new(),
            indexes: Indexes::new(locator.rows, functor.arity(), patience),
            atoms: AtomSet::new(),
        }
    }

    /// `total` is the number of rows in the whole segment.
    pub fn add_page(
        &mut self,
        page: &DataPage<'_>,
        total: u32,
        names: &Names,
        atoms: &mut Dictionary,
    ) -> Result<()> {
        let arity = self.functor.arity();
        let (mut args, heads) = (vec![Cell::NIL; arity], total as usize * arity);
        atoms.expect(page.bytes());
        for in_page in 0..page.count() {
            let row = self.rows as usize;
            let decoder = Decoder::new(page.row(in_page)?, names, &mut self.cells, atoms);
            if let Some(rule) = decoder.row(self.functor, &mut args)? {
                self.rules.resize(row, None);
                self.rules.push(Some(rule));
            }
            self.cells[row * arity..][..arity].copy_from_slice(&args);
            if self.cells.len() > heads {
                let too_large =
                    |_| Error::Limit(format!("{:?} is too large for memory residency", self.functor));
                self.ends.resize(row, 0);
                self.ends.push(u32::try_from(self.cells.len() - heads).map_err(too_large)?);
            }
            self.ids.extend(self.has_gaps.then(|| page.id(in_page)));
            self.rows += 1;
        }
        Ok(())
    }

    /// Takes over the atoms of all pages.
    pub fn finish(&mut self, atoms: AtomSet) {
        self.atoms = atoms;
        self.cells.shrink_to_fit();
        self.ends.shrink_to_fit();
        self.ids.shrink_to_fit();
    }

    #[inline(always)]
    pub fn id(&self, row: u32) -> u64 {
        if self.has_gaps { self.ids[row as usize] } else { self.first_id + u64::from(row) }
    }

    /// For a segment whose ids have gaps: the first row whose id is not below this one.
    pub fn lower_bound(&self, id: u64) -> u32 {
        self.ids.partition_point(|&other| other < id) as u32
    }

    #[inline(always)]
    pub fn rule(&self, row: u32) -> Option<&Arc<Clause>> {
        self.rules.get(row as usize)?.as_ref()
    }

    /// Puts the arguments of a row's head in `args`, and what they point at on the heap.
    #[inline(always)]
    pub fn copy_head(&self, row: u32, heap: &mut Vec<Cell>, args: &mut [Cell]) {
        let (_, head) = self.head(row);
        let args = &mut args[..head.len()];
        args.copy_from_slice(head);
        if !self.ends.is_empty() {
            self.copy_inner(self.inner(row), heap, args);
        }
    }

    /// Where the cells are that a row's arguments point at.
    #[inline(always)]
    pub fn inner(&self, row: u32) -> Range<usize> {
        let heads = self.rows as usize * self.functor.arity();
        let end_of = |row: u32| heads + self.ends.get(row as usize).map_or(0, |&end| end as usize);
        row.checked_sub(1).map_or(heads, end_of)..end_of(row)
    }

    #[inline(never)]
    fn copy_inner(&self, inner: Range<usize>, heap: &mut Vec<Cell>, args: &mut [Cell]) {
        let mut at = heap.len();
        let shift = at.wrapping_sub(inner.start);
        heap.extend_from_slice(&self.cells[inner]);
        while let Some(cell) = heap.get_mut(at) {
            at += 1 + if cell.is_box_header() { cell.box_cells() } else { 0 };
            if cell.is_pointer() {
                *cell = cell.shifted(shift);
            }
        }
        args.iter_mut().filter(|arg| arg.is_pointer()).for_each(|arg| *arg = arg.shifted(shift));
    }
}

impl Rows for Resident {
    #[inline(always)]
    fn len(&self) -> u32 {
        self.rows
    }

    #[inline(always)]
    fn head(&self, row: u32) -> (&[Cell], &[Cell]) {
        let arity = self.functor.arity();
        (&self.cells, &self.cells[row as usize * arity..][..arity])
    }

    #[inline(always)]
    fn indexes(&self) -> &Indexes {
        &self.indexes
    }
}
