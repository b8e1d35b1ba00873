//! What the planner expects of each literal: how many rows it gives, by which index, and for how many steps.

use super::{Input, Problem};
use crate::{
    data::{Id, Index, Mask, Sample, columns, every, has},
    rules::{
        program::{Read, Source},
        source::{Arg, Variable},
    },
    table::{Supply, Table},
};

/// A relation that the rule's own recursion fills is taken to end at least this large, and this many times as large
/// as it is.
const SMALLEST_OWN: f64 = 64.0;
const GROWTH: f64 = 3.0;

/// The steps to find a key of so many ids.
pub fn key_cost(width: usize) -> f64 {
    if width <= 1 { 1.0 } else { 3.0 }
}

/// The steps for each row that an index is given.
fn upkeep(index: Index, arity: usize) -> f64 {
    match index {
        Index::Rows { known, order } => {
            2.0 * key_cost(known.count_ones() as usize) + if order.is_some() { 10.0 } else { 1.0 }
        }
        Index::Groups { .. } => 2.0 + 3.0 * key_cost(arity - 1),
    }
}

/// The statistics of the relations that a rule reads.
pub struct Statistics<'a> {
    pub tables: &'a mut [Table],
    /// A transient relation has only its recent rows to draw on.
    transient: Option<Sample>,
}

/// What one literal does to the bindings that come to it.
pub struct Effect {
    /// How many go on for each that comes.
    pub fanout: f64,
    /// The steps for each that comes, beside those for the ones that go on.
    pub cost: f64,
    pub index_cost: f64,
    /// For a literal that has the carried variable: the size of a set, and the values that its members are among.
    pub set: Option<(f64, f64)>,
}

/// The columns of a literal, by what a plan does with them.
#[derive(Clone, Copy)]
pub struct Roles {
    pub known: Mask,
    /// Not known, and wanted by the head or by a later literal.
    pub wanted: Mask,
    pub carried: Option<usize>,
}

impl Roles {
    pub fn of(args: &[Arg], bound: &[bool], needed: &[bool], carried: Option<Variable>) -> Roles {
        let mut roles = Roles { known: 0, wanted: 0, carried: None };
        for (column, &arg) in args.iter().enumerate() {
            match arg {
                Arg::Variable(variable) if Some(variable) == carried => roles.carried = Some(column),
                Arg::Variable(variable) if !bound[variable] => {
                    let is_repeated = args.iter().filter(|&&other| other == arg).count() > 1;
                    roles.wanted |= Mask::from(needed[variable] || is_repeated) << column;
                }
                _ => roles.known |= 1 << column,
            }
        }
        roles
    }
}

