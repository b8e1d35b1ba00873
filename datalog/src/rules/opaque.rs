//! Settles which predicates are left to the machine, and turns their calls into goals for it.

use hornbase_terms::{Functor, atom};

use super::{
    Rules,
    components::components,
    source::{Arg, Builtin, Class, Clause, Goal, Kind, Predicate, Tree, Usage, variables},
};
use crate::host::indicator;

/// How deep calls that are not recursive may go. Each level is a few native frames.
const MAX_LEVELS: usize = 100;

pub fn settle(rules: &mut Rules, first: usize) {
    let range = first..rules.predicates.len();
    let reached = |rules: &Rules, predicate: usize| -> Vec<usize> {
        rules.predicates[predicate]
            .reached_by_machine
            .predicates
            .iter()
            .filter_map(|&other| rules.number_of(other))
            .collect()
    };
    let callees =
        |predicate: usize| rules.predicates[predicate].callees().chain(reached(rules, predicate)).collect();
    let mut levels = vec![0; range.len()];
    for members in components(range.clone(), callees) {
        let callees = || members.iter().flat_map(|&member| rules.predicates[member].callees());
        let level_of = |callee: usize| {
            callee.checked_sub(first).map_or_else(|| rules.group_of(callee).level, |new| levels[new])
        };
        // Only tables are counted as levels, as the other predicates may be unfolded.
        let has_table = members.iter().any(|&member| rules.predicates[member].is_tabled());
        let level = callees().map(level_of).max().unwrap_or(0) + usize::from(has_table);
        members.iter().for_each(|&member| levels[member - first] = level);

        let kind = |predicate: usize| &rules.predicates[predicate].kind;
        let refused =
            members.iter().copied().chain(callees()).map(kind).find(|kind| matches!(kind, Kind::Refused(_)));
        let calls_back =
            |&&member: &&usize| reached(rules, member).iter().any(|other| members.contains(other));
        let verdict = if let Some(refused) = refused {
            refused.clone()
        } else if level > MAX_LEVELS {
            Kind::Refused("the goal's rules have too many levels".into())
        } else if let Some(&member) = members.iter().find(calls_back) {
            // The machine would solve the whole recursion again for each goal that it was given.
            let Predicate { functor, .. } = rules.predicates[member];
            let reason = rules.predicates[member].objection().map(String::from);
            Kind::Opaque(reason.unwrap_or_else(|| {
                format!("{} is recursive through a goal that is not Datalog", indicator(functor))
            }))
        } else {
            continue;
        };
        for &member in &members {
            rules.predicates[member].kind = verdict.clone();
            rules.predicates[member].clauses.clear();
        }
    }
    for caller in range {
        let mut clauses = std::mem::take(&mut rules.predicates[caller].clauses);
        clauses.iter_mut().for_each(|clause| hand_over_calls(clause, &rules.predicates));
        rules.predicates[caller].clauses = clauses;
    }
}

fn hand_over_calls(clause: &mut Clause, predicates: &[Predicate]) {
    for position in 0..clause.body.len() {
        let Goal::Call(callee, args, usage) = &clause.body[position] else { continue };
        // An auxiliary predicate is opaque only together with the predicate that it came from.
        if predicates[*callee].objection().is_none() || !predicates[*callee].is_callable {
            continue;
        }
        let mut everywhere: Vec<_> = clause.body.iter().flat_map(Goal::variables).collect();
        everywhere.extend(variables(&clause.head));
        let tree = |&arg: &Arg| match arg {
            Arg::Variable(variable) if everywhere.iter().filter(|&&other| other == variable).count() == 1 => {
                Tree::Local(variable)
            }
            _ => Tree::Leaf(arg),
        };
        clause.body[position] =
            Goal::Builtin(machine_call(&predicates[*callee], args.iter().map(tree).collect(), *usage));
    }
}

/// A call that is solved for each of its answers, or negated, as a goal for the machine.
pub fn machine_call(callee: &Predicate, mut args: Vec<Tree>, usage: Usage) -> Builtin {
    args.truncate(callee.functor.arity());
    if usage == Usage::GroundAbsent {
        let goal = Tree::Apply(callee.functor.name(), args);
        return Builtin::new(Functor::new(atom::TNOT, 1), vec![goal], Class::Machine);
    }
    Builtin { is_negated: usage == Usage::Absent, ..Builtin::new(callee.functor, args, Class::Machine) }
}
