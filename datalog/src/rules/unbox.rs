//! Gives the parts of compound terms columns of their own, where a join needs them there.
//!
//! A term is one id, which makes the best key, so most are left whole. But if every head of a recursive `path/1` is
//! `path(X-Y)`, each step would take a pair apart and build another. Its work is then done by a predicate of two columns,
//! and a pair is built only for the answers that leave it. And in `typed(id(Counter, _)), clock(Counter)`, the facts
//! could not be found by their counters. That call reads a predicate with a column for each part instead.

use hornbase_terms::Functor;

use super::{
    Rules,
    components::components,
    source::{Arg, Clause, Compound, Goal, Kind, Predicate, Usage, WIDEST, variables},
};
use crate::data::Values;

/// The most arguments of a term that is given columns.
const MAX_PARTS: usize = 8;

/// For each column, the functor by which it is taken apart, if it is.
type Layout = Vec<Option<Functor>>;

fn width(layout: &Layout) -> usize {
    layout.iter().map(|functor| functor.map_or(1, Functor::arity)).sum()
}

/// What one of `goals` says that an argument is. A list is left whole: its tail is a list again.
fn definition(goals: &[Goal], arg: Arg) -> Option<&Compound> {
    let compounds = goals
        .iter()
        .filter_map(|goal| if let Goal::Compound(compound) = goal { Some(compound) } else { None });
    compounds
        .filter(|it| it.functor != Functor::LIST && it.functor.arity() <= MAX_PARTS)
        .find(|it| it.term == arg)
}

/// The functor and the arguments of a term in a clause's head.
fn head_term(clause: &Clause, column: usize, values: &Values) -> Option<(Functor, Vec<Arg>)> {
    match clause.head[column] {
        Arg::Constant(id) => values
            .as_compound(id)
            .map(|(functor, ids)| (functor, ids.iter().map(|&id| Arg::Constant(id)).collect())),
        arg => {
            // The head's own terms are described first. A later goal may follow one that can tell the difference.
            let leading = clause.body.iter().take_while(|goal| matches!(goal, Goal::Compound(_))).count();
            definition(&clause.body[..leading], arg).map(|compound| (compound.functor, compound.args.clone()))
        }
    }
}

/// Goals that take the arguments apart as the layout says, and then call `callee` with the parts.
fn call_with_parts(clause: &mut Clause, args: &[Arg], layout: &Layout, callee: usize) -> Vec<Goal> {
    let (mut goals, mut parts) = (Vec::new(), Vec::new());
    for (&term, functor) in args.iter().zip(layout) {
        let Some(functor) = *functor else {
            parts.push(term);
            continue;
        };
        let args: Vec<Arg> = (0..functor.arity()).map(|_| clause.fresh()).collect();
        parts.extend(&args);
        goals.push(Goal::Compound(Compound { term, functor, args }));
    }
    goals.push(Goal::Call(callee, parts, Usage::Each));
    goals
}

/// Whether another call of the clause could give some of the parts of a term in this one's arguments, but not all.
fn is_joined_in_part(body: &[Goal], position: usize) -> bool {
    let Goal::Call(_, args, Usage::Each) = &body[position] else { return false };
    if args.iter().all(|&arg| definition(body, arg).is_none()) {
        return false;
    }
    let parts_of = |args: &[Arg]| -> Vec<Arg> {
        args.iter()
            .flat_map(|&arg| definition(body, arg).map_or(vec![arg], |compound| compound.args.clone()))
            .collect()
    };
    let others = body.iter().enumerate().filter(|&(other, _)| other != position);
    let given: Vec<Vec<Arg>> = others
        .filter_map(
            |(_, goal)| if let Goal::Call(_, args, Usage::Each) = goal { Some(parts_of(args)) } else { None },
        )
        .collect();
    args.iter().filter_map(|&arg| definition(body, arg)).any(|compound| {
        let count = |given: &Vec<Arg>| {
            variables(&compound.args).filter(|&part| given.contains(&Arg::Variable(part))).count()
        };
        given.iter().any(|given| (1..variables(&compound.args).count()).contains(&count(given)))
    })
}

