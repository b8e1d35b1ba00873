//! Finds, in the rules of a goal that was declined, the tabled predicates that would be declined as well.
//!
//! The machine solves such a goal, and offers each tabled call on its way to set mode. Down a long chain of
//! tabled predicates, every one of those offers would read the rest of the chain, only to be declined again.
//! A predicate that is merely called by one that set mode cannot take is still offered.

use super::{
    components::components,
    rewrite::MAX_LEVELS,
    source::{Kind, Predicate},
};
use crate::host::Host;

/// `predicates` may have been read only in part. `culprit` is one that is declined whatever its arguments.
pub fn report(host: &mut dyn Host, predicates: &[Predicate], culprit: Option<usize>) {
    let is_tabled = |predicate: &usize| matches!(predicates[*predicate].kind, Kind::Tabled);
    // Only tables are counted as levels, as the other predicates may be unfolded.
    let mut levels = vec![0; predicates.len()];
    let mut is_hopeless = vec![false; predicates.len()];
    for members in components(predicates) {
        let callees = || members.iter().flat_map(|&member| predicates[member].callees());
        let below = callees().map(|callee| levels[callee]).max().unwrap_or(0);
        let level = below + usize::from(members.iter().any(is_tabled));
        let are_hopeless = level >= MAX_LEVELS
            || culprit.is_some_and(|culprit| members.contains(&culprit))
            || callees().any(|callee| is_hopeless[callee]);
        for &member in &members {
            levels[member] = level;
            is_hopeless[member] = are_hopeless;
            if are_hopeless && is_tabled(&member) {
                host.note_hopeless(predicates[member].functor);
            }
        }
    }
}
