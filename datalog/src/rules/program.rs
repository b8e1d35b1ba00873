//! What the evaluator runs: rules over relations, and for each relation where its rows come from.

use hornbase_terms::Functor;

use super::source::{Arg, Builtin, Fold, Variable, variables};
use crate::{data::Mask, host::Facts};

#[derive(Default)]
pub struct Program {
    pub relations: Vec<Shape>,
    pub components: Vec<Component>,
    pub rules: Vec<Rule>,
    /// Has the goal's answers once it is asked with no column known.
    pub answers: usize,
}

pub struct Shape {
    pub arity: usize,
    /// The column that rules make sets of.
    pub column: usize,
    /// It has no column but the padding, and so at most one row.
    pub is_flag: bool,
    pub supply: Supply,
}

/// How a relation gets the rows that have given values in some columns, when a join first wants them.
pub enum Supply {
    /// It is read only by the rules that fill it.
    Internal,
    Stored {
        functor: Functor,
        facts: Facts,
        is_counted: bool,
    },
    /// The `shortcut` gives the same rows, and is quicker for a few keys and slower for many.
    Derived {
        component: usize,
        shortcut: Option<usize>,
    },
    /// Its columns are the `inputs` of the source, and then the result.
    Folded {
        fold: Fold,
        source: usize,
        inputs: Mask,
    },
    Computed(Function),
}

/// Some built-ins in a row, as a relation between the variables that they need and those they bind.
pub struct Function {
    pub goals: Vec<Builtin>,
    /// The inputs come first.
    pub columns: Vec<Arg>,
    pub inputs: usize,
}

/// Rules that are run together until they give nothing new.
pub struct Component {
    /// The keys that it is asked for go here.
    pub seed: usize,
    /// The relations that it fills.
    pub members: Vec<usize>,
    pub rules: Vec<usize>,
}

#[derive(Clone, PartialEq)]
pub struct Pattern {
    pub relation: usize,
    pub args: Vec<Arg>,
}

/// No member of its own component is read after a barrier.
pub struct Rule {
    pub head: Pattern,
    pub body: Vec<Literal>,
    pub variables: usize,
}

#[derive(Clone)]
pub enum Literal {
    Read(Read),
    Same([Arg; 2], bool),
}

#[derive(Clone)]
pub struct Read {
    pub pattern: Pattern,
    pub is_negated: bool,
    /// The columns that must be known first.
    pub inputs: Mask,
    pub demand: Demand,
    /// It must be tried on exactly the bindings that the goals before it give, as it may raise an
    /// error or have no end.
    pub is_barrier: bool,
}

/// What a join asks of a relation's [`Supply`].
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// Nothing: the rule's own component fills it.
    Own,
    Inputs,
    /// Whichever columns are known.
    Known,
}

impl Literal {
    pub fn args(&self) -> &[Arg] {
        match self {
            Literal::Read(read) => &read.pattern.args,
            Literal::Same(args, _) => args,
        }
    }

    pub fn is_barrier(&self) -> bool {
        matches!(self, Literal::Read(read) if read.is_barrier)
    }

    /// What it reads, if that is a member of the rule's own component.
    pub fn own(&self) -> Option<&Pattern> {
        match self {
            Literal::Read(Read { pattern, demand: Demand::Own, .. }) => Some(pattern),
            _ => None,
        }
    }
}

impl Rule {
    /// The variable in this column of the head, if it goes there untouched from one place in the body.
    pub fn passed_through(&self, column: usize) -> Option<Variable> {
        let variable = self.head.args[column].variable()?;
        let count = |args: &[Arg]| variables(args).filter(|&other| other == variable).count();
        let in_body: usize = self.body.iter().map(|literal| count(literal.args())).sum();
        (count(&self.head.args) == 1 && in_body == 1).then_some(variable)
    }
}
