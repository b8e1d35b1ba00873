//! The answers of a goal, kept as the evaluator left them. They are sorted when they are first read,
//! which counting them never does.

use std::sync::OnceLock;

use hornbase_terms::{AtomSet, Cell};

use super::data::{Grouping, Id, Values};
use crate::text_size;

pub struct Rows {
    values: Values,
    grouping: Grouping,
    len: usize,
    /// The goal's. The grouping has a column even if this is 0.
    arity: usize,
    bytes: usize,
    /// The ids in the standard order of their terms.
    by_rank: OnceLock<Vec<Id>>,
    sorted: OnceLock<Sorted>,
}

struct Sorted {
    ranks: Vec<u32>,
    /// The rows grouped on their last column, unless they were already.
    regrouped: Option<Grouping>,
    groups: Vec<u32>,
}

/// A place in some [`Rows`], at first before all of them.
#[derive(Default)]
pub struct Cursor {
    groups_done: usize,
    /// The ranks that are left of the current group's set, greatest first.
    members: Vec<u32>,
    row: Vec<Id>,
}

impl Rows {
    pub(super) fn new((mut grouping, len, mut values): (Grouping, usize, Values), arity: usize) -> Rows {
        if len * grouping.arity() < values.len() / 2 {
            (grouping, values) = without_unused(&grouping, &values);
        }
        values.seal();
        // Sorting may make a second grouping.
        let copies = if grouping.column + 1 == grouping.arity() { 1 } else { 2 };
        let bytes = size_of::<Rows>()
            + copies * grouping.bytes()
            + values.bytes()
            + text_size::kept_alive(values.atoms(), 0)
            + 8 * values.len();
        Rows { values, grouping, len, arity, bytes, by_rank: OnceLock::new(), sorted: OnceLock::new() }
    }

    /// Must be called before any is read. `sort` puts terms in order, and is used only if there are
    /// some other than atoms and small integers.
    pub(super) fn rank(&self, sort: impl FnOnce(&Values, &mut [Id])) {
        if !self.values.are_all_simple() {
            let mut ids: Vec<Id> = (0..self.values.len() as Id).collect();
            sort(&self.values, &mut ids);
            self.by_rank.get_or_init(|| ids);
        }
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
        if cursor.members.is_empty() {
            self.next_group(cursor)?;
        }
        *cursor.row.last_mut()? = self.by_rank()[cursor.members.pop()? as usize];
        Some(&cursor.row[..self.arity])
    }

    fn next_group(&self, cursor: &mut Cursor) -> Option<()> {
        let Sorted { ranks, regrouped, groups } = self.sorted.get_or_init(|| self.sort());
        let (grouping, group) =
            (regrouped.as_ref().unwrap_or(&self.grouping), *groups.get(cursor.groups_done)?);
        cursor.groups_done += 1;
        grouping.sets[group as usize].for_each(|id| cursor.members.push(ranks[id as usize]));
        cursor.members.sort_unstable_by(|one, other| other.cmp(one));
        cursor.row.clear();
        cursor.row.extend(grouping.keys.get(group).iter().chain(&[0]));
        Some(())
    }

    fn by_rank(&self) -> &[Id] {
        self.by_rank.get_or_init(|| {
            let mut ids: Vec<Id> = (0..self.values.len() as Id).collect();
            ids.sort_by_cached_key(|&id| {
                let cell = self.values.as_simple(id).expect("other terms were ranked at the start");
                (cell.as_atom().map(|atom| Box::<str>::from(&*atom.text())), cell.as_int())
            });
            ids
        })
    }

    fn sort(&self) -> Sorted {
        let mut ranks = vec![0; self.values.len()];
        self.by_rank().iter().zip(0..).for_each(|(&id, rank)| ranks[id as usize] = rank);
        let last = self.grouping.arity() - 1;
        let regrouped = (self.grouping.column != last).then(|| {
            let mut regrouped = Grouping::new(last + 1, last);
            regrouped.add_all(&self.grouping);
            regrouped
        });
        let keys = &regrouped.as_ref().unwrap_or(&self.grouping).keys;
        let key_ranks = |group: u32| keys.get(group).iter().map(|&id| ranks[id as usize]);
        let mut groups: Vec<u32> = (0..keys.len() as u32).collect();
        groups.sort_unstable_by(|&one, &other| key_ranks(one).cmp(key_ranks(other)));
        Sorted { ranks, regrouped, groups }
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

/// A few answers should not keep alive every constant that was read on the way to them.
fn without_unused(grouping: &Grouping, values: &Values) -> (Grouping, Values) {
    let (mut rows, mut used) = (Grouping::new(grouping.arity(), grouping.arity() - 1), Values::new());
    let (mut heap, mut renumbered) = (Vec::new(), Vec::new());
    grouping.for_each_row(|row| {
        for &id in row {
            let term = values.build(id, &mut heap);
            renumbered.extend(used.intern(&heap, term));
        }
        rows.insert(&renumbered);
        heap.clear();
        renumbered.clear();
    });
    (rows, used)
}
