//! Hands goals to set mode, which is the crate `hornbase-datalog`, with the machine as its host.

mod machine;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use hornbase_datalog::{Cursor, Rows};
use hornbase_datalog::{Failure, Tuning};
use hornbase_terms::{Attributes, Cell, Functor, Term};

use self::machine::MachineHost;
use crate::machine::{Machine, Signal, Stop};

/// The most cells in a goal.
const MAX_GOAL_CELLS: usize = 1 << 22;
/// The tests of this crate have few rows.
const TUNING: Tuning = if cfg!(test) { Tuning::TINY } else { Tuning::USUAL };

/// Why set mode does not take a goal, and the tabled predicates that it has found it would not take either.
pub(crate) struct Declined(pub String, pub Vec<Functor>);

/// The distinct answers of a goal. It binds nothing, and leaves the heap as it was.
pub(crate) fn solve(m: &mut Machine, goal: Cell) -> Result<Result<Arc<Rows>, Declined>, Signal> {
    if m.context.alarms.iter().any(|alarm| alarm.after_inferences.is_some()) {
        return Ok(Err(Declined(
            "the goal's inferences are limited, and set mode counts none".into(),
            Vec::new(),
        )));
    }
    let Ok(goal) = Term::copy_within(&m.core.heap, goal, Attributes::Keep, MAX_GOAL_CELLS) else {
        return Ok(Err(Declined("the goal is cyclic or very large".into(), Vec::new())));
    };
    let mut host = MachineHost { m, signal: None, hopeless: Vec::new() };
    match hornbase_datalog::solve(&mut host, &goal, TUNING) {
        Ok(rows) => Ok(Ok(Arc::new(rows))),
        Err(Failure::Declined(reason)) => Ok(Err(Declined(reason, host.hopeless))),
        Err(Failure::Stopped) => {
            Err(host.signal.or_else(|| m.check_limits().err()).unwrap_or(Stop::Timeout.into()))
        }
    }
}
