//! A set of ids, in whichever of three forms suits its size and spread.

use std::ops::Range;

use multiversion::multiversion;

use super::Id;

/// A set this small needs no allocation.
const INLINE: usize = 5;
/// A bucket is compared with an id in one or two vector instructions.
const SLOTS: usize = 8;
/// How many members a hashed set may have for each bucket.
const LOAD: usize = 6;
const EMPTY: Id = Id::MAX;
/// A set becomes a bitset when that takes no more than this many words for each member.
const DENSE_ENOUGH: usize = 2;
/// It stops being one at this many.
const TOO_THIN: usize = 6;
/// A bitset starts and ends at a multiple of this many words.
const BLOCK: usize = 4;
/// Stands for the size of a bitset that has been united with another, as counting would double that cost.
const UNCOUNTED: u32 = u32::MAX;

/// It is filled from the front.
type Bucket = [Id; SLOTS];

#[derive(Clone)]
pub enum Set {
    /// The places past `len` are [`EMPTY`].
    Few { len: u8, ids: [Id; INLINE] },
    /// A member is in its home bucket, or after it with only full buckets between.
    Hashed { len: u32, buckets: Box<[Bucket]> },
    /// A bit for each id from the start of a block. It is never empty.
    Dense { block: u16, len: u32, words: Box<[u64]> },
}

/// A stretch of a bitset.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    /// Which word of the whole range of ids it starts at.
    pub start: usize,
    pub words: &'a [u64],
}

impl Bits<'_> {
    pub fn span(self) -> Range<usize> {
        self.start..self.start + self.words.len()
    }

    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(Id)) {
        for (position, &word) in self.span().zip(self.words) {
            let mut rest = word;
            while rest != 0 {
                visit(position as Id * 64 + rest.trailing_zeros());
                rest &= rest - 1;
            }
        }
    }
}

impl Default for Set {
    #[inline]
    fn default() -> Set {
        Set::Few { len: 0, ids: [EMPTY; INLINE] }
    }
}

#[inline(always)]
pub fn word_of(id: Id) -> usize {
    id as usize / 64
}

#[inline(always)]
pub fn bit_of(id: Id) -> u64 {
    1 << (id % 64)
}

/// Each size of table hashes differently. Otherwise the members of one set, taken in order, would all fall into
/// the first buckets of a smaller one.
#[inline(always)]
fn home(id: Id, buckets: usize) -> usize {
    let mixed = id.wrapping_mul(0x9e37_79b1);
    let salt = (buckets as u32).wrapping_mul(0x6b43_a9b5);
    let hash = (mixed ^ mixed >> 15 ^ salt).wrapping_mul(0x85eb_ca6b);
    ((u64::from(hash) * buckets as u64) >> 32) as usize
}

#[inline(always)]
fn holds<const N: usize>(ids: &[Id; N], id: Id) -> bool {
    ids.iter().fold(false, |found, &other| found | (other == id))
}

#[inline(always)]
fn filled(bucket: &Bucket) -> usize {
    bucket.iter().map(|&id| u32::from(id != EMPTY)).sum::<u32>() as usize
}

/// The bucket that has the id, or else the one where it belongs. Some bucket is not full.
#[inline(always)]
fn search(buckets: &[Bucket], id: Id) -> (usize, bool) {
    let mut at = home(id, buckets.len());
    loop {
        let is_found = holds(&buckets[at], id);
        if is_found | (buckets[at][SLOTS - 1] == EMPTY) {
            return (at, is_found);
        }
        at = if at + 1 == buckets.len() { 0 } else { at + 1 };
    }
}

/// The whole blocks that cover some words.
fn in_blocks(span: Range<usize>) -> Range<usize> {
    (span.start / BLOCK).min(usize::from(u16::MAX)) * BLOCK..span.end.next_multiple_of(BLOCK)
}

