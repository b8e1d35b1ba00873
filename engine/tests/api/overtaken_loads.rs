//! Loads that another commit comes before.

use std::{io::Read, time::Duration};

use hornbase_engine::{Code, Database, Loaded, Options, Result, Store};

use super::support::{export, load, options, values};

/// Commits a query when the load first reads from it, which is after the load has taken its snapshot.
struct Overtaker<'a>(&'a Database, Option<&'a str>);

impl Read for Overtaker<'_> {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        if let Some(goal) = self.1.take() {
            self.0.query(goal).unwrap();
            self.0.checkpoint().unwrap();
        }
        Ok(0)
    }
}

fn overtaken(database: &Database, words: &str, text: &str, goal: &str) -> Result<Loaded> {
    database.load(text.as_bytes().chain(Overtaker(database, Some(goal))), options(words))
}

const BEFORE: &str = "note(0). seen(1). seen(2).";

#[test]
fn the_result_is_as_if_the_load_had_begun_after_the_commit() {
    let programs = [
        "a(1). :- assertz(b(1)). c(1). note(9). :- assertz(a(2)), write(done).",
        "note(9). :- findall(X, note(X), L), assertz(notes(L)).",
        ":- retract(seen(1)), assertz(seen(3)). seen(4).",
        ":- catch(fresh(X), _, X = none), assertz(found(X)).",
        ":- findall(P, current_predicate(P/1), L), msort(L, S), assertz(names(S, x)).",
        ":- table t/1. :- op(200, xfy, and). t(a and b). :- dynamic note/1.",
        ":- term_to_atom(T, 'a = \"b\"'), assertz(read_as(T)).",
    ];
    let commits =
        ["assertz(note(1))", "retract(seen(2))", "assertz(fresh(1))", "set_prolog_flag(double_quotes, atom)"];
    for (program, commit) in programs.iter().flat_map(|program| commits.map(|commit| (program, commit))) {
        let [late, ordered] = [(); 2].map(|()| Database::in_memory());
        for database in [&late, &ordered] {
            load(database, "", BEFORE).unwrap();
            load(database, "source=s", ":- dynamic old/1. old(1). note(8).").unwrap();
        }
        let loaded = overtaken(&late, "source=s", program, commit).unwrap();
        ordered.query(commit).unwrap();
        assert_eq!(loaded.output, load(&ordered, "source=s", program).unwrap().output);
        assert_eq!(export(&late, ""), export(&ordered, ""), "{program} after {commit}");
    }
}

#[test]
fn slow_directives_do_not_run_under_the_lock() {
    let mut options = Options::default();
    options.timeout = Duration::from_secs(2);
    let database = Store::in_memory(options).database("default").unwrap();
    load(&database, "", BEFORE).unwrap();

    // Run again, these would need more than the time that they are given.
    let slow = ":- sleep(0.4), assertz(slept(1)).\n".repeat(4);
    overtaken(&database, "", &format!("{slow}note(2)."), "assertz(note(1))").unwrap();
    assert_eq!(values(&database, "note(X)"), ["0", "1", "2"]);
    assert_eq!(values(&database, "slept(X)").len(), 4);

    let refusal = overtaken(&database, "", &format!("{slow}:- note(_)."), "assertz(note(3))").unwrap_err();
    assert_eq!(refusal.code, Code::Conflict);
    assert_eq!(values(&database, "slept(X)").len(), 4);
}
