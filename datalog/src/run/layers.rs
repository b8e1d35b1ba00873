//! Answers the calls of a layered recursion from the leaves up.

use super::{
    Evaluator,
    component::Component,
    derivation::{Derivation, Schedule},
};
use crate::{
    data::{Id, Keys, UNIT, every},
    host::{Result, blame},
    rules::layers,
};

/// The level of a call that is on the search's path.
const OPEN: u32 = u32::MAX;

/// A call, by its instance and its number there.
type Call = (usize, u32);

struct Search {
    /// By instance.
    calls: Vec<Keys>,
    /// By instance and call: 0 until it is met, and in the end one more than that of any call that it makes.
    levels: Vec<Vec<u32>>,
}

impl Evaluator<'_> {
    pub(super) fn derive_in_layers(&mut self, number: usize, keys: &Keys) -> Result<()> {
        let Derivation { predicate, inputs, relation, world, is_running, .. } =
            self.state.derivations[number];
        if is_running {
            return self.blame_cycle(predicate);
        }
        let mut schedule = match self.state.derivations[number].schedule.take() {
            Some(schedule) => schedule,
            None => {
                let first = self.state.tables.len();
                let program = layers::rewrite(
                    &self.state.rules,
                    self.state.values.get_mut(),
                    first,
                    predicate,
                    inputs,
                )?;
                Box::new(Schedule { component: *self.install(program, world), layers: Vec::new() })
            }
        };
        // Layers that a pause left undone come first, and may answer the keys.
        let outcome = self.run_layers(&mut schedule).and_then(|()| {
            let keys = self.state.tables[relation].missing(inputs, keys.clone());
            if !keys.is_empty() {
                let seed = schedule.component.instances[0].answers;
                self.sow(&mut schedule.component, seed, &keys);
                self.run_component(&mut schedule.component, None)?;
                schedule.layers = self.find_layers(number, &schedule.component, &keys)?;
            }
            self.run_layers(&mut schedule)
        });
        self.state.derivations[number].schedule = Some(schedule);
        outcome
    }

    fn blame_cycle<T>(&self, predicate: usize) -> Result<T> {
        blame(
            self.state.rules.predicates[predicate].functor,
            "has a cycle through a negation, a condition or an aggregate",
        )
    }

    fn run_layers(&mut self, schedule: &mut Schedule) -> Result<()> {
        while let Some((derivation, keys)) = schedule.layers.last() {
            let Derivation { relation, inputs, .. } = self.state.derivations[*derivation];
            let keys = self.state.tables[relation].missing(inputs, keys.clone());
            if !keys.is_empty() {
                self.run_own_way(*derivation, &keys)?;
            }
            schedule.layers.pop();
        }
        Ok(())
    }

    /// Searches the graph of calls depth first from some keys, and stops at the calls that have been answered.
    fn find_layers(&mut self, root: usize, component: &Component, keys: &Keys) -> Result<Vec<(usize, Keys)>> {
        let instances = &component.instances;
        let mut relations: Vec<usize> =
            instances.iter().map(|it| self.entry(it.predicate, it.inputs, component.world)).collect();
        relations[0] = self.state.derivations[root].relation;
        let width = |instance: usize| instances[instance].inputs.count_ones() as usize;
        let edges: Vec<_> = component
            .dependencies
            .iter()
            .map(|edge| {
                (edge, self.state.tables[edge.relation].pinned_index(every(width(edge.caller).max(1))))
            })
            .collect();
        let mut search = Search {
            calls: (0..instances.len()).map(|it| Keys::new(width(it))).collect(),
            levels: vec![Vec::new(); instances.len()],
        };
        let (tables, mut rows, mut work) = (&self.state.tables, Vec::new(), 0);

        // Each call on the path, with where its callees begin among those that are waiting, and its level so far.
        let mut path: Vec<(Option<Call>, usize, u32)> = vec![(None, 0, 0)];
        let mut waiting: Vec<Call> = keys.iter().map(|key| search.number(0, key)).collect();
        while let Some((caller, first, level)) = path.last_mut() {
            if waiting.len() == *first {
                let (done, level) = (*caller, *level + 1);
                path.pop();
                if let (Some((instance, call)), Some(above)) = (done, path.last_mut()) {
                    search.levels[instance][call as usize] = level;
                    above.2 = above.2.max(level);
                }
                continue;
            }
            let (instance, call) = waiting.pop().expect("there is one more");
            match search.levels[instance][call as usize] {
                OPEN => return self.blame_cycle(instances[instance].predicate),
                0 => {}
                known => {
                    *level = known.max(*level);
                    continue;
                }
            }
            search.levels[instance][call as usize] = OPEN;
            path.push((Some((instance, call)), waiting.len(), 0));
            let key = padded(search.calls[instance].get(call));
            for &(edge, index) in edges.iter().filter(|(edge, _)| edge.caller == instance) {
                rows.clear();
                let relation = &tables[edge.relation].relation;
                relation.append_matches(index, every(key.len()), &key, &mut rows);
                let callees =
                    rows.chunks_exact(relation.arity).map(|row| &row[key.len()..][..width(edge.callee)]);
                let is_open = |key: &&[Id]| {
                    !tables[relations[edge.callee]].has_rows_for(instances[edge.callee].inputs, key)
                };
                waiting.extend(callees.filter(is_open).map(|key| search.number(edge.callee, key)));
                work += 8 + 2 * rows.len() as u64;
            }
        }
        let derivation_of = |&relation: &usize| tables[relation].derivation().expect("it has rules");
        let layers = search.layers(&Vec::from_iter(relations.iter().map(derivation_of)));
        self.spend(work, None).map(|()| layers)
    }
}

fn padded(key: &[Id]) -> crate::data::Tuple {
    if key.is_empty() { [UNIT][..].into() } else { key.into() }
}

impl Search {
    fn number(&mut self, instance: usize, key: &[Id]) -> Call {
        let (call, is_new) = self.calls[instance].add(key);
        self.levels[instance].extend(is_new.then_some(0));
        (instance, call)
    }

    /// The highest first. `derivations` are by instance.
    fn layers(&self, derivations: &[usize]) -> Vec<(usize, Keys)> {
        let by_instance = self.levels.iter().enumerate();
        let mut calls: Vec<_> = by_instance
            .flat_map(|(instance, levels)| {
                levels.iter().zip(0..).map(move |(&level, call)| (level, instance, call))
            })
            .collect();
        calls.sort_unstable_by(|one, other| other.cmp(one));
        let layer = |calls: &[(u32, usize, u32)]| {
            let instance = calls[0].1;
            let mut keys = Keys::new(self.calls[instance].width());
            calls.iter().for_each(|&(.., call)| _ = keys.add(self.calls[instance].get(call)));
            (derivations[instance], keys)
        };
        calls.chunk_by(|one, other| (one.0, one.1) == (other.0, other.1)).map(layer).collect()
    }
}
