//! The distinct answers of a table that is being filled.

use hashbrown::HashTable;
use hornbase_terms::Cell;

use crate::cache::RowList;

/// A set with no more rows than this is searched without an index.
const MAX_SEARCHED: usize = 8;

#[derive(Default)]
pub(crate) struct RowSet {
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
        if next < MAX_SEARCHED {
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
