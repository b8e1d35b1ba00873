//! Relations in memory: constants as dense numbers, and rows grouped into sets or listed by key.

mod dictionary;
mod grouping;
mod keys;
mod listing;
mod meet;
mod relation;
mod set;
mod statistics;
mod values;

use smallvec::SmallVec;

pub use self::{
    dictionary::{Dictionary, EXACT, NumberOrder},
    grouping::Grouping,
    keys::{ABSENT, Keys},
    listing::Listing,
    meet::Meet,
    relation::{Index, Lease, Relation},
    set::Set,
    statistics::Sample,
    values::Values,
};

/// Two constants unify exactly if they have the same id.
pub type Id = u32;
/// Fills the one column of a relation that would have none.
pub const UNIT: Id = 0;

/// A set of columns.
pub type Mask = u64;
pub type Tuple = SmallVec<[Id; 8]>;

pub fn columns(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    let without_lowest = |&rest: &Mask| Some(rest & (rest - 1)).filter(|&rest| rest != 0);
    std::iter::successors((mask != 0).then_some(mask), without_lowest)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// The first `count` columns.
pub fn every(count: usize) -> Mask {
    (1 << count) - 1
}

pub fn has(mask: Mask, column: usize) -> bool {
    mask >> column & 1 == 1
}

/// Where a column is among those of a mask.
pub fn position_in(mask: Mask, column: usize) -> usize {
    (mask & every(column)).count_ones() as usize
}

pub fn picked<T: Copy>(row: &[T], mask: Mask) -> impl Iterator<Item = T> {
    columns(mask).map(|column| row[column])
}
