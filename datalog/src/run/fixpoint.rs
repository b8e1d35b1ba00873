//! Runs a component until its rules give nothing new.
//!
//! It goes in rounds, semi-naively: each rule is joined once for each of its own relations that grew in the last round,
//! starting from just the new rows. What a round finds is added to the relations only at its end.

use super::{
    Evaluator,
    batch::{Task, gather},
    component::Component,
    triggers::Triggers,
};
use crate::{
    data::{Keys, Mask, UNIT},
    host::{Result, decline},
    plan::steps::Action,
    table::Supply,
};

/// The steps for beginning a join and for ending a round, however little they have to do.
const OVERHEAD: u64 = 24;

impl Evaluator<'_> {
    /// Adds keys to a seed. They count from the end of the round.
    pub(super) fn sow(&mut self, component: &mut Component, seed: usize, keys: &Keys) {
        let table = &self.state.tables[seed];
        let outlet = component.outlet(seed, table.relation.arity, table.column(), 0);
        let found = &mut component.found[0][outlet].found;
        self.state.meter.work += 4 * keys.len() as u64;
        found.insert_rows(if keys.width() == 0 { &[UNIT] } else { keys.ids() });
    }

    /// It may stop as soon as the first instance's answers have all of `wanted`, which are whole rows.
    pub(super) fn run_component(&mut self, component: &mut Component, wanted: Option<&Keys>) -> Result<()> {
        let mut missing = wanted.map(|rows| rows.iter().peekable());
        loop {
            self.finish_round(component)?;
            if !self.end_round(component)? {
                return Ok(());
            }
            self.schedule(component);
            if let Some(missing) = &mut missing {
                let answers = self.state.tables[component.instances[0].answers].relation.some_grouping();
                while missing.next_if(|row| answers.contains(row)).is_some() {}
                if missing.peek().is_none() {
                    return Ok(());
                }
            }
        }
    }

    fn finish_round(&mut self, component: &mut Component) -> Result<()> {
        loop {
            if component.round.has_huge_term {
                return decline("a rule builds a very large term");
            }
            self.restart_stale_joins(component);
            if !component.round.due.is_empty() {
                while let Some(&join) = component.round.due.last() {
                    self.begin_join(component, join)?;
                    component.round.due.pop();
                }
                // Planning one may have read a relation whole, which another had planned to look up.
                continue;
            }
            let round = &component.round;
            if round.tasks.is_empty() && round.waiting.is_empty() {
                return Ok(());
            }
            self.pause_if_due()?;
            let is_for_whole = |task: &Task| matches!(awaited(component, task), (_, 0, _));
            if round.tasks.is_empty()
                || round.asking.is_some()
                || round.waiting_lanes > self.state.tuning.waiting_lanes
                || round.waiting.last().is_some_and(is_for_whole)
            {
                self.supply_waiting(component)?;
            } else {
                self.run_slice(component)?;
                self.review_joins(component)?;
            }
        }
    }

    /// A relation that has been replaced, or completed, has lost the places that tasks had got to.
    fn restart_stale_joins(&self, component: &mut Component) {
        // A join that has finished need not run again, as the rows that it asked for have not changed.
        let round = &mut component.round;
        round.running.retain(|&join| round.tasks.iter().chain(&round.waiting).any(|task| task.join == join));
        let is_stale =
            |&join: &usize| !component.joins[join].plan.as_ref().is_some_and(|plan| self.is_current(plan));
        for join in component.round.running.iter().copied().filter(is_stale).collect::<Vec<_>>() {
            component.restart(join);
        }
    }

    fn begin_join(&mut self, component: &mut Component, number: usize) -> Result<()> {
        let join = &mut component.joins[number];
        if !join.plan.as_ref().is_some_and(|plan| self.is_current(plan)) {
            self.plan(join, component.world)?;
        }
        let plan = join.plan.as_ref().expect("it has just been made");
        let start = join.start.and_then(|start| join.rule.body[start].own_relation());
        let mut work = OVERHEAD;
        if let Some(recent) = start.map(|relation| &mut self.state.tables[relation].recent) {
            if let Some(column) = plan.recent_column.filter(|&column| !recent.has(column)) {
                recent.group_on(column);
                work += 4 * recent.len as u64;
            }
            join.started += recent.len as u64;
        }
        join.work += work;
        let (relation, hint) = (join.rule.head.relation, join.outlet);
        let table = &self.state.tables[relation];
        let column = plan.carried_column.unwrap_or_else(|| table.column());
        component.joins[number].outlet = component.outlet(relation, table.relation.arity, column, hint);
        component.round.running.push(number);
        component.round.tasks.push(Task::first(number));
        self.state.meter.work += work;
        Ok(())
    }

    /// The keys that tasks want of the relation that the last is waiting on.
    fn missing_keys(&mut self, component: &Component) -> (usize, Mask, Keys) {
        let (relation, mask, _) =
            awaited(component, component.round.waiting.last().expect("some task is waiting"));
        let (mut all, mut room, mut count) = (Vec::new(), Vec::new(), 0);
        for task in &component.round.waiting {
            let (other, other_mask, key) = awaited(component, task);
            if (other, other_mask) == (relation, mask) {
                all.extend_from_slice(gather(key, &task.columns, 0..task.lanes, &mut room));
                count += task.lanes;
            }
        }
        let mut keys = Keys::new(mask.count_ones() as usize);
        keys.expect(&all);
        keys.add_all(&all, count, &mut room);
        // Some may have been asked for since the tasks began to wait.
        (relation, mask, self.state.tables[relation].missing(mask, keys))
    }

    /// Gets the rows for one relation that tasks are waiting on, and lets those go on.
    fn supply_waiting(&mut self, component: &mut Component) -> Result<()> {
        let (relation, mask, keys) =
            component.round.asking.take().unwrap_or_else(|| self.missing_keys(component));
        // Measuring costs too much to do for each few keys, and little can have been found between two of those.
        let held = if component.round.work > 1 << 16 && keys.len() * 64 > component.groups() {
            component.bytes()
        } else {
            0
        };
        self.bytes_above += held;
        let outcome = self.ask(relation, mask, &keys);
        self.bytes_above -= held;
        if let Err(failure) = outcome {
            component.round.asking = Some((relation, mask, keys));
            return Err(failure);
        }
        let waiting = std::mem::take(&mut component.round.waiting);
        let (ready, waiting): (Vec<_>, Vec<_>) = waiting.into_iter().partition(
            |task| matches!(awaited(component, task), (one, other, _) if (one, other) == (relation, mask)),
        );
        component.round.waiting_lanes = waiting.iter().map(|task| task.lanes).sum();
        component.round.waiting = waiting;
        component.round.tasks.extend(ready);
        Ok(())
    }

    /// Makes what is new in the rows that were found the recent ones, and says whether another round is needed.
    fn end_round(&mut self, component: &mut Component) -> Result<bool> {
        let (tables, round) = (&mut self.state.tables, &mut component.round);
        let values = self.state.values.get_mut();
        round.grown.drain(..).for_each(|member| tables[member].recent.clear());
        let (mut work, mut groups) = (OVERHEAD, Vec::new());
        for number in round.used_outlets.drain(..) {
            let outlets = &mut component.outlets[number];
            outlets.is_used = false;
            let (first, others) = component.found.split_first_mut().expect("there is a thread");
            let (outlet, table) = (&mut first[number], &mut tables[outlets.relation]);
            for other in
                others.iter_mut().map(|outlets| &mut outlets[number]).filter(|other| other.emitted > 0)
            {
                outlet.found.take_all(&mut other.found);
                outlet.emitted += std::mem::take(&mut other.emitted);
            }
            let (found, emitted) = (&mut outlet.found, std::mem::take(&mut outlet.emitted));
            if found.sets.is_empty() {
                continue;
            }
            work += 2 * found.sets.len() as u64;
            let is_parallel = emitted > self.state.tuning.long_round
                && found.sets.len() > 2
                && rayon::current_num_threads() > 1;
            let added = if let Some(frontier) = &mut table.frontier {
                frontier.offer(found, &mut table.relation, values);
                continue;
            } else if matches!(table.supply, Supply::Transient) {
                found.count()
            } else if component.read.binary_search(&outlets.relation).is_err() {
                table.relation.take(found, is_parallel, &mut groups);
                continue;
            } else {
                let added = table.relation.absorb(found, is_parallel, &mut groups);
                table.is_mostly_found_again = 3 * added < emitted as usize;
                work += (added.min(64 * found.sets.len())
                    + added * table.relation.indexes_apart_from(found.column) * 3)
                    as u64;
                added
            };
            if added == 0 {
                found.clear();
                continue;
            }
            round.grown.extend((table.recent.len == 0).then_some(outlets.relation));
            table.recent.add(found, added);
        }
        let mut has_candidates = false;
        for &member in &component.moded {
            let table = &mut tables[member];
            let frontier = table.frontier.as_mut().expect("it keeps best values");
            let mut settled = table.recent.spare(table.relation.arity, frontier.best.column);
            let count = frontier.settle(
                &mut table.relation,
                &mut settled,
                component.read.binary_search(&member).is_err(),
                values,
            );
            has_candidates |= !frontier.is_empty();
            work += 16 * count as u64;
            if count > 0 {
                table.recent.add(&mut settled, count);
                round.grown.push(member);
            }
        }
        round.running.clear();
        round.work = 0;
        component.rounds += 1;
        let has_grown = !round.grown.is_empty();
        self.spend(work, Some(component))?;
        Ok(has_grown || has_candidates)
    }

    /// Lists the joins that the recent rows call for.
    fn schedule(&self, component: &mut Component) {
        let tables = &self.state.tables;
        let start_of =
            |join: usize| component.joins[join].start.map(|start| &component.joins[join].rule.body[start]);
        let picked = (component.rules.len() > self.state.tuning.few_rules).then(|| {
            let triggers = component.triggers.get_or_insert_with(|| {
                let mut triggers = Triggers::default();
                for (rule, joins) in component.rules.iter().enumerate() {
                    for literal in joins.iter().filter_map(|&join| start_of(join)) {
                        triggers.add(
                            rule,
                            literal.own_relation().unwrap_or(0),
                            literal.as_read().map_or(&[], |read| &read.args),
                        );
                    }
                }
                triggers
            });
            triggers.due(&component.round.grown, tables)
        });
        let rules = (0..picked.as_ref().map_or(component.rules.len(), Vec::len))
            .map(|at| picked.as_ref().map_or(at, |picked| picked[at]));
        for joins in rules.map(|rule| &component.rules[rule]) {
            let table = |join: &usize| {
                &tables[start_of(*join).and_then(|literal| literal.own_relation()).unwrap_or(0)]
            };
            let grown = joins.iter().filter(|join| table(join).recent.len > 0);
            if joins.iter().map(table).any(|table| table.relation.len + table.recent.len == 0) {
                continue;
            }
            // If all of a relation is recent, starting from it finds everything.
            match grown.clone().find(|join| table(join).recent.len >= table(join).relation.len) {
                Some(&join) => component.round.due.push(join),
                None => component.round.due.extend(grown),
            }
        }
    }
}

/// The relation that a task is waiting on, the columns that it asks by, and its key.
fn awaited<'a>(component: &'a Component, task: &Task) -> (usize, Mask, &'a [crate::rules::source::Arg]) {
    match component.joins[task.join].plan.as_ref().map(|plan| &plan.steps[task.step].action) {
        Some(Action::Await { relation, mask, key }) => (*relation, *mask, key),
        _ => unreachable!("a task waits only at such a step"),
    }
}
