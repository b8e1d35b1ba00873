//! Interning the atoms of a whole segment.
//!
//! Finding an atom in an [`AtomSet`] follows several pointers, each a likely cache miss. This cache
//! in front of one keeps short names in the table itself, and can be told early which it will need.

use hornbase_terms::{Atom, AtomSet};

use super::{
    decode::Interner,
    token::{Token, Tokens},
};
use crate::{hash, prefetch::prefetch};

const MIN_ENTRIES: usize = 64;
const MAX_ENTRIES: usize = 1 << 19;
/// A table with fewer entries than this stays in the processor's cache.
const LARGE_ENTRIES: usize = 1 << 14;
const PROBES: usize = 4;

#[derive(Default)]
pub struct Dictionary {
    atoms: AtomSet,
    /// A power of two of them, or none.
    entries: Vec<Option<(Spelling, Atom)>>,
    /// Names added since the table last grew.
    added: usize,
}

/// A name of at most 24 bytes, as its length and three words that cover it.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(Rust, packed(4))]
struct Spelling([u64; 3], std::num::NonZeroU32);

impl Spelling {
    #[inline(always)]
    fn of(text: &[u8]) -> Option<Spelling> {
        let word = |at: usize| text[at..].first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
        let half = |at: usize| text[at..].first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes).into());
        let words = match text.len() {
            length @ 1..4 => [0, length / 2, length - 1].map(|at| text[at].into()),
            length @ 4..8 => [half(0), half(length - 4), 0],
            length @ 8..=24 => [word(0), word(length / 2 - 4), word(length - 8)],
            _ => return None,
        };
        Some(Spelling(words, (text.len() as u32).try_into().ok()?))
    }

    #[inline(always)]
    fn hash(self) -> usize {
        let [first, middle, last] = self.0;
        hash::pair(first.wrapping_add(middle.wrapping_mul(0x9e37_79b9_7f4a_7c15)), last) as usize
    }
}

impl Dictionary {
    /// Starts to fetch the entries for the names in these rows.
    pub fn expect(&self, rows: &[u8]) {
        let mut tokens = Tokens(if self.entries.len() < LARGE_ENTRIES { &[] } else { rows });
        while let Some(token) = tokens.read() {
            if let Token::Atom(text) = token
                && let Some(spelling) = Spelling::of(text)
            {
                prefetch(&self.entries[spelling.hash() & (self.entries.len() - 1)]);
            }
        }
    }

    pub fn into_set(self) -> AtomSet {
        self.atoms
    }

    /// Where a name is or can go: one of the few places after its own.
    #[inline(always)]
    fn place(&self, spelling: Spelling) -> usize {
        let (own, mask) = (spelling.hash(), self.entries.len().wrapping_sub(1));
        let fits =
            |at: &usize| self.entries.get(*at).copied().flatten().is_none_or(|entry| entry.0 == spelling);
        (0..PROBES).map(|step| own.wrapping_add(step) & mask).find(fits).unwrap_or(own & mask)
    }

    fn add(&mut self, spelling: Spelling, atom: Atom) {
        self.added += 1;
        if self.added * 4 > self.entries.len() && self.entries.len() < MAX_ENTRIES {
            let larger = vec![None; (self.entries.len() * 4).clamp(MIN_ENTRIES, MAX_ENTRIES)];
            for entry in std::mem::replace(&mut self.entries, larger).into_iter().flatten() {
                let at = self.place(entry.0);
                self.entries[at] = Some(entry);
            }
            self.added = 0;
        }
        let at = self.place(spelling);
        self.entries[at] = Some((spelling, atom));
    }
}

impl Interner for Dictionary {
    #[inline]
    fn atom(&mut self, text: &[u8]) -> Option<Atom> {
        let Some(spelling) = Spelling::of(text) else { return self.atoms.atom(text) };
        match self.entries.get(self.place(spelling)) {
            Some(&Some((found, atom))) if found == spelling => Some(atom),
            _ => self.atoms.atom(text).inspect(|&atom| self.add(spelling, atom)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_any_one_byte_stay_apart() {
        let mut dictionary = Dictionary::default();
        for length in (0..30).chain(0..30) {
            for odd in 0..=length {
                let name: String = (0..length).map(|at| if at == odd { 'b' } else { 'a' }).collect();
                assert_eq!(*dictionary.atom(name.as_bytes()).unwrap().text(), name);
            }
        }
    }
}
