//! The declarations, and what makes one valid.

use hornbase_storage::{Encoding, IndexOptions, Layout};
use hornbase_terms::{Atom, Cell, Cells, Fixity, Functor, Specifier, Term, atom};

use super::{
    flags::{self, FlagCheck},
    parser::{DeclarationFault, Parsed, Parser},
    tables::Modes,
};
use crate::named_enum::named_enum;

named_enum! {
    /// Where clauses and their indexes are kept while the store is open. It never changes an answer.
    #[derive(Default)]
    pub enum Residency as "residency" {
        /// Both in memory.
        #[default]
        Memory = "memory",
        /// Indexes in memory, and clauses on disk.
        Index = "index",
        /// Both on disk.
        Disk = "disk",
    }
}

named_enum! {
    /// What the cells of a table's column become.
    pub enum ColumnType as "type" {
        /// An integer of any size.
        Int = "int",
        /// A 64-bit float.
        Float = "float",
        /// An atom with the cell's text.
        Atom = "atom",
        /// A string with the cell's text.
        String = "string",
    }
}

named_enum! {
    /// When a predicate's calls go through the goal cache. It never changes an answer.
    pub enum CachePolicy as "policy" {
        /// For as long as that saves work.
        Auto = "auto",
        Always = "always",
        /// Nor is any goal cached that calls it.
        Never = "never",
    }
}

/// Each residency with storage's name for it.
const RESIDENCIES: [(Residency, hornbase_storage::Residency); 3] = [
    (Residency::Memory, hornbase_storage::Residency::Memory),
    (Residency::Index, hornbase_storage::Residency::Index),
    (Residency::Disk, hornbase_storage::Residency::Disk),
];

pub(crate) const ENCODINGS: [(&str, Encoding); 3] =
    [("scx", Encoding::Scx), ("nu", Encoding::Nu), ("field", Encoding::Field)];

impl Residency {
    pub(crate) fn to_stored(self) -> hornbase_storage::Residency {
        RESIDENCIES[self as usize].1
    }

    pub(crate) fn from_stored(stored: hornbase_storage::Residency) -> Residency {
        RESIDENCIES[stored as usize].0
    }
}

/// Its atoms are held by the term that it was parsed from.
#[derive(Debug, PartialEq)]
pub(crate) enum Declaration {
    Operator(Atom, u16, Specifier),
    Flag(Atom, Term),
    /// `dynamic`, `discontiguous` or `multifile`, each of which only makes the predicate exist.
    Exists(Atom, Functor),
    Residency(Functor, Residency),
    Cache(Functor, CachePolicy),
    Index(Functor, IndexOptions),
    /// Positions count from 0.
    Descriptors(Functor, Vec<usize>),
    Columns(Functor, Vec<DeclaredColumn>),
    Table(Functor, Modes),
    /// With its own name, which is its subject.
    AutoTable(Atom),
    SetDefinition(Functor),
    Askable(Functor),
    /// A name, and a goal that must have no answer.
    Constraint(Atom, Term),
}

/// The name of an argument, and its type if it has just one.
pub(crate) type DeclaredColumn = (String, Option<ColumnType>);

impl Declaration {
    /// `goal` is finite, and about one predicate, operator or flag.
    pub fn parse(cells: &[Cell], goal: Cell) -> Parsed<Declaration> {
        let (name, args) = cells.as_callable(goal).ok_or(DeclarationFault::Type("callable", goal))?;
        let parser = Parser { cells };
        Ok(match (&*name.text(), args) {
            ("op", &[priority, specifier, name]) => {
                let (priority, specifier) = (parser.priority(priority)?, parser.specifier(specifier)?);
                Declaration::Operator(parser.atom(name)?, priority, specifier)
            }
            ("set_prolog_flag", &[flag, value]) => match (parser.atom(flag)?, Term::copy(cells, value)) {
                (name, value) if flags::judge(name, &value) == FlagCheck::Allowed => {
                    Declaration::Flag(name, value)
                }
                _ => return Err(DeclarationFault::Domain("prolog_flag", flag)),
            },
            ("dynamic" | "discontiguous" | "multifile", &[predicate]) => {
                Declaration::Exists(name, parser.indicator(predicate)?)
            }
            ("table", &[predicate]) => {
                let (functor, modes) = parser.tabled(predicate)?;
                Declaration::Table(functor, modes)
            }
            ("auto_table", []) => Declaration::AutoTable(name),
            ("set_definition", &[predicate]) => Declaration::SetDefinition(parser.indicator(predicate)?),
            ("askable", &[predicate]) => Declaration::Askable(parser.indicator(predicate)?),
            ("constraint", &[name, goal]) => {
                let name = parser.atom(name)?;
                cells.as_callable(goal).ok_or(DeclarationFault::Type("callable", goal))?;
                Declaration::Constraint(name, Term::copy(cells, goal))
            }
            ("residency", &[predicate, mode]) => {
                Declaration::Residency(parser.indicator(predicate)?, parser.named("residency", mode)?)
            }
            ("cache", &[predicate, policy]) => {
                Declaration::Cache(parser.indicator(predicate)?, parser.named("cache_policy", policy)?)
            }
            ("index", &[predicate, options]) => {
                Declaration::Index(parser.indicator(predicate)?, parser.index_options(options)?)
            }
            ("descriptors", &[predicate, positions]) => {
                let functor = parser.indicator(predicate)?;
                let position = |item| Ok(parser.count(item, functor.arity() as u32)? as usize - 1);
                let mut positions =
                    parser.list(positions)?.into_iter().map(position).collect::<Parsed<Vec<_>>>()?;
                positions.sort_unstable();
                positions.dedup();
                Declaration::Descriptors(functor, positions)
            }
            ("table_columns", &[predicate, columns]) => {
                let functor = parser.indicator(predicate)?;
                let items = Some(parser.list(columns)?).filter(|items| items.len() == functor.arity());
                let items = items.ok_or(DeclarationFault::Domain("column_for_each_argument", columns))?;
                Declaration::Columns(
                    functor,
                    items.into_iter().map(|item| parser.column(item)).collect::<Parsed<_>>()?,
                )
            }
            _ => return Err(DeclarationFault::Domain("declaration", goal)),
        })
    }

