//! The answers of a goal, kept as the evaluator left them. They are sorted when they are first read,
//! which counting them never does.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use hornbase_terms::{AtomSet, Cell};

use crate::{
    data::{Dictionary, Grouping, Id, Set, Values},
    host::Host,
};

/// What sorting takes for each value: its rank, its place by rank, and its share of the leading groups.
const BYTES_A_VALUE: usize = 24;

pub struct Rows {
    values: Arc<Dictionary>,
    grouping: Arc<Grouping>,
    len: usize,
    /// The goal's. The grouping has a column even if this is 0.
    arity: usize,
    bytes: usize,
    sorted: OnceLock<Sorted>,
}

struct Sorted {
    /// The ids that the rows have, in the standard order of their terms, and by id the place of each there.
    by_rank: Vec<Id>,
    ranks: Vec<u32>,
    /// The rows grouped on their last column, unless they were already.
    regrouped: Option<Grouping>,
    groups: Vec<u32>,
    /// The first groups' members, ready sorted, so that a call which takes only a few rows sorts nothing. They
    /// are at least as many as any group has, so a call that gets past them has paid for sorting the next.
    leading: Vec<Id>,
    leading_ends: Vec<usize>,
}

/// A place in some [`Rows`], at first before all of them.
#[derive(Default)]
pub struct Cursor {
    groups_done: usize,
    /// The members that are left of the current group: in [`Sorted::leading`], or else in `members`.
    left: Range<usize>,
    members: Vec<Id>,
    row: Vec<Id>,
}

impl Rows {
    /// The rows lie one after another, and the goal has arguments.
    pub(crate) fn of_rows(rows: &[Id], arity: usize, values: &Values, host: &dyn Host) -> Rows {
        let mut grouping = Grouping::new(arity, arity - 1);
        let len = grouping.insert_rows(rows);
        Rows::of_grouping(Arc::new(grouping), len, arity, values, host)
    }

    pub(crate) fn of_grouping(
        grouping: Arc<Grouping>,
        len: usize,
        arity: usize,
        values: &Values,
        host: &dyn Host,
    ) -> Rows {
        let (grouping, values) = if len * grouping.arity() < values.len() / 4 {
            without_unused(&grouping, values)
        } else {
            (grouping, values.dictionary().clone())
        };
        // Sorting may make a second grouping.
        let copies = if grouping.column + 1 == grouping.arity() { 1 } else { 2 };
        let bytes = size_of::<Rows>()
            + copies * grouping.bytes()
            + values.bytes()
            + host.text_bytes(&mut values.atoms())
            + BYTES_A_VALUE * values.len();
        Rows { values, grouping, len, arity, bytes, sorted: OnceLock::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Lets the terms that were built from the rows outlive them.
    pub fn hold_atoms(&self, atoms: &mut AtomSet) {
        self.values.atoms().for_each(|atom| atoms.hold(atom));
    }

    /// The term that an id in a row stands for.
    #[inline]
    pub fn build(&self, id: Id, heap: &mut Vec<Cell>) -> Cell {
        self.values.build(id, heap)
    }

    /// The goal's arguments in the next answer, in the standard order of terms.
    #[inline]
    pub fn next<'c>(&self, cursor: &'c mut Cursor) -> Option<&'c [Id]> {
        let sorted = self.sorted.get_or_init(|| self.sort());
        while cursor.left.is_empty() {
            self.next_group(sorted, cursor)?;
        }
        let is_leading = cursor.groups_done <= sorted.leading_ends.len();
        let members = if is_leading { &sorted.leading } else { &cursor.members };
        *cursor.row.last_mut()? = members[cursor.left.next()?];
        Some(&cursor.row[..self.arity])
    }

    fn next_group(&self, sorted: &Sorted, cursor: &mut Cursor) -> Option<()> {
        let grouping = sorted.regrouped.as_ref().unwrap_or(&self.grouping);
        let group = *sorted.groups.get(cursor.groups_done)?;
        cursor.left = match sorted.leading_ends.get(cursor.groups_done) {
            Some(&end) => cursor.left.end..end,
            None => {
                cursor.members.clear();
                append_sorted(
                    &grouping.sets[group as usize],
                    &sorted.by_rank,
                    &sorted.ranks,
                    &mut cursor.members,
                );
                0..cursor.members.len()
            }
        };
        cursor.groups_done += 1;
        cursor.row.clear();
        cursor.row.extend(grouping.keys.get(group).iter().chain(&[0]));
        Some(())
    }

