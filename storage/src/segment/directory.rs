//! What is stored about a segment: a little in the log or manifest, and the rest in one page.

use bincode::{Decode, Encode};

use super::data::PAGE_ROWS;
use crate::{
    clause::ClauseId,
    codec,
    error::{Error, Result},
    fields::{FieldTag, Fields},
    file::Extent,
    index::Scheme,
    layout::Layout,
};

/// Blocks whose codes are sliced together.
pub const GROUP_BLOCKS: usize = 4096;
/// Slices of a group in one page.
pub const PAGE_SLICES: usize = 8;

/// All that is known of a segment without reading it.
#[derive(Clone, Encode, Decode)]
pub struct Locator {
    pub file: u64,
    pub directory: Extent,
    pub rows: u32,
    /// How many rows are not ground facts.
    pub rules: u32,
    pub first_id: u64,
    pub last_id: u64,
    pub data_bytes: u64,
    pub index_bytes: u64,
    /// The [`recipe`] of the layout that it was built for.
    pub recipe: u64,
}

impl Locator {
    /// Whether one that was read from the disk can be used, with `offset` added to its ids.
    pub fn is_sound(&self, offset: u64) -> bool {
        let ids = self.last_id.checked_sub(self.first_id).map_or(0, |span| span.saturating_add(1));
        (1..=ids.min(1 << 24)).contains(&self.rows.into())
            && self.rules <= self.rows
            && self.last_id.saturating_add(offset) < ClauseId::END.0
            && self.data_bytes.max(self.index_bytes) < 1 << 48
    }
}

/// A hash of the parts of a layout that shape a segment's bytes.
pub fn recipe(layout: &Layout) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&codec::encode(&(layout.index, &layout.descriptors)))
}

#[derive(Default, Encode, Decode)]
pub struct Directory {
    pub data: Vec<Extent>,
    /// The id of each data page's first row. Empty if the segment's ids have no gaps.
    pub first_ids: Vec<u64>,
    /// The names that data pages give by number.
    pub names: Vec<String>,
    /// A roaring bitmap of the rows that are not ground facts.
    pub rules: Vec<u8>,
    /// None for a segment too small to need indexes.
    pub scheme: Option<Scheme>,
    /// The places at which some head has a variable, sorted. None if there are too many to list.
    pub variables: Option<Vec<u64>>,
    /// The pages of all indexes. The fields below are positions in it.
    pub index: Vec<Extent>,
    pub row_codes: usize,
    /// Group after group. None for a segment of few blocks.
    pub block_codes: Option<usize>,
    pub columns: Vec<ColumnAccess>,
    pub fields: Fields,
}

/// How to find a value of one argument, beside the superimposed codes.
#[derive(Encode, Decode)]
pub enum ColumnAccess {
    None,
    /// The values are integers that never fall. This is their zone map: the least of each data page, which is
    /// also a bound on the greatest of the page before.
    Sorted(Vec<i64>),
    /// The first page of an exact index.
    Hashed(usize),
}

/// An exact index on the [whole](crate::index::whole) of an argument that holds compound terms. That of an
/// [`ColumnAccess`] looks only at their functors.
#[derive(Encode, Decode)]
pub struct WholeIndex {
    pub position: u32,
    pub first_page: usize,
}

impl Directory {
    pub fn whole_indexes(&self) -> Result<Vec<WholeIndex>> {
        let indexes: Vec<WholeIndex> = self.fields.get(FieldTag::WHOLE_INDEXES)?.unwrap_or_default();
        Error::unless_sound(indexes.iter().all(|index| index.first_page < self.index.len()))?;
        Ok(indexes)
    }

    /// Whether one that was read from the disk fits a segment of so many rows.
    pub fn is_sound(&self, rows: u32) -> bool {
        let pages = (rows as usize).div_ceil(PAGE_ROWS);
        let is_sound = |access: &ColumnAccess| match access {
            ColumnAccess::None => true,
            ColumnAccess::Sorted(zone_map) => zone_map.len() == pages,
            ColumnAccess::Hashed(first) => *first < self.index.len(),
        };
        self.data.len() == pages
            && [0, pages].contains(&self.first_ids.len())
            && self.row_codes.max(self.block_codes.unwrap_or(0)) <= self.index.len()
            && self.columns.iter().all(is_sound)
            && self.scheme.as_ref().is_none_or(Scheme::is_sound)
    }

    pub fn has_variable(&self, place: u64) -> bool {
        self.variables.as_ref().is_none_or(|places| places.binary_search(&place).is_ok())
    }
}
