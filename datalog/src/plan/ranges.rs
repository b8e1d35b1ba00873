//! Turns the comparisons that follow a join into bounds on one of its columns.
//!
//! In `slot(From, To), event(At), At >= From, At < To`, the events are kept in the order of `At`, and each slot reads
//! only its own stretch of them. The comparisons are still made afterwards, so a bound need only be wide enough.

use hornbase_terms::atom;

use super::{Input, Problem};
use crate::rules::{
    program::{Literal, Read, Source},
    source::{Arg, Builtin, Class, Tree, Variable},
};

pub struct Bounds {
    pub column: usize,
    pub low: Vec<Tree>,
    pub high: Vec<Tree>,
}

impl Bounds {
    /// A guess at the share of the rows that lie within.
    pub fn share(&self) -> f64 {
        if self.low.is_empty() || self.high.is_empty() { 0.4 } else { 0.01 }
    }
}

/// The best bounds for the literal at `position`, from the `tests` that may run right after it.
pub fn bounds_for(
    problem: &Problem,
    position: usize,
    bound: &[bool],
    tests: impl Iterator<Item = usize> + Clone,
) -> Option<Bounds> {
    let read = problem.rule.body[position].as_read().filter(|read| !read.is_negated)?;
    // Keeping a growing relation in order would cost more than it saves.
    if !matches!(problem.inputs[position], Input::Ready(_)) || matches!(read.source, Source::Own(_)) {
        return None;
    }
    // A row that is skipped could have raised an error in a comparison that is not safe.
    let comparisons = tests.filter_map(|test| match &problem.rule.body[test] {
        Literal::Read(Read { source: Source::Function(_, function), .. }) => Some(&function.builtin),
        _ => None,
    });
    let comparisons =
        comparisons.filter(|test| test.class == Class::Arithmetic && test.is_safe && test.is_test());
    comparisons.clone().next()?;
    let bounds_on = |(column, arg): (usize, &Arg)| {
        let variable = arg.variable().filter(|&variable| !bound[variable])?;
        let mut bounds = Bounds { column, low: Vec::new(), high: Vec::new() };
        comparisons.clone().for_each(|test| add_bounds(test, variable, bound, &mut bounds));
        (bounds.low.len() + bounds.high.len() > 0).then_some(bounds)
    };
    read.args
        .iter()
        .enumerate()
        .filter_map(bounds_on)
        .min_by(|one, other| one.share().total_cmp(&other.share()))
}

fn add_bounds(test: &Builtin, variable: Variable, bound: &[bool], bounds: &mut Bounds) {
    let unknown: Vec<Variable> =
        test.args.iter().flat_map(Tree::variables).filter(|&other| !bound[other]).collect();
    // Whether the left side is at most the right, and whether it is at least.
    let sides = match (test.functor.name(), test.is_negated) {
        _ if unknown != [variable] => return,
        (atom::LESS | atom::LESS_EQUAL, false) | (atom::GREATER | atom::GREATER_EQUAL, true) => [true, false],
        (atom::GREATER | atom::GREATER_EQUAL, false) | (atom::LESS | atom::LESS_EQUAL, true) => [false, true],
        (atom::NUMBER_EQUAL, false) => [true, true],
        _ => return,
    };
    for (is_at_most, _) in [true, false].into_iter().zip(sides).filter(|&(_, holds)| holds) {
        isolate(&test.args[0], is_at_most, test.args[1].clone(), variable, bounds);
        isolate(&test.args[1], !is_at_most, test.args[0].clone(), variable, bounds);
    }
}

/// `side` is at most `limit`, or else at least. This says the same of the variable, if it is in `side`.
fn isolate(side: &Tree, is_at_most: bool, limit: Tree, variable: Variable, bounds: &mut Bounds) {
    let has_it = |tree: &Tree| tree.variables().contains(&variable);
    let apply = |name, left: &Tree, right: &Tree| Tree::Apply(name, vec![left.clone(), right.clone()]);
    match side {
        _ if !has_it(side) => {}
        Tree::Leaf(_) if is_at_most => bounds.high.push(limit),
        Tree::Leaf(_) => bounds.low.push(limit),
        Tree::Apply(name, args) => match (*name, &args[..]) {
            (atom::PLUS, [inner, other] | [other, inner]) if has_it(inner) => {
                isolate(inner, is_at_most, apply(atom::MINUS, &limit, other), variable, bounds);
            }
            (atom::MINUS, [inner, other]) if has_it(inner) => {
                isolate(inner, is_at_most, apply(atom::PLUS, &limit, other), variable, bounds)
            }
            (atom::MINUS, [other, inner]) => {
                isolate(inner, !is_at_most, apply(atom::MINUS, other, &limit), variable, bounds)
            }
            (atom::ABS, [inner]) if is_at_most => {
                isolate(inner, false, Tree::Apply(atom::MINUS, vec![limit.clone()]), variable, bounds);
                isolate(inner, true, limit, variable, bounds);
            }
            _ => {}
        },
        Tree::Local(_) => {}
    }
}