    /// The ids that the rows have, in the standard order of their terms.
    fn by_rank(&self) -> Vec<Id> {
        let mut used = Set::default();
        self.grouping.sets.iter().for_each(|set| used.unite(set));
        self.grouping.keys.ids().iter().for_each(|&id| _ = used.insert(id));
        let mut ids = Vec::new();
        used.append_to(&mut ids);
        if ids.iter().all(|&id| self.values.as_simple(id).is_some()) {
            ids.sort_by_cached_key(|&id| {
                let cell = self.values.as_simple(id).unwrap_or(Cell::NIL);
                (cell.as_atom().map(|atom| Box::<str>::from(&*atom.text())), cell.as_int())
            });
        } else {
            ids.sort_unstable_by(|&one, &other| self.values.compare(one, other));
        }
        ids
    }

    fn sort(&self) -> Sorted {
        let (by_rank, mut ranks) = (self.by_rank(), vec![0; self.values.len()]);
        by_rank.iter().zip(0..).for_each(|(&id, rank)| ranks[id as usize] = rank);
        let last = self.grouping.arity() - 1;
        let regrouped = (self.grouping.column != last).then(|| {
            let mut regrouped = Grouping::new(last + 1, last);
            regrouped.add_all(&self.grouping);
            regrouped
        });
        let Grouping { keys, sets, .. } = regrouped.as_ref().unwrap_or(&self.grouping);
        let key_ranks = |group: u32| keys.get(group).iter().map(|&id| ranks[id as usize]);
        let mut groups: Vec<u32> = (0..keys.len() as u32).collect();
        groups.sort_unstable_by(|&one, &other| key_ranks(one).cmp(key_ranks(other)));

        let largest = sets.iter().map(Set::len).max().unwrap_or(0);
        let (mut leading, mut leading_ends) = (Vec::new(), Vec::new());
        for &group in &groups {
            if leading.len() >= largest {
                break;
            }
            append_sorted(&sets[group as usize], &by_rank, &ranks, &mut leading);
            leading_ends.push(leading.len());
        }
        Sorted { by_rank, ranks, regrouped, groups, leading, leading_ends }
    }
}

impl PartialEq for Rows {
    fn eq(&self, other: &Rows) -> bool {
        let (mut own_cursor, mut other_cursor) = Default::default();
        (self.len, self.arity) == (other.len, other.arity)
            && (0..self.len).all(|_| {
                let mut pairs = self
                    .next(&mut own_cursor)
                    .into_iter()
                    .flatten()
                    .zip(other.next(&mut other_cursor).into_iter().flatten());
                pairs.all(|(&own, &theirs)| self.values.is_same(own, &other.values, theirs))
            })
    }
}

/// Appends the members of a set in the standard order of their terms.
fn append_sorted(set: &Set, by_rank: &[Id], ranks: &[u32], members: &mut Vec<Id>) {
    let start = members.len();
    set.for_each(|id| members.push(ranks[id as usize]));
    members[start..].sort_unstable();
    for member in &mut members[start..] {
        *member = by_rank[*member as usize];
    }
}

/// A few answers should not keep alive every constant that was read on the way to them.
fn without_unused(grouping: &Grouping, values: &Values) -> (Arc<Grouping>, Arc<Dictionary>) {
    let (mut rows, mut used) =
        (Grouping::new(grouping.arity(), grouping.arity() - 1), Values::new(values.number_order));
    let mut renumbered = hashbrown::HashMap::new();
    grouping.for_each_chunk(|chunk| {
        let copies: Vec<Id> = chunk.iter().map(|&id| used.copy_from(values, id, &mut renumbered)).collect();
        rows.insert_rows(&copies);
    });
    (Arc::new(rows), used.dictionary().clone())
}
