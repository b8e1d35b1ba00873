//! What is stored about a segment: a little in the log or manifest, and the rest in one page.

use bincode::{Decode, Encode};

use crate::{codec, file::Extent, index::Scheme, layout::Layout};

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
    pub columns: Vec<Access>,
}

/// How to find a value of one argument, beside the superimposed codes.
#[derive(Encode, Decode)]
pub enum Access {
    None,
    /// The values are integers that never fall. Here is the least of each data page, which is also
    /// a bound on the greatest of the page before.
    Sorted(Vec<i64>),
    /// The first page of an exact index.
    Hashed(usize),
}

impl Directory {
    pub fn has_variable(&self, place: u64) -> bool {
        self.variables.as_ref().is_none_or(|places| places.binary_search(&place).is_ok())
    }
}
