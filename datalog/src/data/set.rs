//! A set of ids, in whichever of three forms suits its size and spread.

use roaring::RoaringBitmap;
use smallvec::SmallVec;

use super::Id;

/// A list this short needs no allocation.
const INLINE: usize = 6;
/// The longest list.
const FEW: usize = 48;
/// A set becomes a plain bitset when that takes no more than this many words for each member.
const DENSE_ENOUGH: usize = 2;
/// It stops being one at this many.
const TOO_THIN: usize = 6;

type List = SmallVec<[Id; INLINE]>;

#[derive(Clone)]
pub enum Set {
    /// In no order.
    Few(List),
    /// With its size.
    Sparse(Box<RoaringBitmap>, usize),
    /// A bit for each id from 0.
    Dense(Vec<u64>),
}

impl Default for Set {
    #[inline]
    fn default() -> Set {
        Set::Few(List::new())
    }
}

#[inline(always)]
fn place(id: Id) -> (usize, u64) {
    (id as usize / 64, 1 << (id % 64))
}

fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

impl Set {
    pub fn len(&self) -> usize {
        match self {
            Set::Few(list) => list.len(),
            Set::Sparse(_, len) => *len,
            Set::Dense(words) => count(words),
        }
    }

    /// Only a list can be empty.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        matches!(self, Set::Few(list) if list.is_empty())
    }

    /// About how many steps it takes to add this set to another.
    #[inline(always)]
    pub fn weight(&self) -> usize {
        match self {
            Set::Few(list) => list.len(),
            Set::Sparse(_, len) => 4 * len,
            Set::Dense(words) => 1 + words.len() / 8,
        }
    }

    /// What it holds beside itself.
    pub fn bytes(&self) -> usize {
        match self {
            Set::Few(list) => usize::from(list.spilled()) * list.capacity() * size_of::<Id>(),
            Set::Sparse(bitmap, len) => {
                3 * len + 48 * (2 + bitmap.max().unwrap_or(0) as usize / 65_536).min(*len)
            }
            Set::Dense(words) => words.capacity() * size_of::<u64>(),
        }
    }

    #[inline(always)]
    pub fn contains(&self, id: Id) -> bool {
        match self {
            Set::Few(list) => list.contains(&id),
            Set::Sparse(bitmap, _) => bitmap.contains(id),
            Set::Dense(words) => words.get(place(id).0).is_some_and(|word| word & place(id).1 != 0),
        }
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Id)) {
        match self {
            Set::Few(list) => list.iter().for_each(|&id| visit(id)),
            Set::Sparse(bitmap, _) => bitmap.iter().for_each(visit),
            Set::Dense(words) => {
                for (position, &word) in words.iter().enumerate() {
                    let mut rest = word;
                    while rest != 0 {
                        visit(position as Id * 64 + rest.trailing_zeros());
                        rest &= rest - 1;
                    }
                }
            }
        }
    }

    /// Says whether `id` is new.
    #[inline(always)]
    pub fn insert(&mut self, id: Id) -> bool {
        match self {
            Set::Few(list) if list.contains(&id) => return false,
            Set::Few(list) if list.len() < list.capacity() => {
                list.push(id);
                return true;
            }
            Set::Dense(words) => {
                let (position, bit) = place(id);
                if let Some(word) = words.get_mut(position) {
                    let is_new = *word & bit == 0;
                    *word |= bit;
                    return is_new;
                }
            }
            _ => {}
        }
        self.insert_slowly(id)
    }

    #[inline(never)]
    fn insert_slowly(&mut self, id: Id) -> bool {
        let reach = place(id).0 + 1;
        match self {
            Set::Few(list) => {
                let reach = list.iter().map(|&other| place(other).0 + 1).fold(reach, usize::max);
                if reach <= DENSE_ENOUGH * list.len() {
                    self.widen(reach);
                } else if list.len() < FEW {
                    list.grow((list.len() * 3).min(FEW));
                } else {
                    self.thin_out();
                }
            }
            Set::Sparse(bitmap, len) => {
                if !bitmap.insert(id) {
                    return false;
                }
                *len += 1;
                if *len % 16 == 0
                    && let reach = place(bitmap.max().unwrap_or(id)).0 + 1
                    && reach <= DENSE_ENOUGH * *len
                {
                    self.widen(reach);
                }
                return true;
            }
            Set::Dense(words) if reach > TOO_THIN * count(words) => self.thin_out(),
            Set::Dense(words) => words.resize(reach.max(words.len() + words.len() / 4), 0),
        }
        self.insert(id)
    }

    fn thin_out(&mut self) {
        let mut bitmap = RoaringBitmap::new();
        self.for_each(|id| {
            bitmap.insert(id);
        });
        *self = Set::Sparse(Box::new(bitmap), self.len());
    }

    /// Makes it a bitset of at least `reach` words, which its members fit in.
    fn widen(&mut self, reach: usize) -> &mut [u64] {
        if !matches!(self, Set::Dense(_)) {
            let mut words = vec![0; reach];
            self.for_each(|id| words[place(id).0] |= place(id).1);
            *self = Set::Dense(words);
        }
        let Set::Dense(words) = self else { unreachable!("it has just been made a bitset") };
        if words.len() < reach {
            words.resize(reach, 0);
        }
        words
    }

    /// Its words, if it is a bitset or can become one without growing past `reach` words.
    #[inline]
    fn as_words(&mut self, reach: usize) -> Option<&mut [u64]> {
        let fits = |id: Id| place(id).0 < reach;
        let is_within = match self {
            Set::Few(list) => list.iter().all(|&id| fits(id)),
            Set::Sparse(bitmap, _) => bitmap.max().is_none_or(fits),
            Set::Dense(_) => true,
        };
        is_within.then(|| self.widen(reach))
    }

    #[inline(always)]
    pub fn add_all(&mut self, other: &Set) {
        match (&mut *self, other) {
            (Set::Dense(words), Set::Dense(others)) if words.len() >= others.len() => unite(words, others),
            (Set::Few(list), Set::Few(others)) if list.is_empty() => {
                others.iter().for_each(|&id| list.push(id));
            }
            (_, Set::Few(others)) => others.iter().for_each(|&id| {
                self.insert(id);
            }),
            _ => self.add_all_slowly(other),
        }
    }

    #[inline(never)]
    fn add_all_slowly(&mut self, other: &Set) {
        if self.is_empty() {
            *self = other.clone();
        } else if let Set::Dense(others) = other
            && let Some(words) = self.as_words(others.len())
        {
            unite(words, others);
        } else {
            other.for_each(|id| {
                self.insert(id);
            });
        }
    }

    /// Adds the members of `fresh`, leaves in it only those that were new, and counts them.
    #[inline(always)]
    pub fn absorb(&mut self, fresh: &mut Set) -> usize {
        let Set::Few(list) = fresh else { return self.absorb_many(fresh) };
        let (ids, mut kept) = (list.as_mut_slice(), 0);
        for position in 0..ids.len() {
            ids[kept] = ids[position];
            kept += usize::from(self.insert(ids[kept]));
        }
        list.truncate(kept);
        kept
    }

    #[inline(never)]
    fn absorb_many(&mut self, fresh: &mut Set) -> usize {
        if self.is_empty() {
            *self = fresh.clone();
            return fresh.len();
        }
        if let Set::Dense(others) = fresh
            && let Some(words) = self.as_words(others.len())
        {
            for (word, other) in words.iter_mut().zip(others.iter_mut()) {
                (*word, *other) = (*word | *other, *other & !*word);
            }
            let added = count(others);
            if added * TOO_THIN < others.len() || added <= 2 {
                fresh.retain(|_| true);
            }
            return added;
        }
        fresh.retain(|id| self.insert(id));
        fresh.len()
    }

    /// What is kept takes the form that suits it.
    fn retain(&mut self, mut keep: impl FnMut(Id) -> bool) {
        std::mem::take(self).for_each(|id| {
            if keep(id) {
                self.insert(id);
            }
        });
    }
}

