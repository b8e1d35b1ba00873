//! What the goal cache keeps and drops, as replies show it. That it changes no answer is tested by the
//! model in the engine, and by every golden script.

mod costs;
mod restarts;

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use hornbase_engine::{Database, Load, Page, Query, Solution, Update};

fn loaded(program: &str) -> Database {
    let database = Database::in_memory();
    reload(&database, "main", program);
    database
}

fn reload(database: &Database, source: &str, program: &str) {
    let mut options = Load::default();
    options.source = Some(source.into());
    database.load(program.as_bytes(), options).unwrap();
}

fn ask(database: &Database, query: impl Into<Query>) -> (Vec<Solution>, Page) {
    let (mut query, mut answers): (Query, _) = (query.into(), Vec::new());
    query.resumable = false;
    let limit = query.limit;
    let page = database.start(query).unwrap().page(limit, &mut answers).unwrap();
    (answers, page)
}

fn is_cached(database: &Database, query: impl Into<Query>) -> bool {
    ask(database, query).1.cached
}

fn assert_clause(database: &Database, clause: &str) {
    let mut update = Update::default();
    update.assert.push(clause.into());
    database.update(update).unwrap();
}

const ACCOUNTS: &str = "
    :- dynamic paid/1.
    owes(Customer, Total) :- aggregate_all(sum(Sum), (invoice(Customer, Id, Sum), \\+ paid(Id)), Total).";

#[test]
fn a_write_about_one_customer_keeps_the_others() {
    let invoices: String = (0..200).map(|number| format!("invoice(c{number}, {number}, 10).\n")).collect();
    let database = loaded(&(invoices + ACCOUNTS));
    let dropped =
        || (0..200).filter(|number| !is_cached(&database, format!("owes(c{number}, T)"))).collect::<Vec<_>>();
    assert_eq!(dropped().len(), 200);
    assert_clause(&database, "invoice(c7, 1000, 5)");
    assert_eq!(dropped(), [7]);
    assert_clause(&database, "paid(31)");
    assert_eq!(dropped(), [31]);
    assert_clause(&database, "unrelated(X) :- paid(X)");
    reload(&database, "other", ":- dynamic more/1. more(1).");
    assert!(dropped().is_empty());
    assert_clause(&database, "owes(nobody, 0)");
    assert_eq!(dropped().len(), 200);
}

#[test]
fn patterns_look_inside_terms() {
    let database = loaded("holds(likes(ann, tea)).");
    assert!(!is_cached(&database, "holds(likes(ann, X))"));
    assert_clause(&database, "holds(likes(bob, _))");
    assert!(is_cached(&database, "holds(likes(ann, Renamed))"));
    assert_clause(&database, "holds(likes(_, jam))");
    assert_eq!(ask(&database, "holds(likes(ann, X))").0.len(), 2);
}

#[test]
fn redundant_recursion_is_cached_unasked_even_under_an_impure_query() {
    let database = loaded(
        "ways(0, 1). ways(1, 1).
         ways(N, W) :- N > 1, A is N - 1, B is N - 2, ways(A, X), ways(B, Y), W is X + Y.",
    );
    let (answers, page) = ask(&database, "ways(80, W), write(done)");
    assert_eq!(answers[0]["W"].as_i64(), Some(37_889_062_373_143_906));
    assert!(page.stats.inferences < 100_000, "{:?}", page.stats);
    let again = ask(&database, "ways(80, W), write(done)").1;
    assert!(!again.cached && again.output == "done" && again.stats.inferences < 10, "{again:?}");
}

#[test]
fn endless_goals_stay_lazy_and_partial_entries_are_outrun() {
    let database = loaded(":- cache(count/1, always). count(0). count(N) :- count(M), N is M + 1.");
    for (limit, is_hit) in [(3, false), (3, true), (2, true), (9, false), (9, true)] {
        let mut query = Query::new("count(N)");
        query.limit = limit;
        let (answers, page) = ask(&database, query);
        assert!(answers.iter().map(|answer| answer["N"].as_i64().unwrap()).eq(0..limit as i64));
        assert_eq!((page.cached, page.more), (is_hit, true));
    }
}

#[test]
fn a_write_between_two_answers_is_seen() {
    let database = loaded(":- cache(p/1, always). q(1). q(2). p(X) :- member(X, [1, 2]), q(X).");
    assert_eq!(ask(&database, "p(X)").0.len(), 2);
    assert_eq!(ask(&database, "p(X), retractall(q(2))").0.len(), 1);
}

/// Asks each query in turn, without the cache and with it.
fn assert_cache_does_not_show(database: &Database, queries: &[&str]) {
    for &text in queries {
        let mut plain = Query::from(text);
        plain.cache = false;
        assert_eq!(ask(database, text).0, ask(database, plain).0, "{text}");
    }
}

#[test]
fn a_term_changed_between_two_answers_is_seen_by_that_call_alone() {
    let program = "
        :- cache(better/2, always), cache(own/2, always).
        better(Best, X) :- member(X, [5, 7, 3, 4, 1]), arg(1, Best, Bound), X < Bound.
        own(Best, X) :- duplicate_term(best(9), Best), better(Best, X).";
    let (plain, changing) = ("better(best(9), X)", "B = best(9), better(B, X), nb_setarg(1, B, X)");
    assert_cache_does_not_show(&loaded(program), &[changing, plain]);
    assert_cache_does_not_show(&loaded(program), &[plain, changing]);
    assert_cache_does_not_show(&loaded(program), &["own(B, X), nb_setarg(1, B, X)", "own(B, X)"]);
}

