//! Finds the relation for a predicate, and has it filled for the keys that are wanted.

use super::{Evaluator, derivation::Derivation};
use crate::{
    data::{Keys, Mask, every},
    host::Result,
    table::{Supply, Table},
};

impl Evaluator<'_> {
    /// The relation for a predicate that is asked by some columns.
    ///
    /// A *world* keeps apart the calls that one rival makes. Its keys may be far more than the goal needs, and no one
    /// else should have to wait for them. A relation that is wanted whole has no keys, and is the same in every world.
    pub fn entry(&mut self, predicate: usize, inputs: Mask, world: usize) -> usize {
        let is_stored = self.state.rules.predicates[predicate].is_stored();
        let key = if is_stored || inputs == 0 { (predicate, 0, 0) } else { (predicate, inputs, world) };
        if let Some(&relation) = self.state.entries.get(&key) {
            return relation;
        }
        let relation = if is_stored {
            let arity = self.state.rules.predicates[predicate].arity;
            self.add_table(Table::new(arity, arity - 1, None, Supply::Stored(predicate)))
        } else {
            self.add_derivation(predicate, inputs, Some(world).filter(|_| inputs != 0))
        };
        self.state.entries.insert(key, relation);
        relation
    }

    pub(super) fn add_table(&mut self, table: Table) -> usize {
        self.state.tables.push(table);
        self.state.tables.len() - 1
    }

    /// With no world given, it has one of its own.
    pub(super) fn add_derivation(&mut self, predicate: usize, inputs: Mask, world: Option<usize>) -> usize {
        let definition = &self.state.rules.predicates[predicate];
        let column = (every(definition.arity) & !inputs)
            .checked_ilog2()
            .map_or(definition.arity - 1, |last| last as usize);
        let supply = Supply::Derived(self.state.derivations.len());
        let relation = self.add_table(Table::new(definition.arity, column, definition.best, supply));
        self.state.derivations.push(Derivation::new(
            predicate,
            inputs,
            relation,
            world.unwrap_or(relation + 1),
        ));
        relation
    }

    /// The relation that has all the answers of a predicate, if there is one and it can answer a call with these inputs.
    pub fn complete(&self, predicate: usize, inputs: Mask) -> Option<usize> {
        let relation = *self.state.entries.get(&(predicate, 0, 0))?;
        let is_usable = inputs == 0 || self.state.rules.predicates[predicate].nature.is_general;
        (is_usable && self.state.tables[relation].is_complete).then_some(relation)
    }

    /// Makes sure that a relation has all its rows that have one of `keys` in the `mask` columns. For a derived one,
    /// they may be in its predicate's [`complete`](Self::complete) relation instead, and its epoch has then changed.
    pub(super) fn ask(&mut self, relation: usize, mask: Mask, keys: &Keys) -> Result<()> {
        if keys.is_empty() || self.state.tables[relation].is_complete {
            return Ok(());
        }
        self.check_stack()?;
        match self.state.tables[relation].supply.clone() {
            Supply::Member | Supply::Transient => Ok(()),
            Supply::Stored(predicate) => self.fetch(relation, predicate, mask, keys),
            Supply::Derived(derivation) => self.derive(derivation, keys),
            Supply::Function(function) => self.compute(relation, &function, keys),
            Supply::Aggregate(aggregate, world) => self.aggregate(relation, aggregate, world, keys),
        }
    }

    /// Asks a predicate for keys, of which it may have some already. Returns the relation that has their rows.
    pub fn rows_for(&mut self, predicate: usize, inputs: Mask, world: usize, keys: &Keys) -> Result<usize> {
        if let Some(whole) = self.complete(predicate, inputs) {
            return Ok(whole);
        }
        let relation = self.entry(predicate, inputs, world);
        self.ask(relation, inputs, &self.state.tables[relation].missing(inputs, keys.clone()))?;
        Ok(self.complete(predicate, inputs).unwrap_or(relation))
    }
}
