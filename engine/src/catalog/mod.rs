//! What a database says about itself: operators, flags, declarations and sources.
//!
//! All of it is kept as clauses of hidden predicates, so it is committed, replaced with its source
//! and seen by snapshots like any other. [`Settings`] is the part that every query needs, in a form
//! that is quick to use. It is made once for each state of the declarations, from that of the state before,
//! and shared.

pub(crate) mod declaration;
mod derive;
pub(crate) mod files;
pub(crate) mod flags;
mod map;
pub(crate) mod parser;
pub(crate) mod stored;
pub(crate) mod tables;

use std::sync::Arc;

use hornbase_terms::{AtomSet, Functor, Specifier, Syntax, Term};

use self::{
    declaration::{CachePolicy, Declaration},
    files::Request,
    flags::Flags,
    map::{FunctorMap, FunctorSet},
    stored::Stored,
    tables::TableSettings,
};

const SET_OPERATORS: &[(u16, Specifier, &[&str])] = &[
    (700, Specifier::Xfx, &["member_of", "contained_in", "set_equals"]),
    (650, Specifier::Xfx, &["of"]),
    (500, Specifier::Yfx, &["union", "difference"]),
    (400, Specifier::Yfx, &["intersect"]),
    (200, Specifier::Fy, &["minimum"]),
];

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub syntax: Arc<Syntax>,
    pub flags: Flags,
    pub cache_policies: FunctorMap<CachePolicy>,
    pub tables: Arc<TableSettings>,
    pub askables: FunctorSet,
    /// The predicates that have a declaration of any kind.
    declared: FunctorSet,
    /// By name, in the order of their declaration.
    pub constraints: Arc<Vec<(String, Term)>>,
    constraint_names: FunctorSet,
    /// The stored declarations that are [general](Declaration::is_general), by subject.
    general: FunctorMap<Vec<Arc<Stored>>>,
    /// Only while a load runs.
    pub loading: Option<Box<Loading>>,
}

/// What directives leave for the load that runs them.
#[derive(Clone, Default)]
pub(crate) struct Loading {
    pub files: Vec<Request>,
    /// Goals to run at the end of the file.
    pub initialization: Vec<Term>,
    pub unknown_libraries: Vec<String>,
    pub allows_singletons: bool,
    /// The file being read, if it has a name.
    pub file: Option<String>,
}

impl Settings {
    pub fn apply(&mut self, declaration: &Declaration) {
        self.apply_to_predicate(declaration);
        self.apply_general(declaration);
    }

    fn apply_to_predicate(&mut self, declaration: &Declaration) {
        let Some(functor) = declaration.predicate() else { return };
        self.declared.insert(functor, ());
        match declaration {
            &Declaration::Cache(_, policy) => self.cache_policies.insert(functor, policy),
            Declaration::Table(_, modes) => {
                Arc::make_mut(&mut self.tables).declared.insert(functor, modes.clone())
            }
            Declaration::SetDefinition(_) => {
                Arc::make_mut(&mut self.tables).set_definitions.insert(functor, ())
            }
            Declaration::Askable(_) => self.askables.insert(functor, ()),
            _ => {}
        }
    }

    /// Undoes [`apply_to_predicate`](Settings::apply_to_predicate).
    fn forget_predicate(&mut self, functor: Functor) {
        self.declared.remove(&functor);
        self.cache_policies.remove(&functor);
        self.askables.remove(&functor);
        let tables = Arc::make_mut(&mut self.tables);
        tables.declared.remove(&functor);
        tables.set_definitions.remove(&functor);
    }

    fn apply_general(&mut self, declaration: &Declaration) {
        match declaration {
            &Declaration::Operator(name, priority, specifier) => {
                Arc::make_mut(&mut self.syntax).operators.define(name, priority, specifier);
            }
            Declaration::Flag(name, value) => self.flags.set(*name, value, &mut self.syntax),
            Declaration::AutoTable(_) => Arc::make_mut(&mut self.tables).is_automatic = true,
            Declaration::Constraint(name, goal) => {
                let (constraints, name) = (Arc::make_mut(&mut self.constraints), name.text().to_string());
                if self.constraint_names.contains(&declaration.subject()) {
                    constraints.retain(|(known, _)| *known != name);
                }
                constraints.push((name, goal.clone()));
                self.constraint_names.insert(declaration.subject(), ());
            }
            Declaration::Descriptors(..) => self.bring_set_operators(),
            _ => {}
        }
    }

    /// Undoes [`apply_general`](Settings::apply_general), for all declarations.
    fn forget_general(&mut self) {
        self.syntax = Arc::default();
        self.flags = Flags::default();
        self.constraints = Arc::default();
        self.constraint_names = FunctorSet::default();
        Arc::make_mut(&mut self.tables).is_automatic = false;
    }

    /// An operator of the same name that the program has defined stays.
    fn bring_set_operators(&mut self) {
        let mut atoms = AtomSet::new();
        for &(priority, specifier, names) in SET_OPERATORS {
            for name in names.iter().map(|name| atoms.intern(name)) {
                if self.syntax.operators.get(name, specifier.fixity()).is_none() {
                    Arc::make_mut(&mut self.syntax).operators.define(name, priority, specifier);
                }
            }
        }
    }

    pub fn is_declared(&self, functor: Functor) -> bool {
        self.declared.contains(&functor)
    }

    pub fn is_iso(&self) -> bool {
        self.syntax.iso
    }

    /// Whether a call to an undefined predicate fails instead of raising an error.
    pub fn unknown_fails(&self) -> bool {
        self.flags.unknown_fails
    }
}
