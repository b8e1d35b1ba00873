//! Tables as entries of the goal cache.

use hornbase_engine::{Database, Query, Stats};

use super::database_with;

const PROGRAM: &str = "
    :- table reach/2, fib/2, game/0.
    reach(X, Y) :- reach(X, Z), edge(Z, Y).
    reach(X, Y) :- edge(X, Y).
    edge(a, b). edge(b, c). edge(c, a). edge(x, y).
    fib(0, 0). fib(1, 1).
    fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, FA), fib(B, FB), F is FA + FB.
    game :- tnot(game).
    % The cut keeps this on the machine, whose inferences show whether it ran.
    report(N) :- aggregate_all(count, (reach(a, _), between(1, 1000, _)), N), !.
    :- table summary/2.
    summary(N, Last) :- report(N), findall(Y, edge(c, Y), Last).
";

fn stats(database: &Database, query: impl Into<Query>) -> Stats {
    database.query(query).unwrap().stats
}

#[test]
fn a_table_serves_other_queries_until_what_it_read_changes() {
    let database = database_with(PROGRAM, false);
    assert_eq!(stats(&database, "reach(a, Y)").evaluator, Some("slg"));
    assert_eq!(stats(&database, "reach(a, Y), Y \\== b").evaluator, None);
    database.query("assertz(edge(y, z))").unwrap();
    assert_eq!(stats(&database, "reach(a, Y), Y \\== c").evaluator, None);
    database.query("assertz(edge(c, x))").unwrap();
    assert_eq!(stats(&database, "reach(a, Y), Y \\== a").evaluator, Some("slg"));
}

/// The first answer as text, and whether finding it did the work of `report/1`.
fn ask(database: &Database, goal: &str) -> (String, bool) {
    let reply = database.query(goal).unwrap();
    (reply.answers[0]["X"].to_string(), reply.stats.inferences > 1000)
}

#[test]
fn a_table_recomputed_to_the_same_answers_keeps_its_dependants() {
    // A query, a call and a table.
    for goals in
        [["report(X)"; 2], ["report(X)", "report(X), true"], ["summary(X, _)", "summary(X, _), true"]]
    {
        for use_set_mode in [false, true] {
            let database = database_with(PROGRAM, use_set_mode);
            assert_eq!(ask(&database, goals[0]), ("3000".into(), true));
            for edge in ["assertz(edge(a, c))", "assertz(edge(b, a))"] {
                database.query(edge).unwrap();
                assert_eq!(ask(&database, goals[1]), ("3000".into(), false), "{goals:?} after {edge}");
            }
            database.query("assertz(edge(b, d))").unwrap();
            assert_eq!(ask(&database, goals[1]), ("4000".into(), true));
        }
    }
}

#[test]
fn a_dependant_still_depends_on_what_it_read_itself() {
    let database = database_with(PROGRAM, false);
    assert_eq!(ask(&database, "summary(_, X)").0, "[a]");
    database.query("assertz(edge(c, b))").unwrap();
    assert_eq!(ask(&database, "summary(_, X)").0, "[a,b]");
}

#[test]
fn inner_tables_are_shared_too() {
    let database = database_with(PROGRAM, false);
    stats(&database, "fib(100, F)");
    assert_eq!(stats(&database, "fib(90, F)").evaluator, None);
}

#[test]
fn a_query_without_the_cache_neither_takes_nor_leaves_tables() {
    let database = database_with(PROGRAM, false);
    let mut private = Query::new("reach(a, Y)");
    private.cache = false;
    for query in [private.clone(), Query::new("reach(a, Y)"), private] {
        assert_eq!(stats(&database, query).evaluator, Some("slg"));
    }
}

#[test]
fn an_undefined_answer_stays_so_in_the_cache() {
    let database = database_with(PROGRAM, true);
    for cached in [false, true] {
        let reply = database.query("member(X, [1, 2, 3]), (X == 2 -> game ; true)").unwrap();
        let flags: Vec<bool> = reply.answers.iter().map(|answer| answer.is_undefined()).collect();
        assert_eq!((reply.stats.inferences == 0, flags), (cached, vec![false, true, false]));
    }
}

#[test]
fn a_long_chain_of_tables_needs_no_native_stack() {
    let program = "
        :- table down/1, round/1.
        down(0).
        down(N) :- N > 0, M is N - 1, down(M).
        round(N) :- M is (N + 1) mod 30000, tnot(round(M)).
    ";
    let reply = database_with(program, false).query("down(30000), round(0)").unwrap();
    assert!(reply.answers[0].is_undefined());
}

#[test]
fn waiting_calls_and_answers_outlive_the_collectors() {
    let program = "
        :- table word/2.
        word(0, seed).
        word(N, Word) :-
            atom_concat(kept_, while_waiting, Kept), word(M, _), M < 3, N is M + 1,
            litter(8000), atomic_list_concat([Kept, N], Word).
        litter(N) :- ( N > 0 -> format(atom(_), '~d~*c', [N, 100, 0'x]), M is N - 1, litter(M) ; true ).
    ";
    let reply = database_with(program, false).query("findall(W, word(_, W), Words)").unwrap();
    let expected = "[seed,kept_while_waiting1,kept_while_waiting2,kept_while_waiting3]";
    assert_eq!(reply.answers[0]["Words"].to_string(), expected);
}

#[test]
fn the_call_that_enters_a_cycle_decides_nothing_for_later_queries() {
    for (program, first, second) in [
        (":- table p/0, q/0. p :- q. p. q :- \\+ p.", "\\+ q", "p"),
        (":- table a/0, b/0. a :- b. a :- throw(oops). b :- a. b.", "a", "b"),
    ] {
        let database = Database::in_memory();
        database.load(program.as_bytes(), Default::default()).unwrap();
        let cold = database.query(second).unwrap_err().term.clone();
        assert_eq!(database.query(first).unwrap().answers.len(), 1);
        assert_eq!(database.query(second).unwrap_err().term, cold, "{program}");
    }
}
