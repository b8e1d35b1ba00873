//! Which predicates are recursive, and so which `auto_table` picks, and which a runaway is in.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use hashbrown::{HashMap, HashSet};
use hornbase_storage::{Clause, RelationId};
use hornbase_terms::{Cell, Functor};

use super::{Access, Body, Machine, PredicateId, Purity, Scope, Signal};
use crate::{catalog::tables::Modes, compiler::each_call};

/// How many frames, and how many choices, are looked at to find a runaway, and for how long.
const SAMPLES: usize = 64;
const PATIENCE: Duration = Duration::from_millis(200);

type Callee = (PredicateId, Scope);

/// What is known for as long as no rule changes.
#[derive(Default)]
pub(super) struct CallGraph {
    /// None for a predicate with a side effect.
    callees: HashMap<Callee, Option<Arc<[Callee]>>>,
    reaches: HashMap<Callee, Reach>,
}

/// What a predicate comes to call.
#[derive(Clone, Copy)]
struct Reach {
    itself: bool,
    side_effect: bool,
}

/// A predicate on the path of a depth-first search.
struct Visit {
    callees: Arc<[Callee]>,
    /// How many of them have been followed.
    followed: usize,
    /// Its place on the search's stack, and the lowest place that it is known to reach.
    place: usize,
    lowest: usize,
    reach: Reach,
}

impl Machine {
    /// None unless the predicate is tabled.
    pub fn table_modes(&mut self, functor: Functor) -> Result<Option<Modes>, Signal> {
        if let Some(modes) = self.context.settings.tables.declared.get(&functor) {
            return Ok(Some(modes.clone()));
        } else if !self.context.settings.tables.is_automatic || self.relation(functor).is_none() {
            return Ok(None);
        }
        let reach = self.reach_of(functor)?;
        Ok((reach.itself && !reach.side_effect).then(Modes::default))
    }

    /// The program's predicates that the text of a finite goal shows it to reach, or the first `most` that are found. None
    /// if it shows a side effect or a question.
    pub fn reached_by(
        &mut self,
        cells: &[Cell],
        goal: Cell,
        most: usize,
    ) -> Result<Option<Vec<Functor>>, Signal> {
        let (mut pending, mut seen, mut found) = (Vec::new(), HashSet::new(), Vec::new());
        each_call(cells, goal, |callee, _| pending.push((PredicateId::user(callee), Scope::User)));
        while found.len() < most
            && let Some(node) = pending.pop()
        {
            if !seen.insert(node) {
                continue;
            }
            let (PredicateId { functor, .. }, scope) = node;
            let Some(callees) = self.callees(node)?.filter(|_| !self.context.is_askable(functor)) else {
                return Ok(None);
            };
            pending.extend(callees.iter());
            found.extend((scope == Scope::User && self.relation(functor).is_some()).then_some(functor));
        }
        Ok(Some(found))
    }

    /// Of the recursive predicates that are not tabled, the one that a stopped machine was deepest in.
    pub fn untabled_recursion(&mut self) -> Option<Functor> {
        let addresses = self.core.return_addresses(SAMPLES);
        let predicate_at = |address| self.program.code.predicate_at(address);
        let mut samples = vec![self.program.procedures.functor(self.core.procedure())];
        samples.extend(addresses.filter_map(predicate_at));
        let mut suspects = samples.clone();
        suspects.sort_by_key(|suspect| samples.iter().filter(|&sample| sample != suspect).count());

        let limits = self.context.limits.clone();
        self.context.alarms.clear();
        let mut patient = limits.clone();
        patient.deadline = Some(Instant::now() + PATIENCE);
        patient.memory = usize::MAX;
        self.context.set_limits(patient);
        let found = suspects.into_iter().find(|&suspect| {
            self.relation(suspect).is_some()
                && self.reach_of(suspect).is_ok_and(|reach| reach.itself)
                && matches!(self.table_modes(suspect), Ok(None))
        });
        self.context.set_limits(limits);
        found
    }

