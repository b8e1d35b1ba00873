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
        "text(4000000, _Text), atom_concat(_Text, b, _One), atom_concat(_Text, c, _Other), always(_One @< _Other)",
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

/// Each is one operation that takes seconds in a release build, and is the last thing that its query does.
#[test]
fn an_operation_on_huge_numbers_is_stopped_in_the_middle() {
    let database = Database::in_memory();
    load(&database, "", CARELESS).unwrap();
    load(&database, "", "huge(Bits, Number) :- Number is (1 << Bits) // 7.").unwrap();
    for goal in [
        "_ is 7 ** 5900000",
        "huge(8000000, _X), _ is _X * _X",
        "huge(16000000, _X), _Y is random(1 << 8000000), _ is _X mod _Y",
        "huge(4000000, _X), _ is _X ** (1r2)",
        "huge(50000, _X), huge(800, _E), _ is powm(3, _E, _X)",
        "huge(16000000, _X), catch(atom_length(_X, _), _, true)",
        "huge(16000000, _X), catch(format(atom(_), '~D', [_X]), _, true)",
        "huge(16000000, _X), term_to_atom(f(_X), _)",
        "format(string(_S), '~*c', [5000000, 0'7]), catch(number_string(_, _S), _, true)",
    ] {
        let mut query = Query::new(goal);
        query.timeout = Some(Duration::from_millis(if cfg!(debug_assertions) { 50 } else { 10 }));
        assert_eq!(database.query(query).unwrap_err().code, Code::Timeout, "{goal}");
    }
    let mut query = Query::new("huge(16000000, X)");
    query.timeout = Some(Duration::from_millis(500));
    let digits = database.start(query).unwrap().next_answer().and_then(|answer| answer.unwrap().texts());
    assert_eq!(digits.unwrap_err().code, Code::Timeout);
    let culprit = database.query("huge(16000000, _X), atom_length(f(_X), _)").unwrap_err();
    assert!(culprit.message.contains("f(...)"), "{}", culprit.message);
    let proof = database.why("huge(16000000, X), integer(X)").unwrap().proof;
    assert!(proof.iter().any(|step| step.goal == "integer(...)"));
}

/// Compiling each of these took the square of its length, and no timeout stopped it.
#[test]
fn long_clauses_are_compiled_in_one_pass() {
    let database = Database::in_memory();
    for length in [100, 3000, 60_000] {
        let (letters, blanks, goals) =
            ("a".repeat(length), "_,".repeat(length), "atom(a),".repeat(length / 4));
        let program = format!(
            "text{length} --> \"{letters}\". blanks{length}([{blanks}z]). first{length}(X) :- {goals} member(X, [1, 2]), !."
        );
        load(&database, "", &program).unwrap();
        assert_eq!(
            values(&database, &format!("phrase(text{length}, _L), length(_L, X)")),
            [length.to_string()]
        );
        assert_eq!(values(&database, &format!("blanks{length}(_L), last(_L, X)")), ["z"]);
        assert_eq!(values(&database, &format!("first{length}(X)")), ["1"]);
    }
}

/// Two cycles of these lengths have 400 million pairs of cells.
#[test]
fn cyclic_terms_are_compared_in_the_memory_of_their_cells() {
    let database = Database::in_memory();
    load(&database, "", CARELESS).unwrap();
    load(&database, "", "ring(N, R) :- copies(N, a, L), append(L, R, R).").unwrap();
    assert_eq!(values(&database, "ring(20011, _A), ring(20021, _B), _A = _B, compare(X, _A, _B)"), ["="]);
}

#[test]
fn wide_terms_are_compared_from_the_left() {
    let database = Database::in_memory();
    let wide = "numlist(1, 2500, _L), _W =.. [w|_L], append(_L, [f(_W, a), 1], _P), append(_L, [f(_W, b), 0], _Q), \
                _One =.. [w|_P], _Other =.. [w|_Q], copy_term(_One, _Copy)";
    for (goal, order) in [
        ("_One, _Other", "<"),
        ("_Other, _Copy", ">"),
        ("_One, _Copy", "="),
        ("g(_One, 2), g(_Copy, 1)", ">"),
    ] {
        assert_eq!(values(&database, &format!("{wide}, compare(X, {goal})")), [order]);
    }
}

