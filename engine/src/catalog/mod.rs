//! What a database says about itself: operators, flags, declarations and sources.
//!
//! All of it is kept as clauses of hidden predicates, so it is committed, replaced with its source
//! and seen by snapshots like any other. [`Settings`] is the part that every query needs, in a form
//! that is quick to use. It is made once for each state of the declarations, and shared.

pub(crate) mod declaration;
pub(crate) mod files;
pub(crate) mod flags;
pub(crate) mod parser;
pub(crate) mod stored;
pub(crate) mod tables;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use hornbase_storage::Transaction;
use hornbase_terms::{AtomSet, Functor, Specifier, Syntax, Term};

use self::{
    declaration::{CachePolicy, Declaration},
    files::Request,
    flags::Flags,
    tables::Tables,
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
    pub cache_policies: Arc<HashMap<Functor, CachePolicy>>,
    pub tables: Arc<Tables>,
    pub askables: Arc<HashSet<Functor>>,
    /// The predicates that have a declaration of any kind.
    declared: Arc<HashSet<Functor>>,
    /// By name, in the order of their declaration.
    pub constraints: Arc<Vec<(String, Term)>>,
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
    pub fn of(txn: &mut Transaction) -> hornbase_storage::Result<Settings> {
        let Some(relation) = txn.relation(*stored::DECLARED) else { return Ok(Settings::default()) };
        let shared = txn.shared(relation).cloned();
        if let Some(settings) = shared.as_ref().and_then(|slot| slot.get()?.downcast_ref::<Settings>()) {
            return Ok(settings.clone());
        }
        let mut settings = Settings::default();
        for stored in stored::declarations(txn, None)? {
            settings.apply(&stored.declaration);
        }
        if let Some(slot) = shared {
            slot.get_or_init(|| Box::new(settings.clone()));
        }
        Ok(settings)
    }

    /// Makes the settings again after declarations were removed.
    pub fn refresh(&mut self, txn: &mut Transaction) -> hornbase_storage::Result<()> {
        *self = Settings { loading: self.loading.take(), ..Settings::of(txn)? };
        Ok(())
    }

    pub fn apply(&mut self, declaration: &Declaration) {
        if let Some(functor) = declaration.predicate() {
            Arc::make_mut(&mut self.declared).insert(functor);
        }
        match declaration {
            &Declaration::Operator(name, priority, specifier) => {
                Arc::make_mut(&mut self.syntax).operators.define(name, priority, specifier);
            }
            Declaration::Flag(name, value) => self.flags.set(*name, value, &mut self.syntax),
            &Declaration::Cache(functor, policy) => {
                Arc::make_mut(&mut self.cache_policies).insert(functor, policy);
            }
            Declaration::Table(functor, modes) => {
                Arc::make_mut(&mut self.tables).declared.insert(*functor, modes.clone());
            }
            Declaration::AutoTable(_) => Arc::make_mut(&mut self.tables).is_automatic = true,
            &Declaration::SetDefinition(functor) => {
                Arc::make_mut(&mut self.tables).set_definitions.insert(functor);
            }
            &Declaration::Askable(functor) => _ = Arc::make_mut(&mut self.askables).insert(functor),
            Declaration::Constraint(name, goal) => {
                let (constraints, name) = (Arc::make_mut(&mut self.constraints), name.text().to_string());
                constraints.retain(|(known, _)| *known != name);
                constraints.push((name, goal.clone()));
            }
            Declaration::Descriptors(..) => self.bring_set_operators(),
            _ => {}
        }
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
