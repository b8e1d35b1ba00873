//! Answers as rows of cells, off the heap.
//!
//! An answer is the values of its call's variables. If all are atoms and small integers, its row is
//! just those. Otherwise it is the flat form of a term that has them as arguments, and so starts with
//! a pointer. Either way two answers are variants exactly if their rows are equal.

use hashbrown::HashTable;
use hornbase_terms::{Attributes, Cell, Cells, atom};
use smallvec::SmallVec;

use crate::machine::{Heap, Machine, Signal};

pub(super) type Values = SmallVec<[Cell; 6]>;

/// A set with no more rows than this is searched without an index.
const MOST_SEARCHED: usize = 8;

#[inline]
pub(super) fn is_simple(row: &[Cell]) -> bool {
    row.first().is_none_or(|cell| !cell.is_pointer())
}

/// The arguments of a template.
#[inline(always)]
pub(super) fn values_of(heap: &[Cell], template: Cell) -> Values {
    let mut values = Values::new();
    for &value in heap.as_callable(template).map_or(&[][..], |(_, args)| args) {
        values.push(heap.resolve(value));
    }
    values
}

/// Runs `work` with the row of values whose bindings have been followed.
#[inline]
pub(super) fn with_row<T>(
    m: &mut Machine,
    values: &[Cell],
    work: impl FnOnce(&mut Machine, &[Cell]) -> T,
) -> Result<T, Signal> {
    if !values.iter().any(|value| value.is_pointer()) {
        return Ok(work(m, values));
    }
    let term = m.core.heap.compound(atom::MINUS, values);
    m.with_scratch(|m, flat| m.flatten(term, Attributes::Keep, flat).map(|()| work(m, flat)))
}

/// A row's values, with fresh variables.
#[inline(always)]
pub(super) fn place(row: &[Cell], heap: &mut Heap) -> Values {
    if is_simple(row) {
        let mut values = Values::new();
        row.iter().for_each(|&value| values.push(value));
        return values;
    }
    let term = heap.flat_term(row);
    values_of(heap, term)
}

/// Unifies a template's arguments with values.
#[inline]
pub(super) fn bind(m: &mut Machine, template: Cell, values: &[Cell]) -> Result<bool, Signal> {
    for (place, &value) in (template.address() + 1..).zip(values) {
        if !m.unify(m.core.heap[place], value)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Rows end to end. The memory limit keeps their cells within 32 bits.
#[derive(Default, PartialEq)]
pub(super) struct RowList {
    cells: Vec<Cell>,
    ends: Vec<u32>,
}

impl RowList {
    pub fn with_capacity(rows: usize, cells: usize) -> RowList {
        RowList { cells: Vec::with_capacity(cells), ends: Vec::with_capacity(rows) }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[Cell] {
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.cells[start as usize..self.ends[position] as usize]
    }

    #[inline]
    pub fn push(&mut self, row: &[Cell]) {
        self.cells.extend_from_slice(row);
        self.ends.push(self.cells.len() as u32);
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.ends[..])
    }
}

#[derive(Default)]
pub(super) struct RowSet {
    pub list: RowList,
    /// Each row's hash and position, so that growing reads no row.
    index: HashTable<(u32, u32)>,
}

#[inline]
fn hash(row: &[Cell]) -> u32 {
    let mix = |state: u64, cell: &Cell| {
        let product = u128::from(state ^ cell.bits()) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let state = row.iter().fold(0x243f_6a88_85a3_08d3, mix);
    (state ^ state >> 32) as u32
}

/// The table takes some bits from each end.
#[inline]
fn widen(&(hash, _): &(u32, u32)) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl RowSet {
    /// What a row takes beside its cells.
    pub const ROW_OVERHEAD: usize = 20;

    /// The row's position, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Cell]) -> (usize, bool) {
        let (next, list) = (self.list.len(), &mut self.list);
        let is_at = |position: usize| list.get(position).iter().eq(row);
        if next < MOST_SEARCHED {
            if let Some(position) = (0..next).find(|&position| is_at(position)) {
                return (position, false);
            }
        } else {
            for position in self.index.len()..next {
                let entry = (hash(list.get(position)), position as u32);
                self.index.insert_unique(widen(&entry), entry, widen);
            }
            let entry = (hash(row), next as u32);
            let is_same = |&(other, position): &(u32, u32)| other == entry.0 && is_at(position as usize);
            if let Some(&(_, position)) = self.index.find(widen(&entry), is_same) {
                return (position as usize, false);
            }
            self.index.insert_unique(widen(&entry), entry, widen);
        }
        list.push(row);
        (next, true)
    }
}
