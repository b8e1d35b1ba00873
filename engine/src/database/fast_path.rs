//! The fast path: answers a query on a thread that must not wait, or finds out quickly that it cannot be done.
//!
//! The query runs in [`RunMode::FastPath`], so it ends when it first looks at its limits, after one tank of
//! fuel. It may not write, and has little memory. Whatever else could hold it up, such as a read from disk or a
//! huge number, asks the mode and gives up. As the query has changed nothing, the caller then runs it again in
//! the usual way, and no one can tell.
//!
//! With the goal cache on, only a hit or a lookup of facts is tried. A try at anything else would teach
//! the cache that recording its subgoals does not pay. One that is given up leaves no entry and no count.

use hornbase_storage::RunMode;

use super::{
    answer::{Answer, Sink},
    answers::{Answers, Page},
    request::Query,
};
use crate::{cancel::cancelled, error::Result, session::Session};

pub(super) fn page(mut session: Session, query: Query, limit: usize, sink: &mut impl Sink) -> Option<Page> {
    let mode = RunMode::fast_path();
    session.mode = mode.clone();
    session.follow_name().ok()?;
    if query.min_generation.is_some_and(|least| least > session.db.generation()) {
        return None;
    }
    let query = Query { read_only: true, resumable: false, ..query };
    let sink = &mut Small { sink, most: session.memory() };
    let page = Answers::start(session, query).ok()?.page(limit, sink).ok()?;
    // A program can catch the error by which a step gave up, and go on to a wrong answer. The test below does
    // so with a huge power.
    (!mode.has_given_up()).then_some(page)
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

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use crate::{Database, Load, Options, Query, Residency, Store};

    fn count(database: &Database, goal: &str, cache: bool) -> Option<usize> {
        let query = Query { cache, ..Query::new(goal) };
        database.page_on_fast_path(query, 10_000, &mut Vec::new()).map(|page| page.count)
    }

    #[test]
    fn only_what_is_quick_and_changes_nothing_is_answered() {
        let database = Database::in_memory();
        database.load(&b"n(1). n(2). twice(Y) :- n(X), Y is 2 * X."[..], Load::default()).unwrap();
        for goal in ["n(X)", "twice(Y)"] {
            database.query(Query { cache: false, ..Query::new(goal) }).unwrap();
            assert_eq!(count(&database, goal, false), Some(2));
        }
        assert_eq!([count(&database, "n(X)", true), count(&database, "twice(Y)", true)], [Some(2), None]);
        database.query("twice(Y)").unwrap();
        assert_eq!(count(&database, "twice(Y)", true), Some(2));

        let began = Instant::now();
        for goal in [
            "repeat, fail",
            "sleep(1000)",
            "assertz(n(3))",
            "catch(_ is 7 ** 5000000, _, true)",
            "numlist(1, 100000, _)",
            "re_match(a, a)",
        ] {
            assert_eq!(count(&database, goal, false), None, "{goal}");
        }
        assert!(began.elapsed() < Options::default().timeout, "one ran into the timeout");
        assert_eq!(database.generation(), 1);
    }

    #[test]
    fn a_page_is_never_read_from_disk() {
        let folder = tempfile::tempdir().unwrap();
        let options = Options { residency: Residency::Disk, ..Options::default() };
        let database = Store::open(folder.path(), options).unwrap().database("default").unwrap();
        database.query("forall(between(1, 2000, N), assertz(n(N)))").unwrap();
        database.checkpoint().unwrap();
        assert_eq!(count(&database, "n(1000)", false), None);
        database.query(Query { cache: false, ..Query::new("n(1000)") }).unwrap();
        assert_eq!(count(&database, "n(1000)", false), Some(1));
    }
}
