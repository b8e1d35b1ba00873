//! The operator table.

use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;

use crate::{Atom, AtomSet};

/// Where an operator stands, and on which side it takes a term of its own priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Specifier {
    Fx,
    Fy,
    Xfx,
    Xfy,
    Yfx,
    Xf,
    Yf,
}

/// An atom can be an operator once in each position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

impl Specifier {
    pub const ALL: [Specifier; 7] = [Self::Fx, Self::Fy, Self::Xfx, Self::Xfy, Self::Yfx, Self::Xf, Self::Yf];

    pub fn from_name(name: &str) -> Option<Specifier> {
        Specifier::ALL.into_iter().find(|specifier| specifier.name() == name)
    }

    pub fn name(self) -> &'static str {
        ["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"][self as usize]
    }

    pub fn fixity(self) -> Fixity {
        match self {
            Self::Fx | Self::Fy => Fixity::Prefix,
            Self::Xfx | Self::Xfy | Self::Yfx => Fixity::Infix,
            Self::Xf | Self::Yf => Fixity::Postfix,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    /// From 1 to 1200.
    pub priority: u16,
    pub specifier: Specifier,
}

impl Operator {
    /// The highest priority of a left operand without parentheses.
    pub fn left(self) -> u16 {
        self.priority - u16::from(!matches!(self.specifier, Specifier::Yfx | Specifier::Yf))
    }

    /// The highest priority of a right operand without parentheses.
    pub fn right(self) -> u16 {
        self.priority - u16::from(!matches!(self.specifier, Specifier::Xfy | Specifier::Fy))
    }
}

/// A set of operators that holds their names. Clones share the table until one changes it.
#[derive(Clone)]
pub struct Operators(Arc<OperatorTable>);

#[derive(Default)]
struct OperatorTable {
    /// By [`Fixity`].
    definitions: HashMap<Atom, [Option<Operator>; 3]>,
    /// In order of first definition, so that listing them does not depend on hashing.
    names: Vec<Atom>,
    holder: AtomSet,
}

impl Clone for OperatorTable {
    fn clone(&self) -> OperatorTable {
        let mut holder = AtomSet::new();
        self.names.iter().for_each(|&name| holder.hold(name));
        OperatorTable { definitions: self.definitions.clone(), names: self.names.clone(), holder }
    }
}

const STANDARD: &[(u16, Specifier, &str)] = &[
    (1200, Specifier::Xfx, ":- --> =>"),
    (1200, Specifier::Fx, ":- ?-"),
    (1150, Specifier::Fx, "dynamic discontiguous initialization meta_predicate module_transparent"),
    (1150, Specifier::Fx, "multifile public table thread_initialization thread_local volatile"),
    (1105, Specifier::Xfy, "|"),
    (1100, Specifier::Xfy, ";"),
    (1050, Specifier::Xfy, "-> *->"),
    (1000, Specifier::Xfy, ","),
    (900, Specifier::Fy, "\\+"),
    (800, Specifier::Xfx, ":="),
    (700, Specifier::Xfx, "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@= as :< >:<"),
    (600, Specifier::Xfy, ":"),
    (500, Specifier::Yfx, "+ - /\\ \\/"),
    (400, Specifier::Yfx, "* / // mod rem div rdiv xor << >>"),
    (200, Specifier::Xfx, "**"),
    (200, Specifier::Xfy, "^"),
    (200, Specifier::Fy, "- + \\"),
    (1, Specifier::Fx, "$"),
];

impl Default for Operators {
    /// ISO's operators, and those that SWI-Prolog 9 adds.
    fn default() -> Operators {
        static SHARED: LazyLock<Operators> = LazyLock::new(|| {
            let (mut operators, mut atoms) = (Operators(Arc::default()), AtomSet::new());
            for &(priority, specifier, names) in STANDARD {
                names.split(' ').for_each(|name| operators.define(atoms.intern(name), priority, specifier));
            }
            operators
        });
        SHARED.clone()
    }
}

impl Operators {
    /// Replaces what `name` means in the specifier's position. Priority 0 removes it.
    /// The permission checks of `op/3` are the caller's.
    pub fn define(&mut self, name: Atom, priority: u16, specifier: Specifier) {
        let table = Arc::make_mut(&mut self.0);
        let definitions = table.definitions.entry(name).or_insert_with(|| {
            table.holder.hold(name);
            table.names.push(name);
            [None; 3]
        });
        definitions[specifier.fixity() as usize] = (priority > 0).then_some(Operator { priority, specifier });
    }

    #[inline]
    pub fn get(&self, name: Atom, fixity: Fixity) -> Option<Operator> {
        self.0.definitions.get(&name)?[fixity as usize]
    }

    #[inline]
    pub fn is_operator(&self, name: Atom) -> bool {
        self.0.definitions.get(&name).is_some_and(|definitions| definitions.iter().any(Option::is_some))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Atom, Operator)> {
        self.0.names.iter().flat_map(|&name| {
            self.0.definitions[&name].into_iter().flatten().map(move |operator| (name, operator))
        })
    }
}
