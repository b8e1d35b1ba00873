//! Bindings, many at a time.
//!
//! A batch has a column for each variable, and a *lane* for each binding. A step reads some lanes of one batch and
//! fills the next, noting for each new lane which old one it came from. When that batch is full, the old columns that
//! are still needed are gathered into it and the next step runs. So nothing between the relations and the head is ever
//! larger than a few batches.

use std::{ops::Range, slice};

use crate::{
    data::Id,
    rules::source::{Arg, Variable},
};

/// By variable. Only those that are bound and needed mean anything.
pub type Columns = [Vec<Id>];

#[derive(Default)]
pub struct Batch {
    pub columns: Vec<Vec<Id>>,
    /// For each lane, the one of the batch before that it came from.
    pub origins: Vec<u32>,
    /// For each lane that a list gave, its place there.
    pub places: Vec<u32>,
    /// Room for the keys of the lanes that come in, and for what those are found at.
    pub keys: Vec<Id>,
    pub found: Vec<u32>,
}

impl Batch {
    /// Adds the lanes, counted from `first`, whose verdicts are true. It takes no branch on them.
    #[inline(always)]
    pub fn select(&mut self, first: usize, verdicts: impl ExactSizeIterator<Item = bool>) {
        let mut kept = self.origins.len();
        self.origins.resize(kept + verdicts.len(), 0);
        for (verdict, lane) in verdicts.zip(first as u32..) {
            self.origins[kept] = lane;
            kept += usize::from(verdict);
        }
        self.origins.truncate(kept);
    }

    #[inline]
    pub fn keep(&mut self, variable: Variable, before: &Columns) {
        let from = &before[variable][..];
        self.columns[variable].extend(self.origins.iter().map(|&lane| from[lane as usize]));
    }

    pub fn clear(&mut self, variables: usize) {
        self.origins.clear();
        self.places.clear();
        self.columns[..variables].iter_mut().for_each(Vec::clear);
    }
}

/// An argument's value in each lane. A constant is a column of one, which every lane is masked to.
#[derive(Clone, Copy)]
pub struct Column<'a>(&'a [Id], usize);

impl<'a> Column<'a> {
    #[inline(always)]
    pub fn new(arg: &'a Arg, columns: &'a Columns) -> Column<'a> {
        match arg {
            Arg::Variable(variable) => Column(&columns[*variable], usize::MAX),
            Arg::Constant(id) => Column(slice::from_ref(id), 0),
        }
    }

    #[inline(always)]
    pub fn at(self, lane: usize) -> Id {
        self.0[lane & self.1]
    }
}

/// The values of some arguments for each lane in turn. They are put in `room` unless they lie so already.
#[inline]
pub fn gather<'a>(args: &[Arg], input: &'a Columns, lanes: Range<usize>, room: &'a mut Vec<Id>) -> &'a [Id] {
    room.clear();
    match *args {
        [Arg::Variable(only)] => return &input[only][lanes],
        [Arg::Variable(first), Arg::Variable(second)] => {
            room.extend(
                input[first][lanes.clone()]
                    .iter()
                    .zip(&input[second][lanes])
                    .flat_map(|(&one, &other)| [one, other]),
            );
        }
        _ => {
            room.resize(args.len() * lanes.len(), 0);
            for (position, arg) in args.iter().enumerate() {
                let column = Column::new(arg, input);
                room.chunks_exact_mut(args.len())
                    .zip(lanes.clone())
                    .for_each(|(key, lane)| key[position] = column.at(lane));
            }
        }
    }
    room
}

/// Some bindings that have come to a step, and have been put aside.
pub struct Task {
    pub join: usize,
    pub step: usize,
    pub columns: Vec<Vec<Id>>,
    pub lanes: usize,
    /// If there is one lane, the part of its list that is still to be gone through.
    pub part: Range<u32>,
}

pub const WHOLE_LIST: Range<u32> = 0..u32::MAX;

impl Task {
    pub fn first(join: usize) -> Task {
        Task { join, step: 0, columns: Vec::new(), lanes: 1, part: WHOLE_LIST }
    }

    /// How many pieces it could be cut into.
    pub fn size(&self) -> usize {
        if self.part.end == WHOLE_LIST.end { self.lanes } else { self.part.len() }
    }

    /// Takes off the second half.
    pub fn split(&mut self) -> Task {
        let Task { join, step, .. } = *self;
        if self.lanes == 1 {
            let middle = self.part.start + self.part.len() as u32 / 2;
            let part = middle..std::mem::replace(&mut self.part.end, middle);
            return Task { join, step, columns: self.columns.clone(), lanes: 1, part };
        }
        let (kept, lanes) = (self.lanes / 2, self.lanes - self.lanes / 2);
        self.lanes = kept;
        let columns =
            self.columns.iter_mut().map(|column| column.split_off(kept.min(column.len()))).collect();
        Task { join, step, columns, lanes, part: WHOLE_LIST }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Task>()
            + self.columns.iter().map(|column| size_of_val(column) + size_of_val(&column[..])).sum::<usize>()
    }
}
