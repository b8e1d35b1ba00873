//! Finds which calls a layered recursion makes, before any of them is answered.
//!
//! A bill of materials sums the costs of a part's components, so each call needs the complete answers of those that it
//! makes. The program made here only follows the calls, and gives the graph of them. If that has no cycle, the
//! evaluator answers them from the leaves up, a layer at a time.
//!
//! It leaves out the recursive calls, and the goals that use their answers. So it may find a call that would not be
//! made, but misses none.

use super::{
    Rules,
    draft::{Draft, Drafter},
    modes::Followed,
    program::{Dependency, Instance, Literal, Pattern, Program},
    source::{Arg, Goal, WIDEST, padded},
};
use crate::{
    data::{Mask, Values, picked},
    host::Result,
};

/// Why a recursion cannot be answered in layers.
pub const NOT_LAYERED: &str = "is recursive through a negation, a condition or an aggregate";

/// Each instance has only a seed, which also stands for its answers.
pub fn rewrite(
    rules: &Rules,
    values: &Values,
    first: usize,
    predicate: usize,
    inputs: Mask,
) -> Result<Program> {
    let mut drafter = Drafter::new(rules, values, first);
    instance(&mut drafter, predicate, inputs);
    let mut next = 0;
    while let Some(&caller) = drafter.program.instances.get(next) {
        if next > 100 {
            return drafter.refuse(predicate, "is called in too many ways");
        }
        for clause in drafter.clauses(caller.predicate, caller.inputs)? {
            add_rules(&mut drafter, next, &clause)?;
        }
        next += 1;
    }
    Ok(drafter.program)
}

fn instance(drafter: &mut Drafter<'_>, predicate: usize, inputs: Mask) -> usize {
    let is_it = |instance: &Instance| (instance.predicate, instance.inputs) == (predicate, inputs);
    drafter.program.instances.iter().position(is_it).unwrap_or_else(|| {
        let seed = drafter.member(inputs.count_ones() as usize, None);
        drafter.program.instances.push(Instance { predicate, inputs, seed: Some(seed), answers: seed });
        drafter.program.instances.len() - 1
    })
}

fn add_rules(drafter: &mut Drafter<'_>, caller: usize, clause: &Followed) -> Result<()> {
    let Instance { predicate, inputs, answers: seed, .. } = drafter.program.instances[caller];
    let predicates = &drafter.rules.predicates;
    let is_own = |goal: &Goal| {
        goal.callee().is_some_and(|callee| predicates[callee].group == predicates[predicate].group)
    };
    let key = padded(picked(&clause.head, inputs));
    let mut draft = Draft::new(Some(Pattern { relation: seed, args: key.clone() }), clause.variables);
    let (mut is_unknown, mut has_left_out) = (vec![false; clause.variables], false);
    let calls = clause.body.iter().rposition(|placed| is_own(&placed.goal)).map_or(0, |last| last + 1);
    for placed in &clause.body[..calls] {
        let uses_answer = placed.inputs.iter().any(|&input| is_unknown[input]);
        if let (true, Goal::Call(callee, args, _)) = (is_own(&placed.goal), &placed.goal) {
            let callee_inputs = placed.input_columns(args) & predicates[*callee].askable();
            let callee_key = padded(picked(args, callee_inputs));
            if uses_answer || key.len() + callee_key.len() > WIDEST {
                return drafter.refuse(predicate, NOT_LAYERED);
            }
            let callee = instance(drafter, *callee, callee_inputs);
            add_dependency(drafter, &draft, (caller, &key), (callee, callee_key));
        } else if !uses_answer {
            // A goal that was left out may be all that ends the recursion.
            let makes_values = match &placed.goal {
                Goal::Builtin(builtin) => !builtin.is_test(),
                Goal::Call(callee, ..) => !predicates[*callee].nature.is_general,
                Goal::Compound(compound) => {
                    compound.term.variable().is_some_and(|term| !placed.inputs.contains(&term))
                }
                _ => false,
            };
            if has_left_out && makes_values {
                return drafter.refuse(predicate, NOT_LAYERED);
            }
            drafter.lower(&mut draft, predicate, placed)?;
            continue;
        }
        has_left_out = true;
        placed
            .goal
            .variables()
            .into_iter()
            .filter(|variable| !placed.inputs.contains(variable))
            .for_each(|output| is_unknown[output] = true);
    }
    Ok(())
}

fn add_dependency(
    drafter: &mut Drafter<'_>,
    draft: &Draft,
    (caller, key): (usize, &[Arg]),
    (callee, callee_key): (usize, Vec<Arg>),
) {
    let args = [key, &callee_key].concat();
    let pattern = Pattern { relation: drafter.member(args.len(), None), args };
    drafter.program.dependencies.push(Dependency { caller, callee, relation: pattern.relation });
    drafter.rule(pattern.clone(), draft);
    let mut called = Draft::new(None, draft.bound.len());
    called.push(Literal::own(pattern));
    drafter.rule(Pattern { relation: drafter.program.instances[callee].answers, args: callee_key }, &called);
}
