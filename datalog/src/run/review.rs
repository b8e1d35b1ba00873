//! Looks again at the plan of a join that has taken long.
//!
//! Estimates go wrong under skew. So once a join has cost much more than reading its input, the likeliest plans are run
//! on a sample of that input, and the steps that they take decide. The rule may also be [split](super::split). All
//! this is paid for by a share of the join's own work.

use std::sync::atomic::AtomicBool;

use super::{
    Evaluator,
    batch::Task,
    component::{Component, Join},
    emit::Outlet,
    shared::Shared,
    worker::{Report, Worker},
};
use crate::{
    host::Result,
    plan::{Input, Order, Problem, steps::Plan},
};

/// How many times as much work a join does before its next review.
const PATIENCE: u64 = 3;
const MAX_TRIALS: usize = 8;
/// About how many of the first literal's bindings a trial starts from.
const SAMPLE: usize = 400;
/// A plan is given up only for one that takes less than this share of its steps.
pub const BETTER: f64 = 0.7;

impl Evaluator<'_> {
    pub(super) fn review_joins(&mut self, component: &mut Component) -> Result<()> {
        for number in component.round.running.clone() {
            let join = &mut component.joins[number];
            let round = &component.round;
            let is_unfinished = || round.tasks.iter().chain(&round.waiting).any(|task| task.join == number);
            if join.work < join.review_at
                || !join.plan.as_ref().is_some_and(|plan| self.is_current(plan) && !plan.is_partial)
            {
                continue;
            }
            let is_unfinished = is_unfinished();
            if join.start.is_none() && !is_unfinished {
                continue;
            }
            join.review_at = PATIENCE * join.work;
            let has_changed = self.review(join, component.world)?;
            let has_changed = self.hoist(join, component.world)? || has_changed;
            if (has_changed || self.split(component, number)?) && is_unfinished {
                component.restart(number);
            }
        }
        Ok(())
    }

    /// Says whether it gave the join another plan.
    fn review(&mut self, join: &mut Join, world: usize) -> Result<bool> {
        let problem = self.problem(&join.rule, join.start);
        let plan = join.plan.as_ref().expect("it is running");
        // It was planned on a guess at a relation that is there now.
        let (is_outdated, current) = (plan.pending > problem.pending(), plan.order.clone());
        let is_tried = !is_outdated && self.is_worth_trials(join, &problem);
        if join.is_tried && !is_tried && !is_outdated {
            return Ok(false);
        }
        let orders = self.orders(&problem, if is_tried { 8 } else { 3 });
        let better = if is_tried {
            self.try_orders(&problem, &current, orders, join.work, world)?
        } else {
            let estimate =
                orders.iter().find(|order| order.is_same(&current)).map_or(f64::INFINITY, |order| order.cost);
            let is_better =
                |best: &Order| best.cost < BETTER * estimate && best.index_cost < 4.0 * join.work as f64;
            orders.into_iter().next().filter(|best| is_outdated || is_better(best))
        };
        let has_changed = better.is_some();
        if let Some(better) = better {
            join.plan = Some(self.build(&problem, better, world, None)?);
            join.started = 0;
        }
        join.is_tried = is_tried;
        for input in problem.inputs.iter().filter(|_| is_tried) {
            if let Input::Ready(relation) = *input {
                self.state.tables[relation].relation.trim();
            }
        }
        Ok(has_changed)
    }

    /// How many rows the first literal of an order has.
    fn input_size(&self, problem: &Problem, order: &Order) -> usize {
        match order.sequence.first().map(|&first| problem.inputs[first]) {
            Some(Input::Ready(relation)) if problem.start.is_some() => self.state.tables[relation].recent.len,
            Some(Input::Ready(relation)) => self.state.tables[relation].relation.len,
            _ => 1,
        }
    }

    pub(super) fn is_worth_trials(&self, join: &Join, problem: &Problem) -> bool {
        let Some(plan) = &join.plan else { return false };
        let size = self.input_size(problem, &plan.order) as u64;
        let is_typical = join.start.is_none() || size * 64 > join.started.min(1 << 12);
        join.work >= self.state.tuning.first_trial && join.work > 12 * join.started.max(size) && is_typical
    }

    /// The order that does best on a sample, if that is not the current one.
    fn try_orders(
        &mut self,
        problem: &Problem,
        current: &Order,
        mut orders: Vec<Order>,
        work: u64,
        world: usize,
    ) -> Result<Option<Order>> {
        let (budget, end) = (work / 32, self.state.meter.work + work / 2);
        let mut least = self
            .trial(problem, Order { index_cost: 0.0, ..current.clone() }, budget, f64::INFINITY, world)?
            .unwrap_or(f64::INFINITY);
        let (mut best, mut index_budget) = (None, work as f64 / 2.0);
        orders.retain(|order| !order.is_same(current));
        // The order as written is last, and is always tried.
        let written = orders.pop();
        for order in orders.into_iter().take(MAX_TRIALS).chain(written) {
            if order.index_cost > index_budget || self.state.meter.work > end {
                continue;
            }
            index_budget -= order.index_cost;
            let margin = if best.is_none() { BETTER } else { 1.0 };
            if let Some(cost) = self.trial(problem, order.clone(), budget, least * margin, world)? {
                least = cost;
                best = Some(order);
            }
        }
        Ok(best)
    }

    /// About how many steps an order would take on all of the join's input. None if that is more than `most`, or if
    /// the sample took more than `budget`.
    pub(super) fn trial(
        &mut self,
        problem: &Problem,
        order: Order,
        budget: u64,
        most: f64,
        world: usize,
    ) -> Result<Option<f64>> {
        let size = self.input_size(problem, &order);
        let lanes = order.rows.first().map_or(1.0, |&rows| rows.min(size as f64)) as usize;
        let mut stride = (lanes / SAMPLE).max(1);
        loop {
            let plan = self.build(problem, order.clone(), world, Some(stride))?;
            if plan.is_partial {
                return Ok(None);
            }
            let regrouping = self.regroup_recent(problem, &plan);
            let limit = (most / stride as f64).min(budget as f64) as u64;
            let (report, _) = self.run_aside(&plan, problem.rule.head.relation, limit + 3 * size as u64);
            let whole = (report.work - report.thinned_work + regrouping) as f64
                + (report.thinned_work * stride as u64) as f64;
            // A row that has to be asked for costs more than the trial can see.
            let cost = whole + (report.waiting_lanes * stride) as f64 * 40.0;
            if report.suspended.is_empty() {
                return Ok((cost < most).then_some(cost));
            } else if cost >= most || stride * 16 > lanes {
                return Ok(None);
            }
            stride *= 16;
        }
    }

    /// Groups the recent rows as a plan wants them, and returns the steps that this would take in each round.
    pub(super) fn regroup_recent(&mut self, problem: &Problem, plan: &Plan) -> u64 {
        let (Some(start), Some(column)) = (problem.start, plan.recent_column) else { return 0 };
        let Input::Ready(relation) = problem.inputs[start] else { return 0 };
        let recent = &mut self.state.tables[relation].recent;
        recent.group_on(column);
        if recent.comes_on(column) { 0 } else { 4 * recent.len as u64 }
    }

    /// Runs a plan for some steps on one thread. What it finds goes nowhere else.
    pub(super) fn run_aside(&mut self, plan: &Plan, head: usize, fuel: u64) -> (Report, Outlet) {
        let state = &mut *self.state;
        let table = &state.tables[head];
        let mut outlet =
            Outlet::new(table.relation.arity, plan.carried_column.unwrap_or_else(|| table.column()));
        let shared = Shared {
            tables: &state.tables,
            values: &state.values,
            tuning: &state.tuning,
            fuel,
            is_starved: &AtomicBool::new(false),
        };
        let mut report = Report::default();
        Worker {
            shared,
            plan,
            join: 0,
            outlet: &mut outlet,
            buffers: &mut state.buffers[0],
            report: &mut report,
        }
        .run_task(&Task::first(0));
        state.meter.work += report.work;
        (report, outlet)
    }
}
