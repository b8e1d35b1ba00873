//! Says what a query was doing when it ran out of time or memory.

use crate::{machine::Machine, term_names::indicator};

pub(super) fn hint(machine: &mut Machine) -> Option<String> {
    let largest = machine.context.tables.as_ref().and_then(|tables| tables.largest());
    match (machine.untabled_recursion(), largest) {
        (Some(functor), _) => {
            let name = indicator(functor);
            Some(format!(
                "it was in the recursion of {name}; if that goes round in a cycle, add `:- table {name}.`"
            ))
        }
        (None, Some((functor, has_more_calls))) => {
            let growth = if has_more_calls { "calls" } else { "answers" };
            Some(format!(
                "the tabled {} was still finding new {growth}; it may have no end of them",
                indicator(functor)
            ))
        }
        (None, None) => None,
    }
}
