//! Tabled predicates: recursion that ends, with its answers as a set.
//!
//! Each distinct call has a *table*. A call whose table is complete reads it. A new call is offered to
//! set mode, and is otherwise solved by SLG resolution: it becomes a *generator*, which runs the
//! predicate's clauses for all their answers. A call that meets a table still being filled becomes a
//! *consumer*: what it would have done next is put aside, and is run once for each answer.
//!
//! ```text
//! path(X, Y) :- path(X, Z), edge(Z, Y).      edge(a, b).
//! path(X, Y) :- edge(X, Y).                  edge(b, a).
//!
//! path(a, Y)   is new: a generator
//!   clause 1   path(a, Z) is being filled: the consumer `edge(Z, Y)` is put aside
//!   clause 2   answer b
//!   consumer   Z = b gives answer a;  Z = a gives b, which is known
//! complete     sorted to [a, b], and only now returned
//! ```
//!
//! Tables that consume each other form a *component*, found as in Tarjan's algorithm, and complete
//! together under the oldest, their *leader*. No answer leaves a component before that. So a cut, a
//! negation or a `findall/3` around a call to a lower component sees a whole table, and only an
//! exception can pass an incomplete one, which it drops.
//!
//! This module has the algorithm. The state that it works on is in [`machine::tables`](crate::machine::tables).

mod builtins;
mod calls;
mod complete;
mod modes;
mod rows;
mod schedule;
mod set_mode;
mod sharing;
mod well_founded;

pub(crate) use self::builtins::TABLE;
use crate::machine::{TablingHooks, tables::Purpose};

pub(crate) const HOOKS: TablingHooks = TablingHooks {
    call: |m, goal| calls::call(m, goal, Purpose::Answers),
    answer: schedule::answer,
    schedule: schedule::schedule,
    feed: schedule::feed,
};
