//! What each column can hold, and so which arithmetic cannot raise an error.
//!
//! It is learned from the stored facts that have been read whole, and carried through the rules. In
//! `step(X, Y) :- next(X, Y), X < Y`, if both columns of `next` hold only numbers, the comparison is *safe*. So is
//! `step`, and both may then be moved as freely as any join.

use hornbase_terms::{Number, View, atom};

use super::{
    Rules,
    natures::reconsider_safety,
    source::{Arg, Builtin, Class, Clause, Fold, Goal, Kind, Tree, Usage},
};
use crate::data::{Dictionary, Id};

/// A float overflows only above 1,023 bits.
const SAFE_BITS: u16 = 1000;
const UNBOUNDED: u16 = u16::MAX;

/// The values that may be in a column. The default has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Type {
    pub has_floats: bool,
    /// Anything but integers and floats, or what is not known.
    pub has_others: bool,
    /// No number is greater in size than two to this power.
    bits: u16,
}

impl Type {
    pub const INTEGER: Type = Type { has_floats: false, has_others: false, bits: 64 };
    const ANY: Type = Type { has_floats: true, has_others: true, bits: UNBOUNDED };

    #[inline]
    pub fn of(id: Id, dictionary: &Dictionary) -> Type {
        let number = |has_floats| Type { has_floats, has_others: false, bits: 64 };
        match dictionary.as_simple(id) {
            Some(cell) if cell.as_int().is_some() => number(false),
            None if !dictionary.numbers()[id as usize].is_nan() => number(true),
            None if matches!(dictionary.view(id), View::Number(Number::Int(_))) => number(false),
            _ => Type::ANY,
        }
    }

    #[inline]
    pub fn or(self, other: Type) -> Type {
        Type {
            has_floats: self.has_floats | other.has_floats,
            has_others: self.has_others | other.has_others,
            bits: self.bits.max(other.bits),
        }
    }

    /// Whether its values can be compared with each other, and added.
    fn is_harmless(self) -> bool {
        !self.has_others && (!self.has_floats || self.bits < SAFE_BITS)
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Column {
    pub kind: Type,
    /// The columns of stored facts that its values are taken or computed from, in order.
    pub origins: Vec<(usize, usize)>,
}

impl Column {
    fn any() -> Column {
        Column { kind: Type::ANY, origins: Vec::new() }
    }

    fn include(&mut self, other: &Column) {
        self.kind = self.kind.or(other.kind);
        self.origins.extend(&other.origins);
        self.origins.sort_unstable();
        self.origins.dedup();
    }
}

#[derive(Default)]
pub struct Columns {
    /// By predicate.
    pub of: Vec<Vec<Column>>,
    /// By predicate: the stored facts that its own unsafe arithmetic draws on, and that have not been read whole.
    pub untyped: Vec<Vec<usize>>,
}

/// Marks the built-ins that are safe. `observed` gives the types of stored facts that have been read whole.
pub fn infer(
    rules: &mut Rules,
    observed: impl Fn(usize) -> Option<Vec<Type>>,
    dictionary: &Dictionary,
) -> Columns {
    let mut columns = Columns {
        of: rules.predicates.iter().map(|predicate| vec![Column::default(); predicate.arity]).collect(),
        untyped: vec![Vec::new(); rules.predicates.len()],
    };
    let mut is_observed = vec![false; rules.predicates.len()];
    for group in &rules.groups {
        let first = group.members[0];
        if let Kind::Stored(_) | Kind::Unboxed = rules.predicates[first].kind {
            let types = observed(first);
            is_observed[first] = types.is_some();
            for (position, column) in columns.of[first].iter_mut().enumerate() {
                *column = Column {
                    kind: types.as_ref().map_or(Type::ANY, |types| types[position]),
                    origins: vec![(first, position)],
                };
            }
            continue;
        }
        // Types only grow, so the marks of the last round are made on the final ones.
        for round in 0.. {
            let mut has_grown = false;
            for &member in &group.members {
                let mut untyped = Vec::new();
                let mut found = columns.of[member].clone();
                for clause in &mut rules.predicates[member].clauses {
                    let mut inference = Inference {
                        of: &columns.of,
                        dictionary,
                        variables: vec![None; clause.variables],
                        untyped: &mut untyped,
                    };
                    inference.clause(clause);
                    found
                        .iter_mut()
                        .zip(&clause.head)
                        .for_each(|(column, &arg)| column.include(&inference.arg(arg)));
                }
                for (column, old) in found.iter_mut().zip(&columns.of[member]) {
                    if round > 2 && column.kind.bits > old.kind.bits.max(64) {
                        column.kind.bits = UNBOUNDED;
                    }
                }
                has_grown |= found != columns.of[member];
                columns.of[member] = found;
                untyped.retain(|&stored| !is_observed[stored]);
                columns.untyped[member] = untyped;
            }
            if !has_grown || !group.is_recursive {
                break;
            }
        }
    }
    reconsider_safety(rules);
    columns
}

struct Inference<'a> {
    of: &'a [Vec<Column>],
    dictionary: &'a Dictionary,
    /// What each variable holds once the goals so far have succeeded, where that is known.
    variables: Vec<Option<Column>>,
    untyped: &'a mut Vec<usize>,
}

impl Inference<'_> {
    fn arg(&self, arg: Arg) -> Column {
        match arg {
            Arg::Constant(id) => Column { kind: Type::of(id, self.dictionary), origins: Vec::new() },
            Arg::Variable(variable) => self.variables[variable].clone().unwrap_or_else(Column::any),
        }
    }

