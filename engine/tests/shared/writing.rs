//! Writers on several servers.

use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
    time::Duration,
};

use hornbase_engine::{Code, Database, Options, Store};
use hornbase_testbed::{eventually, fresh_url};

use super::{Pair, ROWS, Server, load, rows, update, values};
use crate::api::support::export;

const COUNTER: &str = "count(0). bump(N) :- retract(count(M)), N is M + 1, assertz(count(N)).";

#[test]
#[ignore = "needs PostgreSQL"]
fn losers_run_again_unseen() {
    let url = fresh_url();
    let servers = [(); 3].map(|()| Server::new(&url));
    load(&servers[0], "", COUNTER).unwrap();
    let work = |server: &Server, worker: usize| {
        server.catch_up().unwrap();
        let bump = |round| match (worker + round) % 20 {
            0 => load(server, "", &(rows("bulk", 1) + ":- bump(N), write(N).")).unwrap().output,
            _ => server.query("bump(N), write(N)").unwrap().output,
        };
        let step = |round| {
            server.assert(&format!("seen({worker}, {round})")).unwrap();
            bump(round).parse::<usize>().unwrap()
        };
        Vec::from_iter((0..20).map(step))
    };
    let mut counts: Vec<usize> = thread::scope(|scope| {
        let spawn = |(server, worker)| scope.spawn(move || work(server, worker));
        let workers = Vec::from_iter(servers.iter().cycle().zip(0..9).map(spawn));
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    counts.sort();
    assert_eq!(counts, Vec::from_iter(1..=180));
    for server in &servers {
        assert_eq!(server.latest("count(X) ; aggregate_all(count, seen(_, _), X)"), ["180", "180"]);
        assert_eq!((server.generation(), server.sum("bulk").unwrap()), (361, (9 * ROWS).to_string()));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_slow_writer_is_not_starved_by_fast_ones_elsewhere() {
    let url = fresh_url();
    let (fast, slow, is_done) = (Server::new(&url), Server::new(&url), AtomicBool::new(false));
    load(&fast, "", COUNTER).unwrap();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !is_done.load(SeqCst) {
                    fast.query("bump(_)").unwrap();
                }
            });
        }
        eventually("the fast ones are under way", || slow.generation() > 20);
        // Longer than a turn lasts unless it is renewed.
        let reply = slow.query("bump(X), sleep(2.5)");
        is_done.store(true, SeqCst);
        let reply = reply.unwrap();
        assert_eq!(reply.answers[0]["X"].to_string(), (reply.generation - 1).to_string());
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_turn_of_a_server_that_died_lapses() {
    let Pair { near, cluster, .. } = &Pair::new();
    cluster.sql("UPDATE hornbase_databases SET drawn = drawn + 1, turn_ends = now() + INTERVAL '1 second'");
    assert_eq!(near.assert("p(1)").unwrap().generation, 1);
    eventually("the queue is empty", || cluster.sql("SELECT drawn = served FROM hornbase_databases") == "t");
}

/// Runs `late` on a server that has not heard of what `early` did on another.
fn behind<T: Send>(pair: &Pair, early: impl FnOnce(&Server), late: impl FnOnce(&Server) -> T + Send) -> T {
    pair.thaw();
    pair.proxy.freeze(true);
    early(&pair.near);
    thread::scope(|scope| {
        let late = scope.spawn(|| late(&pair.far));
        // If this is too short, the server is only less behind than was meant.
        thread::sleep(Duration::from_millis(100));
        pair.proxy.freeze(false);
        late.join().unwrap()
    })
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_that_is_behind_judges_writes_on_the_true_head() {
    let pair = &Pair::new();
    let program = ":- dynamic owner/1, pet/1. :- constraint(owned, (pet(X), \\+ owner(X))).";
    load(&pair.near, "", program).unwrap();
    let add = |clause| move |near: &Server| _ = near.assert(clause).unwrap();
    let remove = |clause| move |near: &Server| _ = near.update(update(&[clause], &[])).unwrap();

    let retracted = behind(pair, add("owner(a)"), |far| far.update(update(&["owner(a)"], &[])));
    assert_eq!(retracted.unwrap().retracted, 1);

    for goal in ["retract(stray(1))", "retractall(stray(_))"] {
        assert_eq!(behind(pair, add("stray(1)"), |far| far.query(goal)).unwrap().answers.len(), 1);
        assert!(pair.near.latest("stray(X)").is_empty());
    }

    assert!(pair.far.page_on_fast_path("retract(stray(_))".into(), 1, &mut Vec::new()).is_none());

    let on_generation = |generation| {
        let mut update = update(&[], &[]);
        update.if_generation = Some(generation);
        move |far: &Server| far.update(update).map(|updated| updated.generation).map_err(|error| error.code)
    };
    assert_eq!(behind(pair, add("owner(b)"), on_generation(8)), Ok(8));
    assert_eq!(behind(pair, add("owner(c)"), on_generation(8)), Err(Code::Conflict));

    behind(pair, add("owner(d)"), |far| far.query("assertz(pet(d))")).unwrap();
    let orphan = behind(pair, remove("owner(b)"), |far| far.assert("pet(b)"));
    assert_eq!(orphan.unwrap_err().code, Code::ConstraintViolation);

    let source = |text| move |server: &Server| load(server, "source=s", text).unwrap().unchanged;
    source("s(1).")(&pair.far);
    assert!(!behind(pair, |near| _ = source("s(2).")(near), source("s(1).")));

    let drop_all = |near: &Server| _ = near.store.drop_database("default").unwrap();
    behind(pair, drop_all, |far| far.assert("pet(e)")).unwrap();
    behind(pair, drop_all, |far| far.query("assertz(pet(f))")).unwrap();
    assert_eq!(pair.near.latest("pet(X)"), ["f"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_backup_moves_a_database_in_and_out_and_only_one_restore_wins() {
    let embedded = Database::in_memory();
    load(&embedded, "source=rules", &(rows("bulk", 3) + ":- table t/1. t(X) :- bulk(X, _), X < 2.")).unwrap();
    let url = fresh_url();
    let servers = [(); 3].map(|()| Server::new(&url));
    let outcomes = thread::scope(|scope| {
        let restore =
            |server: &Server| server.restore(embedded.backup().unwrap()).map_err(|error| error.code);
        servers.each_ref().map(|server| scope.spawn(move || restore(server))).map(|one| one.join().unwrap())
    });
    assert_eq!(outcomes.iter().filter(|outcome| matches!(outcome, Err(Code::Conflict))).count(), 2);
    let (fresh, folder) = (Server::new(&url), tempfile::tempdir().unwrap());
    let back = Store::open(folder.path(), Options::default()).unwrap().database("default").unwrap();
    back.restore(fresh.backup().unwrap()).unwrap();
    for copy in [&*fresh, &back] {
        assert!(export(copy, "") == export(&embedded, ""));
        assert_eq!(values(copy, "aggregate_all(count, t(_), X)"), ["2"]);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn another_servers_commit_outdates_only_the_constraints_that_it_touches() {
    let Pair { near, far, .. } = &Pair::new();
    load(near, "", ":- dynamic owner/1, pet/1, note/1. :- constraint(owned, (pet(X), \\+ owner(X))).")
        .unwrap();
    // Any run of this one after the given time refuses its commit.
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let time = now() + 2.0;
    near.query(format!("constraint(late, (get_time(Now), Now > {time:.3}))")).unwrap();
    far.assert("owner(a)").unwrap();
    thread::sleep(Duration::from_secs_f64((time - now()).max(0.0) + 0.01));
    for round in 0..3 {
        near.assert(&format!("note({round})")).unwrap();
        far.assert(&format!("note({round})")).unwrap();
    }
    // Only this commit makes the constraint read `owner(a)`.
    far.assert("pet(a)").unwrap();
    assert_eq!(near.update(update(&["owner(a)"], &[])).unwrap_err().code, Code::ConstraintViolation);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_query_that_loses_to_another_server_gets_its_time_back() {
    let Pair { near, far, .. } = &Pair::new();
    near.assert("p(0)").unwrap();
    let mut query = hornbase_engine::Query::new("assertz(p(1)), sleep(2.1)");
    query.timeout = Some(Duration::from_secs(4));
    far.catch_up().unwrap();
    thread::scope(|scope| {
        let slow = scope.spawn(|| far.query(query));
        thread::sleep(Duration::from_millis(500));
        near.assert("p(2)").unwrap();
        slow.join().unwrap().unwrap();
    });
    assert_eq!(near.latest("p(X)"), ["0", "2", "1"]);
}
