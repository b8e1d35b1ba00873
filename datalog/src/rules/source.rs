//! Clauses as they were written, but flat: each control construct is a predicate of its own, and each compound
//! term a goal.

use hornbase_terms::{Atom, Functor};

use crate::{
    data::{Id, Mask, UNIT},
    host::{Best, Facts, Reach},
};

pub type Variable = usize;

/// The most columns in a relation, and the most goals in a body.
pub const WIDEST: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

pub fn are_distinct_variables(args: &[Arg]) -> bool {
    args.iter().enumerate().all(|(position, arg)| arg.variable().is_some() && !args[..position].contains(arg))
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
    /// A variable whose value nothing outside the built-in wants.
    Local(Variable),
    Apply(Atom, Vec<Tree>),
}

impl Tree {
    pub fn visit(&self, visit: &mut impl FnMut(Arg)) {
        match self {
            Tree::Leaf(arg) => visit(*arg),
            Tree::Local(_) => {}
            Tree::Apply(_, trees) => trees.iter().for_each(|tree| tree.visit(visit)),
        }
    }

    pub fn variables(&self) -> Vec<Variable> {
        let mut found = Vec::new();
        self.visit(&mut |arg| found.extend(arg.variable()));
        found
    }

    pub fn changed(&self, change: &mut impl FnMut(Arg) -> Tree) -> Tree {
        match self {
            Tree::Leaf(arg) => change(*arg),
            Tree::Local(variable) => Tree::Local(*variable),
            Tree::Apply(name, trees) => {
                Tree::Apply(*name, trees.iter().map(|tree| tree.changed(change)).collect())
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    /// `is/2`, or a comparison of numbers.
    Arithmetic,
    /// A comparison in the standard order of terms.
    Order,
    TypeTest,
    /// Another built-in whose answers follow from its arguments alone.
    Function,
    /// Any goal without side effects, which the machine solves for us.
    Machine,
}

#[derive(Clone)]
pub struct Builtin {
    pub functor: Functor,
    pub args: Vec<Tree>,
    pub class: Class,
    pub is_negated: bool,
    /// It raises no error on any binding that the goals before it can give.
    pub is_safe: bool,
}

impl Builtin {
    pub fn new(functor: Functor, args: Vec<Tree>, class: Class) -> Builtin {
        Builtin {
            functor,
            args,
            class,
            is_negated: false,
            is_safe: matches!(class, Class::Order | Class::TypeTest),
        }
    }

    pub fn is_assignment(&self) -> bool {
        self.class == Class::Arithmetic && self.functor.name() == hornbase_terms::atom::IS
    }

    /// Whether it binds nothing.
    pub fn is_test(&self) -> bool {
        match self.class {
            Class::Arithmetic => !self.is_assignment(),
            Class::Order | Class::TypeTest => true,
            Class::Function | Class::Machine => self.is_negated,
        }
    }
}

/// Says that `term` is `functor` applied to `args`.
#[derive(Clone)]
pub struct Compound {
    pub term: Arg,
    pub functor: Functor,
    pub args: Vec<Arg>,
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
    /// As `Absent`, and the call must be ground.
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
    Compound(Compound),
    Builtin(Builtin),
}

impl Goal {
    /// Every occurrence, in order.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Goal::Call(_, args, _) => variables(args).collect(),
            Goal::Unify(args) | Goal::Same(args, _) => variables(args).collect(),
            Goal::Compound(compound) => {
                compound.term.variable().into_iter().chain(variables(&compound.args)).collect()
            }
            Goal::Builtin(builtin) => builtin.args.iter().flat_map(Tree::variables).collect(),
        }
    }

    pub fn changed(&self, mut change: impl FnMut(Arg) -> Arg) -> Goal {
        let mut goal = self.clone();
        match &mut goal {
            Goal::Call(_, args, _) => args.iter_mut().for_each(|arg| *arg = change(*arg)),
            Goal::Unify(args) | Goal::Same(args, _) => *args = args.map(change),
            Goal::Compound(Compound { term, args, .. }) => {
                [term].into_iter().chain(args).for_each(|arg| *arg = change(*arg));
            }
            Goal::Builtin(Builtin { args, .. }) => {
                args.iter_mut().for_each(|tree| *tree = tree.changed(&mut |arg| Tree::Leaf(change(arg))));
            }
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

impl Clause {
    pub fn fresh(&mut self) -> Arg {
        self.variables += 1;
        Arg::Variable(self.variables - 1)
    }

    /// `head :- callee(head)`.
    pub fn passing_to(callee: usize, arity: usize) -> Clause {
        let head = padded((0..arity).map(Arg::Variable));
        Clause { body: vec![Goal::Call(callee, head.clone(), Usage::Each)], head, variables: arity }
    }
}

#[derive(Clone)]
pub enum Kind {
    /// Ground facts.
    Stored(Facts),
    /// Stored facts with their compound terms taken apart.
    Unboxed,
    Tabled,
    Untabled,
    /// Stands for a control construct.
    Auxiliary,
    /// Only the machine can solve it, for this reason. Calls of it are handed to the machine.
    Opaque(String),
    /// As `Opaque`, but it may have a side effect, so that its callers cannot be solved here either.
    Refused(String),
}

/// What may be assumed of a predicate.
#[derive(Clone, Copy, PartialEq)]
pub struct Nature {
    /// The answers of any call are among those of the call with no argument bound.
    pub is_general: bool,
    /// No call of it raises an error.
    pub is_safe: bool,
    /// Every call of it has finitely many answers, and asks nothing of the machine.
    pub is_finite: bool,
    /// It may go on making new values for ever, unless the search stops at its first answer.
    pub may_not_end: bool,
}

impl Nature {
    pub const PLAIN: Nature = Nature { is_general: true, is_safe: true, is_finite: true, may_not_end: false };

    /// Whether it may be called on bindings that resolution would not reach, or not called on some that it would.
    pub fn is_movable(self) -> bool {
        self.is_safe && self.is_finite
    }

    /// Whether it may also be called with any arguments bound.
    pub fn is_plain(self) -> bool {
        self.is_general && self.is_movable()
    }
}

pub struct Predicate {
    /// For one that the program does not have, that of the predicate which it came from.
    pub functor: Functor,
    pub arity: usize,
    pub kind: Kind,
    pub clauses: Vec<Clause>,
    pub best: Option<Best>,
    /// Whether the machine knows it, by its functor.
    pub is_callable: bool,
    /// Whether its clauses may be put in place of its calls.
    pub is_unfoldable: bool,
    /// What the goals that it hands to the machine reach.
    pub reached_by_machine: Reach,
    /// The predicates that its clauses called as they were written. Their calls may since have been unfolded.
    pub written_callees: Vec<usize>,
    /// For an auxiliary predicate whose rows are counted: the stored predicates that must have no fact twice.
    pub counted: Vec<usize>,
    /// The most facts of any stored predicate that it reaches.
    pub largest_source: u64,
    pub group: usize,
    pub nature: Nature,
}

impl Predicate {
    pub fn new(functor: Functor, arity: usize, kind: Kind, clauses: Vec<Clause>) -> Predicate {
        Predicate {
            functor,
            arity: arity.max(1),
            kind,
            clauses,
            best: None,
            is_callable: false,
            is_unfoldable: false,
            reached_by_machine: Reach::default(),
            written_callees: Vec::new(),
            counted: Vec::new(),
            largest_source: 0,
            group: 0,
            nature: Nature::PLAIN,
        }
    }

    pub fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.clauses.iter().flat_map(|clause| &clause.body)
    }

    pub fn callees(&self) -> impl Iterator<Item = usize> {
        self.goals().filter_map(Goal::callee)
    }

    pub fn is_stored(&self) -> bool {
        matches!(self.kind, Kind::Stored(_))
    }

    pub fn is_tabled(&self) -> bool {
        matches!(self.kind, Kind::Tabled)
    }

    /// Whether resolution may get an answer from it where a search for all would never end.
    pub fn is_lazy(&self) -> bool {
        self.nature.may_not_end && !self.is_tabled()
    }

    /// The columns that a call can ask by. One with a best value is always solved unbound.
    pub fn askable(&self) -> Mask {
        crate::data::every(self.arity) & !self.best.map_or(0, |best| 1 << best.column)
    }

    /// Why set mode cannot solve it, if it cannot.
    pub fn objection(&self) -> Option<&str> {
        match &self.kind {
            Kind::Opaque(reason) | Kind::Refused(reason) => Some(reason),
            _ => None,
        }
    }
}
