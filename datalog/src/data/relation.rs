//! Rows, grouped by all their columns but one.
//!
//! Grouped on its last column, `{(a, b), (a, c), (d, b)}` is `a → {b, c}, d → {b}`. A join that wants
//! the first column for a given second needs the other grouping, `b → {a, d}, c → {a}`, so a relation
//! keeps as many as its joins ask for.

use smallvec::SmallVec;

use super::{Id, Keys, Set};

/// A set of columns.
pub type Mask = u64;
pub type Key = SmallVec<[Id; 8]>;

pub fn columns(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    (0..(Mask::BITS - mask.leading_zeros()) as usize).filter(move |column| mask >> column & 1 == 1)
}

#[derive(Default)]
pub struct Grouping {
    /// The column that the sets hold. The others, in order, are the key.
    pub column: usize,
    pub keys: Keys,
    pub sets: Vec<Set>,
    lookups: Vec<Lookup>,
}

/// Finds groups by part of their key.
struct Lookup {
    positions: Mask,
    keys: Keys,
    groups: Vec<SmallVec<[u32; 4]>>,
}

impl Lookup {
    fn add(&mut self, key: &[Id], group: u32) {
        let part: Key = columns(self.positions).map(|position| key[position]).collect();
        let (number, is_new) = self.keys.add(&part);
        self.groups.extend(is_new.then(SmallVec::new));
        self.groups[number as usize].push(group);
    }
}

/// How the groups that match some known columns are found.
#[derive(Clone, Copy, PartialEq)]
pub enum Find {
    All,
    ByKey,
    ByLookup(usize),
}

#[derive(Clone, Copy)]
pub struct Access {
    pub grouping: usize,
    pub find: Find,
}

impl Grouping {
    pub fn new(arity: usize, column: usize) -> Grouping {
        Grouping { column, keys: Keys::new(arity - 1), ..Grouping::default() }
    }

    pub fn arity(&self) -> usize {
        self.keys.width() + 1
    }

    /// The set for a key, which is made if there is none.
    #[inline(always)]
    pub fn entry(&mut self, key: &[Id]) -> &mut Set {
        let (group, is_new) = self.keys.add(key);
        if is_new {
            self.sets.push(Set::default());
            self.lookups.iter_mut().for_each(|lookup| lookup.add(key, group));
        }
        &mut self.sets[group as usize]
    }