fn covering(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    if one.is_empty() { other } else { one.start.min(other.start)..one.end.max(other.end) }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
pub fn count_bits(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

#[multiversion(targets("x86_64+avx2"))]
fn unite_many_words(words: &mut [u64], others: &[u64]) {
    unite_words(words, others);
}

#[inline(always)]
fn unite_words(words: &mut [u64], others: &[u64]) {
    for (word, other) in words.iter_mut().zip(others) {
        *word |= other;
    }
}

/// Leaves in `fresh` the bits that were new, and counts them.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn absorb_words(words: &mut [u64], fresh: &mut [u64]) -> usize {
    let mut added = 0;
    for (word, other) in words.iter_mut().zip(fresh) {
        *other &= !*word;
        *word |= *other;
        added += other.count_ones() as usize;
    }
    added
}

impl Set {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Set::Few { len, .. } => usize::from(*len),
            Set::Dense { len: UNCOUNTED, words, .. } => count_bits(words),
            Set::Hashed { len, .. } | Set::Dense { len, .. } => *len as usize,
        }
    }

    /// The other forms turn into this one when their last member goes.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        matches!(self, Set::Few { len: 0, .. })
    }

    #[inline(always)]
    pub fn bits(&self) -> Option<Bits<'_>> {
        match self {
            Set::Dense { block, words, .. } => Some(Bits { start: usize::from(*block) * BLOCK, words }),
            _ => None,
        }
    }

    /// About how many steps it takes to add this set to another.
    #[inline(always)]
    pub fn weight(&self) -> usize {
        match self {
            Set::Few { len, .. } => usize::from(*len),
            Set::Hashed { len, .. } => *len as usize,
            Set::Dense { words, .. } => 1 + words.len() / 16,
        }
    }

    /// What it holds beside itself.
    pub fn bytes(&self) -> usize {
        match self {
            Set::Few { .. } => 0,
            Set::Hashed { buckets, .. } => size_of_val(&**buckets),
            Set::Dense { words, .. } => size_of_val(&**words),
        }
    }

    #[inline(always)]
    pub fn contains(&self, id: Id) -> bool {
        match self {
            Set::Few { ids, .. } => holds(ids, id),
            Set::Hashed { buckets, .. } => search(buckets, id).1,
            Set::Dense { block, words, .. } => {
                let position = word_of(id).wrapping_sub(usize::from(*block) * BLOCK);
                words.get(position).is_some_and(|word| word & bit_of(id) != 0)
            }
        }
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Id)) {
        match self {
            Set::Few { len, ids } => ids[..usize::from(*len)].iter().for_each(|&id| visit(id)),
            Set::Hashed { buckets, .. } => {
                for bucket in buckets {
                    bucket[..filled(bucket)].iter().for_each(|&id| visit(id));
                }
            }
            Set::Dense { block, words, .. } => {
                Bits { start: usize::from(*block) * BLOCK, words }.for_each(visit)
            }
        }
    }

    /// Appends its members to a list. Copying whole arrays and cutting them short takes no branch.
    #[inline(always)]
    pub fn append_to(&self, list: &mut Vec<Id>) {
        match self {
            Set::Few { len, ids } => {
                let end = list.len() + usize::from(*len);
                list.extend_from_slice(ids);
                list.truncate(end);
            }
            Set::Hashed { buckets, .. } => {
                for bucket in buckets {
                    let end = list.len() + filled(bucket);
                    list.extend_from_slice(bucket);
                    list.truncate(end);
                }
            }
            Set::Dense { .. } => self.for_each(|id| list.push(id)),
        }
    }

    /// Says whether `id` is new.
    #[inline(always)]
    pub fn insert(&mut self, id: Id) -> bool {
        self.insert_in_place(id).unwrap_or_else(|| self.grow_and_insert(id))
    }

    /// None if the id is new and there is no room for it.
    #[inline(always)]
    fn insert_in_place(&mut self, id: Id) -> Option<bool> {
        match self {
            Set::Few { len, ids } => {
                if holds(ids, id) {
                    return Some(false);
                }
                *ids.get_mut(usize::from(*len))? = id;
                *len += 1;
            }
            Set::Hashed { len, buckets } => {
                let (at, is_found) = search(buckets, id);
                if is_found {
                    return Some(false);
                } else if *len as usize == LOAD * buckets.len() {
                    return None;
                }
                buckets[at][filled(&buckets[at]) % SLOTS] = id;
                *len += 1;
            }
            Set::Dense { block, len, words } => {
                let word = words.get_mut(word_of(id).wrapping_sub(usize::from(*block) * BLOCK))?;
                let is_new = *word & bit_of(id) == 0;
                *word |= bit_of(id);
                *len = len.saturating_add(u32::from(is_new));
                return Some(is_new);
            }
        }
        Some(true)
    }

    #[inline(never)]
    fn grow_and_insert(&mut self, id: Id) -> bool {
        let len = self.len();
        let span = in_blocks(covering(self.span(), word_of(id)..word_of(id) + 1));
        let allowed = if self.bits().is_some() { TOO_THIN } else { DENSE_ENOUGH };
        if span.len() <= allowed * len {
            self.widen(span);
        } else {
            self.rehash(if len < 64 { 3 * len + 3 } else { 2 * len });
        }
        self.insert_in_place(id).expect("room was made")
    }

    /// The words that its members lie in.
    fn span(&self) -> Range<usize> {
        let ids: &[Id] = match self {
            Set::Few { len: 0, .. } => return 0..0,
            Set::Few { ids, .. } => ids,
            Set::Hashed { buckets, .. } => buckets.as_flattened(),
            Set::Dense { .. } => return self.bits().map_or(0..0, Bits::span),
        };
        // An empty place is the greatest id, and the least once one is added to it.
        let least = ids.iter().fold(EMPTY, |least, &id| least.min(id));
        let beyond = ids.iter().fold(0, |beyond: Id, &id| beyond.max(id.wrapping_add(1)));
        word_of(least)..word_of(beyond - 1) + 1
    }

    fn rehash(&mut self, capacity: usize) {
        let mut buckets = vec![[EMPTY; SLOTS]; capacity.div_ceil(LOAD)].into_boxed_slice();
        self.for_each(|id| {
            let (at, _) = search(&buckets, id);
            buckets[at][filled(&buckets[at]) % SLOTS] = id;
        });
        *self = Set::Hashed { len: self.len() as u32, buckets };
    }

    /// Makes it a bitset that covers `span`, which covers its members. The caller must add one if it has none.
    fn widen(&mut self, mut span: Range<usize>) {
        if let Some(old) = self.bits() {
            // Some room to spare, so that a set which keeps growing at one end is not copied each time.
            let spare = old.words.len() / 4;
            if span.start < old.start {
                span.start = span.start.min(old.start.saturating_sub(spare));
            }
            if span.end > old.span().end {
                span.end = span.end.max(old.span().end + spare);
            }
        }
        let span = in_blocks(span);
        let mut words = vec![0; span.len()].into_boxed_slice();
        let len = match &*self {
            Set::Dense { block, len, words: old } => {
                words[usize::from(*block) * BLOCK - span.start..][..old.len()].copy_from_slice(old);
                *len
            }
            sparse => {
                sparse.for_each(|id| words[word_of(id) - span.start] |= bit_of(id));
                sparse.len() as u32
            }
        };
        *self = Set::Dense { block: (span.start / BLOCK) as u16, len, words };
    }

    /// Its words from the start of `other`, and its size, if it can cover `other` without growing too thin.
    #[inline(always)]
    fn words_for(&mut self, other: Bits<'_>) -> Option<(&mut [u64], &mut u32)> {
        let is_covered =
            self.bits().is_some_and(|own| own.start <= other.start && own.span().end >= other.span().end);
        if !is_covered && !self.widen_for(other) {
            return None;
        }
        let Set::Dense { block, len, words } = self else { return None };
        Some((&mut words[other.start - usize::from(*block) * BLOCK..], len))
    }

    #[inline(never)]
    fn widen_for(&mut self, other: Bits<'_>) -> bool {
        let span = covering(self.span(), other.span());
        let is_worthwhile = span.len() <= TOO_THIN * (self.len() + count_bits(other.words));
        if is_worthwhile {
            self.widen(span);
        }
        is_worthwhile
    }

    #[inline(always)]
    pub fn unite(&mut self, other: &Set) {
        if self.is_empty() {
            *self = other.clone();
        } else if let Some(bits) = other.bits() {
            self.unite_bits(bits);
        } else {
            other.for_each(|id| _ = self.insert(id));
        }
    }

    /// Some bit must be set.
    #[inline(always)]
    pub fn unite_bits(&mut self, other: Bits<'_>) {
        let Some((words, len)) = self.words_for(other) else { return self.insert_bits(other) };
        *len = UNCOUNTED;
        if other.words.len() > 32 {
            unite_many_words(words, other.words);
        } else {
            unite_words(words, other.words);
        }
    }

    #[inline(never)]
    fn insert_bits(&mut self, other: Bits<'_>) {
        other.for_each(|id| _ = self.insert(id));
    }

    /// Adds the members of `fresh`, leaves in it only those that were new, and counts them.
    #[inline(always)]
    pub fn absorb(&mut self, fresh: &mut Set) -> usize {
        let Set::Few { len, ids } = fresh else { return self.absorb_many(fresh) };
        let mut kept = 0;
        for position in 0..usize::from(*len) {
            let id = std::mem::replace(&mut ids[position], EMPTY);
            if self.insert(id) {
                ids[kept] = id;
                kept += 1;
            }
        }
        *len = kept as u8;
        kept
    }

    #[inline(never)]
    fn absorb_many(&mut self, fresh: &mut Set) -> usize {
        if self.is_empty() {
            fresh.count();
            *self = fresh.clone();
            return fresh.len();
        }
        if let Set::Dense { block, len: fresh_len, words: fresh_words } = fresh
            && let Some((words, len)) =
                self.words_for(Bits { start: usize::from(*block) * BLOCK, words: fresh_words })
        {
            let added = absorb_words(words, fresh_words);
            *len = len.saturating_add(added as u32);
            *fresh_len = added as u32;
            if added * TOO_THIN < fresh_words.len() || added <= INLINE {
                fresh.retain(|_| true);
            }
            return added;
        }
        let mut new = smallvec::SmallVec::<[Id; 64]>::new();
        fresh.for_each(|id| {
            if self.insert(id) {
                new.push(id);
            }
        });
        if new.len() < fresh.len() {
            *fresh = Set::default();
            if new.len() > INLINE {
                fresh.rehash(new.len());
            }
            new.iter().for_each(|&id| _ = fresh.insert(id));
        }
        new.len()
    }

    /// Makes [`len`](Self::len) quick again after a union.
    pub fn count(&mut self) -> usize {
        let count = self.len();
        if let Set::Dense { len, .. } = self {
            *len = count as u32;
        }
        count
    }

    /// What is kept takes the form that suits it.
    fn retain(&mut self, mut keep: impl FnMut(Id) -> bool) {
        std::mem::take(self).for_each(|id| {
            if keep(id) {
                self.insert(id);
            }
        });
    }

    /// Says whether `id` was there.
    pub fn remove(&mut self, id: Id) -> bool {
        if !self.contains(id) {
            return false;
        } else if self.count() <= INLINE {
            self.retain(|other| other != id);
            return true;
        }
        match self {
            Set::Few { .. } => unreachable!("it has more members than that form holds"),
            Set::Dense { block, len, words } => {
                words[word_of(id) - usize::from(*block) * BLOCK] &= !bit_of(id);
                *len -= 1;
            }
            Set::Hashed { len, buckets } => {
                // A member that overflowed this bucket, or a full one after it, is found only while they stay full.
                let (mut at, mut displaced) = (search(buckets, id).0, Vec::new());
                loop {
                    let bucket = std::mem::replace(&mut buckets[at], [EMPTY; SLOTS]);
                    displaced.extend(bucket.into_iter().filter(|&other| other != EMPTY));
                    if bucket[SLOTS - 1] == EMPTY {
                        break;
                    }
                    at = (at + 1) % buckets.len();
                }
                *len -= displaced.len() as u32;
                for other in displaced.into_iter().filter(|&other| other != id) {
                    self.insert(other);
                }
            }
        }
        true
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::collections::BTreeSet;

    use super::*;

    pub fn random_set(random: &mut fastrand::Rng) -> (Set, BTreeSet<Id>) {
        let (mut set, mut model) = (Set::default(), BTreeSet::new());
        for _ in 0..random.usize(..3) {
            let spread = [40, 3_000, 20_000, 1 << 22][random.usize(..4)];
            let first = [0, 0, 1000, 1 << 25][random.usize(..4)];
            for _ in 0..[2, 30, 300][random.usize(..3)] {
                let id = first + random.u32(..spread);
                assert_eq!(set.contains(id), model.contains(&id));
                assert_eq!(set.insert(id), model.insert(id));
            }
        }
        (set, model)
    }

    pub fn check(set: &Set, model: &BTreeSet<Id>) {
        let mut members = Vec::new();
        set.append_to(&mut members);
        members.sort_unstable();
        assert!(members.iter().eq(model));
        assert!(members.iter().all(|&id| set.contains(id)));
        assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
    }

    #[test]
    fn every_pair_of_forms_agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..400 {
            let (mut left, left_model) = random_set(&mut random);
            let (mut right, right_model) = random_set(&mut random);
            let mut model = &left_model | &right_model;
            let mut union = left.clone();
            union.unite(&right);
            check(&union, &model);
            assert!(union.bytes() <= 256 + 160 * model.len(), "a thin set is not kept as a bitset");
            assert_eq!(left.absorb(&mut right), (&right_model - &left_model).len());
            check(&left, &model);
            check(&right, &(&right_model - &left_model));
            for id in left_model.into_iter().chain([7]) {
                assert_eq!(union.remove(id), model.remove(&id));
            }
            check(&union, &model);
        }
    }
}
