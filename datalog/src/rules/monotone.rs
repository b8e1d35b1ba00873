//! Whether a recursion through `min` or `max` has one result, in whatever order its answers are found.
//!
//! It has if a better value from a call can only give a better value in the head. Then an answer that is later
//! improved on leads to nothing that is not improved on too.

use hornbase_terms::atom;

use super::source::{Arg, Builtin, Class, Clause, Goal, Predicate, Tree, Usage};
use crate::{data::Values, host::Best};

/// For each variable that holds a value which may yet improve, whether less is better.
struct Provisional<'a> {
    is_least: Vec<Option<bool>>,
    values: &'a Values,
}

/// The goal does something else with such a value.
struct NotMonotone;

pub fn is_monotone(predicates: &[Predicate], members: &[usize], values: &Values) -> bool {
    members.iter().all(|&member| {
        let check = |clause| check(clause, predicates[member].best, predicates, members, values).is_ok();
        predicates[member].clauses.iter().all(check)
    })
}

fn check(
    clause: &Clause,
    best: Option<Best>,
    predicates: &[Predicate],
    members: &[usize],
    values: &Values,
) -> Result<(), NotMonotone> {
    let mut provisional = Provisional { is_least: vec![None; clause.variables], values };
    let mut is_seen = vec![false; clause.variables];
    for goal in &clause.body {
        // A variable that an earlier goal mentions may have a value, and the goal would then be a test of equality.
        let new = |arg: Arg| arg.variable().filter(|&variable| !is_seen[variable]).ok_or(NotMonotone);
        let result = match goal {
            Goal::Unify([from, to]) | Goal::Unify([to, from]) if provisional.of(*from).is_some() => {
                Some((new(*to)?, provisional.of(*from)))
            }
            Goal::Builtin(builtin @ Builtin { class: Class::Arithmetic, args, .. }) => match &args[..] {
                [Tree::Leaf(result), value]
                    if builtin.is_assignment() && provisional.of(*result).is_none() =>
                {
                    let direction = provisional.of_tree(value)?;
                    direction.map(|_| new(*result)).transpose()?.map(|result| (result, direction))
                }
                _ => provisional.check_comparison(builtin).map(|()| None)?,
            },
            _ if goal.variables().iter().any(|&variable| provisional.is_least[variable].is_some()) => {
                return Err(NotMonotone);
            }
            Goal::Call(callee, args, Usage::Each)
                if members.contains(callee)
                    && let Some(best) = predicates[*callee].best =>
            {
                Some((new(args[best.column])?, Some(best.is_least)))
            }
            _ => None,
        };
        if let Some((variable, direction)) = result {
            provisional.is_least[variable] = direction;
        }
        goal.variables().into_iter().for_each(|variable| is_seen[variable] = true);
    }
    let is_allowed = |(column, &arg): (usize, &Arg)| {
        provisional.of(arg).is_none_or(|is_least| best == Some(Best { column, is_least }))
    };
    if clause.head.iter().enumerate().all(is_allowed) { Ok(()) } else { Err(NotMonotone) }
}

impl Provisional<'_> {
    fn of(&self, arg: Arg) -> Option<bool> {
        self.is_least[arg.variable()?]
    }

    /// None if the expression has no provisional value in it.
    fn of_tree(&self, tree: &Tree) -> Result<Option<bool>, NotMonotone> {
        let (name, args) = match tree {
            Tree::Leaf(arg) => return Ok(self.of(*arg)),
            Tree::Local(_) => return Ok(None),
            Tree::Apply(name, args) => (*name, args),
        };
        let directions = args.iter().map(|arg| self.of_tree(arg)).collect::<Result<Vec<_>, _>>()?;
        let is_positive = |tree: &Tree| matches!(tree, Tree::Leaf(Arg::Constant(id)) if self.values.numbers()[*id as usize] > 0.0);
        match (name, &directions[..]) {
            _ if directions.iter().all(Option::is_none) => Ok(None),
            (atom::PLUS | atom::MIN | atom::MAX, &[left, right])
                if left.zip(right).is_none_or(|(left, right)| left == right) =>
            {
                Ok(left.or(right))
            }
            (atom::MINUS, &[left, None]) => Ok(left),
            (atom::STAR, &[left, right]) if args.iter().any(is_positive) => Ok(left.or(right)),
            _ => Err(NotMonotone),
        }
    }

    /// A comparison may only be one that stays true as its values improve.
    fn check_comparison(&self, builtin: &Builtin) -> Result<(), NotMonotone> {
        let wants_left_less = match builtin.functor.name() {
            atom::LESS | atom::LESS_EQUAL => Some(!builtin.is_negated),
            atom::GREATER | atom::GREATER_EQUAL => Some(builtin.is_negated),
            _ => None,
        };
        for (side, is_left) in builtin.args.iter().zip([true, false]) {
            if self.of_tree(side)?.is_some_and(|is_least| wants_left_less != Some(is_least == is_left)) {
                return Err(NotMonotone);
            }
        }
        Ok(())
    }
}
