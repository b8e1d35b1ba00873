//! Relations in memory: constants as dense numbers, and rows grouped into sets.

mod keys;
mod relation;
mod set;
mod values;

pub use self::{
    keys::Keys,
    relation::{Find, Grouping, Key, Mask, Relation, columns},
    set::Set,
    values::{EXACT, Id, UNIT, Values},
};
