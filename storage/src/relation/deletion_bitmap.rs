//! The deletion bitmap of a table, which marks its dead rows. Copies share all but the leaves that they change.

use std::{ops::Range, sync::Arc};

use super::gaps::Gaps;
use crate::index::Query;

const LEAF_WORDS: usize = 256;
const LEAF_GROUPS: usize = LEAF_WORDS / 64;
/// At most one gap is kept for this many dead rows, which bounds their memory.
const ROWS_A_GAP: u32 = 16;

#[derive(Clone, Default)]
pub struct DeletionBitmap {
    leaves: Vec<Option<Arc<Leaf>>>,
    count: u32,
    gaps: Gaps,
}

#[derive(Clone, Default)]
struct Leaf {
    /// As many as its last dead row needs.
    words: Vec<u64>,
    /// For each group of 64 words, those in which every row is dead.
    full: [u64; LEAF_GROUPS],
}

impl DeletionBitmap {
    #[inline(always)]
    fn word(&self, word: usize) -> u64 {
        match self.leaves.get(word / LEAF_WORDS) {
            Some(Some(leaf)) => leaf.words.get(word % LEAF_WORDS).copied().unwrap_or(0),
            _ => 0,
        }
    }

    fn full_words(&self, group: usize) -> u64 {
        match self.leaves.get(group / LEAF_GROUPS) {
            Some(Some(leaf)) => leaf.full[group % LEAF_GROUPS],
            _ => 0,
        }
    }

    #[inline(always)]
    pub fn contains(&self, row: u32) -> bool {
        self.word(row as usize / 64) >> (row % 64) & 1 == 1
    }

    /// The row must not be dead already.
    pub fn insert(&mut self, row: u32) {
        let (leaf, word) = (row as usize / 64 / LEAF_WORDS, row as usize / 64 % LEAF_WORDS);
        if self.leaves.len() <= leaf {
            self.leaves.resize(leaf + 1, None);
        }
        let Leaf { words, full } = Arc::make_mut(self.leaves[leaf].get_or_insert_default());
        if words.len() <= word {
            words.resize(word + 1, 0);
        }
        words[word] |= 1 << (row % 64);
        if words[word] == u64::MAX {
            full[word / 64] |= 1 << (word % 64);
        }
        self.count += 1;
    }

    /// The first row from this one on that is not dead.
    pub fn next_live(&self, row: u32) -> u32 {
        let mut word = row as usize / 64;
        let mut live = !self.word(word) & u64::MAX << (row % 64);
        if live == 0 {
            word = self.next_word_with_live(word + 1);
            live = !self.word(word);
        }
        word as u32 * 64 + live.trailing_zeros()
    }

    fn next_word_with_live(&self, word: usize) -> usize {
        let mut group = word / 64;
        let mut open = !self.full_words(group) & u64::MAX << (word % 64);
        while open == 0 {
            group += 1;
            open = !self.full_words(group);
        }
        group * 64 + open.trailing_zeros() as usize
    }

    /// The first row from this one on that is not in a known [gap](super::gaps) of the query.
    pub fn pass_gap(&self, query: &Query, row: u32) -> u32 {
        self.gaps.pass(query, row)
    }

    /// Each of these rows must be dead, or one that a search for the query turns down.
    #[cold]
    pub fn learn_gap(&self, query: &Query, rows: Range<u32>) {
        self.gaps.learn(query, rows, (self.count / ROWS_A_GAP) as usize);
    }

    pub fn forget_gaps(&mut self) {
        self.gaps = Gaps::default();
    }

    /// In ascending order.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        let leaves = (0..).step_by(LEAF_WORDS).zip(&self.leaves);
        let words =
            leaves.flat_map(|(first, leaf)| (first..).zip(leaf.iter().flat_map(|leaf| leaf.words.iter())));
        words.flat_map(|(word, &bits): (u32, _)| {
            let set = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            set.take_while(|&bits| bits != 0).map(move |bits| word * 64 + bits.trailing_zeros())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::DeletionBitmap;

    #[test]
    fn the_next_live_row_is_found_across_words_groups_and_leaves() {
        let runs = [0..63, 64..128, 130..4096, 4097..16_384, 16_400..70_000];
        let mut dead = DeletionBitmap::default();
        runs.iter().cloned().flatten().for_each(|row| dead.insert(row));
        for row in 0..70_100 {
            let expected = runs.iter().find(|run| run.contains(&row)).map_or(row, |run| run.end);
            assert_eq!(dead.next_live(row), expected);
        }
    }
}
