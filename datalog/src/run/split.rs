//! Splits a long rule whose join has taken long.
//!
//! A join that drops a variable may then go on with the same binding many times. It is split there, with a set between
//! the halves. And a recursive rule may join the same lower relations to each other in every round. That is done once,
//! and the result is shared by every rule that has the same part.

use std::sync::Arc;

use super::{
    Evaluator,
    component::{Component, Join},
    review::BETTER,
};
use crate::{
    data::Keys,
    host::Result,
    plan::{Input, Order, Problem},
    rules::{
        program::{Literal, Pattern, Read, Rule, Source},
        source::{Arg, Variable, WIDEST, variables},
    },
    table::{Supply, Table},
};

/// A join of complete relations, with its variables numbered as they come: each literal, and then the result's columns.
pub type Subplan = Vec<(usize, Vec<Arg>)>;

impl Evaluator<'_> {
    /// Replaces some lower literals of a recursive rule by their join, if that does better on a sample. Says whether it did.
    pub(super) fn hoist(&mut self, join: &mut Join, world: usize) -> Result<bool> {
        let problem = self.problem(&join.rule, join.start);
        if !self.is_worth_trials(join, &problem) || problem.rule.body.iter().any(Literal::is_barrier) {
            return Ok(false);
        }
        let (Some(start), Some(part)) = (join.start, invariant_part(&problem)) else { return Ok(false) };
        let others: Vec<usize> =
            (0..problem.inputs.len()).filter(|position| !part.contains(position)).collect();
        let (bound, needed) = (problem.bound_by(&part), problem.needed_by(others.iter().copied()));
        let args: Vec<Arg> =
            (0..bound.len()).filter(|&it| bound[it] && needed[it]).map(Arg::Variable).collect();
        let Some(relation) = self.join_once(&problem, &part, &args, join.work / 4, world)? else {
            return Ok(false);
        };

        let mut body: Vec<Literal> =
            others.iter().map(|&position| problem.rule.body[position].clone()).collect();
        body.push(Literal::Read(Read {
            source: Source::Relation(relation),
            args,
            is_negated: false,
            inputs: 0,
            is_barrier: false,
        }));
        let (rule, start) =
            (Rule { body, ..problem.rule.clone() }, others.iter().position(|&other| other == start));
        let current = Order { index_cost: 0.0, ..join.plan.as_ref().expect("it is running").order.clone() };
        let budget = join.work / 32;
        let mut least = self
            .trial(&problem, current, budget, f64::INFINITY, world)?
            .map_or(f64::INFINITY, |cost| BETTER * cost);
        let (shorter, mut best) = (self.problem(&rule, start), None);
        for order in self
            .orders(&shorter, 8)
            .into_iter()
            .filter(|order| order.index_cost < join.work as f64 / 4.0)
            .take(4)
        {
            if let Some(cost) = self.trial(&shorter, order.clone(), budget, least, world)? {
                least = cost;
                best = Some(order);
            }
        }
        let Some(order) = best else { return Ok(false) };
        let plan = Some(self.build(&shorter, order, world, None)?);
        *join = Join {
            plan,
            work: join.work,
            review_at: join.review_at,
            is_tried: true,
            ..Join::new(Arc::new(rule), start)
        };
        Ok(true)
    }

    /// The relation that has `args` from the join of some literals. None if finding it takes more steps than `budget`.
    fn join_once(
        &mut self,
        problem: &Problem,
        part: &[usize],
        args: &[Arg],
        budget: u64,
        world: usize,
    ) -> Result<Option<usize>> {
        if !(1..=WIDEST).contains(&args.len()) {
            return Ok(None);
        }
        let key = subplan(problem, part, args);
        let known = self.state.subplans.get(&key).copied();
        let relation = known
            .unwrap_or_else(|| self.add_table(Table::new(args.len(), args.len() - 1, None, Supply::Member)));
        self.state.subplans.insert(key, relation);
        if !self.state.tables[relation].is_complete {
            let body = part.iter().map(|&position| problem.rule.body[position].clone()).collect();
            let rule = Rule {
                head: Pattern { relation, args: args.to_vec() },
                body,
                variables: problem.rule.variables,
            };
            let problem = self.problem(&rule, None);
            let order = self.orders(&problem, 3).swap_remove(0);
            if order.cost > budget as f64 {
                return Ok(None);
            }
            let plan = self.build(&problem, order, world, None)?;
            let (report, mut outlet) = self.run_aside(&plan, relation, budget);
            if !report.suspended.is_empty() {
                return Ok(None);
            }
            let table = &mut self.state.tables[relation];
            table.relation.take(&mut outlet.found, false, &mut Vec::new());
            table.note_asked(0, &Keys::one(&[]));
        }
        Ok(Some(relation))
    }

    /// Splits a join at a point where it drops a variable and many bindings become one. Says whether it did.
    pub(super) fn split(&mut self, component: &mut Component, number: usize) -> Result<bool> {
        let join = &component.joins[number];
        let problem = self.problem(&join.rule, join.start);
        if !self.is_worth_trials(join, &problem) || problem.rule.body.iter().any(Literal::is_barrier) {
            return Ok(false);
        }
        let order = join.plan.as_ref().expect("it is running").order.clone();
        let (mut alive, budget) = (0, join.work / 8);
        for cut in 1..order.sequence.len() {
            let (before, after) = order.sequence.split_at(cut);
            let (bound, needed) = (problem.bound_by(before), problem.needed_by(after.iter().copied()));
            let kept: Vec<Arg> =
                (0..bound.len()).filter(|&it| bound[it] && needed[it]).map(Arg::Variable).collect();
            let dropped = bound.iter().filter(|&&is_bound| is_bound).count() - kept.len();
            let goes_on_joining = after.iter().any(|&at| {
                matches!(problem.inputs[at], Input::Ready(_))
                    && problem.rule.body[at].variables().any(|it| !bound[it])
            });
            // A literal that only subtracts from the carried set, or tests it, needs what binds it in the same half.
            let is_whole = before.iter().all(|&at| problem.rule.body[at].variables().all(|it| bound[it]));
            if std::mem::replace(&mut alive, dropped) == dropped
                || !goes_on_joining
                || !is_whole
                || !(1..=WIDEST).contains(&kept.len())
            {
                continue;
            }
            let relation = self.state.tables.len();
            self.state.tables.push(Table::new(kept.len(), kept.len() - 1, None, Supply::Transient));
            let middle = Pattern { relation, args: kept };
            let part = |literals: &[usize]| {
                literals.iter().map(|&at| problem.rule.body[at].clone()).collect::<Vec<_>>()
            };
            let first = Rule { head: middle.clone(), body: part(before), variables: problem.rule.variables };
            let start = problem.start.map(|_| 0);
            if !self.has_many_repeats(&first, start, budget, component.world)? {
                continue;
            }
            // A row of a later round that the second half reads is joined from there by the rule as it was.
            let body = [vec![Literal::own(middle)], part(after)].concat();
            component.members.push(relation);
            component.add_rule(Rule { body, ..problem.rule.clone() }, &[0]);
            let join = &mut component.joins[number];
            *join = Join { work: join.work, review_at: join.review_at, ..Join::new(Arc::new(first), start) };
            return Ok(true);
        }
        Ok(false)
    }

    fn has_many_repeats(
        &mut self,
        rule: &Rule,
        start: Option<usize>,
        budget: u64,
        world: usize,
    ) -> Result<bool> {
        let problem = self.problem(rule, start);
        let order = self.orders(&problem, 3).swap_remove(0);
        if order.index_cost > 4.0 * budget as f64 {
            return Ok(false);
        }
        let plan = self.build(&problem, order, world, None)?;
        self.regroup_recent(&problem, &plan);
        let (_, mut outlet) = self.run_aside(&plan, rule.head.relation, budget);
        Ok(outlet.emitted > 2 * outlet.found.count() as u64)
    }
}

