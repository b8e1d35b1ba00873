//! Passes bindings down a recursion, so that only what a goal needs is computed.
//!
//! A predicate that is called with some arguments bound gets two relations: its answers, and the *seed*,
//! which has the values that it is asked for. Each of its rules starts by reading the seed, and each
//! recursive call adds to the callee's. These are magic sets. With the first argument bound,
//!
//! ```text
//! same(X, Y) :- up(X, P), same(P, Q), down(Q, Y).
//! ```
//!
//! becomes
//!
//! ```text
//! seed(P)    :- seed(X), up(X, P).
//! same(X, Y) :- seed(X), up(X, P), same(P, Q), down(Q, Y).
//! ```
//!
//! A call that is not recursive is left to the evaluator, which asks the callee and runs it to its end
//! before it goes on. So negation and aggregates always see complete answers.

use super::{
    Rules,
    draft::{Draft, Drafter},
    modes::{Followed, Placed},
    program::{Instance, Literal, Pattern, Program, Source},
    source::{Arg, Compound, Goal, Usage, Variable, WIDEST, known, padded, variables},
};
use crate::{
    data::{Mask, Values, picked},
    host::Result,
};

const MAX_RULES: usize = 20_000;

/// The program that fills `answers`. The relations that it adds are numbered from `first`.
pub fn rewrite(
    rules: &Rules,
    values: &Values,
    first: usize,
    predicate: usize,
    inputs: Mask,
    answers: usize,
) -> Result<Program> {
    let mut drafter = Drafter::new(rules, values, first);
    drafter.program.members.push(answers);
    let seed = (inputs != 0).then(|| drafter.member(inputs.count_ones() as usize, None));
    drafter.program.instances.push(Instance { predicate, inputs, seed, answers });
    let mut next = 0;
    while let Some(&instance) = drafter.program.instances.get(next) {
        if drafter.program.rules.len() > MAX_RULES {
            return drafter.refuse(predicate, "is called in too many ways");
        }
        for clause in drafter.clauses(instance.predicate, instance.inputs)? {
            add_rules(&mut drafter, instance, &clause)?;
        }
        next += 1;
    }
    Ok(drafter.program)
}

fn seed_of(instance: Instance, args: &[Arg]) -> Option<Pattern> {
    Some(Pattern { relation: instance.seed?, args: padded(picked(args, instance.inputs)) })
}

fn add_rules(drafter: &mut Drafter<'_>, caller: Instance, clause: &Followed) -> Result<()> {
    let (rules, guard) = (drafter.rules, seed_of(caller, &clause.head));
    let group = rules.predicates[caller.predicate].group;
    let mut draft = Draft::new(guard.clone(), clause.variables);
    for (position, placed) in clause.body.iter().enumerate() {
        let (callee, args) = match &placed.goal {
            Goal::Call(callee, args, Usage::Each)
                if rules.predicates[*callee].group == group && !rules.groups[group].is_layered =>
            {
                (*callee, args)
            }
            _ => {
                drafter.lower(&mut draft, caller.predicate, placed)?;
                continue;
            }
        };
        let rest = &clause.body[position..];
        if cannot_be_joined_backwards(&draft, rest) {
            let later = rest.iter().flat_map(|placed| placed.goal.variables()).chain(variables(&clause.head));
            draft = supplementary(drafter, caller.predicate, &draft, later.collect())?;
        }
        let is_general = rules.predicates[callee].nature.is_general;
        let inputs = if is_general { known(args, &draft.bound) } else { placed.input_columns(args) };
        let callee = instance(drafter, callee, inputs & rules.predicates[callee].askable());
        if let Some(seed) = seed_of(callee, args).filter(|seed| Some(seed) != guard.as_ref()) {
            drafter.rule(seed, &draft);
        }
        draft.push(Literal::own(Pattern { relation: callee.answers, args: args.clone() }));
    }
    drafter.rule(Pattern { relation: caller.answers, args: clause.head.clone() }, &draft);
    Ok(())
}

/// Whether a new answer of the next goal could not be traced back through the goals so far. Those may have a barrier,
/// or compute a value that a later call is joined on. Part of a term does not lead back to the term either.
fn cannot_be_joined_backwards(draft: &Draft, rest: &[Placed]) -> bool {
    let is_joined_on = |variable: Variable| {
        rest.iter().any(|placed| matches!(&placed.goal, Goal::Call(_, args, Usage::Each) if args.contains(&Arg::Variable(variable))))
    };
    let next = rest[0].goal.variables();
    draft.body.iter().any(|literal| {
        let read = match literal {
            Literal::Read(read) => read,
            Literal::Compound(Compound { term, args, .. }) => {
                let is_given = |variable| next.contains(&variable);
                return !term.variable().is_none_or(is_given)
                    && variables(args).any(is_given)
                    && !variables(args).all(is_given);
            }
            Literal::Same(..) => return false,
        };
        let is_one_way = !read.is_negated && !matches!(read.source, Source::Own(_) | Source::Free(_));
        let outputs: Vec<Arg> =
            picked(&read.args, !read.inputs & crate::data::every(read.args.len())).collect();
        read.is_barrier || is_one_way && variables(&outputs).any(is_joined_on)
    })
}

/// Ends a rule by storing its bindings, and starts another from them.
fn supplementary(
    drafter: &mut Drafter<'_>,
    caller: usize,
    draft: &Draft,
    mut needed: Vec<Variable>,
) -> Result<Draft> {
    needed.retain(|&variable| draft.bound[variable]);
    needed.sort_unstable();
    needed.dedup();
    if needed.len() > WIDEST {
        return drafter.refuse(caller, "has too many variables");
    }
    let relation = drafter.member(needed.len(), None);
    let pattern = Pattern { relation, args: padded(needed.into_iter().map(Arg::Variable)) };
    drafter.rule(pattern.clone(), draft);
    Ok(Draft::new(Some(pattern), draft.bound.len()))
}

fn instance(drafter: &mut Drafter<'_>, number: usize, inputs: Mask) -> Instance {
    let (predicate, instances) = (&drafter.rules.predicates[number], &drafter.program.instances);
    let (nature, root) = (predicate.nature, instances[0]);
    // Where every answer is computed anyway, bindings would only make a second copy of some.
    let is_whole = root.inputs == 0 && nature.is_general && (nature.is_finite || root.predicate == number);
    let inputs = if is_whole { 0 } else { inputs };
    // Likewise a call is answered by an instance that has only some of its arguments bound.
    let covers = |other: &&Instance| {
        let is_wider =
            nature.is_general && nature.is_finite && other.inputs != 0 && other.inputs & !inputs == 0;
        other.predicate == number && (other.inputs == inputs || is_wider)
    };
    instances.iter().filter(covers).max_by_key(|other| other.inputs.count_ones()).copied().unwrap_or_else(
        || {
            let seed = (!is_whole).then(|| drafter.member(inputs.count_ones() as usize, None));
            let answers = drafter.member(predicate.arity, predicate.best);
            let instance = Instance { predicate: number, inputs, seed, answers };
            drafter.program.instances.push(instance);
            instance
        },
    )
}
