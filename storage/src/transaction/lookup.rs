//! The commonest search, done without a cursor: a key of atoms and integers that only a few facts
//! in memory have. It uses the exact indexes that earlier scans have built, and builds none.

use hornbase_terms::{Cell, Cells, Functor, Tag, atom};
use smallvec::SmallVec;

use super::handle::{RelationId, Transaction};
use crate::{
    index::{Exact, FEW_ROWS, Postings, Rows, combine, worth_trying},
    relation::{Part, RowTable},
};

/// The most facts that are copied at once, though the caller may want only the first.
const MAX_MATCHES: usize = 16;
/// The most cells that the arguments of each may point at, unless it is the only one.
const MAX_INNER_CELLS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    /// No clause matches.
    Nothing,
    /// The arguments of the first fact that may match are now in the caller's row. This is `[]` if no
    /// other can, or else a structure with the arguments of the next and, last, another such term.
    Facts(Cell),
    /// It takes a cursor to tell.
    Unknown,
}

/// The goal's arguments with their bindings followed, and a bit for each that is not a variable.
#[derive(Clone, Copy)]
struct LookupKey<'a> {
    args: &'a [Cell],
    bound: u32,
}

#[derive(Default)]
struct Tally<'a> {
    found: SmallVec<[(&'a Part, u32); MAX_MATCHES]>,
    candidates: u64,
}

impl Transaction {
    /// A short cut for [`scan`](Transaction::scan) and [`next`](Transaction::next), to try first.
    /// `row` is as long as `args`, and is overwritten whatever the outcome.
    #[inline(always)]
    pub fn lookup(
        &mut self,
        relation: RelationId,
        heap: &mut Vec<Cell>,
        args: &[Cell],
        row: &mut [Cell],
    ) -> Lookup {
        self.try_lookup(relation, heap, args, row).unwrap_or(Lookup::Unknown)
    }

    #[inline(always)]
    fn try_lookup(
        &mut self,
        relation: RelationId,
        heap: &mut Vec<Cell>,
        args: &[Cell],
        row: &mut [Cell],
    ) -> Option<Lookup> {
        let draft = &self.drafts[relation.index()];
        if draft.overlay.summary.clauses > 0 || args.len() > u32::BITS as usize || !self.uses_indexes {
            return None;
        }
        let (bound, mut tally) = (LookupKey::resolve(heap, args, row)?, Tally::default());
        let key = LookupKey { args: row, bound };
        for part in &draft.relation.parts {
            match &part.table {
                RowTable::Segment(segment) => tally.search(segment.resident()?, part, key)?,
                RowTable::Memtable(memtable) => tally.search(&**memtable, part, key)?,
            }
        }
        let lookup = match tally.found[..] {
            [] => Lookup::Nothing,
            [only] => copy_fact(only, usize::MAX, heap, row).map(|()| Lookup::Facts(Cell::NIL))?,
            ref several => Lookup::Facts(copy_facts(several, heap, row)?),
        };
        self.counters.candidates += tally.candidates;
        self.counters.false_drops += tally.candidates - tally.found.len() as u64;
        Some(lookup)
    }
}

#[inline(never)]
fn copy_facts(facts: &[(&Part, u32)], heap: &mut Vec<Cell>, args: &mut [Cell]) -> Option<Cell> {
    let (header, mut later) = (Cell::header(Functor::new(atom::CALL, args.len() + 1)), Cell::NIL);
    for &fact in facts[1..].iter().rev() {
        copy_fact(fact, MAX_INNER_CELLS, heap, args)?;
        let start = heap.len();
        heap.push(header);
        heap.extend_from_slice(args);
        heap.push(std::mem::replace(&mut later, Cell::pointer(Tag::Struct, start)));
    }
    copy_fact(facts[0], usize::MAX, heap, args).map(|()| later)
}

/// None if the row is a rule, or points at more than `most_cells`.
#[inline(always)]
fn copy_fact(
    (part, row): (&Part, u32),
    most_cells: usize,
    heap: &mut Vec<Cell>,
    args: &mut [Cell],
) -> Option<()> {
    match &part.table {
        RowTable::Segment(segment) => {
            let resident = segment.resident()?;
            let is_fit = resident.rule(row).is_none() && resident.inner(row).len() <= most_cells;
            is_fit.then(|| resident.copy_head(row, heap, args))
        }
        RowTable::Memtable(memtable) => memtable.copy_if_flat(row, args).then_some(()),
    }
}

impl LookupKey<'_> {
    /// Returns the bits of the bound arguments, if there are some and all are atoms or integers.
    #[inline(always)]
    fn resolve(heap: &[Cell], args: &[Cell], resolved: &mut [Cell]) -> Option<u32> {
        let mut bound = 0;
        for (position, (&arg, resolved)) in args.iter().zip(resolved).enumerate() {
            *resolved = heap.resolve(arg);
            if !resolved.is_var() {
                bound |= (!resolved.is_pointer()).then_some(1 << position)?;
            }
        }
        Some(bound).filter(|&bound| bound != 0)
    }

    #[inline(always)]
    fn positions(mut self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (0..self.bound.count_ones()).map(move |_| {
            let position = self.bound.trailing_zeros() as usize;
            self.bound &= self.bound - 1;
            position
        })
    }
}

/// Each method gives None as soon as it takes a cursor to tell.
impl<'a> Tally<'a> {
    #[inline(always)]
    fn search(&mut self, table: &impl Rows, part: &'a Part, key: LookupKey<'_>) -> Option<()> {
        if table.len() <= FEW_ROWS {
            return part.rows.clone().try_for_each(|row| self.test(table, part, key, row));
        }
        let most_if_whole = MAX_MATCHES as u32;
        let (indexes, is_single) = (table.indexes(), key.bound.is_power_of_two());
        if !is_single && let Some(index) = indexes.columns(key.positions().map(|position| position as u32)) {
            let whole =
                key.positions().fold(0, |before, position| combine(before, key.args[position].bits()));
            let postings = Some(index.find(whole)).filter(|postings| postings.len() <= most_if_whole)?;
            return self.test_each(table, part, key, (index, postings));
        }
        let most = if is_single { most_if_whole } else { worth_trying(table) };
        for position in key.positions() {
            let Some(index) = indexes.column(position) else { continue };
            let postings = index.find(key.args[position].bits());
            if postings.len() <= most {
                return self.test_each(table, part, key, (index, postings));
            }
        }
        None
    }

    #[inline(always)]
    fn test_each(
        &mut self,
        table: &impl Rows,
        part: &'a Part,
        key: LookupKey<'_>,
        (index, mut postings): (&Exact, Postings),
    ) -> Option<()> {
        match postings.single() {
            Some(row) => self.test(table, part, key, row),
            None => std::iter::from_fn(|| postings.next(index))
                .try_for_each(|row| self.test(table, part, key, row)),
        }
    }

    #[inline(always)]
    fn test(&mut self, table: &impl Rows, part: &'a Part, key: LookupKey<'_>, row: u32) -> Option<()> {
        if part.dead.contains(row) || !part.rows.contains(&row) {
            return Some(());
        }
        self.candidates += 1;
        let (_, head) = table.head(row);
        for position in key.positions() {
            if head[position] != key.args[position] && !head[position].is_var() {
                return Some(());
            }
        }
        (self.found.len() < MAX_MATCHES).then(|| self.found.push((part, row)))
    }
}
