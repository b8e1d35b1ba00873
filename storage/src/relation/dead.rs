//! The dead rows of a table: a bitmap whose copies share all but the leaves that they change.

use std::sync::Arc;

const LEAF_WORDS: usize = 256;

#[derive(Clone, Default)]
pub struct Dead {
    /// A leaf is as long as its last dead row needs.
    leaves: Vec<Option<Arc<Vec<u64>>>>,
}

impl Dead {
    #[inline(always)]
    fn word(&self, word: usize) -> u64 {
        match self.leaves.get(word / LEAF_WORDS) {
            Some(Some(leaf)) => leaf.get(word % LEAF_WORDS).copied().unwrap_or(0),
            _ => 0,
        }
    }

    #[inline(always)]
    pub fn contains(&self, row: u32) -> bool {
        self.word(row as usize / 64) >> (row % 64) & 1 == 1
    }

    pub fn insert(&mut self, row: u32) {
        let (leaf, word) = (row as usize / 64 / LEAF_WORDS, row as usize / 64 % LEAF_WORDS);
        if self.leaves.len() <= leaf {
            self.leaves.resize(leaf + 1, None);
        }
        let words = Arc::make_mut(self.leaves[leaf].get_or_insert_default());
        if words.len() <= word {
            words.resize(word + 1, 0);
        }
        words[word] |= 1 << (row % 64);
    }

    /// The first row from this one on that is not dead.
    pub fn next_live(&self, row: u32) -> u32 {
        let mut word = row as usize / 64;
        let mut live = !self.word(word) & u64::MAX << (row % 64);
        while live == 0 {
            word += 1;
            live = !self.word(word);
        }
        word as u32 * 64 + live.trailing_zeros()
    }

    /// In ascending order.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        let leaves = (0..).step_by(LEAF_WORDS).zip(&self.leaves);
        let words =
            leaves.flat_map(|(first, leaf)| (first..).zip(leaf.iter().flat_map(|words| words.iter())));
        words.flat_map(|(word, &bits): (u32, _)| {
            let set = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            set.take_while(|&bits| bits != 0).map(move |bits| word * 64 + bits.trailing_zeros())
        })
    }
}
