//! Chooses how a rule is joined.
//!
//! [`order`] searches for cheap orders of its literals, by the costs in [`estimate`]. [`build`] turns one into the
//! [`steps`] that are run.
//!
//! One variable may be *carried*: it is never given a value, and each literal that has it yields a set of values
//! instead. The head gets what those sets have in common. In `path(X, Y) :- path(X, Z), edge(Z, Y)` that makes the work
//! for an edge one union of bitmaps, however many `X` there are.

pub mod build;
mod early;
pub mod estimate;
pub mod formula;
pub mod order;
mod ranges;
pub mod steps;

use crate::rules::{
    program::{Literal, Rule},
    source::Variable,
};

/// A rule, with what is known of the relations that it reads.
pub struct Problem {
    /// A call whose relation has become complete is no barrier here, and needs no inputs.
    pub rule: Rule,
    /// The literal that reads the recent rows, and comes first.
    pub start: Option<usize>,
    /// By literal.
    pub inputs: Vec<Input>,
}

/// Where the rows of a literal are.
#[derive(Clone, Copy, PartialEq)]
pub enum Input {
    /// It is a test, or about a compound term.
    None,
    /// All in this relation, which may grow if it is the rule's own.
    Ready(usize),
    /// They must be asked for, at so many steps a key. There may be about so many in all.
    Pending {
        rows: f64,
        key_cost: f64,
    },
    Computed,
}

#[derive(Clone)]
pub struct Order {
    /// Positions of literals.
    pub sequence: Vec<usize>,
    pub carried: Option<Variable>,
    /// How many bindings are expected after each, for one that the join starts with.
    pub rows: Vec<f64>,
    pub cost: f64,
    /// The part of the cost that goes to indexes which are not there yet.
    pub index_cost: f64,
}

impl Order {
    pub fn is_same(&self, other: &Order) -> bool {
        self.sequence == other.sequence && self.carried == other.carried
    }
}

impl Problem {
    /// How many literals have rows that must be asked for.
    pub fn pending(&self) -> usize {
        self.inputs.iter().filter(|input| matches!(input, Input::Pending { .. })).count()
    }

    /// For each variable, whether one of these literals gives it values. A test gives none, even to a carried one.
    pub fn bound_by(&self, literals: &[usize]) -> Vec<bool> {
        let mut bound = vec![false; self.rule.variables];
        for literal in literals.iter().map(|&position| &self.rule.body[position]) {
            match literal {
                Literal::Same(..) => {}
                Literal::Read(read) if read.is_negated => {
                    let anonymous =
                        crate::data::picked(&read.args, crate::data::every(read.args.len()) & !read.inputs);
                    anonymous.filter_map(|arg| arg.variable()).for_each(|variable| bound[variable] = true);
                }
                _ => literal.variables().for_each(|variable| bound[variable] = true),
            }
        }
        bound
    }

    /// For each variable, whether the head or one of these literals has it.
    pub fn needed_by(&self, literals: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut needed = vec![false; self.rule.variables];
        let later = literals.flat_map(|position| Literal::variables(&self.rule.body[position]));
        later
            .chain(crate::rules::source::variables(&self.rule.head.args))
            .for_each(|variable| needed[variable] = true);
        needed
    }
}
