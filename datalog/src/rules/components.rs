//! Finds the predicates that are recursive through each other, by Tarjan's algorithm.

use std::ops::Range;

/// A predicate on the path of the search.
struct Visit {
    predicate: usize,
    callees: Vec<usize>,
    /// The lowest place on the stack that it is known to reach.
    lowest: usize,
}

/// The groups of mutually recursive predicates in a range, callees first, each in order. Callees before the range
/// are passed over: they were read earlier, and so call nothing in it.
pub fn components(range: Range<usize>, callees_of: impl Fn(usize) -> Vec<usize>) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    let first = range.start;
    // Where each is on the stack. Those that have left it are beyond every other.
    let mut places: Vec<Option<usize>> = vec![None; range.len()];
    let (mut stack, mut found) = (Vec::new(), Vec::new());
    let mut path = vec![Visit { predicate: DONE, callees: range.rev().collect(), lowest: DONE }];
    while let Some(visit) = path.last_mut() {
        match visit.callees.pop() {
            Some(callee) if callee < first => {}
            Some(callee) => match places[callee - first] {
                Some(place) => visit.lowest = visit.lowest.min(place),
                None => {
                    places[callee - first] = Some(stack.len());
                    path.push(Visit { predicate: callee, callees: callees_of(callee), lowest: stack.len() });
                    stack.push(callee);
                }
            },
            None => {
                let Visit { predicate, lowest, .. } = path.pop().expect("it was the last");
                let Some(caller) = path.last_mut() else { break };
                if Some(lowest) != places[predicate - first] {
                    caller.lowest = caller.lowest.min(lowest);
                    continue;
                }
                let mut members = stack.split_off(lowest);
                members.iter().for_each(|&member| places[member - first] = Some(DONE));
                members.sort_unstable();
                found.push(members);
            }
        }
    }
    found
}