pub fn unbox_derived(rules: &mut Rules, first: usize, values: &Values) {
    let bodies = rules.predicates[first..]
        .iter()
        .flat_map(|predicate| &predicate.clauses)
        .map(|clause| &clause.body[..]);
    let joined_in_part = |body| {
        (0..<[Goal]>::len(body))
            .filter(move |&at| is_joined_in_part(body, at))
            .filter_map(move |at| body[at].callee())
    };
    let mut wanted: hashbrown::HashSet<usize> = bodies.flat_map(joined_in_part).collect();
    for members in
        components(first..rules.predicates.len(), |predicate| rules.predicates[predicate].callees().collect())
    {
        if members.len() > 1 || rules.predicates[members[0]].callees().any(|callee| callee == members[0]) {
            wanted.extend(members);
        }
    }
    let mut cores = hashbrown::HashMap::new();
    for number in first..rules.predicates.len() {
        let predicate = &mut rules.predicates[number];
        let Some(example) = predicate
            .clauses
            .first()
            .filter(|_| predicate.is_tabled() && predicate.best.is_none() && wanted.contains(&number))
        else {
            continue;
        };
        let common_functor = |column| {
            let (functor, _) = head_term(example, column, values)?;
            let has_it =
                |clause| head_term(clause, column, values).is_some_and(|(other, _)| other == functor);
            (functor != Functor::LIST && predicate.clauses.iter().all(has_it)).then_some(functor)
        };
        let layout: Layout = (0..predicate.arity).map(common_functor).collect();
        if layout.iter().all(Option::is_none) || width(&layout) > WIDEST {
            continue;
        }
        let mut clauses = std::mem::take(&mut predicate.clauses);
        for clause in &mut clauses {
            let parts = |column: usize| match layout[column].and_then(|_| head_term(clause, column, values)) {
                Some((_, args)) => args,
                None => vec![clause.head[column]],
            };
            clause.head = (0..layout.len()).flat_map(parts).collect();
        }
        predicate.kind = Kind::Untabled;
        let core = Predicate::new(predicate.functor, width(&layout), Kind::Tabled, clauses);
        let core = rules.add(core);
        let predicate = &mut rules.predicates[number];
        predicate.clauses.push(Clause::passing_to(number, predicate.arity));
        cores.insert(number, (layout, core));
    }
    if cores.is_empty() {
        return;
    }
    // This also turns the call that each has just been given of itself into one of its core.
    for clause in rules.predicates[first..].iter_mut().flat_map(|predicate| &mut predicate.clauses) {
        for goal in std::mem::take(&mut clause.body) {
            let goals = match &goal {
                Goal::Call(callee, args, Usage::Each) if let Some((layout, core)) = cores.get(callee) => {
                    call_with_parts(clause, args, layout, *core)
                }
                _ => vec![goal],
            };
            clause.body.extend(goals);
        }
    }
}

pub fn unbox_stored(rules: &mut Rules, first: usize) {
    for number in first..rules.predicates.len() {
        let mut clauses = std::mem::take(&mut rules.predicates[number].clauses);
        for clause in &mut clauses {
            let body = std::mem::take(&mut clause.body);
            for (position, goal) in body.iter().enumerate() {
                let goals =
                    is_joined_in_part(&body, position).then(|| call_of_parts(rules, clause, goal)).flatten();
                clause.body.extend(goals.unwrap_or_else(|| vec![goal.clone()]));
            }
        }
        rules.predicates[number].clauses = clauses;
    }
}

/// What to put in place of a goal that comes next in the clause, if it calls stored facts with a compound term.
fn call_of_parts(rules: &mut Rules, clause: &mut Clause, goal: &Goal) -> Option<Vec<Goal>> {
    let Goal::Call(stored, args, Usage::Each) = goal else { return None };
    let layout: Layout =
        args.iter().map(|&arg| definition(&clause.body, arg).map(|compound| compound.functor)).collect();
    if !rules.predicates[*stored].is_stored() || layout.iter().all(Option::is_none) || width(&layout) > WIDEST
    {
        return None;
    }
    let key = (*stored, layout.clone());
    let unboxed = rules.unboxed.get(&key).copied().unwrap_or_else(|| {
        let mut rule = Clause::passing_to(*stored, args.len());
        let whole = rule.head.clone();
        let mut goals = call_with_parts(&mut rule, &whole, &layout, *stored);
        if let Some(Goal::Call(_, parts, _)) = goals.pop() {
            rule.head = parts;
        }
        rule.body.splice(..0, goals);
        rules.add(Predicate::new(
            rules.predicates[*stored].functor,
            width(&layout),
            Kind::Unboxed,
            vec![rule],
        ))
    });
    rules.unboxed.insert(key, unboxed);
    Some(call_with_parts(clause, args, &layout, unboxed))
}
