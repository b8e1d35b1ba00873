//! Constraints on a server that does not know yet what they read.

use std::{path::Path, time::Duration};

use fastrand::Rng;
use hornbase_engine::{Code, Database, Options, Query, Store};
use tempfile::TempDir;

use super::{CACHES, change};
use crate::api::support::load;

const AMPLE: Duration = Duration::from_secs(600);

fn open(folder: &Path, timeout: Duration, goal_cache: usize) -> Database {
    let mut options = Options::default();
    (options.timeout, options.goal_cache) = (timeout, goal_cache);
    Store::open(folder, options).unwrap().database("default").unwrap()
}

/// The database with this program, after a restart with this timeout.
fn restarted(program: &str, timeout: Duration) -> (Database, TempDir) {
    let folder = TempDir::new().unwrap();
    load(&open(folder.path(), AMPLE, 1 << 20), "", program).unwrap();
    let database = open(folder.path(), timeout, 1 << 20);
    // The first query reads the library.
    while database.query("true").is_err() {}
    (database, folder)
}

#[test]
fn a_constraint_whose_text_shows_it_untouched_is_not_run() {
    let program = "
        :- dynamic note/1, debt/1.
        owes(X) :- debt(X).
        :- constraint(slow, (sleep(1.1), \\+ \\+ owes(_))).";
    let (database, _folder) = restarted(program, Duration::from_secs(1));
    change(&database, true, "note(a)").unwrap();
    assert_eq!(change(&database, true, "debt(a)").unwrap_err().code, Code::Timeout);
    change(&database, true, "note(b)").unwrap();
}

#[test]
fn constraints_that_fit_the_timeout_one_by_one_do_not_refuse_every_commit() {
    let constraints: String = (0..6)
        .map(|number| format!(":- constraint(c{number}, (scan(Goal), Goal, {number} < 0)).\n"))
        .collect();
    let program = format!(":- dynamic note/1. scan(sleep(0.2)).\n{constraints}");
    let (database, _folder) = restarted(&program, Duration::from_secs(1));
    database.query("assertz(note(a))").unwrap();
    // There would be no time to run even one of them again.
    let mut query = Query::new("assertz(note(b))");
    query.timeout = Some(Duration::from_millis(190));
    database.query(query).unwrap();
}

#[test]
fn a_constraint_can_be_removed_while_another_cannot_be_run() {
    let program = "
        :- dynamic note/1. scan(sleep(1.1)).
        :- constraint(first, (scan(Goal), Goal, fail)), constraint(second, (scan(Goal), Goal, false)).";
    let (database, _folder) = restarted(program, Duration::from_secs(1));
    let refusal = change(&database, true, "note(a)").unwrap_err();
    assert!(refusal.hint.as_deref().is_some_and(|hint| hint.contains("undeclare")), "{refusal:?}");
    database.query("undeclare(constraint(second, _))").unwrap();
    database.query("undeclare(constraint(first, _))").unwrap();
    change(&database, true, "note(a)").unwrap();
}

const PROGRAM: &str = "
    :- dynamic edge/2, mark/1, rule/1, hidden/1.
    :- table path/2.
    path(X, Y) :- edge(X, Y) ; path(X, Z), edge(Z, Y).
    holds(Goal) :- Goal.";

const GOALS: [&str; 9] = [
    "path(0, 0)",
    "mark(X), \\+ edge(X, _)",
    "aggregate_all(count, edge(1, _), N), N > 2",
    "setof(X, Y^edge(X, Y), [_, _, _, _])",
    "rule(2)",
    "holds(hidden(1))",
    "maplist(hidden, [0, 2])",
    "last([1], 3)",
    "retract(late(3))",
];

/// Each change is also tried in a query that keeps nothing, which then asks every constraint's goal.
#[test]
fn a_commit_is_refused_just_if_a_constraint_has_an_answer_after_it() {
    let mut refusals = 0;
    for seed in 0..6 {
        let (folder, mut random, cache) =
            (TempDir::new().unwrap(), Rng::with_seed(seed), CACHES[seed as usize % 3]);
        let mut database = open(folder.path(), AMPLE, cache);
        load(&database, "", PROGRAM).unwrap();
        let mut declared = [false; GOALS.len()];
        for step in 0..150 {
            if random.u8(..12) == 0 {
                drop(database);
                database = open(folder.path(), AMPLE, cache);
            }
            let (one, other, chosen) = (random.u8(..4), random.u8(..4), random.usize(..GOALS.len()));
            let clause = match random.u8(..9) {
                0..4 => format!("edge({one}, {other})"),
                4 => format!("mark({one})"),
                5 => format!("hidden({one})"),
                6 => format!("(rule(X) :- edge({one}, X))"),
                7 => format!("last(_, {one})"),
                _ => format!("late({one})"),
            };
            let mut after = declared;
            let action = match random.u8(..10) {
                0..3 => {
                    after[chosen] = true;
                    format!("constraint(c{chosen}, ({}))", GOALS[chosen])
                }
                3 => {
                    after[chosen] = false;
                    format!("undeclare(constraint(c{chosen}, _))")
                }
                4..8 => format!("assertz({clause})"),
                _ => format!("forall(retract({clause}), true)"),
            };
            let goals = GOALS.iter().zip(after).filter(|(_, is_declared)| *is_declared);
            let any: String = goals.map(|(goal, _)| format!("({goal}) ; ")).collect();
            let mut trial = Query::new(format!("\\+ \\+ {action}, once(({any} fail))"));
            (trial.commit, trial.cache) = (false, false);
            let is_broken = !database.query(trial).unwrap().answers.is_empty();
            let refusal = database.query(&*action).err().map(|error| error.code);
            assert_eq!(
                refusal,
                is_broken.then_some(Code::ConstraintViolation),
                "seed {seed}, step {step}: {action}"
            );
            if is_broken {
                refusals += 1;
            } else {
                declared = after;
            }
        }
    }
    assert!(refusals > 30, "only {refusals} commits were refused");
}
