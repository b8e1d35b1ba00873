//! Connects a database's commits to its goal cache.

use std::sync::Arc;

use hornbase_storage::{Changed, Commit, Db};
use hornbase_terms::Functor;

use crate::{
    cache::{Cache, Change, DatabaseCache, Subject},
    catalog::{declaration::Declaration, stored::DECLARED},
    library::SYSTEM,
};

#[cfg(test)]
thread_local! {
    /// Breaks invalidation on purpose: the cache is not told of clauses that are removed.
    pub(crate) static HIDES_REMOVALS: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// The database's part of the cache, which starts to follow its commits when first asked for.
pub(crate) fn cache_of(db: &Db, cache: &Arc<Cache>) -> Arc<DatabaseCache> {
    let attached = db.attachment().get_or_init(|| {
        let own = DatabaseCache::new(cache);
        let listener = Arc::downgrade(&own);
        own.start_at(
            db.subscribe(move |commit| listener.upgrade().into_iter().for_each(|own| record(&own, commit))),
        );
        Box::new(own)
    });
    attached.downcast_ref::<Arc<DatabaseCache>>().expect("only the engine attaches to a database").clone()
}

fn record(cache: &DatabaseCache, commit: &Commit) {
    if commit.is_removal {
        return cache.end_at(commit.generation);
    } else if commit.is_leap {
        return cache.leap_to(commit.generation);
    }
    cache.record(commit.generation, commit.changes.iter().flat_map(changes));
}

pub(crate) fn changes(changed: &Changed) -> Vec<Change<'_>> {
    let subject = Subject::of(changed.functor());
    let mut changes: Vec<Change> = if changed.is_new || changed.is_bulk {
        vec![Change::Everything(subject)]
    } else {
        let clauses = changed.added.iter().chain(&changed.removed);
        #[cfg(test)]
        let clauses = clauses.take(if HIDES_REMOVALS.get() { changed.added.len() } else { usize::MAX });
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