    /// Predicates that are recursive through each other reach the same things. Tarjan's algorithm finds those
    /// components, and so settles in one search every predicate that it passes.
    fn reach_of(&mut self, functor: Functor) -> Result<Reach, Signal> {
        let start = (PredicateId::user(functor), Scope::User);
        // The stack has the predicates that have been visited, and whose component is not yet complete.
        let (mut stack, mut places) = (Vec::new(), HashMap::new());
        let mut path: Vec<Visit> = Vec::new();
        let mut next = Some(start).filter(|start| !self.program.call_graph.reaches.contains_key(start));
        loop {
            if let Some(node) = next.take() {
                self.tick(1)?;
                let (callees, place) = (self.callees(node)?, stack.len());
                let reach = Reach { itself: false, side_effect: callees.is_none() };
                path.push(Visit {
                    callees: callees.unwrap_or_default(),
                    followed: 0,
                    place,
                    lowest: place,
                    reach,
                });
                stack.push(node);
                places.insert(node, place);
            }
            let Some(visit) = path.last_mut() else { return Ok(self.program.call_graph.reaches[&start]) };
            if let Some(callee) = visit.callees.get(visit.followed) {
                visit.followed += 1;
                if let Some(settled) = self.program.call_graph.reaches.get(callee) {
                    visit.reach.side_effect |= settled.side_effect;
                } else if let Some(&place) = places.get(callee) {
                    visit.reach.itself = true;
                    visit.lowest = visit.lowest.min(place);
                } else {
                    next = Some(*callee);
                }
                continue;
            }
            let Visit { place, lowest, reach, .. } = *visit;
            path.pop();
            let is_complete = lowest == place;
            if is_complete {
                self.program.call_graph.reaches.extend(stack.drain(place..).map(|member| (member, reach)));
            }
            if let Some(caller) = path.last_mut() {
                caller.reach.side_effect |= reach.side_effect;
                caller.reach.itself |= !is_complete;
                caller.lowest = caller.lowest.min(lowest);
            }
        }
    }

    fn callees(&mut self, node: Callee) -> Result<Option<Arc<[Callee]>>, Signal> {
        let (PredicateId { functor, .. }, scope) = node;
        if let Some(known) = self.program.call_graph.callees.get(&node) {
            return Ok(known.clone());
        }
        let system = self.program.system;
        let callees = match (self.relation(functor), system.predicates.get(&functor)) {
            (Some(relation), _) if scope == Scope::User => Some(calls_in(&self.rules_of(relation)?, scope)),
            (_, Some(definition)) if scope == Scope::Library || definition.access != Access::Private => {
                match &definition.body {
                    Body::Prolog(clauses, _) => Some(calls_in(clauses, Scope::Library)),
                    // What the library does with private state does not show.
                    Body::Native(builtin) => (builtin.purity == Purity::Pure
                        || builtin.purity == Purity::Impure && builtin.access == Access::Private)
                        .then(Arc::default),
                }
            }
            _ => Some(Arc::default()),
        };
        self.program.call_graph.callees.insert(node, callees.clone());
        Ok(callees)
    }

    pub fn rules_of(&mut self, relation: RelationId) -> Result<Vec<Arc<Clause>>, Signal> {
        let mut rules = Vec::new();
        for id in self.context.txn.rules(relation)? {
            rules.extend(self.context.txn.clause(relation, id)?.filter(|clause| clause.body().is_some()));
            self.tick(1)?;
        }
        Ok(rules)
    }
}

fn calls_in(clauses: &[Arc<Clause>], scope: Scope) -> Arc<[Callee]> {
    let (mut callees, mut seen) = (Vec::new(), HashSet::new());
    for (cells, body) in clauses.iter().filter_map(|clause| Some((clause.term().cells(), clause.body()?))) {
        each_call(cells, body, |callee, _| {
            callees.extend(seen.insert(callee).then_some((PredicateId::user(callee), scope)))
        });
    }
    callees.into()
}
