//! What the cache's notes take, and what is still cached when they have to be cut short.

use hornbase_engine::{Database, Options, Query, Store, Update};

use super::{ask, assert_clause, is_cached, reload};

const MIB: usize = 1 << 20;

fn store(query_memory: usize, goal_cache: usize) -> Store {
    let mut options = Options::default();
    (options.query_memory, options.goal_cache) = (query_memory, goal_cache);
    // Tables nest only under SLG resolution.
    options.use_set_mode = false;
    Store::in_memory(options)
}

fn within(query_memory: usize, program: &str) -> Database {
    let database = store(query_memory, 256 * MIB).database("default").unwrap();
    // In pieces, as a load has to fit the query's memory too.
    for (number, lines) in program.lines().collect::<Vec<_>>().chunks(500).enumerate() {
        reload(&database, &format!("part{number}"), &lines.join("\n"));
    }
    database
}

fn lines(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|number| line(number, number + 1) + "\n").collect()
}

fn edges(count: usize) -> String {
    lines(count, |from, to| format!("e({from}, {to})."))
}

fn value(database: &Database, query: impl Into<Query>) -> i64 {
    ask(database, query).0[0]["N"].as_i64().unwrap()
}

fn cached_bytes(database: &Database) -> usize {
    database.info().unwrap().cache.total.bytes as usize
}

const TOTAL: &str = "
    :- cache(total/2, always).
    total(X, N) :- e(X, Y), weight(X, Weight), total(Y, M), N is M + Weight.
    total(X, 0) :- \\+ e(X, _).
";

#[test]
fn a_deep_recursion_leaves_small_entries_and_none_goes_stale() {
    let weights = lines(1500, |node, _| format!("weight({node}, 1)."));
    let database = within(64 * MIB, &(edges(1500) + &weights + TOTAL));
    assert_eq!(value(&database, "total(0, N)"), 1500);
    // With all the reads below it, each entry would take 60 KB on average.
    assert!(cached_bytes(&database) < 1500 * 6000, "{}", cached_bytes(&database));
    assert_eq!(ask(&database, "total(20, N)").1.stats.cache_hits, 1);

    assert_clause(&database, "weight(elsewhere, 1)");
    assert!(is_cached(&database, "total(0, N)"), "the whole query has kept its exact reads");
    database.query("retract(weight(1400, 1)), assertz(weight(1400, 2))").unwrap();
    for start in [1399, 700, 20, 0] {
        assert_eq!(value(&database, format!("total({start}, N)")), 1501 - start);
    }
}

#[test]
fn a_deep_recursion_with_overlapping_calls_is_still_solved_once() {
    let program = "
        :- cache(far/2, always).
        far(X, N) :- ( e(X, Y) -> far(Y, A), far(Y, B), N is max(A, B) + 1 ; N = 0 ).";
    let (answers, page) = ask(&within(64 * MIB, &(edges(3000) + program)), "far(0, N)");
    assert_eq!(answers[0]["N"].as_i64(), Some(3000));
    assert!(page.stats.inferences < 10 * 3000, "{:?}", page.stats);
}

#[test]
fn a_chain_of_predicates_sees_every_change_to_its_end() {
    for declaration in ["cache(pN/1, always)", "table(pN/1)"] {
        let chain = lines(900, |this, next| {
            format!(
                ":- {}. p{this}(X) :- p{next}(X), nonvar(X).",
                declaration.replace('N', &this.to_string())
            )
        });
        let database = within(16 * MIB, &(chain + "p900(1)."));
        let count = |from: usize| format!("aggregate_all(count, p{from}(_), N)");
        assert_eq!(value(&database, count(0)), 1);
        assert!(is_cached(&database, count(0)));
        assert_clause(&database, "p900(2)");
        assert_eq!([0, 10].map(|from| value(&database, count(from))), [2, 2]);
        assert_clause(&database, "p900(3)");
        assert_eq!(value(&database, format!("\\+ p0(9), \\+ \\+ p0(_), assertz(p900(4)), {}", count(10))), 4);
    }
}

#[test]
fn answers_are_not_copied_at_every_level() {
    let program = "
        :- cache(r/2, always), cache(route/2, always).
        r(X, Y) :- e(X, Y).
        r(X, Y) :- e(X, Z), r(Z, Y).
        route(X, Route) :- ( e(X, Y) -> Route = [Y|Rest], route(Y, Rest) ; Route = [] ).";
    for goal in ["aggregate_all(count, r(0, _), N)", "route(0, _Route), length(_Route, N)"] {
        let database = within(1024 * MIB, &(edges(3000) + program));
        assert_eq!(value(&database, goal), 3000);
        // At every level they would take over 70 MB.
        assert!(cached_bytes(&database) < 12 * MIB, "{goal}: {}", cached_bytes(&database));
    }
}

#[test]
fn notes_count_as_the_querys_memory_and_keep_to_their_share() {
    let store = store(4 * MIB, 256 * MIB);
    let database = store.database("default").unwrap();
    let mut answers = database.start("between(1, inf, N)").unwrap();
    answers.page(20_000, &mut Vec::new()).unwrap();
    assert!(store.query_memory_in_use() > 20_000 * 24, "the answers so far are being recorded");
    for _ in 0..5 {
        assert_eq!(answers.page(20_000, &mut Vec::new()).unwrap().count, 20_000);
        assert!(store.query_memory_in_use() < 2 * MIB);
    }
}

#[test]
fn a_query_that_fits_without_the_cache_fits_with_it() {
    let program = "
        :- cache(count/2, always), cache(loop/1, always), cache(square/2, always).
        count(N, List) :- ( N =:= 0 -> List = [] ; List = [N|Rest], M is N - 1, count(M, Rest) ).
        loop(N) :- ( N =:= 0 -> true ; M is N - 1, loop(M) ).
        square(N, Square) :- Square is N * N.
        garbage :- count(300000, _).";
    for goal in [
        "garbage",
        "loop(100000)",
        "numlist(1, 90000, _List), forall(between(1, 20000, N), square(N, _)), length(_List, _)",
    ] {
        for cache in [false, true] {
            let mut query = Query::new(goal);
            query.cache = cache;
            assert_eq!(ask(&within(2 * MIB, program), query).0.len(), 1, "{goal}");
        }
    }
}

fn add_facts(database: &Database, first: usize, count: usize) {
    let mut update = Update::default();
    update.assert.extend((first..first + count).map(|number| format!("other({number})").into()));
    database.update(update).unwrap();
}

#[test]
fn idle_databases_give_up_their_history_to_a_busy_one() {
    let store = store(64 * MIB, 8 * MIB);
    let new_database = |name: &str| {
        store.create_database(name).unwrap();
        let database = store.database(name).unwrap();
        database.query("dynamic(other/1), assertz(asked(1))").unwrap();
        database
    };
    let quiet = new_database("quiet");
    assert!(!is_cached(&quiet, "asked(N)"));
    add_facts(&quiet, 0, 1);
    for (number, count) in [500; 12].into_iter().chain([50; 12]).chain([5; 24]).enumerate() {
        add_facts(&new_database(&format!("idle{number}")), 0, count);
    }
    let busy = new_database("busy");
    assert!(!is_cached(&busy, "asked(N)"));
    for round in 0..1000 {
        add_facts(&busy, 10 * round, 10);
        assert!(is_cached(&busy, "asked(N)"), "round {round}");
        assert!(store.cache_bytes().0 < MIB + 10_000);
    }
    assert!(is_cached(&quiet, "asked(N)"), "a busy database has pushed out a quiet one's only change");
}
