//! Searches for cheap orders of a rule's literals.
//!
//! It is a beam search: each partial order is extended by every literal that may come next, and only the cheapest few
//! are kept. A test is placed as soon as it can run. No literal passes a barrier.

use super::{
    Input, Order, Problem,
    estimate::{Roles, Statistics, key_cost},
    ranges::bounds_for,
};
use crate::{
    data::{Index, columns, every},
    rules::{
        program::{Literal, Rule},
        source::{Arg, Variable, known, variables},
    },
};

/// The most variables that are each tried as the carried one.
const MAX_CARRIED: usize = 4;

#[derive(Clone)]
struct Partial {
    order: Order,
    is_placed: Vec<bool>,
    bound: Vec<bool>,
    /// About how many values each bound variable takes.
    spread: Vec<f64>,
    lanes: f64,
    /// The least size of a carried set, and the values that its members are among.
    set: Option<(f64, f64)>,
    /// What a join will do over all its rounds, for each step that the relations' present sizes suggest.
    scale: f64,
}

struct Search<'a, 'b> {
    problem: &'a Problem,
    statistics: &'a mut Statistics<'b>,
}

/// The cheapest orders, cheapest first. The last is the order as written, where that is not among them.
pub fn orders(problem: &Problem, statistics: &mut Statistics<'_>, beam: usize) -> Vec<Order> {
    let mut search = Search { problem, statistics };
    let beam = if problem.rule.body.len() > 16 { 1 } else { beam };
    let carried = [None].into_iter().chain(
        variables(&problem.rule.head.args).filter(|&it| can_carry(problem, search.statistics, it)).map(Some),
    );
    let carried: Vec<Option<Variable>> = carried.take(1 + MAX_CARRIED).collect();
    let mut orders: Vec<Order> = carried.into_iter().flat_map(|carried| search.beam(carried, beam)).collect();
    orders.sort_by(|one, other| one.cost.total_cmp(&other.cost));
    let written = search.as_written();
    if !orders.iter().any(|order| order.is_same(&written)) {
        orders.push(written);
    }
    orders
}

/// Whether the variable does nothing but go from some relations to one column of the head.
fn can_carry(problem: &Problem, statistics: &Statistics<'_>, variable: Variable) -> bool {
    let (rule, arg) = (&problem.rule, Arg::Variable(variable));
    let count = |args: &[Arg]| args.iter().filter(|&&other| other == arg).count();
    let uses: Vec<usize> =
        (0..rule.body.len()).filter(|&at| rule.body[at].variables().any(|other| other == variable)).collect();
    // What the sets have in common is known only at the head, and a barrier must see no binding that has nothing.
    let may_meet = !rule.body.iter().any(Literal::is_barrier);
    let is_fit = |&position: &usize| match (&rule.body[position], problem.inputs[position]) {
        (Literal::Same(sides, false), _) => may_meet && count(sides) == 1,
        (Literal::Read(read), Input::Ready(relation)) if count(&read.args) == 1 => {
            let has_sets = statistics.tables[relation].best().is_none();
            has_sets
                && (uses.len() == 1 || may_meet)
                && (!read.is_negated || read.inputs == every(read.args.len()))
        }
        _ => false,
    };
    count(&rule.head.args) == 1
        && statistics.tables[rule.head.relation].best().is_none()
        && uses.iter().all(is_fit)
}

impl Search<'_, '_> {
    fn begin(&mut self, carried: Option<Variable>) -> Partial {
        let rule = &self.problem.rule;
        let mut partial = Partial {
            order: Order { sequence: Vec::new(), carried, rows: Vec::new(), cost: 0.0, index_cost: 0.0 },
            is_placed: vec![false; rule.body.len()],
            bound: vec![false; rule.variables],
            spread: vec![1.0; rule.variables],
            lanes: 1.0,
            set: None,
            scale: 1.0,
        };
        if let Some(start) = self.problem.start {
            if let Input::Ready(relation) = self.problem.inputs[start] {
                partial.scale = self.statistics.growth(relation, true);
            }
            self.place(&mut partial, start);
        }
        partial
    }

