//! Bindings, many at a time.
//!
//! A batch has a column for each variable. A step reads a slice of one batch and fills the next, noting
//! for each new lane which old one it came from. When that batch is full, the old columns that are
//! still needed are gathered into it and the next step runs, so nothing between the relations and the
//! head is ever larger than a few batches.

use std::{ops::Range, slice};

use smallvec::SmallVec;

use crate::{
    data::{Grouping, Id, Key, Set},
    rules::source::{Arg, Variable},
};

#[derive(Default)]
pub struct Batch {
    /// By variable. Only those that are bound and needed mean anything.
    pub columns: Vec<Vec<Id>>,
    /// For each lane, the one of the batch before that it came from.
    pub origins: Vec<u32>,
    /// For each lane that a join gave, the group that it matched.
    groups: Vec<u32>,
    /// The origins that were added many at a time. If that is all of them, columns are copied in slices.
    runs: Vec<Range<u32>>,
}

impl Batch {
    #[inline(always)]
    pub fn add_lanes(&mut self, group: u32, origins: Range<u32>) {
        if origins.len() == 1 {
            self.origins.push(origins.start);
            self.groups.push(group);
        } else {
            self.groups.resize(self.groups.len() + origins.len(), group);
            self.origins.extend(origins.clone());
            self.runs.push(origins);
        }
    }

    /// Adds a lane for each member of a group's set.
    #[inline(always)]
    pub fn add_members(&mut self, variable: Variable, set: &Set, group: u32, origin: u32) {
        let column = &mut self.columns[variable];
        set.for_each(|id| {
            column.push(id);
            self.origins.push(origin);
            self.groups.push(group);
        });
    }

    /// Fills the columns that follow from the groups which a join matched: those that it `binds` to a part of
    /// the key, and the one that stands for the group's whole set.
    #[inline]
    pub fn bind(&mut self, binds: &[(usize, Variable)], carried: Option<Variable>, grouping: &Grouping) {
        for &(position, variable) in binds {
            self.columns[variable].extend(self.groups.iter().map(|&group| grouping.keys.id(group, position)));
        }
        if let Some(variable) = carried {
            std::mem::swap(&mut self.columns[variable], &mut self.groups);
        }
    }

    /// Fills these columns from the batch before.
    #[inline]
    pub fn keep(&mut self, variables: &[Variable], before: &Batch) {
        let is_all_runs = self.runs.iter().map(Range::len).sum::<usize>() == self.origins.len();
        for &variable in variables {
            let (from, to) = (&before.columns[variable][..], &mut self.columns[variable]);
            if is_all_runs {
                self.runs
                    .iter()
                    .for_each(|run| to.extend_from_slice(&from[run.start as usize..run.end as usize]));
            } else {
                to.extend(self.origins.iter().map(|&lane| from[lane as usize]));
            }
        }
    }

    pub fn clear(&mut self, variables: usize) {
        self.origins.clear();
        self.groups.clear();
        self.runs.clear();
        self.columns[..variables].iter_mut().for_each(Vec::clear);
    }
}

/// An argument's value in each lane. A constant is a column of one, which every lane is masked to.
#[derive(Clone, Copy)]
pub struct Column<'a>(&'a [Id], usize);

impl<'a> Column<'a> {
    #[inline(always)]
    pub fn new(arg: &'a Arg, batch: &'a Batch) -> Column<'a> {
        match arg {
            Arg::Variable(variable) => Column(&batch.columns[*variable], usize::MAX),
            Arg::Constant(id) => Column(slice::from_ref(id), 0),
        }
    }

    #[inline(always)]
    pub fn at(self, lane: usize) -> Id {
        self.0[lane & self.1]
    }
}

/// The values of some arguments, lane by lane.
pub struct Tuples<'a> {
    columns: SmallVec<[Column<'a>; 4]>,
    tuple: Key,
}

impl<'a> Tuples<'a> {
    #[inline(always)]
    pub fn new(args: &'a [Arg], batch: &'a Batch) -> Tuples<'a> {
        Tuples {
            columns: args.iter().map(|arg| Column::new(arg, batch)).collect(),
            tuple: Key::from_elem(0, args.len()),
        }
    }

    #[inline(always)]
    pub fn at(&mut self, lane: usize) -> &[Id] {
        if let [Column(ids, mask)] = self.columns[..] {
            return slice::from_ref(&ids[lane & mask]);
        }
        self.tuple.iter_mut().zip(&self.columns).for_each(|(id, column)| *id = column.at(lane));
        &self.tuple
    }

    /// The first of `lanes` whose values differ from those of the first, or their end.
    #[inline(always)]
    pub fn end_of_run(&self, lanes: Range<usize>) -> usize {
        self.columns.iter().fold(lanes.end, |end, column| {
            let first = column.at(lanes.start);
            (lanes.start + 1..end).find(|&lane| column.at(lane) != first).unwrap_or(end)
        })
    }
}
