//! The reads of an entry, kept so that a changed head finds the few that may concern it.
//!
//! Most changes concern no read of the entry that is being checked, and its reads are seldom in the
//! processor's cache. So a bit for each read's first feature is asked before they are searched.

use std::ops::Deref;

use super::pattern::{Feature, Read};

/// Fewer reads are searched at once.
const FEWEST_SIFTED: usize = 32;
const BITS_PER_READ: usize = 32;

pub(super) struct SortedReads {
    reads: Box<[Read]>,
    sieve: Box<[u64]>,
}

impl SortedReads {
    pub fn new(mut reads: Box<[Read]>) -> SortedReads {
        reads.sort_unstable();
        let words = if reads.len() < FEWEST_SIFTED { 0 } else { reads.len() * BITS_PER_READ / 64 };
        let mut sieve = vec![0; words].into_boxed_slice();
        for read in reads.iter().filter(|_| words > 0) {
            let bit = read.first_feature().among(64 * words);
            sieve[bit / 64] |= 1 << (bit % 64);
        }
        SortedReads { reads, sieve }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.reads) + size_of_val(&*self.sieve)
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
    pub fn may_find(&self, run: &[Read], head: &[Feature]) -> bool {
        let any_with = |first: Feature, from: usize| {
            let mut reads = run[from..].iter().take_while(|read| read.first_feature() == first);
            reads.any(|read| read.may_unify(head))
        };
        let search =
            |first: Feature| any_with(first, run.partition_point(|read| read.first_feature() < first));
        any_with(Feature::NONE, 0) || head.iter().any(|&first| self.may_have(first) && search(first))
    }

    fn may_have(&self, first: Feature) -> bool {
        let bit = first.among(64 * self.sieve.len());
        self.sieve.get(bit / 64).is_none_or(|word| word >> (bit % 64) & 1 != 0)
    }
}

impl Deref for SortedReads {
    type Target = [Read];

    fn deref(&self) -> &[Read] {
        &self.reads
    }
}
