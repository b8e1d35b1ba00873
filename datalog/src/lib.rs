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
//! This crate knows nothing of the machine, which it sees as a [`Host`]. It is shared between Hornbase's own
//! crates, and may change in any release.

#![forbid(unsafe_code)]
#![doc(hidden)]

mod data;
mod host;
mod rows;
mod rules;
mod run;
mod tuning;

use hornbase_terms::{Cells, Term};

use self::data::Values;
pub use self::{
    host::{Allowance, Clauses, Facts, Failure, Host, Meaning, Receiver, Result, decline},
    rows::{Cursor, Rows},
    tuning::Tuning,
};

/// The distinct answers of a goal.
pub fn solve(host: &mut dyn Host, goal: &Term, tuning: Tuning) -> Result<Rows> {
    let mut values = Values::new();
    let program = rules::compile(host, &mut values, goal)?;
    let arity = goal.cells().functor_of(goal.root()).map_or(0, |functor| functor.arity());
    let answers = run::run(host, &program, values, tuning)?;
    Ok(Rows::new(answers, arity, host))
}
