//! Runs a program to its fixpoint.
//!
//! A component is run in rounds, semi-naively: each rule is joined once for each of its own relations
//! that grew in the last round, starting from just the new rows. A join only reads, so several threads
//! can share it. Whatever else it needs, such as stored facts, a callee's answers or a sum of big
//! integers, it lists as missing. That is supplied all at once, on the query's thread, and the join is
//! run again. Rows are sets, so finding one twice does no harm.

mod batch;
mod bounds;
mod join;
mod lanes;
mod plan;
mod supply;
mod triggers;

use std::borrow::Cow;

use parking_lot::RwLock;

use self::{
    join::{Buffers, Pass},
    plan::Plan,
    triggers::Triggers,
};
use super::{
    data::{Grouping, Keys, Mask, Relation, Values},
    host::{Allowance, Failure, Host, Result, decline},
    rules::program::{Component, Literal, Program},
    tuning::Tuning,
};

/// Steps between two looks at the limits.
const PATIENCE: usize = 1 << 16;

/// A relation, and how far it has been filled.
struct Table {
    relation: Relation,
    /// The rows that the last round added. Some of its groups may be empty.
    recent: Grouping,
    recent_len: usize,
    /// For some sets of columns, the keys whose rows are all there.
    asked: Vec<(Mask, Keys)>,
    is_complete: bool,
    /// What asking key by key has cost so far.
    spent: u64,
}

impl Table {
    fn asked_by(&mut self, mask: Mask) -> usize {
        self.asked.iter().position(|(other, _)| *other == mask).unwrap_or_else(|| {
            self.asked.push((mask, Keys::new(mask.count_ones() as usize)));
            self.asked.len() - 1
        })
    }

    fn groupings(&self) -> impl Iterator<Item = &Grouping> {
        self.relation.groupings.iter().chain([&self.recent])
    }
}

struct Evaluator<'a> {
    host: &'a mut dyn Host,
    program: &'a Program,
    values: RwLock<Values>,
    tables: Vec<Table>,
    /// For each relation, what this round has found. It is not yet known to be new.
    fresh: Vec<Grouping>,
    /// By rule, and by the position of the literal that reads the recent rows.
    plans: Vec<Vec<Option<Box<Plan>>>>,
    /// By component, for those with many rules, from their first run.
    triggers: Vec<Option<Triggers>>,
    buffers: Buffers,
    allowance: Allowance,
    tuning: Tuning,
    /// As last measured.
    bytes: usize,
    /// Steps left until the limits are checked, and until memory is measured too.
    until_check: usize,
    until_measure: usize,
}

/// The goal's answers, with how many they are and the constants that their ids stand for.
pub fn run(
    host: &mut dyn Host,
    program: &Program,
    values: Values,
    tuning: Tuning,
) -> Result<(Grouping, usize, Values)> {
    let empty = || program.relations.iter().map(|shape| Grouping::new(shape.arity, shape.column));
    let table = |recent: Grouping| Table {
        relation: Relation::new(recent.arity()),
        recent,
        recent_len: 0,
        asked: Vec::new(),
        is_complete: false,
        spent: 0,
    };
    let mut evaluator = Evaluator {
        allowance: host.allowance(),
        host,
        tuning,
        program,
        values: RwLock::new(values),
        tables: empty().map(table).collect(),
        fresh: empty().collect(),
        plans: program.rules.iter().map(|rule| rule.body.iter().map(|_| None).collect()).collect(),
        triggers: program.components.iter().map(|_| None).collect(),
        buffers: Buffers::default(),
        bytes: 0,
        until_check: PATIENCE,
        until_measure: PATIENCE,
    };
    let grouping =
        evaluator.tables[program.answers].relation.group_on(program.relations[program.answers].column);
    evaluator.ask(program.answers, 0, &Keys::everything())?;
    let answers = &mut evaluator.tables[program.answers].relation;
    Ok((answers.groupings.swap_remove(grouping), answers.len, evaluator.values.into_inner()))
}

fn out_of_memory<T>() -> Result<T> {
    decline("its relations do not fit in the query's memory")
}

