//! A plan, as it is run.

use std::sync::atomic::AtomicU64;

use hornbase_terms::Functor;

use super::{Order, formula::Formula};
use crate::{
    data::{Index, Lease, Mask},
    rules::source::{Arg, Variable, variables},
};

pub struct Plan {
    pub order: Order,
    /// Each leads to a later one. The first is given one binding of no variable.
    pub steps: Vec<Step>,
    pub variables: usize,
    /// The column of the head that takes whole sets.
    pub carried_column: Option<usize>,
    /// The column on which it wants the recent rows grouped.
    pub recent_column: Option<usize>,
    /// The relations that it reads, each with its epoch.
    pub sources: Vec<(usize, u32)>,
    pub leases: Vec<Lease>,
    /// It ends where it waits for a whole relation, and is made again when that is there.
    pub is_partial: bool,
    /// How many of its literals had to ask for their rows when it was made.
    pub pending: usize,
    /// For each literal of the order: how it is joined, and the step that its bindings come to.
    pub notes: Vec<(&'static str, usize)>,
}

pub struct Step {
    pub action: Action,
    pub next: usize,
    /// The variables that it or a later step needs from the step before.
    pub live: Vec<Variable>,
    /// How many bindings have come to it.
    pub arrived: AtomicU64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Rows {
    pub relation: usize,
    pub is_recent: bool,
}

/// The sets of some rows' grouping on a column.
#[derive(Clone, Copy, PartialEq)]
pub struct Sets {
    pub rows: Rows,
    pub column: usize,
}

pub enum Action {
    /// Holds back the bindings whose rows the relation does not have yet.
    Await {
        relation: usize,
        mask: Mask,
        key: Vec<Arg>,
    },
    List(List),
    /// Keeps the bindings for which a list has something, or has nothing.
    Exists {
        rows: Rows,
        index: Index,
        key: Vec<Arg>,
        is_negated: bool,
    },
    /// Finds the one group that has a key.
    Lookup {
        sets: Sets,
        key: Vec<Arg>,
        member: Member,
    },
    /// Gives `variable` each member of the group whose number is in `group`.
    Expand {
        sets: Sets,
        group: Variable,
        variable: Variable,
    },
    Same([Arg; 2], bool),
    /// Whether it holds of a left side that comes before the right, is the same, and comes after.
    Order([Arg; 2], [bool; 3]),
    Pack {
        functor: Functor,
        args: Vec<Arg>,
        term: Variable,
    },
    Unpack {
        functor: Functor,
        term: Arg,
        binds: Vec<(usize, Variable)>,
    },
    /// The bindings that the formula cannot decide go to the step `hard`.
    Compute {
        formula: Formula,
        hard: usize,
    },
    /// Drops the bindings for which the formula certainly fails.
    Prune(Formula),
    /// Sends each binding to the next step or to `other`, whichever has the fewer rows for it.
    Fork {
        other: usize,
    },
    /// Keeps one binding in so many, for a trial.
    Thin(usize),
    Emit(Emit),
}

/// Goes through the rows, or the groups, that have a key.
pub struct List {
    pub rows: Rows,
    pub index: Index,
    pub key: Vec<Arg>,
    /// Positions in an item, or in a group's key, that give a variable its value.
    pub binds: Vec<(usize, Variable)>,
    /// Gets the number of each group.
    pub group: Option<Variable>,
    pub range: Option<Range>,
}

/// The registers that hold bounds on the column by which a list is in order.
pub struct Range {
    pub formula: Formula,
    pub low: Vec<usize>,
    pub high: Vec<usize>,
}

/// What a lookup does with the set of its group.
#[derive(Clone, Copy)]
pub enum Member {
    /// Keeps the binding if the set has the value, or if it has not.
    Test {
        value: Arg,
        is_negated: bool,
    },
    Expand(Variable),
    /// Notes the group's number. A binding that has no group is dropped, unless the set is to be subtracted.
    Carry {
        group: Variable,
        is_negated: bool,
    },
}

#[derive(Default)]
pub struct Emit {
    pub relation: usize,
    pub args: Vec<Arg>,
    /// The carried variable takes the members of all these groups,
    pub within: Vec<(Sets, Variable)>,
    /// but for those of these groups,
    pub without: Vec<(Sets, Variable)>,
    /// and for these values.
    pub excluded: Vec<Arg>,
    pub carried: Option<Variable>,
}

impl Action {
    pub fn reads(&self) -> Vec<Variable> {
        match self {
            Action::Lookup { key, member: Member::Test { value, .. }, .. } => {
                variables(key).chain(value.variable()).collect()
            }
            Action::Await { key, .. } | Action::Exists { key, .. } | Action::Lookup { key, .. } => {
                variables(key).collect()
            }
            Action::List(list) => variables(&list.key)
                .chain(list.range.iter().flat_map(|range| range.formula.inputs()))
                .collect(),
            Action::Expand { group, .. } => vec![*group],
            Action::Same(args, _) | Action::Order(args, _) => variables(args).collect(),
            Action::Pack { args, .. } => variables(args).collect(),
            Action::Unpack { term, .. } => Vec::from_iter(term.variable()),
            Action::Compute { formula, .. } | Action::Prune(formula) => formula.inputs().collect(),
            Action::Fork { .. } | Action::Thin(_) => Vec::new(),
            Action::Emit(emit) => {
                let groups = emit.within.iter().chain(&emit.without).map(|&(_, group)| group);
                let args = variables(&emit.args).filter(|&variable| Some(variable) != emit.carried);
                args.chain(variables(&emit.excluded)).chain(groups).collect()
            }
        }
    }

    pub fn binds(&self, variable: Variable) -> bool {
        let is_among = |binds: &[(usize, Variable)]| binds.iter().any(|&(_, other)| other == variable);
        match self {
            Action::List(list) => is_among(&list.binds) || list.group == Some(variable),
            Action::Lookup { member: Member::Expand(bound) | Member::Carry { group: bound, .. }, .. }
            | Action::Expand { variable: bound, .. }
            | Action::Pack { term: bound, .. } => *bound == variable,
            Action::Unpack { binds, .. } => is_among(binds),
            Action::Compute { formula, .. } => formula.results.iter().any(|&(result, _)| result == variable),
            _ => false,
        }
    }
}