#[test]
fn large_copies_keep_their_contents() {
    let database = Database::in_memory();
    let rows = "findall(f(_N, _V, _V, \"text\", 1.5), between(1, 3000, _N), _Rows)";
    for goal in [
        "last(_Rows, f(3000, _A, _B, \"text\", 1.5)), _A == _B, term_variables(_Rows, _Vs), length(_Vs, X)",
        "copy_term(_Rows, _Copy), _Copy =@= _Rows, term_variables(_Rows-_Copy, _Vs), length(_Vs, _L), X is _L // 2",
        "_T = g(_T, _Rows), copy_term(_T, g(g(_, _Copy), _)), _Copy =@= _Rows, _Copy \\== _Rows, length(_Copy, X)",
    ] {
        assert_eq!(values(&database, &format!("{rows}, {goal}")), ["3000"], "{goal}");
    }
}

#[test]
fn a_proof_is_cut_short_to_fit_the_memory_limit() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    load(&database, "", CARELESS).unwrap();
    load(&database, "", "down(0, _) :- !. down(N, T) :- M is N - 1, down(M, T).").unwrap();
    let explanation = database.why("text(20000, T), down(300, T)").unwrap();
    assert!(explanation.holds() && explanation.is_truncated);
    assert!(explanation.to_json(true).len() < MIB);
}

