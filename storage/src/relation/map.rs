//! The predicates of a database at one generation: a hash trie whose versions share their nodes, so
//! that a commit copies only the paths to what it changes.

use std::sync::Arc;

use hornbase_terms::{Cell, Functor};
use rpds::RedBlackTreeMapSync;

use super::{bands::Band, change::Change, names::PredicateNames, version::Relation};
use crate::{error::Result, hash};

const BRANCH_BITS: u32 = 4;
const LEAF_SIZE: usize = 8;

#[derive(Clone, Default)]
pub struct RelationMap {
    root: Arc<Node>,
    count: u64,
    indexes: Arc<SecondaryIndexes>,
}

/// The other ways to find a predicate. They change only when one is made, or gets a new source.
#[derive(Clone)]
struct SecondaryIndexes {
    names: PredicateNames,
    /// By source and serial: the predicates in which a source has had clauses.
    sources: RedBlackTreeMapSync<(Arc<str>, u64), Functor>,
}

impl Default for SecondaryIndexes {
    fn default() -> SecondaryIndexes {
        SecondaryIndexes { names: PredicateNames::default(), sources: RedBlackTreeMapSync::new_sync() }
    }
}

#[derive(Clone)]
enum Node {
    Leaf(Vec<(Functor, Arc<Relation>)>),
    Branch(Box<[Arc<Node>; 1 << BRANCH_BITS]>),
}

impl Default for Node {
    fn default() -> Node {
        Node::Leaf(Vec::new())
    }
}

/// No two functors have the same hash, so the trie is at most 16 deep.
fn branch(functor: Functor, depth: u32) -> usize {
    (hash::scramble(Cell::header(functor).bits()) >> (depth * BRANCH_BITS)) as usize % (1 << BRANCH_BITS)
}

impl RelationMap {
    pub fn get(&self, functor: Functor) -> Option<&Arc<Relation>> {
        let (mut node, mut depth) = (&*self.root, 0);
        loop {
            match node {
                Node::Leaf(leaf) => {
                    return leaf.iter().find(|entry| entry.0 == functor).map(|entry| &entry.1);
                }
                Node::Branch(children) => (node, depth) = (&children[branch(functor, depth)], depth + 1),
            }
        }
    }

    /// Adds a predicate, or replaces its version.
    pub fn put(&mut self, relation: Relation) {
        let (functor, serial) = (relation.name.functor(), relation.serial);
        let old = self.get(functor).map(|old| old.bands.clone());
        if old.is_none() {
            Arc::make_mut(&mut self.indexes).names.insert(functor, serial);
        }
        for source in relation.bands.opened_since(old.as_deref()).filter_map(Band::source) {
            Arc::make_mut(&mut self.indexes).sources.insert_mut((source.clone(), serial), functor);
        }
        self.count += u64::from(Arc::make_mut(&mut self.root).put(Arc::new(relation), 0));
    }

    /// Past every predicate's serial.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn names(&self) -> &PredicateNames {
        &self.indexes.names
    }

    /// The predicates in which a source has had clauses, in order of creation.
    pub fn of_source(&self, source: &str) -> Vec<Functor> {
        let source: Arc<str> = source.into();
        let entries = self.indexes.sources.range((source.clone(), 0)..=(source, u64::MAX));
        entries.map(|(_, &functor)| functor).collect()
    }

    pub fn apply(&mut self, change: &Change) -> Result<()> {
        let functor = change.name.functor();
        let mut relation =
            self.get(functor).map_or_else(|| Relation::new(functor, self.count), |old| (**old).clone());
        change.apply(&mut relation)?;
        self.put(relation);
        Ok(())
    }

    /// In order of creation.
    pub fn relations(&self) -> Vec<&Arc<Relation>> {
        let (mut relations, mut nodes) = (Vec::new(), vec![&self.root]);
        while let Some(node) = nodes.pop() {
            match &**node {
                Node::Leaf(leaf) => relations.extend(leaf.iter().map(|entry| &entry.1)),
                Node::Branch(children) => nodes.extend(children.iter()),
            }
        }
        relations.sort_unstable_by_key(|relation| relation.serial);
        relations
    }
}

impl Node {
    /// Says whether the predicate is new.
    fn put(&mut self, relation: Arc<Relation>, depth: u32) -> bool {
        let functor = relation.name.functor();
        let leaf = match self {
            Node::Leaf(leaf) => leaf,
            Node::Branch(children) => {
                return Arc::make_mut(&mut children[branch(functor, depth)]).put(relation, depth + 1);
            }
        };
        if let Some(entry) = leaf.iter_mut().find(|entry| entry.0 == functor) {
            entry.1 = relation;
            return false;
        }
        leaf.push((functor, relation));
        if leaf.len() > LEAF_SIZE {
            let entries = std::mem::take(leaf);
            *self = Node::Branch(Box::default());
            entries.into_iter().for_each(|(_, relation)| _ = self.put(relation, depth));
        }
        true
    }
}
