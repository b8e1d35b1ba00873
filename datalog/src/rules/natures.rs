//! Puts predicates in groups, and learns what may be assumed of each.

use super::{
    Group, Rules,
    components::components,
    modes::{Followed, follow},
    monotone::is_monotone,
    source::{Class, Goal, Kind, Nature, Predicate, Usage, variables},
};
use crate::data::{Values, picked};

/// Classifies the predicates from `first` on, anew.
pub fn classify(rules: &mut Rules, first: usize, values: &Values) {
    let known = rules.groups.partition_point(|group| group.members[0] < first);
    rules.groups.truncate(known);
    for members in
        components(first..rules.predicates.len(), |predicate| rules.predicates[predicate].callees().collect())
    {
        let number = rules.groups.len();
        for &member in &members {
            rules.predicates[member].group = number;
            // What is assumed of the group's own calls, until its clauses say otherwise.
            rules.predicates[member].nature = Nature::PLAIN;
        }
        let goals = || members.iter().flat_map(|&member| rules.predicates[member].goals());
        let is_own = |callee: usize| members.binary_search(&callee).is_ok();
        let is_recursive = goals().filter_map(Goal::callee).any(is_own);
        let needs_whole_answers = |goal: &Goal| matches!(goal, Goal::Call(callee, _, usage) if is_own(*callee) && *usage != Usage::Each);
        let has_best = members.iter().any(|&member| rules.predicates[member].best.is_some());
        let is_layered =
            goals().any(needs_whole_answers) || has_best && !is_monotone(&rules.predicates, &members, values);
        let below = goals()
            .filter_map(Goal::callee)
            .filter(|&callee| !is_own(callee))
            .map(|callee| rules.group_of(callee).level);
        let level = below.max().unwrap_or(0)
            + usize::from(members.iter().any(|&member| rules.predicates[member].is_tabled()));
        let size = |predicate: &Predicate| {
            if let Kind::Stored(facts) = predicate.kind { facts.count } else { predicate.largest_source }
        };
        let reached = goals().filter_map(Goal::callee).chain(members.iter().copied());
        let largest_source = reached.map(|other| size(&rules.predicates[other])).max().unwrap_or(0);
        members.iter().for_each(|&member| rules.predicates[member].largest_source = largest_source);
        rules.groups.push(Group { members, is_recursive, is_layered, level });
        let nature = nature_of(rules, number, values);
        rules.groups[number].members.iter().for_each(|&member| rules.predicates[member].nature = nature);
    }
}

/// Brings `is_safe` up to date, after more built-ins have been found safe.
pub fn reconsider_safety(rules: &mut Rules) {
    for group in 0..rules.groups.len() {
        let is_safe = is_safe(rules, group);
        rules.groups[group]
            .members
            .iter()
            .for_each(|&member| rules.predicates[member].nature.is_safe = is_safe);
    }
}

fn goals(rules: &Rules, group: usize) -> impl Iterator<Item = &Goal> {
    rules.groups[group].members.iter().flat_map(|&member| rules.predicates[member].goals())
}

fn is_safe(rules: &Rules, group: usize) -> bool {
    // A cycle in a layered recursion is an error.
    !rules.groups[group].is_layered
        && goals(rules, group).all(|goal| match goal {
            Goal::Builtin(builtin) => builtin.is_safe,
            Goal::Call(callee, ..) => {
                rules.predicates[*callee].group == group || rules.predicates[*callee].nature.is_safe
            }
            Goal::Unify(_) | Goal::Same(..) | Goal::Compound(_) => true,
        })
}

fn nature_of(rules: &Rules, group: usize, values: &Values) -> Nature {
    let Group { members, is_recursive, is_layered, .. } = &rules.groups[group];
    let mut is_general = !is_layered;
    let mut makes_values = false;
    for predicate in members.iter().map(|&member| &rules.predicates[member]) {
        for clause in &predicate.clauses {
            match follow(clause, 0, &rules.predicates, values) {
                Ok(followed) if !followed.is_sensitive => {
                    makes_values |=
                        *is_recursive && !is_bounded(&followed, predicate.askable(), rules, group);
                }
                _ => {
                    let may_make = |goal: &Goal| {
                        matches!(goal, Goal::Compound(_))
                            || matches!(goal, Goal::Builtin(it) if !it.is_test())
                    };
                    is_general = false;
                    makes_values |= *is_recursive && clause.body.iter().any(may_make);
                }
            }
        }
    }
    let is_finite = |goal: &Goal| match goal {
        Goal::Builtin(builtin) => builtin.class != Class::Machine,
        Goal::Call(callee, ..) => rules.predicates[*callee].nature.is_finite,
        _ => true,
    };
    let is_lazy = |goal: &Goal| matches!(goal, Goal::Call(callee, _, Usage::Each) if rules.predicates[*callee].is_lazy());
    Nature {
        is_general,
        is_safe: is_safe(rules, group),
        is_finite: !makes_values && goals(rules, group).all(is_finite),
        may_not_end: makes_values || goals(rules, group).any(is_lazy),
    }
}

/// Where a variable's value comes from. A later one is never the less bounded.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Origin {
    /// It is computed from an answer of the recursion itself.
    Made,
    /// It is a part of such an answer.
    Inherited,
    /// It follows from lower predicates alone.
    Fixed,
}

/// Whether the clause puts in its head, and in its recursive calls, only values from a finite stock. A best value is
/// not counted: there is one for each key, and if it improves for ever it does so under resolution too.
fn is_bounded(clause: &Followed, key_columns: u64, rules: &Rules, group: usize) -> bool {
    let mut origins: Vec<Option<Origin>> = vec![None; clause.variables];
    let is_made = |origins: &[Option<Origin>], variable: usize| origins[variable] == Some(Origin::Made);
    for placed in &clause.body {
        let are_inputs_fixed = placed.inputs.iter().all(|&input| origins[input] == Some(Origin::Fixed));
        let origin = match &placed.goal {
            Goal::Call(callee, args, Usage::Each) if rules.predicates[*callee].group == group => {
                if variables(args).any(|variable| is_made(&origins, variable)) {
                    return false;
                }
                Some(Origin::Inherited)
            }
            Goal::Call(callee, args, Usage::Each)
                if let callee = rules.predicates[*callee].nature
                    && callee.is_general
                    && callee.is_finite =>
            {
                variables(args).for_each(|variable| origins[variable] = Some(Origin::Fixed));
                continue;
            }
            Goal::Compound(compound)
                if let Some(term) = compound.term.variable().filter(|term| placed.inputs.contains(term)) =>
            {
                origins[term]
            }
            _ => Some(if are_inputs_fixed { Origin::Fixed } else { Origin::Made }),
        };
        for variable in placed.goal.variables() {
            origins[variable] = origins[variable].or(origin);
        }
    }
    !picked(&clause.head, key_columns)
        .filter_map(|arg| arg.variable())
        .any(|variable| is_made(&origins, variable))
}
