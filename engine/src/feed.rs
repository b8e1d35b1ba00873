//! Connects a database's commits to its dependency tracking, and so to its goal cache, watches and constraints.

use std::sync::Arc;

use hornbase_storage::{Changed, Commit, Db};
use hornbase_terms::Functor;

use crate::{
    cache::{Cache, DatabaseCache},
    catalog::{declaration::Declaration, stored::DECLARED},
    deps::{Change, Dependencies, Subject},
    library::SYSTEM,
};

/// What the engine keeps for a database, beside its clauses.
pub(crate) struct Attached {
    pub dependencies: Arc<Dependencies>,
    pub cache: Arc<DatabaseCache>,
}

/// It is made, and starts to follow the database's commits, when it is first asked for.
pub(crate) fn attach(db: &Db, cache: &Arc<Cache>) -> Arc<Attached> {
    attach_with(db, cache, record)
}

/// As [`attach`], with the function that takes in each commit.
pub(crate) fn attach_with(
    db: &Db,
    cache: &Arc<Cache>,
    on_commit: fn(&Dependencies, &Commit),
) -> Arc<Attached> {
    let attached = db.attachment().get_or_init(|| {
        let dependencies = Dependencies::new(&cache.histories);
        let listener = Arc::downgrade(&dependencies);
        let generation = db.subscribe(move |commit| {
            if let Some(dependencies) = listener.upgrade() {
                on_commit(&dependencies, commit);
            }
        });
        dependencies.start_at(generation);
        Box::new(Arc::new(Attached { cache: DatabaseCache::new(cache, &dependencies), dependencies }))
    });
    attached.downcast_ref::<Arc<Attached>>().expect("only the engine attaches to a database").clone()
}

fn record(dependencies: &Dependencies, commit: &Commit) {
    if commit.is_removal {
        dependencies.end_at(commit.generation);
    } else if commit.is_leap {
        dependencies.leap_to(commit.generation);
    } else {
        dependencies.record(commit.generation, commit.changes.iter().flat_map(changes));
    }
}

/// What a commit's change to one predicate bears on. Its clauses come first, the added before the removed.
pub(crate) fn changes(changed: &Changed) -> Vec<Change<'_>> {
    let subject = Subject::of(changed.functor());
    // A call of a new predicate raised an error before, whatever its arguments. A bulk change lists no clauses.
    let mut changes: Vec<Change> = if changed.is_new || changed.is_bulk {
        vec![Change::Everything(subject)]
    } else {
        let clauses = changed.added.iter().chain(&changed.removed);

        clauses.map(|clause| Change::Clause(subject, clause.term().cells(), clause.args())).collect()
    };
    if changed.is_new {
        changes.push(Change::Everything(Subject::PREDICATES));
    }
    if changed.is_bulk || changed.added.iter().chain(&changed.removed).any(|clause| clause.body().is_some()) {
        changes.push(Change::Everything(Subject::RULES));
    }
    if changed.is_filled_or_emptied && SYSTEM.is_in_library(changed.functor()) {
        changes.extend(shadowed(changed.functor()).map(Change::Everything));
    }
    if changed.functor() == *DECLARED {
        changes.extend(redeclared(changed).into_iter().map(Change::Everything));
    }
    changes
}

/// What it bears on that a program's predicate begins or ceases to hide the library's.
fn shadowed(functor: Functor) -> [Subject; 3] {
    [Subject::of(functor), Subject::PREDICATES, Subject::RULES]
}

/// What the declarations that came or went bear on.
fn redeclared(changed: &Changed) -> Vec<Subject> {
    if changed.is_bulk {
        return vec![Subject::SETTINGS];
    }
    // A source that is loaded again mostly declares what it did before.
    let [added, removed] =
        [&changed.added, &changed.removed].map(|clauses| clauses.iter().map(|clause| clause.term()));
    if added.eq(removed) {
        return Vec::new();
    }
    let mut subjects = Vec::new();
    for stored in changed.added.iter().chain(&changed.removed) {
        let Ok(declaration) = Declaration::parse(stored.term().cells(), stored.args()[2]) else { continue };
        if let Some(functor) = declaration.predicate().filter(|&functor| SYSTEM.is_in_library(functor)) {
            subjects.extend(shadowed(functor));
        }
        subjects.extend(bearing(declaration));
    }
    subjects
}

fn bearing(declaration: Declaration) -> Option<Subject> {
    match declaration {
        Declaration::Exists(..)
        | Declaration::Residency(..)
        | Declaration::Index(..)
        | Declaration::Constraint(..)
        | Declaration::Columns(..) => None,
        // These bring in operators.
        Declaration::Descriptors(..) => Some(Subject::SETTINGS),
        declaration => Some(declaration.predicate().map_or(Subject::SETTINGS, Subject::of)),
    }
}
