//! Loads that span many chunks, that fail midway, or that other commits overtake.

use std::{
    fs,
    io::{self, Read, Write},
    path::Path,
};

use hornbase_engine::{Code, Database, Options, Store};

use super::support::{load, options, values};

/// Enough rows of [`row`] for several chunks, and for more than the rows that types come from.
const ROWS: usize = 12_000;

fn row(template: &str, number: usize) -> String {
    template.replace('N', &number.to_string()).replace('P', &"p".repeat(100))
}

fn rows(template: &str) -> String {
    (0..ROWS).map(|number| row(template, number)).collect()
}

fn assert_holds_rows_in_order(database: &Database, pattern: &str) {
    let goal =
        format!("findall(N, {pattern}, _All), length(_All, X), _Last is X - 1, numlist(0, _Last, _All)");
    assert_eq!(values(database, &goal), [ROWS.to_string()], "{pattern}");
}

/// The end of an input, which runs an action when it is reached.
struct Then<F>(Option<F>);

impl<F: FnOnce() -> io::Result<()>> Read for Then<F> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(()), |action| action()).map(|()| 0)
    }
}

#[test]
fn every_format_keeps_its_order_across_chunks() {
    let array = format!("[{}]", rows("{\"n\": N,\n \"s\": \"],\\\"P\"},").trim_end_matches(','));
    let number = "rdf(_, _, literal(_A)), atom_number(_A, N)";
    for (format, text, pattern) in [
        ("prolog", rows("p(N, 'a.\\nP'). % x.\n"), "p(N, _)"),
        ("csv", rows("N,\"a,\n\"\"P\"\r\n"), "p(N, _)"),
        ("jsonl", rows("[N, \"P\"]\n"), "p(N, _)"),
        ("json", array, "p(N, _)"),
        ("ntriples", rows("<urn:P> <urn:p> \"N\" .\n"), number),
        ("turtle", format!("@prefix u: <urn:> .\n{}", rows("u:P\n u:p \"N\" .\n")), number),
        ("nl", rows("p N P .\n"), "p(N, _)"),
    ] {
        let database = Database::in_memory();
        let loaded = load(&database, &format!("format={format} predicate=p"), &text).unwrap();
        assert_eq!(loaded.loaded, ROWS as u64, "{format}");
        assert_holds_rows_in_order(&database, &format!("({pattern})"));
    }
}

#[test]
fn a_directive_governs_the_chunks_that_were_parsed_ahead_of_it() {
    let (database, facts) = (Database::in_memory(), rows("p(N, \"a\", 'x P').\n"));
    let change =
        ":- set_prolog_flag(double_quotes, atom), retract(p(7, _, _)).\np(rule, a, _) :- true, true.\n";
    load(&database, "", &format!("{facts}{change}{facts}")).unwrap();
    assert_holds_rows_in_order(&database, "(p(N, a, _), integer(N))");
    assert_eq!(values(&database, "aggregate_all(count, p(_, \"a\", _), X)"), [(ROWS + 1).to_string()]);
    assert_eq!(values(&database, "p(7, X, _)"), ["a"]);
}

#[test]
fn late_faults_are_named_by_line_up_to_twenty() {
    let database = Database::in_memory();
    for (words, good, bad, code) in [
        ("format=csv predicate=p", "N,P\n", "007,late\n", Code::BadData),
        ("format=csv predicate=p", "N,P\n", "1,2,3\n", Code::BadData),
        ("", "p(N, 'P').\n", "p(a b).\n", Code::SyntaxError),
    ] {
        let error = load(&database, words, &(rows(good) + &bad.repeat(30))).unwrap_err();
        assert_eq!((error.code, error.line, error.more.len()), (code, Some(ROWS as u64 + 1), 19), "{error}");
        assert_eq!(error.more[18].line, Some(ROWS as u64 + 20));
        assert_eq!(error.excerpt.as_deref(), Some(bad.trim_end()));
    }
    assert_eq!(database.generation(), 0);
}

#[test]
fn columns_count_from_the_start_of_a_line_that_spans_chunks() {
    let good = rows("p(N, 'éP'). ");
    let error = load(&Database::in_memory(), "", &format!("{good}p(a b).")).unwrap_err();
    assert_eq!((error.line, error.column), (Some(1), Some(good.chars().count() as u64 + 5)));
    assert!(good.starts_with(error.excerpt.as_deref().unwrap()));
}

fn files_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut names: Vec<_> = entries
        .flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path.display().to_string()] })
        .collect();
    names.sort();
    names
}

#[test]
fn an_input_that_breaks_off_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    // A store that has been closed once has its catalog.
    Store::open(folder.path(), Options::default()).unwrap().close().unwrap();
    let store = Store::open(folder.path(), Options::default()).unwrap();
    let (database, before) = (store.database("default").unwrap(), files_in(folder.path()));
    let text = rows("N,P\n").repeat(8);

    let broken = text.as_bytes().chain(Then(Some(|| Err(io::ErrorKind::ConnectionReset.into()))));
    assert_eq!(database.load(broken, options("format=csv predicate=p")).unwrap_err().code, Code::BadData);

    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(b"p(1).\n:- halt.\n").unwrap();
    let packed = gzip.finish().unwrap();
    assert_eq!(database.load(&packed[..packed.len() - 3], options("")).unwrap_err().code, Code::BadData);

    let cancelled = options("format=csv predicate=p");
    let cancel = cancelled.cancel.clone();
    let input = Then(Some(|| {
        cancel.cancel();
        Ok(())
    }));
    assert_eq!(database.load(text.as_bytes().chain(input), cancelled).unwrap_err().code, Code::Cancelled);

    assert_eq!((database.generation(), database.info().unwrap().predicates.len()), (0, 0));
    store.close().unwrap();
    assert_eq!(files_in(folder.path()), before);
}

