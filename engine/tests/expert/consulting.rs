//! What consultations share, and when constraints run.

use hornbase_engine::{Code, Load, Query};

use super::{CACHES, change, database};

#[test]
fn what_a_consultation_does_not_touch_comes_from_the_cache() {
    let program = ":- askable(has/1).\n:- cache(total/1, always).\n\
                   total(Sum) :- aggregate_all(sum(N), between(1, 1000, N), Sum).\n\
                   advice(Sum) :- total(Sum), has(fever), \\+ has(rash).";
    let database = database(16 << 20, program);
    database.query("total(_)").unwrap();
    let mut query = Query::new("advice(Sum)");
    (query.assume, query.deny) = (vec!["has(fever)".into()], vec!["has(rash)".into()]);
    let reply = database.query(query.clone()).unwrap();
    assert!(reply.answers.len() == 1 && reply.stats.cache_hits > 0 && reply.stats.inferences < 100);
    query.deny.clear();
    assert_eq!(database.query(query).unwrap().ask.unwrap().goal, "has(rash)");
}

/// The constraint holds when it is declared, and is broken by a run after a certain time. So a commit
/// that is accepted after then has not run it.
#[test]
fn a_commit_runs_only_the_constraints_that_read_what_it_touches() {
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let databases = CACHES.map(|cache| database(cache, ":- dynamic stock/2, other/1."));
    let mut time = now();
    // Each try gives the declarations longer, as the machine may be busy.
    for wait in (0..).map(|doublings| 0.1 * f64::from(1 << doublings)) {
        time = now() + wait;
        let declare = format!("constraint(late, (\\+ stock(tea, _), get_time(Now), Now > {time:.3}))");
        if databases.iter().all(|database| database.query(&*declare).is_ok()) {
            break;
        }
    }
    while now() < time + 0.01 {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    for database in databases {
        change(&database, true, "other(1)").unwrap();
        database.query("assertz(stock(milk, 1)), dynamic(new/1)").unwrap();
        for text in ["other(2).", "other(3)."] {
            let mut load = Load::default();
            load.set("source", "others").unwrap();
            database.load(text.as_bytes(), load).unwrap();
        }
        change(&database, true, "stock(tea, 1)").unwrap();
        assert_eq!(change(&database, false, "stock(tea, 1)").unwrap_err().code, Code::ConstraintViolation);
    }
}

#[test]
fn writers_that_race_cannot_break_a_constraint_together() {
    let program = ":- dynamic seat/1.\n:- constraint(full, (aggregate_all(count, seat(_), N), N > 10)).";
    let database = &database(16 << 20, program);
    std::thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || {
                (0..10).for_each(|seat| _ = database.query(format!("assertz(seat({writer}-{seat}))")))
            });
        }
    });
    assert_eq!(database.query("seat(X)").unwrap().answers.len(), 10);
}