    /// Says whether the row is new.
    #[inline(always)]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        let member = row[self.column];
        match row.split_at(self.column) {
            (key, [_]) | ([], [_, key @ ..]) => self.entry(key).insert(member),
            (before, after) => {
                self.entry(&Key::from_iter(before.iter().chain(&after[1..]).copied())).insert(member)
            }
        }
    }

    /// `known` has the key columns that `find` was chosen for.
    #[inline(always)]
    pub fn groups(&self, find: Find, known: &[Id]) -> impl Iterator<Item = u32> + use<'_> {
        let (range, listed): (_, &[u32]) = match find {
            Find::All => (0..self.sets.len() as u32, &[]),
            Find::ByKey => (self.keys.find(known).map_or(0..0, |group| group..group + 1), &[]),
            Find::ByLookup(lookup) => {
                let Lookup { keys, groups, .. } = &self.lookups[lookup];
                let listed = keys.find(known).map_or(&[][..], |number| &groups[number as usize]);
                (0..listed.len() as u32, listed)
            }
        };
        range.map(|position| listed.get(position as usize).copied().unwrap_or(position))
    }

    pub fn for_each_row(&self, mut visit: impl FnMut(&[Id])) {
        let mut row = vec![0; self.arity()];
        for (key, set) in self.keys.iter().zip(&self.sets) {
            for (position, &id) in key.iter().enumerate() {
                row[position + usize::from(position >= self.column)] = id;
            }
            set.for_each(|id| {
                row[self.column] = id;
                visit(&row);
            });
        }
    }

    /// Adds the rows of a grouping of the same columns.
    pub fn add_all(&mut self, other: &Grouping) {
        if other.column == self.column {
            let groups = other.keys.iter().zip(&other.sets).filter(|(_, set)| !set.is_empty());
            groups.for_each(|(key, set)| self.entry(key).add_all(set));
        } else {
            other.for_each_row(|row| _ = self.insert(row));
        }
    }

    fn find_for(&mut self, positions: Mask) -> Find {
        if positions.count_ones() as usize == self.keys.width() {
            return Find::ByKey;
        } else if positions == 0 {
            return Find::All;
        }
        let known = self.lookups.iter().position(|lookup| lookup.positions == positions);
        Find::ByLookup(known.unwrap_or_else(|| {
            let keys = Keys::new(positions.count_ones() as usize);
            let mut lookup = Lookup { positions, keys, groups: Vec::new() };
            self.keys.iter().zip(0..).for_each(|(key, group)| lookup.add(key, group));
            self.lookups.push(lookup);
            self.lookups.len() - 1
        }))
    }

    /// It must have no lookups.
    pub fn clear(&mut self) {
        self.keys.clear();
        self.sets.clear();
    }

    /// Visits every group.
    pub fn bytes(&self) -> usize {
        let lookups = self.lookups.iter().map(|lookup| {
            lookup.keys.bytes() + size_of_val(&lookup.groups[..]) + self.sets.len() * size_of::<u32>()
        });
        self.keys.bytes()
            + size_of_val(&self.sets[..])
            + self.sets.iter().map(Set::bytes).chain(lookups).sum::<usize>()
    }
}

/// A set of rows that only grows. No group of it is empty.
pub struct Relation {
    pub arity: usize,
    pub len: usize,
    /// Each has every row.
    pub groupings: Vec<Grouping>,
}

impl Relation {
    pub fn new(arity: usize) -> Relation {
        Relation { arity, len: 0, groupings: Vec::new() }
    }

    /// The position of the grouping on `column`, which is made if there is none.
    pub fn group_on(&mut self, column: usize) -> usize {
        self.groupings.iter().position(|grouping| grouping.column == column).unwrap_or_else(|| {
            let mut grouping = Grouping::new(self.arity, column);
            self.groupings.first().inspect(|first| grouping.add_all(first));
            self.groupings.push(grouping);
            self.groupings.len() - 1
        })
    }

    /// A way to the rows that have given values in the `known` columns. Its sets hold a column that is
    /// not known, unless all are, and `wanted` if that is given.
    pub fn access(&mut self, known: Mask, wanted: Option<usize>) -> Access {
        let is_usable =
            |column: &usize| known >> column & 1 == 0 || known.count_ones() as usize == self.arity;
        let existing = self.groupings.iter().map(|grouping| grouping.column);
        let column =
            wanted.into_iter().chain(existing).chain((0..self.arity).rev()).find(is_usable).unwrap_or(0);
        let grouping = self.group_on(column);
        let below = (1 << column) - 1;
        Access { grouping, find: self.groupings[grouping].find_for(known & below | known >> 1 & !below) }
    }

    /// It must have a grouping.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) {
        self.len += usize::from(self.groupings.iter_mut().all(|grouping| grouping.insert(row)));
    }

    /// Adds the rows of `fresh`, leaves in it only those that were new, and counts them.
    pub fn absorb(&mut self, fresh: &mut Grouping) -> usize {
        let position = self.group_on(fresh.column);
        let (own, mut added) = (&mut self.groupings[position], 0);
        for (key, set) in fresh.keys.iter().zip(&mut fresh.sets) {
            added += own.entry(key).absorb(set);
        }
        let others = self.groupings.iter_mut().filter(|grouping| grouping.column != fresh.column);
        others.for_each(|grouping| grouping.add_all(fresh));
        self.len += added;
        added
    }
}