    pub fn predicate(&self) -> Option<Functor> {
        use Declaration::*;
        match self {
            Operator(..) | Flag(..) | AutoTable(_) | Constraint(..) => None,
            Exists(_, functor)
            | Residency(functor, _)
            | Cache(functor, _)
            | Index(functor, _)
            | Descriptors(functor, _)
            | Table(functor, _)
            | SetDefinition(functor)
            | Askable(functor)
            | Columns(functor, _) => Some(*functor),
        }
    }

    /// Whether it bears on more than one predicate. Descriptors do, as they bring in operators.
    pub fn is_general(&self) -> bool {
        self.predicate().is_none() || matches!(self, Declaration::Descriptors(..))
    }

    /// The subjects of the declarations that may unify with a pattern. None if they may have any.
    pub fn subjects_of_pattern(cells: &[Cell], pattern: Cell) -> Option<Vec<Functor>> {
        let (name, args) = cells.as_callable(pattern)?;
        let parser = Parser { cells };
        Some(match (&*name.text(), args) {
            (_, []) => vec![Functor::new(name, 0)],
            ("op", &[_, _, operator]) => {
                let operator = parser.atom(operator).ok()?;
                let fixities = [Fixity::Prefix, Fixity::Infix, Fixity::Postfix];
                fixities.map(|fixity| Functor::new(operator, fixity as usize)).into()
            }
            ("set_prolog_flag" | "constraint", &[name, _]) => vec![Functor::new(parser.atom(name).ok()?, 0)],
            ("table", &[predicate]) => vec![parser.tabled(predicate).ok()?.0],
            (_, &[predicate, ..]) => vec![parser.indicator(predicate).ok()?],
        })
    }

    /// A name and a number for what it is about. Of one kind, only one holds for each subject.
    pub fn subject(&self) -> Functor {
        match *self {
            Declaration::Operator(name, _, specifier) => Functor::new(name, specifier.fixity() as usize),
            Declaration::Flag(name, _) | Declaration::AutoTable(name) | Declaration::Constraint(name, _) => {
                Functor::new(name, 0)
            }
            _ => self.predicate().expect("the others are about predicates"),
        }
    }

    pub fn shape(&self, layout: &mut Layout) {
        match self {
            Declaration::Residency(_, residency) => layout.residency = Some(residency.to_stored()),
            Declaration::Index(_, options) => layout.index = *options,
            Declaration::Descriptors(_, positions) => layout.descriptors.clone_from(positions),
            _ => {}
        }
    }
}

impl Parser<'_> {
    fn index_options(&self, list: Cell) -> Parsed<IndexOptions> {
        let mut options = IndexOptions::default();
        for option in self.list(list)? {
            let (name, args) =
                self.cells.as_callable(option).ok_or(DeclarationFault::Type("index_option", option))?;
            match (&*name.text(), args) {
                ("encoding", &[value]) => {
                    let name = self.atom(value)?.text();
                    let found = ENCODINGS.iter().find(|(known, _)| **known == *name);
                    options.encoding = found.ok_or(DeclarationFault::Domain("index_encoding", value))?.1;
                }
                ("width", &[value]) => options.width = Some(self.count(value, IndexOptions::MAX_WIDTH)?),
                ("weight", &[value]) => options.weight = Some(self.count(value, IndexOptions::MAX_WEIGHT)?),
                ("depth", &[value]) => options.depth = Some(self.count(value, IndexOptions::MAX_DEPTH)?),
                _ => return Err(DeclarationFault::Domain("index_option", option)),
            }
        }
        match (options.weight, options.width) {
            (Some(weight), Some(width)) if weight > width => {
                Err(DeclarationFault::Range(width.into(), Cell::int(weight.into())))
            }
            _ => Ok(options),
        }
    }

    fn column(&self, term: Cell) -> Parsed<DeclaredColumn> {
        let (name, kind) = match self.cells.args_of(term, atom::MINUS) {
            Some([name, kind]) => (name, Some(self.named("column_type", kind)?)),
            None => (term, None),
        };
        Ok((self.atom(name)?.text().to_string(), kind))
    }
}
