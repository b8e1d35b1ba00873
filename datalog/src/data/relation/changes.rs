//! Adds rows to a relation and takes them out, in all its indexes.

use std::sync::Arc;

use super::{Grouped, Relation};
use crate::data::{Grouping, Id, Keys, Tuple, every, picked};

impl Relation {
    /// Drops the indexes that no one holds, before they would have to be kept up to date.
    fn drop_unwanted(&mut self, kept: usize) {
        self.groupings.retain(|grouped| grouped.grouping.column == kept || grouped.tenancy.is_wanted());
        self.listings.retain(|listed| listed.tenancy.is_wanted());
    }

    /// Drops the indexes that no one holds, but for one that has every row.
    pub fn trim(&mut self) {
        if self.flat().is_some() {
            self.groupings.retain(|grouped| grouped.tenancy.is_wanted());
            self.listings
                .retain(|listed| listed.tenancy.is_wanted() || (listed.known, listed.order) == (0, None));
        } else {
            let wanted = self.groupings.iter().find(|grouped| grouped.tenancy.is_wanted());
            self.drop_unwanted(wanted.unwrap_or(&self.groupings[0]).grouping.column);
        }
    }

    /// Adds rows that lie one after another, and may be there already.
    pub fn insert_rows(&mut self, rows: &[Id]) {
        let column = self.some_grouping().column;
        self.drop_unwanted(column);
        let (first, arity) = (&mut self.groupings[0], self.arity);
        if self.listings.is_empty() {
            self.len += Arc::make_mut(&mut first.grouping).insert_rows(rows);
            first.list_new_groups();
            return self.groupings[1..].iter_mut().for_each(|grouped| grouped.insert_rows(rows));
        }
        let (grouping, mut new) = (Arc::make_mut(&mut first.grouping), Vec::new());
        for row in rows.chunks_exact(arity).filter(|row| grouping.insert(row)) {
            new.extend_from_slice(row);
        }
        first.list_new_groups();
        self.len += new.len() / arity;
        self.groupings[1..].iter_mut().for_each(|grouped| grouped.insert_rows(&new));
        self.listings.iter_mut().for_each(|listed| listed.insert_rows(&new, arity));
    }

    /// Says whether the row was there.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        if !self.some_grouping().contains(row) {
            return false;
        }
        for grouped in &mut self.groupings {
            Arc::make_mut(&mut grouped.grouping).remove(row);
        }
        for listed in &mut self.listings {
            let item: Tuple = picked(row, every(self.arity) & !listed.known).collect();
            listed.listing.remove(&picked(row, listed.known).collect::<Tuple>(), &item);
        }
        self.len -= 1;
        true
    }

    /// Puts in `groups` those of some keys in the grouping on a column, where they are made if need be. Returns how many
    /// groups it has.
    pub fn groups_for(&mut self, column: usize, keys: &Keys, groups: &mut Vec<u32>) -> usize {
        let position = self.group_on(column);
        let grouped = &mut self.groupings[position];
        Arc::make_mut(&mut grouped.grouping).entries(keys.ids(), keys.len(), groups);
        grouped.list_new_groups();
        grouped.listed
    }

    /// Gives each of some groups on a column one member, in place of any that it had. The new rows go in `rows` too.
    pub fn set_values(&mut self, column: usize, values: &[(u32, Id)], rows: &mut Grouping) {
        self.drop_unwanted(column);
        let position = self.group_on(column);
        let (grouping, mut old) = (&self.groupings[position].grouping, Vec::new());
        let keys: Vec<Id> = values.iter().flat_map(|&(group, _)| grouping.keys.get(group)).copied().collect();
        let mut groups = Vec::new();
        rows.entries(&keys, values.len(), &mut groups);
        groups
            .iter()
            .zip(values)
            .for_each(|(&group, &(_, value))| _ = rows.sets[group as usize].insert(value));
        if self.indexes_apart_from(column) > 0 {
            values.iter().for_each(|&(group, _)| grouping.append_rows(group, &mut groups, &mut old));
            old.chunks_exact(self.arity).for_each(|row| _ = self.remove(row));
            self.absorb(rows, false, &mut groups);
            return;
        }
        let sets = &mut Arc::make_mut(&mut self.groupings[position].grouping).sets;
        for &(group, value) in values {
            let set = &mut sets[group as usize];
            self.len += usize::from(std::mem::take(set).is_empty());
            set.insert(value);
        }
    }

    /// Adds the rows of `fresh`, leaves in it only those that were new, and counts them. `groups` is room to work in.
    pub fn absorb(&mut self, fresh: &mut Grouping, is_parallel: bool, groups: &mut Vec<u32>) -> usize {
        self.group_on(fresh.column);
        self.drop_unwanted(fresh.column);
        let position = self.group_on(fresh.column);
        let own = &mut self.groupings[position];
        let grouping = Arc::make_mut(&mut own.grouping);
        let added = if is_parallel {
            grouping.absorb_in_parallel(fresh, groups)
        } else {
            grouping.absorb(fresh, groups)
        };
        own.list_new_groups();
        self.len += added;
        self.add_to_others(fresh, is_parallel);
        added
    }

    /// As [`absorb`](Self::absorb), for when the new rows are not wanted. It leaves `fresh` empty.
    pub fn take(&mut self, fresh: &mut Grouping, is_parallel: bool, groups: &mut Vec<u32>) -> usize {
        if self.len > 0 || self.groupings().any(|grouping| !grouping.sets.is_empty()) {
            let added = self.absorb(fresh, is_parallel, groups);
            fresh.clear();
            return added;
        }
        let position = self.group_on(fresh.column);
        self.len = fresh.count();
        std::mem::swap(Arc::make_mut(&mut self.groupings[position].grouping), fresh);
        self.groupings[position].list_new_groups();
        let taken = self.groupings[position].grouping.clone();
        self.drop_unwanted(taken.column);
        self.add_to_others(&taken, is_parallel);
        self.len
    }

    /// Adds rows that are new, and that the grouping on their own column has already.
    fn add_to_others(&mut self, new: &Grouping, is_parallel: bool) {
        if self.groupings.len() + self.listings.len() == 1 {
            return;
        }
        let arity = self.arity;
        let others = self.groupings.iter_mut().filter(|grouped| grouped.grouping.column != new.column);
        if is_parallel {
            return rayon::in_place_scope(|scope| {
                for grouped in others {
                    scope.spawn(move |_| new.for_each_chunk(|rows| grouped.insert_rows(rows)));
                }
                for listed in &mut self.listings {
                    scope.spawn(move |_| new.for_each_chunk(|rows| listed.insert_rows(rows, arity)));
                }
            });
        }
        let mut others: smallvec::SmallVec<[&mut Grouped; 4]> = others.collect();
        new.for_each_chunk(|rows| {
            others.iter_mut().for_each(|grouped| grouped.insert_rows(rows));
            self.listings.iter_mut().for_each(|listed| listed.insert_rows(rows, arity));
        });
    }
}
