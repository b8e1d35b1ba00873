//! A set of rows, with the indexes that its joins ask for.

mod changes;

use std::sync::{Arc, Weak};

use super::{
    Grouping, Id, Listing, Mask, Tuple, columns, every, grouping::project, has, listing::sort_rows,
    position_in, statistics::Sample,
};

/// So many rows fit in the processor's cache, in any order.
const CACHED_ROWS: usize = 1 << 14;

/// A way to the rows that have given values in the `known` columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Index {
    /// Lists of the other columns, in the order of one of them if that is given.
    Rows { known: Mask, order: Option<usize> },
    /// The groups of the grouping on a column, which is not among the known ones.
    Groups { known: Mask, column: usize },
}

/// An index is kept up to date for as long as a lease on it is held.
#[derive(Clone)]
pub struct Lease(#[expect(dead_code, reason = "it is only held")] Arc<()>);

#[derive(Default)]
struct Tenancy(Weak<()>);

impl Tenancy {
    fn lease(&mut self) -> Lease {
        let token = self.0.upgrade().unwrap_or_default();
        self.0 = Arc::downgrade(&token);
        Lease(token)
    }

    fn is_wanted(&self) -> bool {
        self.0.strong_count() > 0
    }
}

struct Grouped {
    /// Answers may share it, and it is then copied before it changes.
    grouping: Arc<Grouping>,
    /// The numbers of the groups, by parts of their keys.
    lookups: Vec<Listed>,
    /// How many groups the lookups have.
    listed: usize,
    tenancy: Tenancy,
}

struct Listed {
    known: Mask,
    order: Option<usize>,
    listing: Listing,
    tenancy: Tenancy,
}

/// It always has a grouping, or else the listing by no column.
pub struct Relation {
    pub arity: usize,
    /// Facts that were stored twice count twice, until there is a grouping.
    pub len: usize,
    /// Whether a row was found twice among those that it was made from.
    pub had_repeats: bool,
    is_checked: bool,
    groupings: Vec<Grouped>,
    listings: Vec<Listed>,
    sample: Sample,
}

impl Grouped {
    fn new(grouping: Grouping) -> Grouped {
        let listed = grouping.sets.len();
        Grouped { grouping: Arc::new(grouping), lookups: Vec::new(), listed, tenancy: Tenancy::default() }
    }

    /// The known columns of the groups from one on, and their numbers.
    fn parts(&self, known: Mask, first: usize) -> (Vec<Id>, Vec<Id>) {
        let Grouping { keys, .. } = &*self.grouping;
        let positions =
            columns(known).map(|column| 1 << position_in(self.grouping.key_columns(), column)).sum();
        let mut parts = Vec::new();
        project(&keys.ids()[first * keys.width()..], keys.width(), positions, &mut parts);
        (parts, (first as Id..keys.len() as Id).collect())
    }

    fn list_new_groups(&mut self) {
        let first = std::mem::replace(&mut self.listed, self.grouping.sets.len());
        if first < self.listed {
            self.lookups.retain(|lookup| lookup.tenancy.is_wanted());
            for position in 0..self.lookups.len() {
                let (parts, groups) = self.parts(self.lookups[position].known, first);
                self.lookups[position].listing.extend(&parts, &groups);
            }
        }
    }

    fn insert_rows(&mut self, rows: &[Id]) {
        Arc::make_mut(&mut self.grouping).insert_rows(rows);
        self.list_new_groups();
    }
}

impl Listed {
    fn insert_rows(&mut self, rows: &[Id], arity: usize) {
        let (mut keys, mut items) = (Vec::new(), Vec::new());
        project(rows, arity, self.known, &mut keys);
        project(rows, arity, every(arity) & !self.known, &mut items);
        self.listing.extend(&keys, &items);
    }
}

impl Relation {
    /// It is empty, and grouped on a column.
    pub fn new(arity: usize, column: usize) -> Relation {
        let groupings = vec![Grouped::new(Grouping::new(arity, column))];
        Relation {
            arity,
            len: 0,
            had_repeats: false,
            is_checked: true,
            groupings,
            listings: Vec::new(),
            sample: Sample::default(),
        }
    }

    /// The rows lie one after another.
    pub fn of_rows(arity: usize, rows: Vec<Id>) -> Relation {
        let len = rows.len() / arity;
        // What is derived from them in order gets its groups and its ids in order, and so is read with few cache misses.
        let rows = if len > CACHED_ROWS { sort_rows(rows, arity) } else { rows };
        let listing = Listing::new(0, &[], arity, rows);
        let listings = vec![Listed { known: 0, order: None, listing, tenancy: Tenancy::default() }];
        Relation {
            arity,
            len,
            had_repeats: false,
            is_checked: false,
            groupings: Vec::new(),
            listings,
            sample: Sample::default(),
        }
    }

    fn grouped(&self, column: usize) -> Option<&Grouped> {
        self.groupings.iter().find(|grouped| grouped.grouping.column == column)
    }

    pub fn grouping(&self, column: usize) -> Option<&Arc<Grouping>> {
        self.grouped(column).map(|grouped| &grouped.grouping)
    }

    pub fn groupings(&self) -> impl Iterator<Item = &Arc<Grouping>> {
        self.groupings.iter().map(|grouped| &grouped.grouping)
    }

    /// The listing of an index. Groups that are found by their whole key, or by none of it, have none.
    pub fn listing(&self, index: Index) -> Option<&Listing> {
        let (listings, wanted) = match index {
            Index::Rows { known, order } => (&self.listings, (known, order)),
            Index::Groups { known, column } => (&self.grouped(column)?.lookups, (known, None)),
        };
        listings.iter().find(|listed| (listed.known, listed.order) == wanted).map(|listed| &listed.listing)
    }

    fn needs_lookup(&self, known: Mask) -> bool {
        known != 0 && known.count_ones() as usize + 1 < self.arity
    }

    pub fn has_index(&self, index: Index) -> bool {
        match index {
            Index::Groups { known, column } if !self.needs_lookup(known) => self.grouped(column).is_some(),
            _ => self.listing(index).is_some(),
        }
    }

    /// Builds the index if it is not there. `numbers` has the value of each id, for an index that is in order.
    pub fn prepare(&mut self, index: Index, numbers: &[f64]) -> [Lease; 2] {
        match index {
            Index::Rows { known, order } => {
                if !self.has_index(index) {
                    let listing = self.list_rows(known, order, numbers);
                    self.listings.push(Listed { known, order, listing, tenancy: Tenancy::default() });
                }
                let listed =
                    self.listings.iter_mut().find(|listed| (listed.known, listed.order) == (known, order));
                let lease = listed.expect("it has been built").tenancy.lease();
                [lease.clone(), lease]
            }
            Index::Groups { known, column } => {
                let needs_lookup = self.needs_lookup(known);
                let position = self.group_on(column);
                let grouped = &mut self.groupings[position];
                let lease = grouped.tenancy.lease();
                if !needs_lookup {
                    return [lease.clone(), lease];
                }
                let position =
                    grouped.lookups.iter().position(|lookup| lookup.known == known).unwrap_or_else(|| {
                        let (parts, groups) = grouped.parts(known, 0);
                        let listing = Listing::new(known.count_ones() as usize, &parts, 1, groups);
                        grouped.lookups.push(Listed {
                            known,
                            order: None,
                            listing,
                            tenancy: Tenancy::default(),
                        });
                        grouped.lookups.len() - 1
                    });
                [lease, grouped.lookups[position].tenancy.lease()]
            }
        }
    }

    fn list_rows(&self, known: Mask, order: Option<usize>, numbers: &[f64]) -> Listing {
        let others = every(self.arity) & !known;
        let (mut keys, mut items) = (Vec::new(), Vec::new());
        let rows = self.all_rows();
        project(&rows, self.arity, known, &mut keys);
        project(&rows, self.arity, others, &mut items);
        drop(rows);
        let mut listing =
            Listing::new(known.count_ones() as usize, &keys, others.count_ones() as usize, items);
        if let Some(column) = order {
            listing.sort(position_in(others, column), numbers);
        }
        listing
    }

    /// The position of the grouping on a column, which is made if there is none.
    fn group_on(&mut self, column: usize) -> usize {
        if let Some(position) = self.groupings.iter().position(|grouped| grouped.grouping.column == column) {
            return position;
        }
        let (mut grouping, mut len) = (Grouping::new(self.arity, column), 0);
        self.for_each_chunk(|rows| len += grouping.insert_rows(rows));
        self.had_repeats |= len < self.len;
        self.is_checked = true;
        self.len = len;
        self.groupings.push(Grouped::new(grouping));
        self.groupings.len() - 1
    }

    /// The column of a grouping that some plan holds, or else of any.
    pub fn wanted_column(&self) -> usize {
        let grouped =
            self.groupings.iter().find(|grouped| grouped.tenancy.is_wanted()).or(self.groupings.first());
        grouped.map_or(self.arity - 1, |grouped| grouped.grouping.column)
    }

    /// Whether some plan holds a grouping on another column, and none holds the one on this.
    pub fn is_wanted_apart_from(&self, column: usize) -> bool {
        let mut wanted = self.groupings.iter().filter(|grouped| grouped.tenancy.is_wanted()).peekable();
        wanted.peek().is_some() && wanted.all(|grouped| grouped.grouping.column != column)
    }

    /// How many indexes have to be given each new row, beside the grouping on a column.
    pub fn indexes_apart_from(&self, column: usize) -> usize {
        self.listings.len() + self.groupings().filter(|grouping| grouping.column != column).count()
    }

    /// Whether a row came twice among those that it was made from.
    pub fn has_repeats(&mut self) -> bool {
        if !std::mem::replace(&mut self.is_checked, true) {
            self.some_grouping();
            self.trim();
        }
        self.had_repeats
    }

    /// Any grouping, which is made if there is none. After this, `len` is exact.
    pub fn some_grouping(&mut self) -> &Arc<Grouping> {
        if self.groupings.is_empty() {
            self.group_on(self.arity - 1);
        }
        &self.groupings[0].grouping
    }

    fn flat(&self) -> Option<&[Id]> {
        self.listing(Index::Rows { known: 0, order: None }).map(|listing| listing.list(&[]))
    }

    fn all_rows(&self) -> std::borrow::Cow<'_, [Id]> {
        self.flat().map_or_else(
            || {
                let mut all = Vec::with_capacity(self.len * self.arity);
                self.for_each_chunk(|rows| all.extend_from_slice(rows));
                all.into()
            },
            Into::into,
        )
    }

    /// Gives all the rows, many at a time and one after another.
    pub fn for_each_chunk(&self, mut visit: impl FnMut(&[Id])) {
        match self.flat() {
            Some(rows) => visit(rows),
            None => self.groupings[0].grouping.for_each_chunk(visit),
        }
    }

    /// The index by which to find the rows with these columns known, if the others are all wanted.
    pub fn index_for(&self, known: Mask) -> Index {
        let unknown = every(self.arity) & !known;
        let groups = |column: usize| Index::Groups { known: known & !(1 << column), column };
        let rows = Index::Rows { known, order: None };
        let mut grouped = self.groupings().map(|grouping| grouping.column);
        if unknown == 0 {
            return groups(grouped.next().unwrap_or(self.arity - 1));
        } else if self.has_index(rows) {
            return rows;
        }
        let Some(column) = grouped.find(|&column| has(unknown, column)) else { return rows };
        // Going through a group for each row is slower than a list of rows, and no smaller.
        let has_large_sets = self.len >= 2 * self.grouping(column).map_or(0, |grouping| grouping.sets.len());
        if has_large_sets || self.has_index(groups(column)) { groups(column) } else { rows }
    }

    /// Appends to `rows` those that have `key` in the known columns. The index for those must be there.
    pub fn append_matches(&self, index: Index, known: Mask, key: &[Id], rows: &mut Vec<Id>) {
        let mut row = Tuple::from_elem(0, self.arity);
        columns(known).zip(key).for_each(|(column, &id)| row[column] = id);
        let listed = self.listing(index).map(|listing| listing.list(key));
        let Index::Groups { column, .. } = index else {
            let others = every(self.arity) & !known;
            for item in listed.expect("the index is there").chunks_exact(others.count_ones() as usize) {
                columns(others).zip(item).for_each(|(column, &id)| row[column] = id);
                rows.extend_from_slice(&row);
            }
            return;
        };
        let (grouping, mut members) = (self.grouping(column).expect("the index is there"), Vec::new());
        let mut append = |group| grouping.append_rows(group, &mut members, rows);
        if has(known, column) {
            rows.extend(row.iter().filter(|_| grouping.contains(&row)));
        } else if let Some(groups) = listed {
            groups.iter().copied().for_each(append);
        } else if known == 0 {
            (0..grouping.sets.len() as u32).for_each(append);
        } else if let Some(group) = grouping.keys.find(key) {
            append(group);
        }
    }

    /// A sample of its rows, which is drawn again when their number has doubled or halved.
    pub fn sample(&mut self) -> &mut Sample {
        if !self.sample.stands_for(self.len) {
            self.sample = match self.flat() {
                Some(rows) => Sample::of_rows(rows, self.arity),
                None => Sample::of_grouping(&self.groupings[0].grouping, self.len),
            };
        }
        &mut self.sample
    }

    /// How many groups [`bytes`](Self::bytes) visits.
    pub fn groups(&self) -> usize {
        self.groupings().map(|grouping| grouping.sets.len()).sum()
    }

    pub fn bytes(&self) -> usize {
        let lookups = self.groupings.iter().flat_map(|grouped| &grouped.lookups);
        let listed: usize = self.listings.iter().chain(lookups).map(|listed| listed.listing.bytes()).sum();
        listed + self.groupings().map(|grouping| grouping.bytes()).sum::<usize>()
    }
}
