//! Watches under random writes.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use fastrand::Rng;
use hornbase_engine::{Code, Database, Options, Query, Store, Terms, Watch};

use super::{CACHES, change, database};

const PROGRAM: &str = "
:- dynamic edge/2, mark/1, extra/1.
:- table path/2.
:- askable(seen/1).
:- cache(lonely/1, never).
path(X, Y) :- path(X, Z), edge(Z, Y).
path(X, Y) :- edge(X, Y).
lonely(X) :- mark(X), \\+ edge(X, _).
noisy(X) :- write(x), edge(X, 1).
";

const GOALS: [&str; 9] = [
    "edge(1, X)",
    "path(0, X)",
    "path(X, X), \\+ mark(X)",
    "lonely(X)",
    "aggregate_all(count, edge(_, 2), X)",
    "noisy(X)",
    "once(mark(X))",
    "extra(X)",
    "mark(X), seen(X)",
];

/// Refreshes only when it is woken, and keeps the sum of the differences.
struct Listener {
    watch: Watch,
    is_woken: Arc<AtomicBool>,
    answers: BTreeSet<Arc<str>>,
}

impl Listener {
    fn new(database: &Database, goal: &str) -> Listener {
        let is_woken = Arc::new(AtomicBool::new(true));
        let flag = is_woken.clone();
        let watch = database.watch(goal, Terms::Json, move || flag.store(true, SeqCst));
        Listener { watch, is_woken, answers: BTreeSet::new() }
    }

    /// Whether it had been woken.
    fn catch_up(&mut self) -> bool {
        let is_woken = self.is_woken.swap(false, SeqCst);
        if is_woken {
            let difference = self.watch.refresh().unwrap();
            assert!(difference.removed.iter().all(|answer| self.answers.remove(answer)));
            assert!(difference.added.into_iter().all(|answer| self.answers.insert(answer)));
        }
        is_woken
    }
}

fn fresh_answers(database: &Database, goal: &str) -> BTreeSet<Arc<str>> {
    let mut query = Query::new(goal.replace("seen(X)", "clause(seen(X), true)"));
    query.cache = false;
    let answers = database.query(query).unwrap().answers;
    answers.iter().map(|answer| format!(r#"{{"X":{}}}"#, answer["X"]).into()).collect()
}

fn write(database: &Database, random: &mut Rng) {
    let (one, other) = (random.u8(..4), random.u8(..4));
    let clause = match random.u8(..8) {
        0..4 => format!("edge({one}, {other})"),
        4 | 5 => format!("mark({one})"),
        6 => format!("seen({one})"),
        _ => format!("extra(X) :- edge({one}, X)"),
    };
    change(database, random.u8(..5) < 2, &clause).unwrap();
}

#[test]
fn differences_add_up_to_a_fresh_query() {
    for seed in 0..6 {
        let (database, mut random) = (database(CACHES[seed % 3], PROGRAM), Rng::with_seed(seed as u64));
        let mut listeners = GOALS.map(|goal| Listener::new(&database, goal));
        for step in 0..80 {
            write(&database, &mut random);
            for (listener, goal) in listeners.iter_mut().zip(GOALS).filter(|_| random.bool()) {
                listener.catch_up();
                assert_eq!(
                    listener.answers,
                    fresh_answers(&database, goal),
                    "seed {seed}, step {step}: {goal}"
                );
            }
        }
    }
}

#[test]
fn a_commit_that_races_a_refresh_is_not_missed() {
    for (seed, cache) in (0..30).zip(CACHES.into_iter().cycle()) {
        let database = &database(cache, PROGRAM);
        let mut listeners = GOALS.map(|goal| Listener::new(database, goal));
        std::thread::scope(|scope| {
            let mut random = Rng::with_seed(seed);
            let writer = scope.spawn(move || (0..20).for_each(|_| write(database, &mut random)));
            while !writer.is_finished() {
                listeners.iter_mut().for_each(|listener| _ = listener.catch_up());
            }
        });
        for (listener, goal) in listeners.iter_mut().zip(GOALS) {
            listener.catch_up();
            assert_eq!(listener.answers, fresh_answers(database, goal), "seed {seed}: {goal}");
        }
    }
}

#[test]
fn a_commit_wakes_only_the_watches_that_it_concerns() {
    for cache in CACHES {
        let database = database(cache, ":- dynamic stock/3.");
        let goals = (0..50).map(|item| format!("stock(shop, {item}, X)"));
        let mut listeners: Vec<_> = goals.map(|goal| Listener::new(&database, &goal)).collect();
        let mut woken = || Vec::from_iter((0..50).filter(|&item| listeners[item].catch_up()));
        assert_eq!(woken().len(), 50);
        for (fact, concerned) in
            [("stock(shop, 7, 1)", 7..8), ("stock(depot, 7, 1)", 0..0), ("stock(shop, _, 1)", 0..50)]
        {
            change(&database, true, fact).unwrap();
            assert_eq!(woken(), Vec::from_iter(concerned), "{fact}");
        }
    }
}

#[test]
fn what_fails_in_a_watch_for_want_of_a_reply_is_still_asked_in_a_query() {
    let program =
        ":- askable(seen/1).\n:- cache(p/1, always).\n:- table t/1.\np(X) :- t(X).\nt(X) :- seen(X).";
    let database = database(16 << 20, program);
    Listener::new(&database, "p(X)").catch_up();
    assert_eq!(database.query("p(X)").unwrap().ask.unwrap().goal, "seen(_A)");
}

#[test]
fn whatever_finds_a_predicate_missing_hears_of_its_first_clause() {
    for goal in [
        "retract(job(X))",
        "retract((job(X) :- true))",
        "clause(job(X), true)",
        "clause(job(X), true, _Reference), erase(_Reference)",
        "catch(job(X), _, fail)",
        "catch(\\+ not_exists(job(_)), _, fail), X = 1",
        "current_predicate(job/X)",
        "predicate_property(job(_), number_of_clauses(X))",
        "catch(with_output_to(string(_Text), listing(job/1)), _, fail), sub_string(_Text, _, _, _, \"job(1)\"), X = 1",
    ] {
        for cache in CACHES {
            let database = database(cache, "other.");
            let mut listener = Listener::new(&database, goal);
            assert!(listener.catch_up() && listener.answers.is_empty(), "{goal}");
            change(&database, true, "job(1)").unwrap();
            assert!(listener.catch_up(), "{goal}");
            assert_eq!(listener.answers, BTreeSet::from([r#"{"X":1}"#.into()]), "{goal}");
        }
    }
}

#[test]
fn dropping_the_database_ends_its_watches() {
    let store = Store::in_memory(Options::default());
    let mut listener = Listener::new(&store.database("default").unwrap(), "X = 1");
    listener.catch_up();
    store.drop_database("default").unwrap();
    assert!(listener.is_woken.load(SeqCst));
    assert_eq!(listener.watch.refresh().unwrap_err().code, Code::NotFound);
}
