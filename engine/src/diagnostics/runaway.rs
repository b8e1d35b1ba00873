//! Says what a query was doing when it ran out of time or memory.

use hornbase_terms::write::indicator;

use crate::machine::{Machine, tables::Growth};

pub(super) fn hint(machine: &mut Machine) -> Option<String> {
    let largest = machine.context.tables.as_ref().and_then(|tables| tables.largest());
    match (machine.untabled_recursion(), largest) {
        (Some(functor), _) => {
            let name = indicator(functor);
            Some(format!(
                "it was in the recursion of {name}; if that goes round in a cycle, add `:- table {name}.`"
            ))
        }
        (None, Some((functor, Growth::Finite))) => Some(format!(
            "the tabled {} has finitely many answers, and was still finding them; bind more of its arguments, \
             or allow the query more",
            indicator(functor)
        )),
        (None, Some((functor, growth))) => {
            let growth = if matches!(growth, Growth::Calls) { "calls" } else { "answers" };
            Some(format!(
                "the tabled {} was still finding new {growth}; it may have no end of them",
                indicator(functor)
            ))
        }
        (None, None) => None,
    }
}
