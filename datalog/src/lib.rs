//! Solves a goal a set at a time.
//!
//! The machine finds one answer, and backtracks for the next. Here each variable stands for a column of
//! values, as in Kacsuk and Bale's set mode, and a rule is a join. Take
//!
//! ```text
//! path(X, Y) :- edge(X, Y).
//! path(X, Y) :- path(X, Z), edge(Z, Y).
//! ```
//!
//! Constants get dense numbers, and `path` is kept as a set of `X` for each `Y` (`data`). The second rule
//! does nothing with `X` but pass it on, so for each `edge(Z, Y)` it is one union of bitmaps:
//! `path[Y] |= recent[Z]`, where `recent` is what the last round added (`plan`). Rounds go on until one adds
//! nothing (`run`). Before that, the rules are rewritten so that a call such as `path(a, Y)` starts from
//! `a`, and reads only the edges that it reaches (`rules`).
//!
//! The answers are exactly those of resolution, or there are none and the goal is *declined*. Nothing has been
//! changed by then, so the caller can solve the goal another way. An evaluation that finishes must not have
//! missed an error that resolution would raise. So whatever may raise one is a *barrier* in its rule, which is
//! tried on at least the bindings that resolution would give it.
//!
//! This crate knows nothing of the machine, which it sees as a `Host`. Only the types of a plan are meant for
//! programs outside Hornbase, which get them from `hornbase-engine`. The rest may change in any release.

#![forbid(unsafe_code)]

mod data;
mod frontier;
mod host;
mod plan;
mod rows;
mod rules;
mod run;
mod table;
mod tuning;
mod view;

pub use self::run::explain::{GoalPlan, JoinPlan, PlanPart};
#[doc(hidden)]
pub use self::{
    host::{Best, Clauses, Ending, Facts, Failure, Flags, Host, Meaning, Reach, Receiver, Result, decline},
    rows::{Cursor, Rows},
    tuning::Tuning,
    view::{Outcome, View},
};
