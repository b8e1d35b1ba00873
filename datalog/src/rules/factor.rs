//! Answers a bound call of a tail recursion without answering each call on the way.
//!
//! Magic sets make `reach(X, Y) :- edge(X, Z), reach(Z, Y)` find what every node on the way reaches. When the
//! recursive call is last and hands its answers up unchanged, it is enough to remember where the search began:
//! `visited(Start, Z) :- visited(Start, X), edge(X, Z)`. The literature calls this factoring.

use super::{
    Rules,
    draft::{Draft, Drafter},
    modes::{Followed, follow},
    program::{Instance, Pattern, Program},
    source::{Arg, Goal, Usage, WIDEST, known},
};
use crate::{
    data::{Mask, Values, columns, every, picked},
    host::Result,
};

/// As [`magic::rewrite`](super::magic::rewrite). None unless every recursive call is such a tail call.
pub fn rewrite(
    rules: &Rules,
    values: &Values,
    first: usize,
    predicate: usize,
    inputs: Mask,
    answers: usize,
) -> Result<Option<Program>> {
    let (width, group) = (inputs.count_ones() as usize, rules.group_of(predicate));
    if inputs == 0 || 2 * width > WIDEST || !group.is_recursive || group.is_layered || group.members.len() > 1
    {
        return Ok(None);
    }
    let mut drafter = Drafter::new(rules, values, first);
    let mut clauses = drafter.clauses(predicate, inputs)?;
    let tails: Vec<Option<Vec<Arg>>> =
        clauses.iter_mut().map(|clause| take_tail_call(clause, rules, predicate, inputs)).collect();
    if clauses.iter().flat_map(|clause| &clause.body).any(|placed| placed.goal.callee() == Some(predicate)) {
        return Ok(None);
    }
    drafter.program.members.push(answers);
    let (seed, relation) = (drafter.member(width, None), drafter.member(2 * width, None));
    drafter.program.instances.push(Instance { predicate, inputs, seed: Some(seed), answers });
    let first = clauses.iter().map(|clause| clause.variables).max().unwrap_or(0);
    let start: Vec<Arg> = (first..first + width).map(Arg::Variable).collect();
    let visited = |args: &[Arg], mask| Pattern {
        relation,
        args: start.iter().copied().chain(picked(args, mask)).collect(),
    };
    let seeded = Draft::new(Some(Pattern { relation: seed, args: start.clone() }), first + width);
    drafter.rule(visited(&start, every(width)), &seeded);
    for (clause, tail) in clauses.iter().zip(tails) {
        let mut draft = Draft::new(Some(visited(&clause.head, inputs)), first + width);
        for placed in &clause.body {
            drafter.lower(&mut draft, predicate, placed)?;
        }
        let mut args = clause.head.clone();
        columns(inputs).zip(&start).for_each(|(column, &arg)| args[column] = arg);
        drafter.rule(tail.map_or(Pattern { relation: answers, args }, |args| visited(&args, inputs)), &draft);
    }
    Ok(Some(drafter.program))
}

/// Takes off the clause's last goal, if it calls the same predicate in the same way, and its answers are the clause's.
fn take_tail_call(clause: &mut Followed, rules: &Rules, predicate: usize, inputs: Mask) -> Option<Vec<Arg>> {
    let (last, before) = clause.body.split_last()?;
    let Goal::Call(callee, args, Usage::Each) = &last.goal else { return None };
    let mut bound = vec![false; clause.variables];
    let given = picked(&clause.head, inputs).filter_map(Arg::variable);
    before
        .iter()
        .flat_map(|placed| placed.goal.variables())
        .chain(given)
        .for_each(|variable| bound[variable] = true);
    let is_handed_up =
        |column: usize| args[column] == clause.head[column] && !args[..column].contains(&args[column]);
    let is_same_mode = known(args, &bound) == inputs
        && (rules.predicates[predicate].nature.is_general || last.input_columns(args) == inputs);
    let is_tail =
        *callee == predicate && is_same_mode && columns(every(args.len()) & !inputs).all(is_handed_up);
    let args = is_tail.then(|| args.clone())?;
    clause.body.pop();
    Some(args)
}

/// Those of the inputs that every recursive call is given as they came. None unless the predicate calls only itself.
pub fn unchanged_inputs(rules: &Rules, values: &Values, predicate: usize, inputs: Mask) -> Option<Mask> {
    if rules.group_of(predicate).members.len() > 1 {
        return None;
    }
    let mut unchanged = inputs;
    for clause in &rules.predicates[predicate].clauses {
        let clause = follow(clause, 0, &rules.predicates, values).ok()?;
        for placed in clause.body.iter().filter(|placed| placed.goal.callee() == Some(predicate)) {
            let Goal::Call(_, args, _) = &placed.goal else { continue };
            unchanged &= columns(inputs)
                .map(|column| Mask::from(args[column] == clause.head[column]) << column)
                .sum::<Mask>();
        }
    }
    Some(unchanged)
}