impl<'a> Statistics<'a> {
    pub fn new(tables: &'a mut [Table]) -> Statistics<'a> {
        Statistics { tables, transient: None }
    }

    fn sample(&mut self, relation: usize) -> &mut Sample {
        let table = &mut self.tables[relation];
        match (&table.supply, table.recent.any()) {
            (Supply::Transient, Some(recent)) => {
                self.transient.get_or_insert_with(|| Sample::of_grouping(recent, table.recent.len))
            }
            _ => table.relation.sample(),
        }
    }

    pub fn len(&self, relation: usize) -> f64 {
        self.tables[relation].relation.len.max(self.tables[relation].recent.len).max(1) as f64
    }

    pub fn distinct(&mut self, relation: usize, mask: Mask) -> f64 {
        let len = self.len(relation);
        match mask {
            0 => 1.0,
            _ if mask == every(self.tables[relation].relation.arity) => len,
            _ => self.sample(relation).distinct(mask).clamp(1.0, len),
        }
    }

    /// How many times its present size a relation is expected to have in the end.
    pub fn growth(&self, relation: usize, is_own: bool) -> f64 {
        if is_own { GROWTH.max(SMALLEST_OWN / self.len(relation)) } else { 1.0 }
    }

    /// The index by which a literal reads a relation.
    pub fn index(&mut self, relation: usize, roles: Roles) -> Index {
        let (Roles { known, wanted, carried }, arity) = (roles, self.tables[relation].relation.arity);
        if let Some(column) = carried {
            return Index::Groups { known, column };
        }
        // A column that nothing wants would only repeat each binding. As the members of sets, it is never looked at.
        let ignored = every(arity) & !known & !wanted;
        let rows = &self.tables[relation].relation;
        if let Some(column) =
            rows.groupings().map(|grouping| grouping.column).find(|&column| has(ignored, column))
        {
            return Index::Groups { known, column };
        }
        if wanted != 0 && rows.len > 1000 {
            for column in columns(ignored) {
                if self.len(relation) >= 4.0 * self.distinct(relation, every(arity) & !(1 << column)) {
                    return Index::Groups { known, column };
                }
            }
        }
        self.tables[relation].relation.index_for(known)
    }

    /// The steps to build an index that is not there, and to keep it up to date.
    pub fn index_cost(&self, relation: usize, index: Index, is_own: bool) -> f64 {
        let rows = &self.tables[relation].relation;
        let size = self.len(relation) * self.growth(relation, is_own);
        match index {
            // A relation that grows must have some grouping, and pays only for a second.
            Index::Groups { column, .. } if is_own && !rows.is_wanted_apart_from(column) => 0.0,
            Index::Groups { .. } if is_own => size * upkeep(index, rows.arity),
            _ if rows.has_index(index) => 0.0,
            Index::Groups { column, .. } if rows.grouping(column).is_some() => size,
            _ => size * upkeep(index, rows.arity),
        }
    }

    /// `spread` has about how many values each bound variable takes.
    pub fn effect(
        &mut self,
        problem: &Problem,
        position: usize,
        read: &Read,
        roles: Roles,
        spread: &[f64],
    ) -> Effect {
        let relation = match problem.inputs[position] {
            Input::Ready(relation) => relation,
            Input::Pending { rows, key_cost } => return guess(read, roles, rows, key_cost),
            Input::Computed | Input::None => {
                let cost = if matches!(&read.source, Source::Function(_, it) if it.builtin.is_safe) {
                    1.0
                } else {
                    5.0
                };
                return Effect {
                    fanout: if roles.known == every(read.args.len()) { 0.6 } else { 1.0 },
                    cost,
                    index_cost: 0.0,
                    set: None,
                };
            }
        };
        let (arity, is_own, len) =
            (read.args.len(), matches!(read.source, Source::Own(_)), self.len(relation));
        let constants: Vec<(usize, Id)> = read
            .args
            .iter()
            .enumerate()
            .filter_map(|(column, arg)| if let Arg::Constant(id) = *arg { Some((column, id)) } else { None })
            .collect();
        let share = if constants.is_empty() || len <= 1.0 {
            1.0
        } else {
            self.sample(relation).share_with(&constants)
        };
        let joined = constants.iter().fold(roles.known, |mask, (column, _)| mask & !(1 << column));
        let spreads = columns(joined)
            .filter_map(|column| read.args[column].variable())
            .map(|variable| spread[variable]);
        // The columns of one key are seldom independent, so a second narrows it less than its own spread says.
        let (widest, product) =
            spreads.fold((1.0, 1.0), |(widest, product): (f64, f64), one| (widest.max(one), product * one));
        let keys = self.distinct(relation, joined).min((len * share).max(1.0)).max((widest * product).sqrt());

        let is_start = problem.start == Some(position);
        let index = self.index(relation, roles);
        let set_column = match index {
            Index::Groups { column, .. }
                if !has(roles.known | roles.wanted, column) && (!is_start || roles.carried.is_some()) =>
            {
                Some(column)
            }
            _ => None,
        };
        let mut units =
            set_column.map_or(len, |column| self.distinct(relation, every(arity) & !(1 << column)));
        if is_start {
            // A round's rows are spread over the groups, and so make smaller sets than the whole relation has.
            let recent = &self.tables[relation].recent;
            let groups = match set_column {
                Some(column) if recent.has(column) => recent.on(column).sets.len() as f64,
                _ => units * (1.0 - (-(recent.len as f64) / units).exp()),
            };
            units = len * (groups / recent.len.max(1) as f64).clamp(1.0 / len, 1.0).min((units / len).sqrt());
        }
        let set = roles.carried.map(|column| (len / units, self.distinct(relation, 1 << column)));
        let matches = units * share / keys
            * if is_own && joined == 0 && !is_start { self.growth(relation, true) } else { 1.0 };
        let fanout = match (read.is_negated, roles.wanted) {
            (true, _) => {
                if roles.carried.is_some() {
                    1.0
                } else {
                    (1.0 - matches).max(0.5)
                }
            }
            (false, 0) if !is_start && roles.carried.is_none() => matches.min(1.0),
            (false, _) => matches,
        };
        if is_start {
            // Rows that a rule carries from one round to the next come back grouped as it wants them.
            let head = &problem.rule.head;
            let comes_back =
                |column: usize| head.relation == relation && head.args[column] == read.args[column];
            let is_regrouped = roles
                .carried
                .is_some_and(|column| !comes_back(column) && !self.tables[relation].recent.comes_on(column));
            let cost = units + if is_regrouped { len * upkeep(index, arity) } else { 0.0 };
            return Effect { fanout, cost, index_cost: 0.0, set };
        }
        let (Index::Groups { known, .. } | Index::Rows { known, .. }) = index;
        let width = known.count_ones() as usize;
        Effect { fanout, cost: key_cost(width), index_cost: self.index_cost(relation, index, is_own), set }
    }
}

/// For rows that are not there to be looked at.
fn guess(read: &Read, roles: Roles, rows: f64, key_cost: f64) -> Effect {
    let arity = read.args.len() as f64;
    let constants =
        columns(roles.known).filter(|&column| read.args[column].variable().is_none()).count() as f64;
    // A constant is more often one of a few kinds than a key.
    let narrowed = f64::from(roles.known.count_ones()) - 0.6 * constants;
    let fanout = match roles.known {
        0 => rows,
        _ if read.is_negated || roles.wanted == 0 && roles.carried.is_none() => 0.7,
        _ if narrowed >= 1.0 => rows.powf(0.3 * (1.0 - narrowed / arity)),
        _ => rows.powf(1.0 - narrowed),
    };
    let (cost, index_cost) = if roles.known == 0 { (1.0, 8.0 * rows) } else { (key_cost, 0.0) };
    Effect { fanout, cost, index_cost, set: roles.carried.map(|_| (1.0, rows)) }
}
