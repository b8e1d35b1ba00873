//! When a query starts again unseen, and what that costs it of its time.

use std::time::Duration;

use hornbase_engine::{Code, Database, Query, Result};

use super::{ask, assert_clause, loaded};

const TIMEOUT: Duration = Duration::from_secs(4);

/// It has an entry for `job(X)` that leaves a choice.
fn with_jobs() -> Database {
    let database = loaded(
        ":- dynamic done/1, n/1. :- cache(job/1, always), cache(boxed/1, always).
         n(1). n(2). job(X) :- member(X, [1, 2]), n(X). boxed(box(1)).",
    );
    ask(&database, "job(X), boxed(_)");
    database
}

fn timed(goal: &str) -> Query {
    let mut query = Query::new(goal);
    query.timeout = Some(TIMEOUT);
    query
}

#[test]
fn a_write_restarts_a_query_only_if_it_goes_back_into_a_replay_that_has_changed() {
    // A query that starts again counts only the hits of its last run, which leaves no replay open.
    for (goal, answers, hits) in [
        ("job(X), assertz(done(X))", 2, 1),
        ("job(X), retract(n(2)), !", 1, 1),
        ("job(X), ignore(retract(n(2)))", 1, 0),
    ] {
        let (found, page) = ask(&with_jobs(), goal);
        assert_eq!((found.len(), page.stats.cache_hits), (answers, hits), "{goal}");
    }
}

#[test]
fn a_restart_for_the_cache_is_not_charged_to_the_timeout() {
    std::thread::scope(|scope| {
        for goal in [
            "job(X), sleep(3.2), assertz(done(X)), !",
            "job(X), ignore(retract(n(2))), sleep(3.2)",
            "job(X), sleep(2.1), ignore(retract(n(2)))",
            "boxed(Box), sleep(2.1), setarg(1, Box, 2)",
        ] {
            scope.spawn(move || assert_eq!(ask(&with_jobs(), timed(goal)).0.len(), 1, "{goal}"));
        }
    });
}

/// Runs a query on a snapshot that another commit has outdated.
fn when_stale(goal: &str) -> Result<bool> {
    let database = with_jobs();
    let mut answers = database.start(timed(goal))?;
    assert_clause(&database, "done(0)");
    Ok(answers.page(1, &mut Vec::new())?.has_committed)
}

#[test]
fn a_stale_snapshot_is_not_charged_to_the_timeout_but_the_total_is_bounded() {
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(when_stale("sleep(2.1), assertz(done(1))").unwrap()));
        assert_eq!(when_stale("sleep(3.1), assertz(done(1))").unwrap_err().code, Code::Timeout);
    });
}
