//! Carrying the work of a transaction that has gone stale over to a newer snapshot.
//!
//! Every read or change of a predicate starts by looking it up, by its name or in a listing. So work that is
//! watched here depends on nothing but the predicates that it looked up, or looked for in vain. If no commit has
//! touched those, it would do just the same again, and its drafts can stand for that.

use std::{cell::Cell, sync::Arc};

use hashbrown::HashSet;
use hornbase_terms::{AtomSet, Functor};

use super::{Draft, Transaction};

#[derive(Default)]
pub(super) struct Lookups {
    is_on: bool,
    functors: HashSet<Functor>,
    /// Holds the names of those that were not found.
    names: AtomSet,
    has_listed: Cell<bool>,
}

impl Lookups {
    #[inline(always)]
    pub fn note(&mut self, functor: Functor) {
        if self.is_on {
            self.add(functor);
        }
    }

    #[inline(never)]
    fn add(&mut self, functor: Functor) {
        if self.functors.insert(functor) {
            self.names.hold(functor.name());
        }
    }

    pub fn note_listing(&self) {
        self.has_listed.set(self.has_listed.get() || self.is_on);
    }

    pub fn bytes(&self) -> usize {
        2 * size_of::<Functor>() * self.functors.len() + self.names.bytes()
    }
}

impl Transaction {
    /// Starts or stops noting which predicates are looked up.
    pub fn watch_lookups(&mut self, is_on: bool) {
        self.lookups.is_on = is_on;
    }

    /// Whether each watched lookup would find the same in the snapshot of `newer`.
    pub fn lookups_hold_in(&self, newer: &Transaction) -> bool {
        let (then, now) = (&self.snapshot.relation_map, &newer.snapshot.relation_map);
        // Each commit to a predicate gives it a new slot, and a checkpoint does not.
        let is_unchanged = |&functor: &Functor| match (then.get(functor), now.get(functor)) {
            (Some(then), Some(now)) => Arc::ptr_eq(&then.shared, &now.shared),
            (then, now) => then.is_none() && now.is_none(),
        };
        let is_listed_alike = || {
            let [then, now] = [then, now].map(|relation_map| relation_map.relations());
            then.iter()
                .map(|relation| relation.name.functor())
                .eq(now.iter().map(|relation| relation.name.functor()))
        };
        self.lookups.functors.iter().all(is_unchanged)
            && (!self.lookups.has_listed.get() || is_listed_alike())
    }

    /// Takes each predicate that `stale` looked up as that left it, in place of this transaction's own changes to
    /// it. The lookups must [hold](Transaction::lookups_hold_in). Relation ids and cursors are void.
    pub fn adopt(&mut self, stale: Transaction) {
        let mut own: Vec<Option<Draft>> = self.drafts.drain(..).map(Some).collect();
        let mut drafts = Vec::new();
        // New predicates are created in the order of their drafts, which must be the one that the work saw.
        for draft in stale.drafts {
            let functor = draft.relation.name.functor();
            let replaced = self.ids.get(&functor).and_then(|id| own[id.index()].take());
            drafts.extend(if stale.lookups.functors.contains(&functor) { Some(draft) } else { replaced });
        }
        drafts.extend(own.into_iter().flatten());
        self.replace_drafts(drafts);
    }
}
