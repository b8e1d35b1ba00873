//! Finds a character of a long atom or string by its position, without reading the text from its start.
//!
//! Text is UTF-8, so a loop over its positions would take quadratic time. The machine therefore keeps the
//! length of the last few long texts that were measured, and the offset of every so many characters.

use hornbase_terms::Cell;

use super::Core;

/// Enough for a loop that compares two texts while it looks things up in others.
const MAX_KEPT: usize = 4;
/// The characters from one noted offset to the next.
pub(crate) const STRIDE: usize = 64;

pub(crate) struct TextIndex {
    pub characters: usize,
    /// The offset of every [`STRIDE`]th character. Empty until a position has been asked for.
    pub offsets: Vec<usize>,
}

struct IndexedText {
    /// A root for the collector, so it goes on pointing at the same string.
    text: Cell,
    /// Tells an atom from a later one that has its number.
    hash: Option<u64>,
    index: TextIndex,
}

#[derive(Default)]
pub(super) struct TextIndexes {
    /// The most recently used first.
    entries: Vec<IndexedText>,
    /// Set while the caller of a built-in means to give the heap back, with any string that is on it.
    pub is_heap_borrowed: bool,
}

impl TextIndexes {
    pub fn roots(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.entries.iter_mut().map(|entry| &mut entry.text)
    }

    pub fn bytes(&self) -> usize {
        self.entries.iter().map(|entry| size_of_val(&entry.index.offsets[..])).sum()
    }
}

fn hash_of(text: Cell) -> Option<u64> {
    text.as_atom().map(|name| name.stable_hash())
}

impl Core {
    pub fn text_index(&mut self, text: Cell) -> Option<&mut TextIndex> {
        let entries = &mut self.texts.entries;
        let position = entries.iter().position(|entry| entry.text == text && entry.hash == hash_of(text))?;
        entries[..=position].rotate_right(1);
        Some(&mut entries[0].index)
    }

    /// Starts an index of an atom or a string, unless that cannot be kept.
    pub fn add_text_index(&mut self, text: Cell, characters: usize) {
        if text.is_pointer() {
            if self.texts.is_heap_borrowed {
                return;
            }
            // Otherwise backtracking could put another string at the same address.
            self.heap.freeze();
        }
        let index = TextIndex { characters, offsets: Vec::new() };
        self.texts.entries.truncate(MAX_KEPT - 1);
        self.texts.entries.insert(0, IndexedText { text, hash: hash_of(text), index });
    }
}
