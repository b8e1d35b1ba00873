//! A map by predicate whose copies share their nodes, so that one declaration does not copy all the others.

use hornbase_terms::{Cell, Functor};
use rpds::RedBlackTreeMapSync;

/// It does not hold the names of its keys.
#[derive(Clone)]
pub(crate) struct FunctorMap<V>(RedBlackTreeMapSync<u64, V>);

pub(crate) type FunctorSet = FunctorMap<()>;

fn key(functor: &Functor) -> u64 {
    Cell::header(*functor).bits()
}

impl<V> Default for FunctorMap<V> {
    fn default() -> Self {
        FunctorMap(RedBlackTreeMapSync::new_sync())
    }
}

impl<V> FunctorMap<V> {
    #[inline]
    pub fn get(&self, functor: &Functor) -> Option<&V> {
        self.0.get(&key(functor))
    }

    #[inline]
    pub fn contains(&self, functor: &Functor) -> bool {
        self.get(functor).is_some()
    }

    pub fn insert(&mut self, functor: Functor, value: V) {
        self.0.insert_mut(key(&functor), value);
    }

    pub fn remove(&mut self, functor: &Functor) {
        self.0.remove_mut(&key(functor));
    }

    /// In no useful order.
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.0.values()
    }
}
