//! Puts the bodies of helpers and disjunctions in place of their calls, so that a join runs through
//! them and their answers are never stored.

use super::{
    components::components,
    source::{Arg, Clause, Goal, Kind, Predicate, Usage, WIDEST},
};

/// A call stays a call if its clause would become more than this many.
const MAX_BRANCHES: usize = 16;

/// Unfolds the predicates from `first` on.
pub fn unfold(predicates: &mut [Predicate], first: usize) {
    for mut members in
        components(first..predicates.len(), |predicate| predicates[predicate].callees().collect())
    {
        let is_recursive =
            members.len() > 1 || predicates[members[0]].callees().any(|callee| callee == members[0]);
        // An inner construct has a lower number than the one around it.
        members.sort_by_key(|&member| !matches!(predicates[member].kind, Kind::Auxiliary));
        for member in members {
            unfold_calls(predicates, member);
            predicates[member].is_unfoldable = match predicates[member].kind {
                Kind::Auxiliary => true,
                Kind::Untabled => !is_recursive,
                _ => false,
            };
        }
    }
}

pub fn unfold_calls(predicates: &mut [Predicate], caller: usize) {
    let clauses = predicates[caller].clauses.iter().flat_map(|clause| branches(clause, predicates));
    predicates[caller].clauses = clauses.collect();
}

fn branches(clause: &Clause, predicates: &[Predicate]) -> Vec<Clause> {
    let mut branches = vec![Clause { body: Vec::new(), head: clause.head.clone(), ..*clause }];
    for goal in &clause.body {
        if let Goal::Call(callee, args, Usage::Each) = goal
            && predicates[*callee].is_unfoldable
            && let helpers = &predicates[*callee].clauses
            && branches.len() * helpers.len() <= MAX_BRANCHES
            && longest(&branches) + longest(helpers) + args.len() <= 2 * WIDEST
        {
            let pairs = branches.iter().flat_map(|branch| helpers.iter().map(move |helper| (branch, helper)));
            branches = pairs.map(|(branch, helper)| extended(branch, args, helper)).collect();
        } else {
            branches.iter_mut().for_each(|branch| branch.body.push(goal.clone()));
        }
    }
    branches
}

fn longest(clauses: &[Clause]) -> usize {
    clauses.iter().map(|clause| clause.body.len()).max().unwrap_or(0)
}

/// `branch`, followed by what a call of `helper` with `args` does.
fn extended(branch: &Clause, args: &[Arg], helper: &Clause) -> Clause {
    let mut clause = branch.clone();
    let mut renamed: Vec<Option<Arg>> = vec![None; helper.variables];
    for (&parameter, &arg) in helper.head.iter().zip(args) {
        let own = parameter.variable().map_or(parameter, |variable| *renamed[variable].get_or_insert(arg));
        clause.body.extend((own != arg).then_some(Goal::Unify([own, arg])));
    }
    let mut rename = |arg: Arg| {
        arg.variable().map_or(arg, |variable| {
            *renamed[variable].get_or_insert_with(|| {
                clause.variables += 1;
                Arg::Variable(clause.variables - 1)
            })
        })
    };
    clause.body.extend(helper.body.iter().map(|goal| goal.changed(&mut rename)));
    clause
}
