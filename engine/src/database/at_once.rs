//! Answers a query on a thread that must not wait, or finds out quickly that it cannot be done.
//!
//! The query runs as one that has been cancelled already, so it ends when it first looks at its limits,
//! after one tank of fuel. It may not write, and has little memory. Whatever else could hold it up, such as
//! a read from disk or a huge number, gives up through [`haste`]. As it has changed nothing, the caller then
//! runs it again in the usual way, and no one can tell.
//!
//! With the goal cache on, only a hit or a lookup of facts is tried. A try at anything else would be counted
//! as a miss twice, and would teach the cache that recording its subgoals does not pay.

use hornbase_storage::haste;

use super::{
    answer::{Answer, Sink},
    answers::{Answers, Page},
    request::Query,
};
use crate::{cancel::cancelled, error::Result, session::Session};

/// `session` must have the query's own flag for cancelling, which is raised.
pub(super) fn page(session: Session, query: Query, limit: usize, sink: &mut impl Sink) -> Option<Page> {
    if query.min_generation.is_some_and(|least| least > session.db.generation()) {
        return None;
    }
    session.cancel.cancel();
    let query = Query { read_only: true, resumable: false, ..query };
    haste::run(|| {
        let sink = &mut Small { sink, most: session.memory() };
        Answers::start(session, query).ok()?.page(limit, sink).ok()
    })
}

/// Refuses an answer before it is written, as the digits of a huge stored number take seconds to find.
struct Small<'a, S> {
    sink: &'a mut S,
    most: usize,
}

impl<S: Sink> Sink for Small<'_, S> {
    fn push(&mut self, answer: Answer<'_>) -> Result<()> {
        if size_of_val(answer.cells) > self.most {
            return Err(cancelled());
        }
        self.sink.push(answer)
    }

    fn clear(&mut self) {
        self.sink.clear();
    }
}
