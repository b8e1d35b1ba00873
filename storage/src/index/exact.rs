//! An exact index in memory, after Tarau: from a key to a range of one packed array of rows.
//!
//! A slot names either the only row with its key, which saves a cache miss, or the place in the
//! array where a count and that many rows stand. Keys that lie close together, as row numbers and
//! freshly loaded atoms do, address their slots directly. Others are hashed.

use super::shape::Shape;
use crate::hash;

const EMPTY: u32 = 0;
/// Set in a slot that holds a row itself.
const SINGLE: u32 = 1 << 31;
/// The key of an open row.
const OPEN: u64 = 0;

pub struct Exact {
    pub shape: Shape,
    finder: Finder,
    /// The list of open rows, then the list of each key. A list is its length and its rows.
    rows: Box<[u32]>,
}

enum Finder {
    /// The row of a key is `(key - least) >> shift`, as when an argument numbers the rows.
    Counting {
        least: u64,
        shift: u32,
        rows: u32,
    },
    Table(Slots),
}

enum Slots {
    /// The slot of a key is `(key - least) >> shift`.
    Direct { least: u64, shift: u32, slots: Box<[u32]> },
    /// Open addressing on 32 bits of hash, which stand beside the slot. Keys that agree in them
    /// share a list.
    Hashed(Box<[(u32, u32)]>),
}

/// The rows still to come from one lookup, in ascending order.
#[derive(Clone, Copy, Default)]
pub struct Postings {
    /// Positions in the array of rows, or with `SINGLE` the row itself.
    at: u32,
    end: u32,
    open_at: u32,
    open_end: u32,
}

impl Postings {
    #[inline]
    pub fn len(&self) -> u32 {
        self.end - self.at + self.open_end - self.open_at
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.at == self.end && self.open_at == self.open_end
    }

    /// The row, if it is the only one and can be had without the index.
    #[inline]
    pub fn single(&self) -> Option<u32> {
        (self.at & SINGLE != 0).then_some(self.at & !SINGLE)
    }

    #[inline]
    pub fn has_open_rows(&self) -> bool {
        self.open_at < self.open_end
    }

    /// Not for a [`single`](Postings::single).
    #[inline(always)]
    pub fn next(&mut self, index: &Exact) -> Option<u32> {
        let keyed = (self.at < self.end).then(|| index.rows[self.at as usize]);
        if self.has_open_rows() {
            let open = index.rows[self.open_at as usize];
            if keyed.is_none_or(|keyed| open < keyed) {
                self.open_at += 1;
                return Some(open);
            }
        }
        self.at += u32::from(keyed.is_some());
        keyed
    }

    /// Passes over the rows before `row`. Not for a [`single`](Postings::single).
    pub fn skip_to(&mut self, index: &Exact, row: u32) {
        for (at, end) in [(&mut self.at, self.end), (&mut self.open_at, self.open_end)] {
            let rest = &index.rows[*at as usize..end as usize];
            // Most often there is nothing to pass, and a search would read all over the list to learn that.
            if rest.first().is_some_and(|&next| next < row) {
                *at += rest.partition_point(|&other| other < row) as u32;
            }
        }
    }
}

impl Exact {
    /// `keys` has the key of each row, or None for an open one.
    pub fn build(shape: Shape, keys: impl Iterator<Item = Option<u64>>) -> Exact {
        let keys: Vec<u64> = keys.map(|key| key.unwrap_or(OPEN)).collect();
        if let Some(finder) = Finder::counting(&keys) {
            return Exact { shape, finder, rows: [0].into() };
        }
        let mut slots = Slots::count_directly(&keys).unwrap_or_else(|| Slots::count_by_hash(&keys));
        let open = keys.iter().filter(|&&key| key == OPEN).count() as u32;
        let mut length = 1 + open;
        slots.for_each(|slot| match *slot {
            EMPTY => {}
            1 if open == 0 => *slot = SINGLE,
            count => (*slot, length) = (length, length + 1 + count),
        });
        let mut rows = vec![0; length as usize].into_boxed_slice();
        for (row, &key) in (0..).zip(&keys) {
            let list = if key == OPEN { &mut 0 } else { slots.get_mut(key) };
            if *list == SINGLE {
                *list |= row;
            } else {
                let list = &mut rows[*list as usize..];
                list[0] += 1;
                list[list[0] as usize] = row;
            }
        }
        Exact { shape, finder: Finder::Table(slots), rows }
    }