/// The largest set of complete relations in a rule that are joined to each other by variables which no growing one has.
fn invariant_part(problem: &Problem) -> Option<Vec<usize>> {
    let body = &problem.rule.body;
    let is_invariant = |&position: &usize| {
        let is_lower = |read: &Read| !read.is_negated && !matches!(read.source, Source::Own(_));
        matches!(problem.inputs[position], Input::Ready(_)) && body[position].as_read().is_some_and(is_lower)
    };
    let is_growing =
        problem.bound_by(&Vec::from_iter((0..body.len()).filter(|&at| body[at].own_relation().is_some())));
    let are_joined = |one: usize, other: usize| {
        body[one].variables().any(|it| !is_growing[it] && body[other].variables().any(|same| same == it))
    };
    let part_of = |first: usize| {
        let mut part = vec![first];
        while let Some(more) = (0..body.len())
            .filter(is_invariant)
            .find(|at| !part.contains(at) && part.iter().any(|&member| are_joined(member, *at)))
        {
            part.push(more);
        }
        part.sort_by_key(|&position| (relation_of(problem, position), position));
        part
    };
    (0..body.len()).filter(is_invariant).map(part_of).filter(|part| part.len() > 1).max_by_key(Vec::len)
}

fn relation_of(problem: &Problem, position: usize) -> usize {
    if let Input::Ready(relation) = problem.inputs[position] { relation } else { usize::MAX }
}

fn subplan(problem: &Problem, part: &[usize], result: &[Arg]) -> Subplan {
    let args_of = |position: usize| problem.rule.body[position].as_read().map_or(&[][..], |read| &read.args);
    let seen: Vec<Variable> = part.iter().flat_map(|&position| variables(args_of(position))).collect();
    let number =
        |&arg: &Arg| seen.iter().position(|&other| Some(other) == arg.variable()).map_or(arg, Arg::Variable);
    let literals = part.iter().map(|&position| (relation_of(problem, position), args_of(position)));
    literals
        .chain([(usize::MAX, result)])
        .map(|(relation, args)| (relation, args.iter().map(number).collect()))
        .collect()
}
