//! Choosing, and building on demand, the exact index for a query over immutable rows in memory.
//!
//! An index on one argument serves every goal that binds it, so those are tried first. Only if they
//! leave many rows does the query get an index of its own shape.

use std::sync::{
    OnceLock,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use hornbase_terms::Cell;

use super::{
    exact::{Exact, Postings},
    query::{Query, QueryStep},
    shape::Shape,
};
use crate::fast_path::RunMode;

/// So few rows are quicker to try than to narrow down.
pub const FEW_ROWS: u32 = 8;
const LARGE_ROWS: u32 = if cfg!(test) { 64 } else { 1 << 16 };
/// Later arguments are indexed as shapes.
const MAX_COLUMNS: usize = 32;
const MAX_SHAPES: usize = 8;

pub trait Rows {
    fn len(&self) -> u32;
    /// The arguments of a row's head, after the cells that they point into.
    fn head(&self, row: u32) -> (&[Cell], &[Cell]);
    fn indexes(&self) -> &Indexes;
}

pub struct Indexes {
    /// One for each column, then those for shapes.
    slots: Box<[OnceLock<Exact>]>,
    columns: usize,
    /// How many more times an index is refused. It lets stray queries use the stored index.
    patience: AtomicU32,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub slot: u8,
    pub postings: Postings,
    /// Whether no other index could do better.
    pub is_precise: bool,
}

impl Indexes {
    pub fn new(rows: u32, arity: usize, patience: u32) -> Indexes {
        let columns = arity.min(MAX_COLUMNS);
        let slots = if rows > FEW_ROWS { columns + MAX_SHAPES } else { 0 };
        Indexes { slots: (0..slots).map(|_| OnceLock::new()).collect(), columns, patience: patience.into() }
    }

    /// The index that a [`Choice`] came from.
    #[inline(always)]
    pub fn get(&self, slot: u8) -> &Exact {
        self.slots[usize::from(slot)].get().expect("a chosen index has been built")
    }

    /// For more than [`FEW_ROWS`] rows.
    #[inline(always)]
    pub fn choose(&self, rows: &impl Rows, query: &Query, mode: &RunMode) -> Option<Choice> {
        match query.only_step().and_then(|step| self.try_column(step)) {
            Some(choice) => Some(Choice { is_precise: true, ..choice }),
            None => self.choose_slowly(rows, query, mode),
        }
    }

    /// The index on one argument, if it has been built.
    #[inline(always)]
    pub fn column(&self, position: usize) -> Option<&Exact> {
        self.slots.get(position).filter(|_| position < self.columns)?.get()
    }

    /// The index on just these arguments together, if it has been built.
    #[inline(always)]
    pub fn columns(&self, positions: impl ExactSizeIterator<Item = u32> + Clone) -> Option<&Exact> {
        let mut built = self.slots.get(self.columns..)?.iter().map_while(OnceLock::get);
        built.find(|index| index.shape.has_columns(positions.clone()))
    }

    fn choose_slowly(&self, rows: &impl Rows, query: &Query, mode: &RunMode) -> Option<Choice> {
        let first = query.columns().next()?;
        // Each index lists every row that may match, so the choice decides only the cost, and never an answer.
        let mut best = None::<Choice>;
        let own = self.try_shape(query);
        for choice in own.into_iter().chain(query.columns().filter_map(|step| self.try_column(step))) {
            if choice.is_precise || choice.postings.len() <= worth_trying(rows) {
                return Some(choice);
            }
            best = better(best, Some(choice));
        }
        // No index that could be built would look at more of the goal.
        if own.is_some() {
            return best;
        }
        let is_refused = self.patience.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
        if is_refused {
            return best;
        }
        // A plain goal binds nothing below the tops of its arguments.
        let is_plain = query.columns().count() == query.steps().len();
        // The first bound argument has a slot to itself, and none of the bound ones has an index yet.
        let may_build_column = best.is_none() && (first.position as usize) < self.columns;
        if is_plain && may_build_column {
            // Giving up on the fast path must end the choice here, or it would come back to this build for ever.
            self.build(first.position as usize, rows, Shape::of_columns([first.position]), mode)?;
            return self.choose(rows, query, mode);
        }
        // An index of this shape would only repeat that of the column.
        if is_plain && query.steps().len() == 1 && best.is_some() {
            return best;
        }
        // Slots are filled in order, which `try_shape` relies on. If another thread takes this one for another
        // shape, `try_shape` finds nothing, and a later call builds again.
        if let Some(free) = (self.columns..self.slots.len()).find(|&slot| self.slots[slot].get().is_none()) {
            self.build(free, rows, query.shape(), mode);
        } else if may_build_column {
            // Every slot for a shape is taken, and one argument is better than none.
            self.build(first.position as usize, rows, Shape::of_columns([first.position]), mode);
            return self.try_column(first);
        }
        better(self.try_shape(query), best)
    }

    #[inline(always)]
    fn try_column(&self, step: &QueryStep) -> Option<Choice> {
        let index = self.column(step.position as usize)?;
        Some(Choice { slot: step.position as u8, postings: index.find(step.key), is_precise: false })
    }

    fn try_shape(&self, query: &Query) -> Option<Choice> {
        let mut built =
            (self.columns..self.slots.len()).map_while(|slot| Some((slot, self.slots[slot].get()?)));
        let (slot, index) = built.find(|(_, index)| query.has_shape(&index.shape))?;
        let postings = index.find(query.key());
        // The index says nothing of open rows or of filters on sets, so the stored codes might still do better.
        let is_precise = !postings.has_open_rows() && query.filters().is_empty();
        Some(Choice { slot: slot as u8, postings, is_precise })
    }

    #[cold]
    fn build(&self, slot: usize, rows: &impl Rows, shape: Shape, mode: &RunMode) -> Option<()> {
        if mode.give_up() {
            return None;
        }
        self.slots[slot].get_or_init(|| {
            let heads = (0..rows.len()).map(|row| rows.head(row));
            Exact::build(shape.clone(), heads.map(|(cells, args)| shape.key(cells, args)))
        });
        Some(())
    }
}

/// How many rows to try rather than narrow down. In a large table each is a cache miss.
#[inline(always)]
pub fn worth_trying(rows: &impl Rows) -> u32 {
    if rows.len() < LARGE_ROWS { FEW_ROWS } else { 2 }
}

/// The one with fewer rows, or the first of equals.
fn better(first: Option<Choice>, second: Option<Choice>) -> Option<Choice> {
    first.into_iter().chain(second).min_by_key(|choice| choice.postings.len())
}
