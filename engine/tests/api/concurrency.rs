//! Real threads on one database.

use std::thread;

use hornbase_engine::{Code, Database, Query};

use super::support::{load, values};

#[test]
fn transfers_keep_their_total_and_need_no_retry() {
    let database = Database::in_memory();
    let program = "balance(0, 100). balance(1, 100). balance(2, 100).
        add(Account, Amount) :- retract(balance(Account, Old)), New is Old + Amount, assertz(balance(Account, New)).";
    let first = load(&database, "", program).unwrap().generation;
    thread::scope(|scope| {
        for from in 0..3 {
            let database = &database;
            scope.spawn(move || {
                for _ in 0..100 {
                    let transfer = format!("write(once), add({from}, -7), add({}, 7)", (from + 1) % 3);
                    let reply = database.query(transfer).unwrap();
                    assert_eq!((reply.answers.len(), &*reply.output), (1, "once"));
                    assert_eq!(values(database, "aggregate_all(sum(B), balance(_, B), X)"), ["300"]);
                }
            });
        }
    });
    assert_eq!(values(&database, "balance(_, X)"), ["100"; 3]);
    assert_eq!(database.generation(), first + 300);
}

#[test]
fn a_cancelled_query_keeps_nothing_and_frees_the_lock() {
    let (database, query) = (Database::in_memory(), Query::new("assertz(p(1)), repeat, fail"));
    let cancel = query.cancel.clone();
    let mut answers = database.start(query).unwrap();
    let running = thread::spawn(move || answers.page(1, &mut Vec::new()));
    cancel.cancel();
    assert_eq!(running.join().unwrap().unwrap_err().code, Code::Cancelled);
    assert_eq!(values(&database, "assertz(p(2)), p(X)"), ["2"]);
}

#[test]
fn a_query_waits_for_its_generation() {
    let (database, mut query) = (Database::in_memory(), Query::new("p(X)"));
    query.min_generation = Some(1);
    thread::scope(|scope| {
        let waiting = scope.spawn(|| database.query(query));
        database.query("assertz(p(1))").unwrap();
        assert_eq!(waiting.join().unwrap().unwrap().answers.len(), 1);
    });
}

#[test]
fn a_transaction_within_a_query_is_kept_whole_or_not_at_all() {
    let database = Database::in_memory();
    assert_eq!(values(&database, "transaction((member(X, [1, 2]), assertz(p(X))))"), ["1"]);
    assert_eq!(
        values(&database, "transaction(retract(p(2))) ; catch(transaction(throw(early)), X, true)"),
        ["early"]
    );
    for ending in ["fail", "throw(late)"] {
        let goal = format!("catch(transaction((retract(p(1)), {ending})), _, true) ; true");
        assert_eq!(database.query(goal).unwrap_err().code, Code::Exception);
    }
    assert_eq!(values(&database, "p(X)"), ["1"]);
}
