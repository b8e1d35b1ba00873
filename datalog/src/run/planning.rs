//! Plans a join, from what the relations that it reads hold now.

use super::{Evaluator, component::Join};
use crate::{
    data::{Keys, Mask, every},
    host::Result,
    plan::{
        Input, Order, Problem,
        build::{Settings, Target, build},
        estimate::Statistics,
        order::orders,
        steps::Plan,
    },
    rules::{
        program::{Literal, Rule, Source},
        source::{Kind, known},
    },
    table::Supply,
};

/// About the steps for each key that a stored or a derived predicate is asked by.
const STORED_KEY_COST: f64 = 20.0;
const DERIVED_KEY_COST: f64 = 40.0;
/// The steps that making a plan is counted as, for each literal.
const PLANNING_COST: u64 = 100;

impl Evaluator<'_> {
    pub(super) fn is_current(&self, plan: &Plan) -> bool {
        plan.sources.iter().all(|&(relation, epoch)| self.state.tables[relation].epoch == epoch)
    }

    pub(super) fn plan(&mut self, join: &mut Join, world: usize) -> Result<()> {
        let (problem, order) = loop {
            let problem = self.problem(&join.rule, join.start);
            let order = self.orders(&problem, 3).swap_remove(0);
            if !self.read_what_will_be_needed(&problem, &order)? {
                break (problem, order);
            }
        };
        // Its indexes are to be kept only if the new plan holds them too.
        let old = join.plan.take();
        join.plan = Some(self.build(&problem, order, world, None)?);
        drop(old);
        join.review_at = join.review_at.max(self.state.tuning.first_review);
        join.is_tried = false;
        join.started = 0;
        // The search takes time for each pair of literals, and may be all that a call does for long.
        self.spend(problem.inputs.len().pow(3) as u64 / 4, None)
    }

    pub(super) fn orders(&mut self, problem: &Problem, beam: usize) -> Vec<Order> {
        let mut orders = orders(problem, &mut Statistics::new(&mut self.state.tables), beam);
        if let Some(seed) = &mut self.state.tuning.shuffle {
            let mut random = fastrand::Rng::with_seed(*seed);
            random.shuffle(&mut orders);
            *seed = random.u64(..);
        }
        orders
    }

    pub(super) fn problem(&mut self, rule: &Rule, start: Option<usize>) -> Problem {
        let mut problem = Problem { rule: rule.clone(), start, inputs: Vec::new() };
        for literal in &mut problem.rule.body {
            let Literal::Read(read) = literal else {
                problem.inputs.push(Input::None);
                continue;
            };
            let input = match read.source {
                Source::Own(relation) => Input::Ready(relation),
                Source::Function(..) => Input::Computed,
                Source::Relation(relation) if self.state.tables[relation].is_complete => {
                    Input::Ready(relation)
                }
                Source::Relation(_) => Input::Pending { rows: 1.0, key_cost: DERIVED_KEY_COST },
                Source::Free(predicate) | Source::Moded(predicate) => {
                    match self.complete(predicate, read.inputs) {
                        Some(relation) => {
                            // All its answers have been found, with no error, so it is now a table like any other.
                            read.is_barrier = false;
                            read.inputs = if read.is_negated { read.inputs } else { 0 };
                            Input::Ready(relation)
                        }
                        None => self.pending(predicate),
                    }
                }
            };
            problem.inputs.push(input);
        }
        problem
    }

    fn pending(&self, predicate: usize) -> Input {
        let predicates = &self.state.rules.predicates;
        match predicates[predicate].kind {
            Kind::Stored(facts) => {
                Input::Pending { rows: facts.count.max(1) as f64, key_cost: STORED_KEY_COST }
            }
            _ => Input::Pending {
                rows: 4.0 * predicates[predicate].largest_source.max(1) as f64,
                key_cost: DERIVED_KEY_COST,
            },
        }
    }

    /// Reads the first stored predicate of an order whole, if looking up the keys that are expected would cost more.
    /// What comes after it is only a guess until then. Says whether it did.
    fn read_what_will_be_needed(&mut self, problem: &Problem, order: &Order) -> Result<bool> {
        let is_pending = |&position: &usize| matches!(problem.inputs[position], Input::Pending { .. });
        let Some(at) = order.sequence.iter().position(is_pending).filter(|&at| at > 0) else {
            return Ok(false);
        };
        let Some(Source::Free(predicate) | Source::Moded(predicate)) =
            problem.rule.body[order.sequence[at]].as_read().map(|read| &read.source)
        else {
            return Ok(false);
        };
        let Kind::Stored(facts) = self.state.rules.predicates[*predicate].kind else { return Ok(false) };
        let start = problem
            .start
            .and_then(|start| problem.rule.body[start].own_relation())
            .map(|relation| &self.state.tables[relation]);
        let share = start.map_or(1.0, |table| {
            table.recent.len as f64 / table.relation.len.max(table.recent.len).max(1) as f64
        });
        let lanes = order.rows[at - 1] * share;
        // Many bindings may have one key, so it takes more of them than it would keys.
        if facts.count > self.state.tuning.few_facts
            && lanes * (facts.probe_cost as f64) < 2.0 * facts.count as f64
        {
            return Ok(false);
        }
        let relation = self.entry(*predicate, 0, 0);
        self.ask(relation, 0, &Keys::one(&[])).map(|()| true)
    }

    pub(super) fn build(
        &mut self,
        problem: &Problem,
        order: Order,
        world: usize,
        stride: Option<usize>,
    ) -> Result<Plan> {
        let (mut targets, mut bound) =
            (vec![Target::default(); problem.inputs.len()], vec![false; problem.rule.variables]);
        for &position in &order.sequence {
            let literal = &problem.rule.body[position];
            if let Literal::Read(read) = literal {
                let known = known(&read.args, &bound);
                targets[position] = match (problem.inputs[position], &read.source) {
                    (Input::Ready(relation), _) => Target { relation, asked_by: None },
                    (_, &Source::Free(predicate)) => self.target(predicate, known, world),
                    (_, &Source::Moded(predicate)) => self.target(predicate, read.inputs, world),
                    (
                        _,
                        &(Source::Own(relation) | Source::Relation(relation) | Source::Function(relation, _)),
                    ) => Target { relation, asked_by: Some(read.inputs) },
                };
            }
            literal.variables().for_each(|variable| bound[variable] = true);
        }
        // An index takes about as many bytes as it does steps to build, and as many again while it is built.
        let index_cost = order.index_cost.min(self.rows_read(problem) as f64 * 12.0) as u64;
        self.make_room(4 * index_cost as usize)?;
        let state = &mut *self.state;
        let settings = Settings {
            divides_plainly: state.flags.divides_plainly,
            fewest_combinations: state.tuning.fewest_combinations,
            stride,
        };
        let plan = build(
            problem,
            order,
            &targets,
            Statistics::new(&mut state.tables),
            state.values.get_mut(),
            settings,
        );
        self.state.meter.work += index_cost / 2
            + PLANNING_COST.min(self.state.tuning.first_turn / 32) * problem.inputs.len() as u64;
        Ok(plan)
    }

    fn rows_read(&self, problem: &Problem) -> usize {
        let len = |input: &Input| {
            if let Input::Ready(relation) = *input { self.state.tables[relation].relation.len } else { 0 }
        };
        problem.inputs.iter().map(len).sum()
    }

    fn target(&mut self, predicate: usize, known: Mask, world: usize) -> Target {
        let definition = &self.state.rules.predicates[predicate];
        let mask = known
            & definition.askable()
            & every(if definition.is_stored() { definition.functor.arity() } else { definition.arity });
        let relation = self.entry(predicate, mask, world);
        debug_assert!(!matches!(self.state.tables[relation].supply, Supply::Member));
        Target { relation, asked_by: Some(mask) }
    }
}