    fn beam(&mut self, carried: Option<Variable>, width: usize) -> Vec<Order> {
        let mut first = self.begin(carried);
        self.place_tests(&mut first);
        let (mut partials, mut finished) = (vec![first], Vec::new());
        while !partials.is_empty() {
            let mut longer = Vec::new();
            for partial in partials {
                if partial.order.sequence.len() == partial.is_placed.len() {
                    finished.push(self.finish(partial));
                    continue;
                }
                for position in self
                    .open(&partial)
                    .filter(|&position| self.can_run(&partial, position))
                    .collect::<Vec<_>>()
                {
                    let mut next = partial.clone();
                    self.place(&mut next, position);
                    self.place_tests(&mut next);
                    longer.push(next);
                }
            }
            // Each binding that is left will cost a few steps more.
            let outlook = |partial: &Partial| partial.order.cost + 4.0 * partial.lanes * partial.scale;
            longer.sort_by(|one, other| outlook(one).total_cmp(&outlook(other)));
            longer.truncate(width);
            partials = longer;
        }
        finished
    }

    fn as_written(&mut self) -> Order {
        let mut partial = self.begin(None);
        // In a half of a rule that has been split, a test may stand before the literal that binds its variable.
        let next = |this: &Self, partial: &Partial| {
            this.open(partial).find(|&position| this.can_run(partial, position))
        };
        while let Some(position) = next(self, &partial) {
            self.place(&mut partial, position);
        }
        self.finish(partial)
    }

