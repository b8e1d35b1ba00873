//! Finds the predicates that are recursive through each other, by Tarjan's algorithm.

use super::source::{Predicate, ROOT};

/// The groups of mutually recursive predicates that the root reaches, callees first, each in order.
pub fn components(predicates: &[Predicate]) -> Vec<Vec<usize>> {
    let mut search =
        Search { predicates, places: vec![None; predicates.len()], stack: Vec::new(), found: Vec::new() };
    search.visit(ROOT);
    search.found
}

struct Search<'a> {
    predicates: &'a [Predicate],
    /// Where each is on the stack. Those that have left it are beyond every other.
    places: Vec<Option<usize>>,
    stack: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// Returns the lowest place on the stack that the predicate reaches.
    fn visit(&mut self, predicate: usize) -> usize {
        if let Some(place) = self.places[predicate] {
            return place;
        }
        let (place, predicates) = (self.stack.len(), self.predicates);
        self.places[predicate] = Some(place);
        self.stack.push(predicate);
        let mut lowest = place;
        for callee in predicates[predicate].callees() {
            lowest = lowest.min(self.visit(callee));
        }
        if lowest == place {
            let mut members = self.stack.split_off(place);
            members.iter().for_each(|&member| self.places[member] = Some(usize::MAX));
            members.sort_unstable();
            self.found.push(members);
        }
        lowest
    }
}