    /// The argument is now one of a column's values, as well as what it was.
    fn narrow(&mut self, arg: Arg, column: Column) {
        let Arg::Variable(variable) = arg else { return };
        let is_worse =
            |old: &Column| old.kind.has_others && (!column.kind.has_others || old.origins.is_empty());
        if self.variables[variable].as_ref().is_none_or(is_worse) {
            self.variables[variable] = Some(column);
        }
    }

    fn clause(&mut self, clause: &mut Clause) {
        // Terms that were described before they had values. Two descriptions of one term have equal parts.
        let mut equal: Vec<[Arg; 2]> = Vec::new();
        let mut described: Vec<super::source::Compound> = Vec::new();
        for goal in &mut clause.body {
            match goal {
                Goal::Call(callee, args, Usage::Each) => {
                    args.iter()
                        .zip(&self.of[*callee])
                        .for_each(|(&arg, column)| self.narrow(arg, column.clone()));
                }
                Goal::Call(callee, args, Usage::Fold(fold)) => {
                    let mut result = self.of[*callee].last().cloned().unwrap_or_default();
                    match fold {
                        Fold::Count => result = Column { kind: Type::INTEGER, origins: Vec::new() },
                        Fold::Sum => result.kind.bits = result.kind.bits.saturating_add(64),
                        Fold::Max | Fold::Min => {}
                    }
                    self.narrow(args[args.len() - 1], result);
                }
                Goal::Unify(sides) | Goal::Same(sides, true) => equal.push(*sides),
                Goal::Compound(compound) => {
                    let same = described
                        .iter()
                        .filter(|other| other.term == compound.term && other.functor == compound.functor);
                    equal.extend(same.flat_map(|other| {
                        other.args.iter().zip(&compound.args).map(|(&one, &other)| [one, other])
                    }));
                    described.push(compound.clone());
                }
                Goal::Builtin(builtin) if builtin.class == Class::Arithmetic => self.arithmetic(builtin),
                Goal::Builtin(builtin) => self.other_builtin(builtin),
                Goal::Call(..) | Goal::Same(..) => {}
            }
            for &[one, other] in equal.iter().chain(equal.iter().rev()) {
                for (from, to) in [(one, other), (other, one)] {
                    if from.variable().is_none_or(|variable| self.variables[variable].is_some()) {
                        self.narrow(to, self.arg(from));
                    }
                }
            }
        }
    }

    fn other_builtin(&mut self, builtin: &Builtin) {
        let is_count = matches!(&*builtin.functor.name().text(), "atom_length" | "string_length");
        if let (true, Class::Function, Some(Tree::Leaf(result))) =
            (is_count, builtin.class, builtin.args.last())
        {
            self.narrow(*result, Column { kind: Type::INTEGER, origins: Vec::new() });
        }
    }

    fn arithmetic(&mut self, builtin: &mut Builtin) {
        let operands = &builtin.args[usize::from(builtin.is_assignment())..];
        let kind =
            operands.iter().try_fold(Type::default(), |kind, tree| Some(kind.or(self.expression(tree)?)));
        let kind = kind.filter(|kind| kind.is_harmless());
        let mut result = Column::default();
        operands
            .iter()
            .flat_map(Tree::variables)
            .for_each(|variable| result.include(&self.arg(Arg::Variable(variable))));
        result.kind = kind.unwrap_or(Type::ANY);
        builtin.is_safe = kind.is_some();
        if !builtin.is_safe {
            self.untyped.extend(result.origins.iter().map(|&(stored, _)| stored));
        }
        if let (true, Tree::Leaf(arg)) = (builtin.is_assignment(), &builtin.args[0]) {
            self.narrow(*arg, result);
        }
    }

    /// None if it may raise an error.
    fn expression(&self, tree: &Tree) -> Option<Type> {
        let (name, args) = match tree {
            Tree::Leaf(arg) => return Some(self.arg(*arg).kind).filter(|kind| !kind.has_others),
            Tree::Local(_) => return None,
            Tree::Apply(name, args) => (*name, args),
        };
        let kinds = args.iter().map(|arg| self.expression(arg)).collect::<Option<Vec<Type>>>()?;
        let both = kinds.iter().fold(Type::default(), |all, &kind| all.or(kind));
        let is_divisor = |tree: &Tree| matches!(tree, Tree::Leaf(Arg::Constant(id)) if self.dictionary.numbers()[*id as usize].abs() >= 1.0);
        let kind = match (name, &kinds[..]) {
            // One more bit at a time, an integer would fill the memory long before it passed the limit on its size.
            (atom::PLUS | atom::MINUS, [_, _]) => Type { bits: both.bits.saturating_add(1), ..both },
            (atom::MIN | atom::MAX, [_, _]) | (atom::MINUS | atom::ABS, [_]) => both,
            (atom::STAR, [left, right]) => Some(Type { bits: left.bits.saturating_add(right.bits), ..both })
                .filter(|kind| kind.bits < SAFE_BITS)?,
            (atom::INT_DIVIDE, [left, _]) if is_divisor(&args[1]) && !both.has_floats => *left,
            (atom::MOD, [_, right]) if is_divisor(&args[1]) && !both.has_floats => *right,
            (atom::SLASH, [left, _]) if is_divisor(&args[1]) => Type { has_floats: true, ..*left },
            _ => return None,
        };
        Some(kind).filter(|kind| kind.is_harmless())
    }
}
