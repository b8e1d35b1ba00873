//! Makes a transitive rule linear.
//!
//! `path(X, Z) :- path(X, Y), path(Y, Z)` finds each pair once for every node between its ends. If `step` stands for
//! the other rules of `path`, whatever they call, then `path` is the closure of `step`, and
//! `path(X, Z) :- path(X, Y), step(Y, Z)` finds the same pairs once for every last step.

use super::{
    Rules,
    modes::follow,
    source::{Arg, Clause, Goal, Kind, Predicate, Usage, are_distinct_variables},
    unfold::unfold_calls,
};
use crate::data::Values;

/// For each column that a path starts from, the one that it ends in. The other columns are the same all along it.
type Ends = Vec<(usize, usize)>;

/// Says whether it changed any predicate from `first` on.
pub fn linearize(rules: &mut Rules, first: usize, values: &Values) -> bool {
    let end = rules.predicates.len();
    for path in first..end {
        let predicate = &rules.predicates[path];
        if !predicate.is_tabled() || predicate.best.is_some() || rules.group_of(path).is_layered {
            continue;
        }
        // The same clauses without unifications, where they call nothing but the predicate itself.
        let simplified = |clause: &Clause| {
            let mut callees = clause.body.iter().filter_map(Goal::callee).peekable();
            let is_closed = callees.peek().is_some() && callees.all(|callee| callee == path);
            let followed = is_closed.then(|| follow(clause, 0, &rules.predicates, values).ok()).flatten()?;
            (!followed.is_sensitive).then(|| followed.into_clause())
        };
        let simple: Vec<Option<Clause>> = predicate.clauses.iter().map(simplified).collect();
        let transitive = simple
            .iter()
            .enumerate()
            .find_map(|(position, clause)| Some((position, ends_of(clause.as_ref()?)?)));
        let Some((position, ends)) = transitive else { continue };
        let (step, is_plain) = (rules.predicates.len(), predicate.nature.is_plain());
        let mut linear = simple[position].clone().expect("it is the transitive rule");
        let has_test = linear.body.len() > 2;
        if let Goal::Call(callee, ..) = &mut linear.body[1] {
            *callee = step;
        }

        let predicate = &mut rules.predicates[path];
        let mut others = std::mem::replace(
            &mut predicate.clauses,
            vec![Clause::passing_to(step, predicate.arity), linear],
        );
        for (clause, simple) in others.iter_mut().zip(simple) {
            // A path backwards is a path of steps backwards. But that asks less of the other rules than the rule as
            // written does, which only a plain predicate cannot show.
            if let Some(mut symmetric) =
                simple.filter(|simple| is_plain && !has_test && is_reversal(simple, &ends))
                && let Goal::Call(callee, ..) = &mut symmetric.body[0]
            {
                *callee = step;
                *clause = symmetric;
            }
        }
        others.remove(position);
        let is_unfoldable = matches!(&others[..], [only] if only.body.len() == 1 && only.body[0].callee().is_some_and(|callee| callee != step));
        let made = Predicate {
            is_unfoldable,
            ..Predicate::new(predicate.functor, predicate.arity, Kind::Tabled, others)
        };
        rules.add(made);
        unfold_calls(&mut rules.predicates, path);
    }
    rules.predicates.len() > end
}

/// None unless the clause joins two paths. It may also test that their far ends differ, as the shortest path between
/// two different nodes never comes back to the first, or passes the last.
fn ends_of(clause: &Clause) -> Option<Ends> {
    let [Goal::Call(_, one, Usage::Each), Goal::Call(_, other, Usage::Each), tests @ ..] = &clause.body[..]
    else {
        return None;
    };
    let head = &clause.head;
    if ![head, one, other].into_iter().all(|args| are_distinct_variables(args)) {
        return None;
    }
    let is_middle = |arg: &Arg| !head.contains(arg);
    let mut ends = Ends::new();
    for column in 0..head.len() {
        match (one[column] == head[column], other[column] == head[column]) {
            (true, true) => {}
            (true, false) if is_middle(&other[column]) => {
                ends.push((column, one.iter().position(|&arg| arg == other[column])?));
            }
            (false, true) if is_middle(&one[column]) && other.contains(&one[column]) => {}
            _ => return None,
        }
    }
    let is_allowed = match (tests, &ends[..]) {
        ([], [_, ..]) => true,
        ([Goal::Same(sides, false)], &[(from, to)]) => {
            *sides == [head[from], head[to]] || *sides == [head[to], head[from]]
        }
        _ => false,
    };
    is_allowed.then_some(ends)
}

fn is_reversal(clause: &Clause, ends: &Ends) -> bool {
    let [Goal::Call(_, args, Usage::Each)] = &clause.body[..] else { return false };
    let mut reversed = args.clone();
    ends.iter().for_each(|&(from, to)| reversed.swap(from, to));
    are_distinct_variables(args) && reversed == clause.head
}
