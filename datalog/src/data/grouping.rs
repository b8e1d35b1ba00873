//! Rows, grouped by all their columns but one.
//!
//! Grouped on its last column, `{(a, b), (a, c), (d, b)}` is `a → {b, c}, d → {b}`.

use super::{Id, Keys, Mask, Set, Tuple, every, picked};

/// How many rows go from one form to another at once.
const CHUNK: usize = 1024;

/// A group keeps its number for good, and may be empty.
#[derive(Clone, Default)]
pub struct Grouping {
    /// The column that the sets hold. The others, in order, are the key.
    pub column: usize,
    pub keys: Keys,
    pub sets: Vec<Set>,
}

impl Grouping {
    pub fn new(arity: usize, column: usize) -> Grouping {
        Grouping { column, keys: Keys::new(arity - 1), sets: Vec::new() }
    }

    pub fn arity(&self) -> usize {
        self.keys.width() + 1
    }

    pub fn key_columns(&self) -> Mask {
        every(self.arity()) & !(1 << self.column)
    }

    /// The set for a key, which is made if there is none.
    #[inline(always)]
    pub fn entry(&mut self, key: &[Id]) -> &mut Set {
        let (group, is_new) = self.keys.add(key);
        if is_new {
            self.sets.push(Set::default());
        }
        &mut self.sets[group as usize]
    }

    /// Puts in `groups` those of `count` keys, which lie one after another. They are made if need be.
    #[inline]
    pub fn entries(&mut self, keys: &[Id], count: usize, groups: &mut Vec<u32>) {
        self.keys.add_all(keys, count, groups);
        self.sets.resize_with(self.keys.len(), Set::default);
    }

    fn key_of(&self, row: &[Id]) -> Tuple {
        picked(row, self.key_columns()).collect()
    }