impl Evaluator<'_> {
    /// Its new seeds are among the fresh rows.
    fn run_component(&mut self, number: usize) -> Result<()> {
        let component = &self.program.components[number];
        while self.end_round(component)? {
            let due = if component.rules.len() <= self.tuning.few_rules {
                Cow::Borrowed(&component.rules)
            } else {
                let triggers =
                    self.triggers[number].get_or_insert_with(|| Triggers::new(self.program, component));
                Cow::Owned(triggers.due(&self.tables))
            };
            for &rule in due.iter() {
                self.run_rule(rule)?;
            }
        }
        Ok(())
    }

    /// Makes what is new in the fresh rows the recent ones, and says whether there is any.
    fn end_round(&mut self, component: &Component) -> Result<bool> {
        let mut added = 0;
        for &member in &component.members {
            let (table, fresh) = (&mut self.tables[member], &mut self.fresh[member]);
            table.recent_len = table.relation.absorb(fresh);
            std::mem::swap(&mut table.recent, fresh);
            fresh.clear();
            added += table.recent_len;
        }
        self.spend(added + component.members.len())?;
        Ok(added > 0)
    }

    fn run_rule(&mut self, rule: usize) -> Result<()> {
        let own = self.program.rules[rule].body.iter().map(Literal::own).enumerate();
        let own = own.filter_map(|(position, pattern)| Some((position, pattern?.relation)));
        if own.clone().any(|(_, relation)| self.tables[relation].relation.len == 0) {
            return Ok(());
        }
        // If all of a relation is recent, starting from it finds everything.
        let is_all_recent = |table: &Table| table.recent_len == table.relation.len;
        if let Some((position, _)) = own.clone().find(|&(_, relation)| is_all_recent(&self.tables[relation]))
        {
            return self.run_join(rule, position);
        }
        for (position, relation) in own {
            if self.tables[relation].recent_len > 0 {
                self.run_join(rule, position)?;
            }
        }
        Ok(())
    }

    fn run_join(&mut self, rule: usize, start: usize) -> Result<()> {
        let plan = match self.plans[rule][start].take() {
            Some(plan) => plan,
            None => Box::new(self.plan(&self.program.rules[rule], start)?),
        };
        loop {
            let pass = Pass {
                plan: &plan,
                tables: &self.tables,
                values: &self.values,
                allowance: &self.allowance,
                tuning: &self.tuning,
                bytes: self.bytes,
                threads: 1,
            };
            let report = pass.run(&mut self.fresh[plan.head.relation], &mut self.buffers)?;
            self.spend(report.work)?;
            if report.missing.is_empty() {
                break;
            }
            for (need, keys) in &report.missing {
                self.ask(need.relation, self.tables[need.relation].asked[need.asked].0, keys)?;
            }
        }
        self.plans[rule][start] = Some(plan);
        Ok(())
    }

    #[inline]
    fn spend(&mut self, work: usize) -> Result<()> {
        self.until_check = self.until_check.saturating_sub(work);
        self.until_measure = self.until_measure.saturating_sub(work);
        if self.until_check == 0 { self.check_limits() } else { Ok(()) }
    }

    /// Measuring visits every group, so it waits for work in proportion to them.
    fn check_limits(&mut self) -> Result<()> {
        self.until_check = PATIENCE;
        if (self.allowance.is_over)() {
            return Err(Failure::Stopped);
        } else if self.until_measure > 0 {
            return Ok(());
        }
        let groupings = self.tables.iter().flat_map(Table::groupings).chain(&self.fresh);
        let (groups, bytes) =
            groupings.fold((0, 0), |(groups, bytes), one| (groups + one.sets.len(), bytes + one.bytes()));
        let asked = self.tables.iter().flat_map(|table| &table.asked).map(|(_, keys)| keys.bytes());
        self.bytes = bytes + asked.sum::<usize>() + self.values.get_mut().bytes();
        let Some(steps) = self.allowance.steps_left(self.bytes) else { return out_of_memory() };
        self.until_measure = steps.max(groups / 2);
        Ok(())
    }
}