#[test]
fn a_goal_that_adds_to_its_callers_set_is_run_each_time() {
    let database = loaded(":- cache(visit/2, always). visit(Seen, X) :- add_nb_set(X, Seen, true).");
    assert_cache_does_not_show(&database, &["empty_nb_set(_S), visit(_S, a), nb_set_to_list(_S, L)"; 2]);
    assert_cache_does_not_show(&database, &["empty_nb_set(_S), visit(_S, a), size_nb_set(_S, N)"]);
    let distinct = "distinct(X, member(X, [a, b, a]))";
    assert!(!is_cached(&database, distinct) && is_cached(&database, distinct));
}

#[test]
fn a_replayed_answer_is_not_taken_for_a_copy() {
    let database = loaded(":- cache(same/2, always). same(X, Y) :- Y = X.");
    assert_cache_does_not_show(&database, &["T = f(1), same(T, U), same_term(T, U)"; 2]);
}

#[test]
fn an_error_that_was_caught_depends_on_the_missing_declaration() {
    let (database, query) = (loaded("g(1)."), "catch(set_mode(g(_), r), _, fail)");
    assert!(ask(&database, query).0.is_empty());
    reload(&database, "other", ":- set_definition(r/1).");
    assert_eq!(ask(&database, query).0.len(), 1);
}

#[test]
fn a_fact_that_hides_a_side_effect_changes_what_is_tabled() {
    let database = loaded(":- auto_table. a(2). a(1). a(2). a(X) :- fail, a(X), print(X).");
    assert_eq!(ask(&database, "a(X)").0.len(), 3);
    assert_clause(&database, "print(1)");
    assert_eq!(ask(&database, "a(X)").0.len(), 2);
    database.query("retract(print(1))").unwrap();
    assert_eq!(ask(&database, "a(X)").0.len(), 3);
}

#[test]
fn a_table_that_comes_to_have_side_effects_has_them_once_and_in_their_place() {
    let program = "
        :- table found/1. :- dynamic log/1.
        found(a) :- hook.
        hook. ready.
        top(X, Log) :- ready, catch(found(X), _, X = failed), findall(Item, log(Item), Log).";
    for (hook, expected) in
        [("hook :- assertz(log(1)), throw(oops)", "[failed,[1]]"), ("hook :- retractall(ready)", "[a,[]]")]
    {
        let database = loaded(program);
        let query = "top(_X, _Log), Result = [_X, _Log]";
        assert!(!is_cached(&database, query) && is_cached(&database, query));
        assert_clause(&database, hook);
        let results: Vec<String> =
            ask(&database, query).0.iter().map(|answer| answer["Result"].to_string()).collect();
        assert_eq!(results, [expected]);
    }
}

#[test]
fn impure_goals_and_those_declared_never_are_not_cached() {
    let database = loaded(":- cache(p/1, never). p(1). q(X) :- p(X).");
    for goal in [
        "q(X)",
        "X is random(10)",
        "X is cputime",
        "random_between(1, 9, X)",
        "get_time(X)",
        "nb_setval(k, 1)",
    ] {
        assert!(!is_cached(&database, goal) && !is_cached(&database, goal), "{goal}");
    }
}

#[test]
fn what_an_assumption_does_not_touch_is_shared() {
    let database = loaded(&format!("invoice(ann, 1, 10). invoice(bob, 2, 20). {ACCOUNTS}"));
    let assuming = |goal: &str| {
        let mut query = Query::new(goal);
        query.assume.push("paid(2)".into());
        query
    };
    assert!(!is_cached(&database, "owes(ann, T)") && !is_cached(&database, "owes(bob, T)"));
    assert!(is_cached(&database, assuming("owes(ann, T)")));
    for is_hit in [false, true] {
        let (answers, page) = ask(&database, assuming("owes(bob, T)"));
        assert_eq!((answers[0]["T"].as_i64(), page.cached), (Some(0), is_hit));
    }
    assert_eq!(ask(&database, "owes(bob, T)").0[0]["T"].as_i64(), Some(20));
}

#[test]
fn many_clients_compute_a_cold_query_once() {
    let database = Database::in_memory();
    let computed = thread::scope(|scope| {
        let ask = || is_cached(&database, "aggregate_all(count, between(1, 100000, _), N)");
        let clients: Vec<_> = (0..6).map(|_| scope.spawn(ask)).collect();
        clients.into_iter().map(|client| client.join().unwrap()).filter(|is_cached| !is_cached).count()
    });
    assert_eq!(computed, 1);
}

#[test]
fn a_commit_that_races_a_computation_leaves_nothing_stale() {
    let database =
        loaded(":- cache(slow/1, always). counter(1). slow(N) :- counter(N), \\+ (between(1, 50, _), fail).");
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        for goal in ["slow(N)", "slow(N)", "slow(N), write(x)"] {
            let (database, is_done) = (&database, &is_done);
            scope.spawn(move || {
                while !is_done.load(Ordering::Relaxed) {
                    let (answers, page) = ask(database, goal);
                    assert_eq!(answers[0]["N"].as_i64(), Some(page.generation as i64));
                }
            });
        }
        for _ in 0..300 {
            database.query("retract(counter(N)), M is N + 1, assertz(counter(M))").unwrap();
        }
        is_done.store(true, Ordering::Relaxed);
    });
}

#[test]
fn formatting_is_cached_unless_it_prints() {
    let database = loaded("");
    let is_kept = |goal| !is_cached(&database, goal) && is_cached(&database, goal);
    assert!(is_kept("format(atom(A), '~p', [a])"));
    assert!(!is_kept("format(user_output, '~w', [a])"));
    assert!(!is_kept("format(atom(A), '~w', [_])"));
    assert_clause(&database, "portray(a) :- write(b)");
    assert!(!is_cached(&database, "format(atom(A), '~p', [a])"));
}