#[test]
fn a_match_that_could_run_far_past_the_deadline_is_refused() {
    let database = Database::in_memory();
    load(&database, "", CARELESS).unwrap();
    let mut query = Query::new(r#"text(200000, _Text), re_match("[ab]*a[ab]{9000}c", _Text)"#);
    query.timeout = Some(Duration::from_secs(10));
    assert!(database.query(query).unwrap_err().term.as_ref().unwrap().contains("match_limit"));
}

#[test]
fn a_restore_takes_its_memory_from_the_total() {
    let (store, database) = store(16 * MIB, 20 * MIB);
    let original = Database::in_memory();
    load(
        &original,
        "",
        &(0..400).map(|number| format!("p({number}, {}).\n", "a".repeat(3000))).collect::<String>(),
    )
    .unwrap();
    let held = [(); 2].map(|()| cursor(&database, "numlist(1, 560000, _List), member(X, _List)").unwrap());
    store.create_database("copy").unwrap();
    let restore = || store.database("copy").unwrap().restore(original.backup().unwrap());
    assert_eq!(restore().unwrap_err().code, Code::Overloaded);
    drop(held);
    assert_eq!(restore().unwrap().restored, 400);
}

/// As the server reads a request.
fn with_json(goal: &str, params: &str, assume: &str) -> Query {
    let mut query = Query::new(goal);
    query.params = serde_json::from_str(params).unwrap();
    query.assume = serde_json::from_str::<hornbase_engine::Items>(assume).unwrap().0;
    query
}

#[test]
fn long_json_is_read_within_the_limits() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    let list = |length: usize| format!(r#"[{}{{"var": "A"}}]"#, "1,".repeat(length));
    let params = format!(r#"{{"L": {}, "V": {{"var": "A"}}}}"#, list(20_000));
    let query = with_json(
        "last(L, _Last), _Last == V, p(_M), q, length(_M, X)",
        &params,
        r#"["q", {"functor": "p", "args": [[1]]}]"#,
    );
    assert_eq!(database.query(query).unwrap().answers[0]["X"].to_string(), "1");

    let refusal = |query: Query| database.query(query).unwrap_err();
    assert!(refusal(with_json("nonvar(L)", &params, "[]")).message.contains("`V`, which is not a variable"));
    assert!(
        refusal(with_json("true", "{}", r#"["q", {"name": 1}]"#))
            .message
            .starts_with("in item 2 of `assume`")
    );
    assert_eq!(
        refusal(with_json("nonvar(L)", &format!(r#"{{"L": {}}}"#, list(500_000)), "[]")).code,
        Code::MemoryLimit
    );
    assert_eq!(refusal(with_json("true", "{}", &format!("[{}]", list(500_000)))).code, Code::MemoryLimit);
    let mut huge =
        with_json("nonvar(N)", &format!(r#"{{"N": {{"int": "{}"}}}}"#, "7".repeat(1_000_000)), "[]");
    huge.timeout = Some(Duration::from_millis(20));
    assert_eq!(refusal(huge).code, Code::Timeout);
}

#[test]
fn a_query_and_its_answers_share_their_room() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    assert!(database.query("numlist(1, 120000, X)").is_ok());
    assert_eq!(database.query("numlist(1, 220000, X)").unwrap_err().code, Code::MemoryLimit);
    assert!(database.query("numlist(1, 220000, _)").is_ok());
}

#[test]
fn a_timeout_that_was_spent_waiting_for_the_lock_says_so() {
    let mut options = Options::default();
    options.timeout = Duration::from_millis(300);
    let database = Store::in_memory(options).database("default").unwrap();
    // Its page cannot end, and so holds the lock, until the sink is released.
    struct Stalled(std::sync::mpsc::Sender<()>, std::sync::mpsc::Receiver<()>);
    impl hornbase_engine::Sink for Stalled {
        fn push(&mut self, _: hornbase_engine::Answer<'_>) -> Result<()> {
            self.0.send(()).unwrap();
            _ = self.1.recv();
            Ok(())
        }
        fn clear(&mut self) {}
    }
    let ((tell, locked), (release, released)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel());
    let writer = database.clone();
    let holder = std::thread::spawn(move || {
        _ = writer.start("assertz(p(1))").unwrap().page(1, &mut Stalled(tell, released))
    });
    locked.recv().unwrap();
    let mut update = hornbase_engine::Update::default();
    update.assert = vec!["p(2)".into()];
    for error in [database.update(update).unwrap_err(), database.query("assertz(p(3))").unwrap_err()] {
        assert!(error.code == Code::Timeout && error.message.contains("writer's lock"), "{error}");
    }
    drop(release);
    holder.join().unwrap();
}

#[test]
fn what_is_kept_beside_the_heap_counts() {
    let (_store, database) = store(4 * MIB, 100 * MIB);
    load(&database, "", CARELESS).unwrap();
    for goal in [
        "text(100000, _Text), between(1, 100, N), atom_concat(f, N, Flag), create_prolog_flag(Flag, _Text, []), fail",
        "format(string(_Text), \"~*c\", [300000, 0'[]), open_string(_Text, _In), catch(read(_In, _), _, true)",
        "length(_List, 60000), write_canonical(_List)",
        "format(string(_Text), \"~*c\", [700000, 1]), write(_Text)",
        "text(900000, _Text), assertz(p(_Text)), assertz(q(_Text))",
        "functor(_Wide, f, 150000), term_variables(_Wide, _)",
        "numlist(1, 200000, _List), catch(throw(_List), _, true)",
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
    assert!(refusal("", format!("p([{}1]).", "1,".repeat(100_000))).contains("memory limit"));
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

#[test]
fn a_pattern_or_a_record_that_would_outgrow_the_memory_is_refused() {
    let mut small = hornbase_engine::Options::default();
    small.query_memory = 8 << 20;
    let database = hornbase_engine::Store::in_memory(small).database("default").unwrap();
    let matches = |times| database.query(format!("re_match('{}', a)", r"(?=\\w)".repeat(times)));
    assert_eq!(matches(3).unwrap().answers.len(), 1);
    assert_eq!(matches(500).unwrap_err().code, Code::MemoryLimit);

    let record = |items| format!("{{\"a\": [{}1]}}\n", r#"{"b":1},"#.repeat(items));
    let load = |items| super::support::load(&database, "format=jsonl predicate=p", &record(items));
    assert_eq!(load(1000).unwrap().loaded, 1);
    assert!(load(60_000).unwrap_err().hint.as_ref().unwrap().contains("split it"));
}