    /// The literals that may come next: those before the first barrier, or else that barrier.
    fn open<'p>(&self, partial: &'p Partial) -> impl Iterator<Item = usize> + Clone + use<'p> {
        let waiting = (0..partial.is_placed.len()).filter(|&position| !partial.is_placed[position]);
        let barrier = waiting.clone().find(|&position| self.problem.rule.body[position].is_barrier());
        let is_next = barrier.is_some() && barrier == waiting.clone().next();
        let end = barrier.map_or(usize::MAX, |barrier| barrier + usize::from(is_next));
        waiting.take_while(move |&position| position < end)
    }

    fn is_known(partial: &Partial, arg: Arg) -> bool {
        arg.is_known(&partial.bound) || arg.variable() == partial.order.carried
    }

    fn can_run(&self, partial: &Partial, position: usize) -> bool {
        match &self.problem.rule.body[position] {
            Literal::Read(read) => {
                columns(read.inputs).all(|column| Self::is_known(partial, read.args[column]))
            }
            Literal::Same(sides, _) => sides.iter().all(|&side| Self::is_known(partial, side)),
            Literal::Compound(compound) => {
                compound.term.is_known(&partial.bound)
                    || known(&compound.args, &partial.bound) == every(compound.args.len())
            }
        }
    }

    /// None unless the literal can run, and gives each binding at most once. Otherwise less for a cheaper one.
    fn test_rank(&self, partial: &Partial, position: usize) -> Option<u8> {
        let rank = match (&self.problem.rule.body[position], self.problem.inputs[position]) {
            (Literal::Same(..), _) => 0,
            (Literal::Compound(compound), _) => compound.term.is_known(&partial.bound).then_some(1)?,
            (Literal::Read(read), _)
                if !read.is_negated && !read.args.iter().all(|&arg| Self::is_known(partial, arg)) =>
            {
                return None;
            }
            (Literal::Read(_), Input::Computed) => 2,
            (Literal::Read(_), Input::Ready(_)) => 3,
            (Literal::Read(_), _) => 4,
        };
        self.can_run(partial, position).then_some(rank)
    }

    fn place_tests(&mut self, partial: &mut Partial) {
        let next = |this: &Self, partial: &Partial| {
            this.open(partial).filter_map(|at| Some((this.test_rank(partial, at)?, at))).min()
        };
        while let Some((_, position)) = next(self, partial) {
            self.place(partial, position);
        }
    }

    fn place(&mut self, partial: &mut Partial, position: usize) {
        let literal = &self.problem.rule.body[position];
        partial.is_placed[position] = true;
        let (fanout, cost) = match literal {
            Literal::Same(_, is_same) => (if *is_same { 0.1 } else { 1.0 }, 0.3),
            Literal::Compound(compound) => {
                (1.0, if compound.term.is_known(&partial.bound) { 1.0 } else { 8.0 })
            }
            Literal::Read(_) => self.place_read(partial, position),
        };
        partial.order.cost += partial.lanes * partial.scale * (cost + fanout);
        partial.lanes = (partial.lanes * fanout).clamp(1e-3, 1e30);
        for variable in literal.variables().filter(|&variable| Some(variable) != partial.order.carried) {
            if !std::mem::replace(&mut partial.bound[variable], true)
                && partial.spread[variable] == 1.0
                && !matches!(self.problem.inputs[position], Input::Ready(_))
            {
                partial.spread[variable] = partial.lanes.sqrt().max(1.0);
            }
        }
        partial.order.sequence.push(position);
        partial.order.rows.push(partial.lanes);
    }

    /// Returns how many bindings go on for each that comes, and the steps for each that comes.
    fn place_read(&mut self, partial: &mut Partial, position: usize) -> (f64, f64) {
        let problem = self.problem;
        let read = problem.rule.body[position].as_read().expect("it is a read");
        let needed =
            problem.needed_by((0..partial.is_placed.len()).filter(|&other| !partial.is_placed[other]));
        let roles = Roles::of(&read.args, &partial.bound, &needed, partial.order.carried);
        let mut effect = self.statistics.effect(problem, position, read, roles, &partial.spread);
        if let Input::Ready(relation) = problem.inputs[position] {
            // One pass over the rows is cheaper than sorting them.
            if roles.carried.is_none()
                && !partial.order.sequence.is_empty()
                && let Some(bounds) = bounds_for(problem, position, &partial.bound, self.open(partial))
            {
                let index = Index::Rows { known: roles.known, order: Some(bounds.column) };
                effect.index_cost = self.statistics.index_cost(relation, index, false);
                effect.fanout *= bounds.share();
                effect.cost += 4.0;
            }
            for column in columns(roles.known | roles.wanted).filter(|_| !read.is_negated) {
                let Some(variable) = read.args[column].variable().filter(|&variable| needed[variable]) else {
                    continue;
                };
                let distinct = self.statistics.distinct(relation, 1 << column);
                let spread = &mut partial.spread[variable];
                *spread = if partial.bound[variable] { spread.min(distinct) } else { distinct };
            }
        }
        if let (Some(set), false) = (effect.set, read.is_negated) {
            partial.set = Some(partial.set.filter(|old| old.0 < set.0).unwrap_or(set));
        }
        partial.order.cost += effect.index_cost;
        partial.order.index_cost += effect.index_cost;
        (effect.fanout, effect.cost)
    }

    fn finish(&mut self, mut partial: Partial) -> Order {
        let rule = &self.problem.rule;
        let key = 2.0 * key_cost(rule.head.args.len() - 1);
        let (Some(carried), Some((size, among))) = (partial.order.carried, partial.set) else {
            partial.order.cost += partial.lanes * partial.scale * (key + 1.5);
            return partial.order;
        };
        let uses = rule
            .body
            .iter()
            .filter(|literal| literal.variables().any(|variable| variable == carried))
            .count() as f64;
        // A set that is dense enough is a bitmap, whose words are united many at a time.
        let union = if size * 64.0 > among { size.min(2.0 + among / 400.0) } else { size };
        partial.order.cost +=
            partial.lanes * partial.scale * (key + (uses - 1.0) * 3.0 + union * (0.5 + 0.5 * uses));
        let column =
            rule.head.args.iter().position(|&arg| arg == Arg::Variable(carried)).expect("it is in the head");
        let cost = self.regrouping_cost(column);
        partial.order.cost += cost;
        partial.order.index_cost += cost;
        partial.order
    }

    /// The steps to keep the head's relation as sets of one column.
    fn regrouping_cost(&self, column: usize) -> f64 {
        let Rule { head, body, .. } = &self.problem.rule;
        let cost = self.statistics.index_cost(head.relation, Index::Groups { known: 0, column }, true);
        match Vec::from_iter(body.iter().filter(|literal| literal.own_relation().is_some()))[..] {
            // A rule that runs once leaves the grouping to be dropped, or to be the only one.
            [] => 0.0,
            // Sets that go round a linear recursion take the place of its old grouping, so only today's rows are regrouped.
            [only @ Literal::Read(read)]
                if only.own_relation() == Some(head.relation) && read.args[column] == head.args[column] =>
            {
                cost / self.statistics.growth(head.relation, true)
            }
            _ => cost,
        }
    }
}
