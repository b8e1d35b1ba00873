//! When a program's predicate hides the library's of the same name.
//!
//! It does so for as long as it has a clause or a declaration. Storage never forgets a predicate, so one that
//! has lost both is still there, and is called *vacant*: everything that programs can see treats it as absent.
//! A predicate whose name the library does not have is never vacant, and fails when it is empty.
//!
//! Nothing is stored about this. It follows from the clauses and declarations of the moment.

use hornbase_storage::{RelationId, Transaction};
use hornbase_terms::Functor;

use super::System;
use crate::catalog::Settings;

impl System {
    /// Whether programs can call a predicate of the library by this name.
    #[inline]
    pub fn is_in_library(&self, functor: Functor) -> bool {
        self.visible(functor).is_some()
    }

    /// Whether only its clauses keep the program's predicate from being vacant.
    #[inline]
    pub fn is_vacant_when_empty(&self, settings: &Settings, functor: Functor) -> bool {
        self.is_in_library(functor) && !settings.is_declared(functor)
    }

    #[inline]
    pub fn is_vacant(&self, txn: &Transaction, settings: &Settings, relation: RelationId) -> bool {
        // To deny all the clauses of a predicate is to say that it fails, and not that it is the library's.
        txn.summary(relation).clauses == 0
            && !txn.hides_clauses(relation)
            && self.is_vacant_when_empty(settings, txn.functor(relation))
    }

    /// The predicates that storage has and that are not vacant, in order of creation.
    pub fn predicates_of(&self, txn: &mut Transaction, settings: &Settings) -> Vec<Functor> {
        let mut predicates = txn.predicates();
        predicates.retain(|&functor| {
            !self.is_in_library(functor)
                || txn.relation(functor).is_some_and(|relation| !self.is_vacant(txn, settings, relation))
        });
        predicates
    }
}