/// Loads `text`, while `goal` commits after the load has taken its snapshot.
fn overtaken(
    database: &Database,
    text: &str,
    goal: &str,
) -> hornbase_engine::Result<hornbase_engine::Loaded> {
    let commit = Then(Some(|| database.query(goal).map(drop).map_err(io::Error::other)));
    database.load(format!("{text}{}", " ".repeat(100)).as_bytes().chain(commit), options("source=s"))
}

#[test]
fn an_overtaken_load_runs_its_directives_again() {
    let database = Database::in_memory();
    load(&database, "", "count(0).").unwrap();
    let text = rows("p(N, 'P').\n") + ":- retract(count(N)), M is N + 1, assertz(count(M)), write(M).\n";
    let loaded = overtaken(&database, &text, "retract(count(_)), assertz(count(10))").unwrap();
    assert_eq!((loaded.generation, &*loaded.output), (3, "11"));
    assert_eq!(values(&database, "count(X)"), ["11"]);
    assert_holds_rows_in_order(&database, "p(N, _)");

    let error = overtaken(&database, ":- count(N), must_be(integer, N).", "asserta(count(x))").unwrap_err();
    assert_eq!((error.code, error.line), (Code::Exception, Some(1)));
    let error = overtaken(&database, ":- if(count(y)). a. :- endif.", "assertz(count(y))").unwrap_err();
    assert_eq!(error.code, Code::Conflict);
    let error = overtaken(&database, "doc([b, a]).", "descriptors(doc/1, [1])").unwrap_err();
    assert_eq!(error.code, Code::Conflict);
    assert_holds_rows_in_order(&database, "p(N, _)");
}

#[test]
fn a_bundle_carries_the_files_that_a_program_names_and_no_others() {
    let (folder, database) = (tempfile::tempdir().unwrap(), Database::in_memory());
    let path = |name: &str| folder.path().join(name);
    fs::write(path("main.pl"), "p(1).\n:- initialization(consult(other)).\n:- include('part.pl').\n")
        .unwrap();
    fs::write(path("part.pl"), "p(2).\n").unwrap();
    fs::write(path("other.pl"), ":- ensure_loaded(main).\np(3).\n").unwrap();
    fs::write(path("secret.pl"), "p(secret).\n").unwrap();
    let send = || {
        let mut options = options("");
        options.source = Some(path("main.pl").canonicalize().unwrap().display().to_string());
        database.load(hornbase_engine::bundle(&path("main.pl"), None).unwrap(), options)
    };
    assert_eq!(send().unwrap().loaded, 3);
    assert!(send().unwrap().unchanged);
    assert_eq!(values(&database, "p(X)"), ["1", "2", "3"]);

    fs::write(path("part.pl"), ":- atom_concat(sec, ret, File), consult(File).\n").unwrap();
    let error = send().unwrap_err();
    assert!(error.message.contains("cannot open `secret`"), "{error}");
}

#[test]
fn a_table_warns_of_what_it_may_have_lost() {
    let warnings = |text: &str| {
        let loaded = load(&Database::in_memory(), "format=csv predicate=p", text).unwrap();
        loaded.warnings.iter().map(|warning| warning.message.clone()).collect::<String>()
    };
    assert!(warnings("ada,london\nalan,wilmslow\n").contains("`header` settles it"));
    assert!(warnings("id,size\na,1.5\nb,9007199254740993\n").contains("`9007199254740993` were rounded"));
    assert_eq!(warnings("name,city\nada,london\n"), "");
    assert_eq!(warnings("id,size\na,1.5\nb,18014398509481984\n"), "");
}

#[test]
fn programs_cannot_reach_the_catalog() {
    let database = Database::in_memory();
    load(&database, "source=one", ":- table p/1. p(1).").unwrap();
    for goal in [
        "assertz('$declared'(p, 1, table(q/1)))",
        "retract('$declared'(_, _, _))",
        "retractall('$source'(_, _, _, _))",
        "abolish('$declared'/3)",
        "dynamic('$source'/4)",
        "erase('$clause'('$declared', 3, 0))",
        "'$source'(_, _, _, _)",
    ] {
        assert_eq!(database.query(goal).unwrap_err().code, Code::Exception, "{goal}");
    }
    assert!(
        values(&database, "clause('$declared'(X, _, _), true) ; current_predicate('$source'/X)").is_empty()
    );
    assert!(load(&database, "", "'$source'(one, a, b, 1).").is_err());
    assert!(load(&database, "format=csv predicate=$declared", "1,2,3").is_err());
    assert_eq!(values(&database, "current_declaration(X)"), ["table p/1"]);
}