    #[inline(always)]
    pub fn find(&self, key: u64) -> Postings {
        let slot = match &self.finder {
            Finder::Counting { least, shift, rows } => Some(direct(key, *least, *shift))
                .filter(|&row| row < *rows as usize)
                .map_or(EMPTY, |row| row as u32 | SINGLE),
            Finder::Table(Slots::Direct { least, shift, slots }) => {
                slots.get(direct(key, *least, *shift)).copied().unwrap_or(EMPTY)
            }
            Finder::Table(Slots::Hashed(slots)) => slots[probe(slots, short_hash(key))].1,
        };
        let (at, end) = match slot {
            EMPTY => (0, 0),
            _ if slot & SINGLE != 0 => (slot, slot + 1),
            _ => (slot + 1, slot + 1 + self.rows[slot as usize]),
        };
        Postings { at, end, open_at: 1, open_end: 1 + self.rows[0] }
    }
}

/// A key between two slots has low bits left over, which the rotation turns into a huge number.
#[inline(always)]
fn direct(key: u64, least: u64, shift: u32) -> usize {
    usize::try_from(key.wrapping_sub(least).rotate_right(shift)).unwrap_or(usize::MAX)
}

#[inline(always)]
fn short_hash(key: u64) -> u32 {
    (hash::scramble(key) >> 32) as u32
}

/// The slot that has this hash, or the empty one where it would go.
#[inline(always)]
fn probe(slots: &[(u32, u32)], hash: u32) -> usize {
    let mut at = hash::reduce(hash, slots.len());
    while slots[at].0 != hash && slots[at].1 != EMPTY {
        at = if at + 1 == slots.len() { 0 } else { at + 1 };
    }
    at
}

impl Finder {
    fn counting(keys: &[u64]) -> Option<Finder> {
        let &[least, second] = keys.first_chunk()?;
        let shift = second.wrapping_sub(least).trailing_zeros() % 64;
        let is_counting =
            keys.iter().enumerate().all(|(row, &key)| key != OPEN && direct(key, least, shift) == row);
        is_counting.then_some(Finder::Counting { least, shift, rows: keys.len() as u32 })
    }
}

impl Slots {
    /// Slots that hold the number of rows with their key, if the keys lie close enough together.
    fn count_directly(keys: &[u64]) -> Option<Slots> {
        let present = || keys.iter().copied().filter(|&key| key != OPEN);
        let least = present().map(u64::cast_signed).min()?.cast_unsigned();
        let distances = || present().map(|key| key.wrapping_sub(least));
        let shift = distances().fold(0, |bits, distance| bits | distance).trailing_zeros() % 64;
        let last = Some(distances().max()? >> shift).filter(|&last| last < 2 * keys.len() as u64)?;
        let mut slots = vec![EMPTY; last as usize + 1].into_boxed_slice();
        present().for_each(|key| slots[direct(key, least, shift)] += 1);
        Some(Slots::Direct { least, shift, slots })
    }

    /// The table doubles, through sizes that end at just enough for all keys to differ.
    fn count_by_hash(keys: &[u64]) -> Slots {
        let largest = keys.len() * 3 / 2 + 2;
        let mut halvings = (largest / 256).checked_ilog2().unwrap_or(0);
        let (mut slots, mut used) = (vec![(0, EMPTY); largest >> halvings], 0);
        for hash in keys.iter().filter(|&&key| key != OPEN).map(|&key| short_hash(key)) {
            if halvings > 0 && used * 2 > slots.len() {
                halvings -= 1;
                let smaller = std::mem::replace(&mut slots, vec![(0, EMPTY); largest >> halvings]);
                for entry in smaller.into_iter().filter(|entry| entry.1 != EMPTY) {
                    let at = probe(&slots, entry.0);
                    slots[at] = entry;
                }
            }
            let at = probe(&slots, hash);
            used += usize::from(slots[at].1 == EMPTY);
            slots[at] = (hash, slots[at].1 + 1);
        }
        Slots::Hashed(slots.into())
    }

    fn for_each(&mut self, change: impl FnMut(&mut u32)) {
        match self {
            Slots::Direct { slots, .. } => slots.iter_mut().for_each(change),
            Slots::Hashed(slots) => slots.iter_mut().map(|(_, slot)| slot).for_each(change),
        }
    }

    /// The slot of a key that was counted.
    #[inline]
    fn get_mut(&mut self, key: u64) -> &mut u32 {
        match self {
            Slots::Direct { least, shift, slots } => &mut slots[direct(key, *least, *shift)],
            Slots::Hashed(slots) => &mut slots[probe(slots, short_hash(key))].1,
        }
    }
}
