//! A finished read set, kept so that a changed head finds the few that may concern it.
//!
//! Most changes concern no read of the set that is being checked, and its reads are seldom in the
//! processor's cache. So a Bloom filter of the reads' first features, with one hash, is asked before they are
//! searched.

use std::ops::Deref;

use super::pattern::{Feature, Read};

/// Fewer reads get no filter.
const MIN_FILTERED: usize = 32;
const BITS_PER_READ: usize = 32;

pub(crate) struct SortedReads {
    reads: Box<[Read]>,
    filter: Box<[u64]>,
}

impl SortedReads {
    pub fn new(mut reads: Box<[Read]>) -> SortedReads {
        reads.sort_unstable();
        let words = if reads.len() < MIN_FILTERED { 0 } else { reads.len() * BITS_PER_READ / 64 };
        let mut filter = vec![0; words].into_boxed_slice();
        for read in reads.iter().filter(|_| words > 0) {
            let bit = read.first_feature().among(64 * words);
            filter[bit / 64] |= 1 << (bit % 64);
        }
        SortedReads { reads, filter }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.reads) + size_of_val(&*self.filter)
    }

    /// Those that the computation made itself, and not to fill a table.
    pub fn direct(&self) -> Vec<Read> {
        self.reads.iter().filter(|read| !read.is_indirect).copied().collect()
    }

    /// The runs of reads that differ only in their features.
    pub fn runs(&self) -> impl Iterator<Item = &[Read]> {
        let mut reads = &self.reads[..];
        std::iter::from_fn(move || {
            let first = reads.first()?.widened();
            reads.split_off(..reads.partition_point(|read| read.widened() == first))
        })
    }

    /// Whether a read of one run may find a closed head.
    pub(super) fn may_find(&self, run: &[Read], head: &[Feature]) -> bool {
        let any_with = |first: Feature, from: usize| {
            let mut reads = run[from..].iter().take_while(|read| read.first_feature() == first);
            reads.any(|read| read.may_unify(head))
        };
        let search =
            |first: Feature| any_with(first, run.partition_point(|read| read.first_feature() < first));
        // The head is closed, so a read can find it only if its first feature is none, or one of the head's.
        any_with(Feature::NONE, 0) || head.iter().any(|&first| self.may_have(first) && search(first))
    }

    fn may_have(&self, first: Feature) -> bool {
        let bit = first.among(64 * self.filter.len());
        self.filter.get(bit / 64).is_none_or(|word| word >> (bit % 64) & 1 != 0)
    }
}

impl Deref for SortedReads {
    type Target = [Read];

    fn deref(&self) -> &[Read] {
        &self.reads
    }
}