    /// Says whether the row is new.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        let member = row[self.column];
        match row.split_at(self.column) {
            (key, [_]) | ([], [_, key @ ..]) => self.entry(key).insert(member),
            _ => self.entry(&self.key_of(row)).insert(member),
        }
    }

    pub fn contains(&self, row: &[Id]) -> bool {
        self.keys
            .find(&self.key_of(row))
            .is_some_and(|group| self.sets[group as usize].contains(row[self.column]))
    }

    /// Says whether the row was there.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        let group = self.keys.find(&self.key_of(row));
        group.is_some_and(|group| self.sets[group as usize].remove(row[self.column]))
    }

    /// Adds rows that lie one after another, and counts those that are new.
    pub fn insert_rows(&mut self, rows: &[Id]) -> usize {
        let arity = self.arity();
        let (mut keys, mut groups, mut added) = (Vec::new(), Vec::new(), 0);
        // Finding all the groups first lets the processor wait for many of them at once.
        for rows in rows.chunks(CHUNK * arity) {
            project(rows, arity, self.key_columns(), &mut keys);
            self.entries(&keys, rows.len() / arity, &mut groups);
            for (row, &group) in rows.chunks_exact(arity).zip(&groups) {
                added += usize::from(self.sets[group as usize].insert(row[self.column]));
            }
        }
        added
    }

    /// Appends the rows of a group to a list. `members` is room to work in.
    #[inline]
    pub fn append_rows(&self, group: u32, members: &mut Vec<Id>, rows: &mut Vec<Id>) {
        members.clear();
        self.sets[group as usize].append_to(members);
        match (self.keys.get(group), self.column) {
            (&[key], 0) => rows.extend(members.iter().flat_map(|&member| [member, key])),
            (&[key], _) => rows.extend(members.iter().flat_map(|&member| [key, member])),
            (key, column) => {
                for &member in members.iter() {
                    key[..column].iter().for_each(|&id| rows.push(id));
                    rows.push(member);
                    key[column..].iter().for_each(|&id| rows.push(id));
                }
            }
        }
    }

    /// Gives all the rows, many at a time and one after another.
    pub fn for_each_chunk(&self, mut visit: impl FnMut(&[Id])) {
        let (mut members, mut rows) = (Vec::new(), Vec::new());
        for group in 0..self.sets.len() as u32 {
            self.append_rows(group, &mut members, &mut rows);
            if rows.len() >= CHUNK * self.arity() {
                visit(&rows);
                rows.clear();
            }
        }
        if !rows.is_empty() {
            visit(&rows);
        }
    }

    pub fn for_each_row(&self, mut visit: impl FnMut(&[Id])) {
        self.for_each_chunk(|rows| rows.chunks_exact(self.arity()).for_each(&mut visit));
    }

    /// Adds the rows of a grouping of the same columns.
    pub fn add_all(&mut self, other: &Grouping) {
        if other.column != self.column {
            return other.for_each_chunk(|rows| _ = self.insert_rows(rows));
        }
        for (key, set) in other.keys.iter().zip(&other.sets).filter(|(_, set)| !set.is_empty()) {
            self.entry(key).unite(set);
        }
    }

    /// Moves here the rows of a grouping on the same column.
    pub fn take_all(&mut self, other: &mut Grouping) {
        if other.sets.len() > self.sets.len() {
            std::mem::swap(self, other);
        }
        let mut groups = Vec::new();
        self.entries(other.keys.ids(), other.keys.len(), &mut groups);
        for (set, group) in other.sets.iter_mut().zip(groups) {
            let own = &mut self.sets[group as usize];
            if set.weight() > own.weight() {
                std::mem::swap(own, set);
            }
            own.unite(set);
        }
        other.clear();
    }

    /// Adds the rows of `fresh`, which is on the same column, leaves in it only those that were new, and counts them.
    pub fn absorb(&mut self, fresh: &mut Grouping, groups: &mut Vec<u32>) -> usize {
        self.entries(fresh.keys.ids(), fresh.keys.len(), groups);
        fresh
            .sets
            .iter_mut()
            .zip(groups.iter())
            .map(|(set, &group)| self.sets[group as usize].absorb(set))
            .sum()
    }

    /// As [`absorb`](Self::absorb), on several threads. Each has the sets of some stretches of the groups.
    pub fn absorb_in_parallel(&mut self, fresh: &mut Grouping, groups: &mut Vec<u32>) -> usize {
        use rayon::prelude::*;
        self.entries(fresh.keys.ids(), fresh.keys.len(), groups);
        let stretch = self.sets.len().div_ceil(32).next_power_of_two();
        let mut shares: Vec<Vec<(&mut Set, u32)>> = self.sets.chunks(stretch).map(|_| Vec::new()).collect();
        for (set, &group) in fresh.sets.iter_mut().zip(groups.iter()) {
            shares[group as usize >> stretch.trailing_zeros()].push((set, group & (stretch as u32 - 1)));
        }
        let absorb_share = |(sets, share): (&mut [Set], Vec<(&mut Set, u32)>)| -> usize {
            share.into_iter().map(|(set, position)| sets[position as usize].absorb(set)).sum()
        };
        self.sets.par_chunks_mut(stretch).zip(shares).map(absorb_share).sum()
    }

    pub fn count(&mut self) -> usize {
        self.sets.iter_mut().map(Set::count).sum()
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.sets.clear();
    }

    /// Visits every group.
    pub fn bytes(&self) -> usize {
        self.keys.bytes() + size_of_val(&self.sets[..]) + self.sets.iter().map(Set::bytes).sum::<usize>()
    }
}

/// Puts in `out` some columns of rows that lie one after another.
pub fn project(rows: &[Id], arity: usize, mask: Mask, out: &mut Vec<Id>) {
    out.clear();
    let width = mask.count_ones() as usize;
    if width == 1 {
        let column = mask.trailing_zeros() as usize;
        return out.extend(rows.chunks_exact(arity).map(|row| row[column]));
    }
    out.resize(rows.len() / arity * width, 0);
    for (position, column) in super::columns(mask).enumerate() {
        for (part, row) in out.chunks_exact_mut(width).zip(rows.chunks_exact(arity)) {
            part[position] = row[column];
        }
    }
}