#[inline(always)]
fn unite(words: &mut [u64], others: &[u64]) {
    words.iter_mut().zip(others).for_each(|(word, other)| *word |= other);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn random_set(random: &mut fastrand::Rng) -> (Set, BTreeSet<Id>) {
        let (mut set, mut model) = (Set::default(), BTreeSet::new());
        for _ in 0..random.usize(..3) {
            let spread = [40, 3_000, 20_000, 1 << 22][random.usize(..4)];
            for _ in 0..[2, 30, 300][random.usize(..3)] {
                let id = random.u32(..spread);
                assert_eq!(set.contains(id), model.contains(&id));
                assert_eq!(set.insert(id), model.insert(id));
            }
        }
        (set, model)
    }

    fn check(set: &Set, model: &BTreeSet<Id>) {
        let mut members = Vec::new();
        set.for_each(|id| members.push(id));
        members.sort_unstable();
        assert!(members.iter().eq(model));
        assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
        assert!(set.bytes() <= 256 + 160 * model.len(), "a thin set is not kept as a bitset");
    }

    #[test]
    fn every_pair_of_forms_agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..400 {
            let [(mut left, left_model), (mut right, right_model)] =
                [(); 2].map(|()| random_set(&mut random));
            let mut union = left.clone();
            union.add_all(&right);
            check(&union, &(&left_model | &right_model));
            assert_eq!(left.absorb(&mut right), (&right_model - &left_model).len());
            check(&left, &(&left_model | &right_model));
            check(&right, &(&right_model - &left_model));
        }
    }
}
