//! Starts a search for cheapest routes at the end that a call has bound.
//!
//! `cost(X, Y, C) :- road(X, Z, A), cost(Z, Y, B), C is A + B` with `X` bound would find the routes from every town that
//! `X` reaches. If the only other rule says that a road is a route, then a route may as well be put together from its
//! other end: `cost(X, Y, C) :- cost(X, Z, A), road(Z, Y, B), C is A + B`.

use hornbase_terms::atom;

use super::{
    modes::follow,
    source::{Arg, Builtin, Clause, Goal, Predicate, Tree, Usage, are_distinct_variables},
};
use crate::data::{Mask, Values, has};

/// A predicate whose rules say only that a step is a route, and that the costs of two legs add up.
struct Routes<'a> {
    predicate: usize,
    /// The columns of its start, its end and its cost.
    columns: [usize; 3],
    step: &'a Clause,
    sum: &'a Builtin,
}

/// Clauses to run in place of the predicate's own, if it is one of routes.
pub fn from_bound_end(
    predicates: &[Predicate],
    predicate: usize,
    inputs: Mask,
    values: &Values,
) -> Option<[Clause; 2]> {
    let Predicate { arity: 3, best: Some(best), clauses, .. } = &predicates[predicate] else { return None };
    let [one, other] = &clauses[..] else { return None };
    // The same clauses without unifications.
    let [one, other] =
        [one, other].map(|clause| Some(follow(clause, 0, predicates, values).ok()?.into_clause()));
    let clauses = [one?, other?];
    let routes = Routes::of(predicates, predicate, best.column, &clauses)?;
    let [from, to, _] = routes.columns;
    let fixed_end = match (has(inputs, from), has(inputs, to)) {
        // From its other end the search might meet a cycle that gains for ever, and that the rules as written never meet.
        (true, true) => return None,
        (false, true) => to,
        (_, false) => from,
    };
    Some([routes.step.clone(), routes.one_step_more(fixed_end)])
}

impl<'a> Routes<'a> {
    fn of(
        predicates: &[Predicate],
        predicate: usize,
        best: usize,
        [one, other]: &'a [Clause; 2],
    ) -> Option<Routes<'a>> {
        let (step, joining) = if one.body.len() == 1 { (one, other) } else { (other, one) };
        let ([Goal::Call(road, args, Usage::Each)], [first, second, Goal::Builtin(sum)]) =
            (&step.body[..], &joining.body[..])
        else {
            return None;
        };
        let columns = [[1, 2, 0], [0, 2, 1], [0, 1, 2]][best];
        let routes = Routes { predicate, columns, step, sum };
        // The roads will be asked for in another way, which only a plain predicate cannot show.
        let is_road =
            predicates[*road].group != predicates[predicate].group && predicates[*road].nature.is_plain();
        let [from, to, cost] = columns.map(|column| step.head[column]);
        let is_step = are_distinct_variables(args) && from != to && cost != from && cost != to;
        // Floats would round in another way. A sum that feeds itself has no bound, so it is safe only on integers.
        let is_exact = sum.is_safe && [first, second].iter().any(|goal| goal.callee() == Some(predicate));
        (is_road && is_step && is_exact && routes.joins(&joining.head, first, second)?).then_some(routes)
    }

    /// The start, the end and the cost of a goal that is a route or a step, and all its arguments.
    fn leg(&self, goal: &'a Goal) -> Option<([Arg; 3], &'a [Arg])> {
        let (Goal::Call(callee, args, Usage::Each), Goal::Call(road, written, _)) =
            (goal, &self.step.body[0])
        else {
            return None;
        };
        let [from, to, cost] = self.columns.map(|column| match self.step.head[column] {
            _ if *callee == self.predicate => Some(args[column]),
            _ if callee != road => None,
            constant @ Arg::Constant(_) => (column == self.columns[2]).then_some(constant),
            variable => Some(args[written.iter().position(|&arg| arg == variable)?]),
        });
        are_distinct_variables(args).then_some(([from?, to?, cost?], args))
    }

    /// Whether two goals are legs that meet and have nothing else in common, and the head is the route of both.
    fn joins(&self, head: &[Arg], first: &'a Goal, second: &'a Goal) -> Option<bool> {
        let ((one, one_args), (other, other_args)) = (self.leg(first)?, self.leg(second)?);
        let [from, to, total] = self.columns.map(|column| head[column]);
        let meets =
            |[start, middle, _]: [Arg; 3], [next, end, _]: [Arg; 3]| (start, middle, end) == (from, next, to);
        let [Tree::Leaf(result), Tree::Apply(atom::PLUS, terms)] = &self.sum.args[..] else { return None };
        let [Tree::Leaf(left), Tree::Leaf(right)] = terms[..] else { return None };
        Some(
            (meets(one, other) || meets(other, one))
                && one_args.iter().filter(|arg| other_args.contains(arg)).count() == 1
                && self.sum.is_assignment()
                && !self.sum.is_negated
                && *result == total
                && total.variable().is_some()
                && !one_args.contains(&total)
                && !other_args.contains(&total)
                && ([left, right] == [one[2], other[2]] || [right, left] == [one[2], other[2]]),
        )
    }

    /// The rule that keeps one end of a route as it is, and adds a step at the other.
    fn one_step_more(&self, fixed_end: usize) -> Clause {
        let (mut clause, [from, to, cost]) = (self.step.clone(), self.columns);
        let [end, so_far, total] = [(); 3].map(|()| clause.fresh());
        let mut route = clause.head.clone();
        route[from + to - fixed_end] = clause.head[fixed_end];
        route[fixed_end] = end;
        route[cost] = so_far;
        let terms = vec![Tree::Leaf(so_far), Tree::Leaf(clause.head[cost])];
        let args = vec![Tree::Leaf(total), Tree::Apply(atom::PLUS, terms)];
        clause.body.insert(0, Goal::Call(self.predicate, route, Usage::Each));
        clause.body.push(Goal::Builtin(Builtin { args, ..self.sum.clone() }));
        clause.head[fixed_end] = end;
        clause.head[cost] = total;
        clause
    }
}
