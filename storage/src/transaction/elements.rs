//! An inverted index over the overlay, from the elements of the sets in one argument to the rows that have them.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::{
    clause::{ClauseId, Entry},
    index::attribute::set_elements,
    row::{Tokens, encode_ground},
};

/// About what one element of one row takes.
const POSTING_BYTES: usize = 64;

/// It has the rows that were live when it was built or have come since, until they are freed.
pub struct Elements {
    pub argument: usize,
    /// The slot of each row, by the hash of an element and the row's id.
    postings: BTreeMap<(u64, ClauseId), u32>,
    counts: HashMap<u64, u32>,
    /// The rows that have no ground set there, and so may pass any test.
    open: HashSet<ClauseId>,
}

impl Elements {
    pub fn new(argument: usize) -> Elements {
        Elements { argument, postings: BTreeMap::new(), counts: HashMap::new(), open: HashSet::new() }
    }

    pub fn bytes(&self) -> usize {
        self.postings.len() * POSTING_BYTES
    }

    fn hashes_of(&self, Entry { clause, .. }: &Entry) -> Option<SmallVec<[u64; 32]>> {
        set_elements(Tokens(&encode_ground(clause.term().cells(), *clause.args().get(self.argument)?)?))
    }

    pub fn insert(&mut self, entry: &Entry, slot: u32) {
        let Some(hashes) = self.hashes_of(entry) else {
            self.open.insert(entry.id);
            return;
        };
        for hash in hashes {
            if self.postings.insert((hash, entry.id), slot).is_none() {
                *self.counts.entry(hash).or_default() += 1;
            }
        }
    }

    /// The row need not be there.
    pub fn remove(&mut self, entry: &Entry) {
        self.open.remove(&entry.id);
        for hash in self.hashes_of(entry).into_iter().flatten() {
            if self.postings.remove(&(hash, entry.id)).is_some() {
                self.counts.entry(hash).and_replace_entry_with(|_, count| (count > 1).then(|| count - 1));
            }
        }
    }

    /// Of some elements, the one that the fewest rows have, with how many. None if some rows are not indexed.
    pub fn rarest(&self, hashes: &[u64]) -> Option<(u64, u32)> {
        let counted = hashes.iter().map(|hash| (*hash, self.counts.get(hash).copied().unwrap_or(0)));
        counted.min_by_key(|&(_, count)| count).filter(|_| self.open.is_empty())
    }

    /// The slots of the rows that have an element, in clause order from an id on.
    pub fn slots(&self, hash: u64, from: ClauseId) -> impl Iterator<Item = u32> {
        self.postings.range((hash, from)..=(hash, ClauseId::END)).map(|(_, &slot)| slot)
    }
}
