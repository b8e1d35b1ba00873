//! The predicates of a database in the order of their names, without regard to case.

use hornbase_terms::{Atom, Functor};
use rpds::RedBlackTreeMapSync;

/// Names are ordered by no more than this many of their characters.
const MAX_CHARACTERS: usize = 128;

/// By name in lower case, and then in order of creation. Copies share their nodes. The predicates hold the names.
#[derive(Clone)]
pub struct PredicateNames(RedBlackTreeMapSync<(String, u64), Functor>);

impl Default for PredicateNames {
    fn default() -> PredicateNames {
        PredicateNames(RedBlackTreeMapSync::new_sync())
    }
}

fn folded(name: Atom) -> String {
    let text = name.text();
    let end = text.char_indices().nth(MAX_CHARACTERS).map_or(text.len(), |(end, _)| end);
    text[..end].to_lowercase()
}

impl PredicateNames {
    pub fn insert(&mut self, functor: Functor, serial: u64) {
        self.0.insert_mut((folded(functor.name()), serial), functor);
    }

    /// Each predicate whose name in lower case is not before `start`, with that name.
    pub fn from(&self, start: String) -> impl Iterator<Item = (&str, Functor)> {
        self.0.range((start, 0)..).map(|((name, _), &functor)| (&**name, functor))
    }

    /// In order of creation.
    pub fn named(&self, name: Atom) -> Vec<Functor> {
        let wanted = folded(name);
        let alike = self.from(wanted.clone()).take_while(|(found, _)| *found == wanted);
        alike.map(|(_, functor)| functor).filter(|functor| functor.name() == name).collect()
    }
}
