//! Queries that ask for more than there is.

use hornbase_engine::{Answers, Code, Database, Options, Result, Store};

use super::support::values;

const MIB: usize = 1 << 20;

fn store(each: usize, total: usize) -> (Store, Database) {
    let mut options = Options::default();
    (options.query_memory, options.total_query_memory) = (each, total);
    let store = Store::in_memory(options);
    let database = store.database("default").unwrap();
    (store, database)
}

fn cursor(database: &Database, goal: &str) -> Result<Answers> {
    let mut answers = database.start(goal)?;
    assert!(answers.page(1, &mut Vec::new())?.resumable);
    Ok(answers)
}

#[test]
fn cursors_share_one_budget_and_small_queries_go_on() {
    let (store, database) = store(16 * MIB, 20 * MIB);
    let large = "numlist(1, 500000, _List), member(X, _List)";
    let held = [cursor(&database, large).unwrap(), cursor(&database, large).unwrap()];
    assert!((15 * MIB..20 * MIB).contains(&store.query_memory_in_use()));
    assert_eq!(database.query(large).unwrap_err().code, Code::Overloaded);
    assert_eq!(database.query("numlist(1, 5000000, _)").unwrap_err().code, Code::MemoryLimit);
    assert_eq!(values(&database, "numlist(1, 30000, _List), length(_List, X)"), ["30000"]);
    drop(held);
    assert_eq!(store.query_memory_in_use(), 0);
    assert!(cursor(&database, large).is_ok());
}

#[test]
fn small_cursors_count_too() {
    let (_store, database) = store(MIB, MIB);
    let cursors: Vec<_> = (0..200).map(|_| cursor(&database, "between(1, 9, X)")).collect();
    assert!(cursors[0].is_ok());
    assert_eq!(cursors[199].as_ref().err().map(|error| error.code), Some(Code::Overloaded));
    assert_eq!(values(&database, "X = 1"), ["1"]);
}

#[test]
fn a_paused_cursor_gives_back_what_it_no_longer_needs() {
    let (store, database) = store(16 * MIB, 20 * MIB);
    let _held = cursor(&database, "numlist(1, 500000, _), fail ; between(1, 9, X)").unwrap();
    assert!(store.query_memory_in_use() < MIB);
}

#[test]
fn a_query_that_could_not_fit_alone_is_not_told_to_try_again() {
    let (_store, database) = store(1000 * MIB, 4 * MIB);
    assert_eq!(database.query("numlist(1, 500000, _)").unwrap_err().code, Code::MemoryLimit);
}
