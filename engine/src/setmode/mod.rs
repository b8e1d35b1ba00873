//! Solves a goal a set at a time, where its rules are Datalog.
//!
//! The machine finds one answer, and backtracks for the next. Here each variable stands for a column of
//! values, as in Kacsuk and Bale's set mode, and a rule is a join. Take
//!
//! ```text
//! path(X, Y) :- edge(X, Y).
//! path(X, Y) :- path(X, Z), edge(Z, Y).
//! ```
//!
//! Constants get dense numbers, and `path` is kept as a set of `X` for each `Y` ([`data`]). The second rule
//! does nothing with `X` but pass it on, so for each `edge(Z, Y)` it is one union of bitmaps:
//! `path[Y] |= recent[Z]`, where `recent` is what the last round added. Rounds go on until one adds
//! nothing ([`run`]). Before that, the rules are rewritten so that a call such as `path(a, Y)` starts from
//! `a`, and reads only the edges that it reaches ([`rules`]).
//!
//! The answers are exactly those of resolution, or there are none and the goal is *declined*: at once if
//! a rule is not Datalog, or midway if a built-in raises an error. Nothing has been changed by then, so the
//! caller can solve the goal another way. To find every error that resolution would, whatever may raise
//! one is a barrier in its rule, which no other goal is moved across.
//!
//! Only this file and [`machine`] know of the machine. The rest sees it as a [`host`].

mod data;
mod host;
mod machine;
mod rows;
mod rules;
mod run;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use hornbase_terms::{Attributes, Cell, Cells, Functor, Term};

pub(crate) use self::rows::{Cursor, Rows};
use self::{
    data::Values,
    host::{Failure, Host, decline},
    machine::MachineHost,
};
use crate::machine::{Machine, Signal, Stop};

/// The most cells in a goal.
const LARGEST_GOAL: usize = 1 << 22;

/// Why set mode does not take a goal, and the tabled predicates that it has found it would not take either.
pub(crate) struct Declined(pub String, pub Vec<Functor>);

/// The distinct answers of a goal. It binds nothing, and leaves the heap as it was.
pub(crate) fn solve(m: &mut Machine, goal: Cell) -> Result<Result<Arc<Rows>, Declined>, Signal> {
    if m.alarms.iter().any(|alarm| alarm.after_inferences.is_some()) {
        return Ok(Err(Declined(
            "the goal's inferences are limited, and set mode counts none".into(),
            Vec::new(),
        )));
    }
    let mut host = MachineHost { m, signal: None, hopeless: Vec::new() };
    match evaluate(&mut host, goal) {
        Ok(rows) => {
            rows.rank(|values, ids| {
                let mark = m.heap.len();
                let terms: Vec<Cell> = ids.iter().map(|&id| values.build(id, &mut m.heap)).collect();
                ids.sort_unstable_by(|&one, &other| m.order(terms[one as usize], terms[other as usize]));
                m.heap.truncate(mark);
            });
            Ok(Ok(Arc::new(rows)))
        }
        Err(Failure::Declined(reason)) => Ok(Err(Declined(reason, host.hopeless))),
        Err(Failure::Stopped) => {
            Err(host.signal.or_else(|| m.check_limits().err()).unwrap_or(Stop::Timeout.into()))
        }
    }
}

fn evaluate(host: &mut dyn Host, goal: Cell) -> host::Result<Rows> {
    let Ok(goal) = Term::copy_within(host.heap(), goal, Attributes::Keep, LARGEST_GOAL) else {
        return decline("the goal is cyclic or very large");
    };
    let mut values = Values::new();
    let program = rules::compile(host, &mut values, &goal)?;
    let arity = goal.cells().functor_of(goal.root()).map_or(0, |functor| functor.arity());
    Ok(Rows::new(run::run(host, &program, values)?, arity))
}
