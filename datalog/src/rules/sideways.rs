//! Orders the goals of a clause so that its recursive calls get as many arguments bound as they can.
//!
//! The literature calls this sideways information passing. Only movable goals change places, and none passes one that
//! is not.

use super::{
    modes::{Followed, Placed},
    source::{Arg, Goal, Predicate, Usage, known},
};
use crate::data::{Mask, picked};

pub fn is_movable(goal: &Goal, predicates: &[Predicate]) -> bool {
    match goal {
        Goal::Builtin(builtin) => builtin.is_safe,
        Goal::Call(callee, ..) => predicates[*callee].nature.is_movable(),
        Goal::Unify(_) | Goal::Same(..) | Goal::Compound(_) => true,
    }
}

pub fn pass_bindings(clause: &mut Followed, inputs: Mask, group: usize, predicates: &[Predicate]) {
    let mut bound = vec![false; clause.variables];
    picked(&clause.head, inputs).filter_map(Arg::variable).for_each(|input| bound[input] = true);
    for start in 0..clause.body.len() {
        let run = clause.body[start..].iter().take_while(|placed| is_movable(&placed.goal, predicates));
        let ranks = run
            .enumerate()
            .filter_map(|(position, placed)| Some((rank(placed, &bound, group, predicates)?, position)));
        let chosen = ranks.min().map_or(0, |(_, position)| position);
        clause.body[start..=start + chosen].rotate_right(1);
        clause.body[start].goal.variables().into_iter().for_each(|variable| bound[variable] = true);
    }
}

/// Less is sooner. None if the goal cannot run yet.
fn rank(placed: &Placed, bound: &[bool], group: usize, predicates: &[Predicate]) -> Option<(u8, usize)> {
    let all_known = |args: &[Arg]| args.iter().all(|arg| arg.is_known(bound));
    let (callee, args) = match &placed.goal {
        Goal::Call(callee, args, Usage::Each) if predicates[*callee].nature.is_general => {
            (&predicates[*callee], args)
        }
        Goal::Compound(compound) => {
            return (compound.term.is_known(bound) || all_known(&compound.args)).then_some((0, 0));
        }
        _ => return placed.inputs.iter().all(|&input| bound[input]).then_some((0, 0)),
    };
    let unknown = args.len() - known(args, bound).count_ones() as usize;
    let is_connected = args.iter().any(|arg| arg.variable().is_some_and(|variable| bound[variable]));
    let is_own = callee.group == group;
    let class = match (is_connected, unknown) {
        (_, 0) if !is_own => 0,
        (true, _) if !is_own => 2,
        (true, _) => 3,
        (false, _) if unknown < args.len() => 4,
        (false, _) => 5 + u8::from(is_own),
    };
    Some((class, unknown))
}
