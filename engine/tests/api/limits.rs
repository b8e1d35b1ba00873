//! Queries that ask for more than there is.

use std::time::Duration;

use hornbase_engine::{Answers, Code, Database, Options, Query, Result, Store};

use super::support::{load, values};

const MIB: usize = 1 << 20;

fn store(each: usize, total: usize) -> (Store, Database) {
    let mut options = Options::default();
    (options.query_memory, options.total_query_memory) = (each, total);
    let store = Store::in_memory(options);
    let database = store.database("default").unwrap();
    (store, database)
}

fn cursor(database: &Database, goal: &str) -> Result<Answers> {
    let mut query = Query::new(goal);
    query.cache = false;
    let mut answers = database.start(query)?;
    assert!(answers.page(1, &mut Vec::new())?.resumable);
    Ok(answers)
}

#[test]
fn cursors_share_one_budget_and_small_queries_go_on() {
    let (store, database) = store(16 * MIB, 20 * MIB);
    let large = "numlist(1, 500000, _List), member(X, _List)";
    let held = [cursor(&database, large).unwrap(), cursor(&database, large).unwrap()];
    assert!((15 * MIB..20 * MIB).contains(&store.query_memory_in_use()));
    assert_eq!(cursor(&database, large).err().map(|error| error.code), Some(Code::Overloaded));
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

const CARELESS: &str = r#"
    text(Length, Text) :- format(string(Text), "~*c", [Length, 0'a]).
    copies(Count, Item, List) :- length(List, Count), maplist(=(Item), List).
    always(Goal) :- repeat, Goal, fail.
"#;

/// Each would run for many minutes if it were not stopped inside one step.
#[test]
fn single_steps_notice_the_deadline() {
    let database = Database::in_memory();
    load(&database, "", CARELESS).unwrap();
    for goal in [
        r#"text(500000, _Text), re_match("(?=a*b)a", _Text)"#,
        "_Big is 7 ** 50000, copies(20000, _Big, _List), write(_List)",
        "text(1000000, _Text), atom_string(_Atom, _Text), copies(20000, _Atom, _List), variant_sha1(_List, _)",
        "functor(_One, f, 3000000), functor(_Other, f, 3000000), always(_One = _Other)",
    ] {
        let mut query = Query::new(goal);
        query.timeout = Some(Duration::from_millis(400));
        assert_eq!(database.query(query).unwrap_err().code, Code::Timeout, "{goal}");
    }

    let mut query = Query::new("_Big is 7 ** 50000, copies(20000, _Big, List)");
    query.timeout = Some(Duration::from_millis(400));
    let mut answers = database.start(query).unwrap();
    let texts = answers.next_answer().and_then(|answer| answer.unwrap().texts());
    assert_eq!(texts.unwrap_err().code, Code::Timeout);
}

#[test]
fn what_is_kept_beside_the_heap_counts() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    load(&database, "", CARELESS).unwrap();
    for goal in [
        "text(100000, _Text), between(1, 100, N), atom_concat(f, N, Flag), create_prolog_flag(Flag, _Text, []), fail",
        "format(string(_Text), \"~*c\", [300000, 0'[]), open_string(_Text, _In), catch(read(_In, _), _, true)",
        "length(_List, 60000), write_canonical(_List)",
        &"[".repeat(300_000),
    ] {
        assert_eq!(database.query(goal).unwrap_err().code, Code::MemoryLimit, "{}", &goal[..40]);
    }
    let many: String = (0..5000).map(|number| format!("p{number}.\n")).collect();
    assert_eq!(load(&database, "", &many).unwrap_err().code, Code::MemoryLimit);
}

#[test]
fn records_are_bounded() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    let refusal = |options: &str, text: String| load(&database, options, &text).unwrap_err().message.clone();
    assert!(refusal("format=jsonl predicate=p", "[".repeat(5 * MIB)).contains("over 4 MiB"));
    assert!(refusal("format=jsonl predicate=p", format!("[{}1]", "1,".repeat(5000))).contains("4096 values"));
    assert!(refusal("format=csv predicate=p delimiter=,", "a,".repeat(140_000)).contains("131072 cells"));
    let doubling: String = (0..30).map(|at| format!(" and _{at} holds f _{0} _{0}", at + 1)).collect();
    assert!(refusal("format=nl", format!("p _0{doubling} .")).contains("too large"));
}

#[test]
fn a_long_atom_counts_each_time_that_it_is_stored() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    let copies = "text(100000, _Text), atom_string(_Atom, _Text), copies(100, _Atom, List)";
    load(&database, "", CARELESS).unwrap();
    assert_eq!(
        database.query(format!("{}, assertz(p(_List))", copies.replace("List", "_List"))).unwrap_err().code,
        Code::MemoryLimit
    );
    let expansion = format!("term_expansion(go, p(List)) :- {copies}. go.");
    assert_eq!(load(&database, "", &expansion).unwrap_err().code, Code::MemoryLimit);
}

#[test]
fn the_cache_counts_the_atoms_that_it_keeps_alive() {
    let database = Database::in_memory();
    load(&database, "", CARELESS).unwrap();
    load(
        &database,
        "",
        ":- table named/2. word(N, A) :- text(N, T), atom_string(A, T). named(N, A) :- word(N, A).",
    )
    .unwrap();
    for goal in [
        "word(100000, X)",
        "named(100001, _)",
        "findall(_A, (between(1, 1500, _N), atom_concat(a, _N, _A)), X)",
    ] {
        let before = database.info().unwrap().cache.used;
        database.query(goal).unwrap();
        assert!(database.info().unwrap().cache.used > before + 100_000, "{goal}");
    }
}
