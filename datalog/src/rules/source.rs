//! Clauses as they were written, but flat: each control construct is a predicate of its own.

use hornbase_terms::{Atom, Functor};

use crate::{
    data::{Id, Mask, UNIT},
    host::Facts,
};

pub type Variable = usize;

/// The predicate whose one clause is `root(Args) :- goal(Args)`.
pub const ROOT: usize = 0;
/// The most columns in a relation, and the most goals in a body.
pub const WIDEST: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arg {
    Variable(Variable),
    Constant(Id),
}

impl Arg {
    pub fn variable(self) -> Option<Variable> {
        if let Arg::Variable(variable) = self { Some(variable) } else { None }
    }

    pub fn is_known(self, bound: &[bool]) -> bool {
        self.variable().is_none_or(|variable| bound[variable])
    }
}

/// The positions of the arguments that have values.
pub fn known(args: &[Arg], bound: &[bool]) -> Mask {
    args.iter().enumerate().map(|(position, arg)| Mask::from(arg.is_known(bound)) << position).sum()
}

pub fn variables(args: &[Arg]) -> impl Iterator<Item = Variable> {
    args.iter().filter_map(|arg| arg.variable())
}

/// Arguments for a relation, which must have a column.
pub fn padded(args: impl IntoIterator<Item = Arg>) -> Vec<Arg> {
    let mut args = Vec::from_iter(args);
    args.extend(args.is_empty().then_some(Arg::Constant(UNIT)));
    args
}

/// An argument of a built-in.
#[derive(Clone)]
pub enum Tree {
    Leaf(Arg),
    Apply(Atom, Vec<Tree>),
}

impl Tree {
    pub fn visit(&self, visit: &mut impl FnMut(Arg)) {
        match self {
            Tree::Leaf(arg) => visit(*arg),
            Tree::Apply(_, trees) => trees.iter().for_each(|tree| tree.visit(visit)),
        }
    }

    fn change(&mut self, change: &mut impl FnMut(Arg) -> Arg) {
        match self {
            Tree::Leaf(arg) => *arg = change(*arg),
            Tree::Apply(_, trees) => trees.iter_mut().for_each(|tree| tree.change(change)),
        }
    }
}

#[derive(Clone)]
pub struct Builtin {
    pub functor: Functor,
    pub args: Vec<Tree>,
    pub is_negated: bool,
    /// It is `is/2` or a comparison of numbers.
    pub is_arithmetic: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    Count,
    Sum,
    Max,
    Min,
}

/// What a call makes of its answers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Each,
    /// It succeeds if there are none.
    Absent,
    /// The same, and the call must be ground.
    GroundAbsent,
    /// The call must be ground, and is a condition.
    GroundPresent,
    /// The call's last argument is what the last column of the answers folds to.
    Fold(Fold),
}

#[derive(Clone)]
pub enum Goal {
    Call(usize, Vec<Arg>, Usage),
    Unify([Arg; 2]),
    /// Whether the two are identical must be as the flag says.
    Same([Arg; 2], bool),
    Builtin(Builtin),
}

impl Goal {
    /// Every occurrence, in order.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Goal::Call(_, args, _) => variables(args).collect(),
            Goal::Unify(args) | Goal::Same(args, _) => variables(args).collect(),
            Goal::Builtin(builtin) => {
                let mut found = Vec::new();
                builtin.args.iter().for_each(|tree| tree.visit(&mut |arg| found.extend(arg.variable())));
                found
            }
        }
    }

    pub fn changed(&self, mut change: impl FnMut(Arg) -> Arg) -> Goal {
        let mut goal = self.clone();
        match &mut goal {
            Goal::Call(_, args, _) => args.iter_mut().for_each(|arg| *arg = change(*arg)),
            Goal::Unify(args) | Goal::Same(args, _) => *args = args.map(change),
            Goal::Builtin(builtin) => builtin.args.iter_mut().for_each(|tree| tree.change(&mut change)),
        }
        goal
    }

    pub fn callee(&self) -> Option<usize> {
        if let Goal::Call(callee, ..) = self { Some(*callee) } else { None }
    }
}

#[derive(Clone)]
pub struct Clause {
    pub head: Vec<Arg>,
    pub body: Vec<Goal>,
    /// Its variables are numbered below this.
    pub variables: usize,
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// Ground facts, with whether their duplicates would be counted.
    Stored(Facts, bool),
    Tabled,
    Untabled,
    /// Stands for a control construct.
    Auxiliary,
}

pub struct Predicate {
    /// For an auxiliary predicate, that of the clause which it came from.
    pub functor: Functor,
    pub arity: usize,
    pub kind: Kind,
    pub clauses: Vec<Clause>,
}

impl Predicate {
    pub fn callees(&self) -> impl Iterator<Item = usize> {
        self.clauses.iter().flat_map(|clause| &clause.body).filter_map(Goal::callee)
    }
}
