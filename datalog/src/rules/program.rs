//! What the evaluator runs: rules over relations.

use std::sync::Arc;

use hornbase_terms::Functor;

use super::source::{Arg, Builtin, Compound, Fold, Variable, variables};
use crate::{data::Mask, host::Best};

/// Rules that are run together until they give nothing new.
#[derive(Default)]
pub struct Program {
    /// The relations that it adds, which are numbered on from those that there were.
    pub shapes: Vec<Shape>,
    /// The relations that its rules fill.
    pub members: Vec<usize>,
    pub rules: Vec<Rule>,
    /// The first is the one that it was made for.
    pub instances: Vec<Instance>,
    /// For a program that finds which calls a layered recursion makes.
    pub dependencies: Vec<Dependency>,
}

/// A predicate with some arguments bound, which the literature calls an adornment.
#[derive(Clone, Copy)]
pub struct Instance {
    pub predicate: usize,
    pub inputs: Mask,
    /// Has the values that it is asked for. None if all its answers are wanted from the start.
    pub seed: Option<usize>,
    pub answers: usize,
}

/// A relation between the keys of one instance, and those of another that they call.
#[derive(Clone, Copy)]
pub struct Dependency {
    pub caller: usize,
    pub callee: usize,
    pub relation: usize,
}

pub struct Shape {
    pub arity: usize,
    pub role: Role,
}

pub enum Role {
    Member(Option<Best>),
    Function(Arc<Function>),
    Aggregate(Aggregate),
}

/// A built-in, as a relation between the variables that it needs and those that it binds.
pub struct Function {
    pub builtin: Builtin,
    /// The inputs come first.
    pub columns: Vec<Variable>,
    pub inputs: usize,
    /// The predicate whose rule has it.
    pub owner: Functor,
}

/// Its columns are the `inputs` of the source, and then the result.
#[derive(Clone, Copy)]
pub struct Aggregate {
    pub fold: Fold,
    pub source: usize,
    pub inputs: Mask,
}

#[derive(Clone, PartialEq)]
pub struct Pattern {
    pub relation: usize,
    pub args: Vec<Arg>,
}

/// No member of its own program is read after a barrier.
#[derive(Clone)]
pub struct Rule {
    pub head: Pattern,
    pub body: Vec<Literal>,
    pub variables: usize,
}

#[derive(Clone)]
pub enum Literal {
    Read(Read),
    Same([Arg; 2], bool),
    Compound(Compound),
}

#[derive(Clone)]
pub struct Read {
    pub source: Source,
    pub args: Vec<Arg>,
    pub is_negated: bool,
    /// The columns that must be known first.
    pub inputs: Mask,
    /// It must be tried on exactly the bindings that the goals before it give, as it may raise an error or have no end.
    pub is_barrier: bool,
}

#[derive(Clone)]
pub enum Source {
    /// A relation that the rule's own program fills.
    Own(usize),
    /// A lower predicate, which is asked by whichever columns are known.
    Free(usize),
    /// A lower predicate, which is asked by the inputs alone.
    Moded(usize),
    /// Another relation, which is asked by the inputs alone.
    Relation(usize),
    Function(usize, Arc<Function>),
}

impl Literal {
    pub fn own(Pattern { relation, args }: Pattern) -> Literal {
        Literal::Read(Read {
            source: Source::Own(relation),
            args,
            is_negated: false,
            inputs: 0,
            is_barrier: false,
        })
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        let (first, rest) = match self {
            Literal::Read(read) => (None, &read.args[..]),
            Literal::Same(args, _) => (None, &args[..]),
            Literal::Compound(compound) => (compound.term.variable(), &compound.args[..]),
        };
        first.into_iter().chain(variables(rest))
    }

    pub fn as_read(&self) -> Option<&Read> {
        if let Literal::Read(read) = self { Some(read) } else { None }
    }

    pub fn is_barrier(&self) -> bool {
        self.as_read().is_some_and(|read| read.is_barrier)
    }

    /// The relation that it reads, if that is a member of the rule's own program.
    pub fn own_relation(&self) -> Option<usize> {
        match self.as_read()?.source {
            Source::Own(relation) => Some(relation),
            _ => None,
        }
    }
}

impl Program {
    /// It falls as more is known to be safe.
    pub fn barriers(&self) -> usize {
        self.rules.iter().flat_map(|rule| &rule.body).filter(|literal| literal.is_barrier()).count()
    }
}
