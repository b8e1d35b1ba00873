//! The frozen store, backup and PostgreSQL tables in `migrations/format-1`, which every version must be able to read.
//!
//! Each is compared with the same history played by today's code. `HORNBASE_FREEZE=format-2` also writes that
//! history in today's format, to a new folder of that name.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use hornbase_engine::{Code, Database, Files, Includes, Loaded, Options, Residency, Store};
use hornbase_storage::copy_tree;
use tempfile::TempDir;

use super::support::{export, load, options, values};

static FROZEN: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(name) = std::env::var_os("HORNBASE_FREEZE") {
        freeze(&folder().with_file_name(name));
    }
    folder()
});

/// Each with how many answers it has. Between them they use every index and every declaration.
const GOALS: [(&str, usize); 13] = [
    ("term(X)", 23),
    ("term(T), term(T), X = T", 23),
    ("order(X)", 8),
    ("path(a, X) ; cheapest(tea, X) ; longest(word, X)", 4),
    ("nothing(X, _) ; emptied(X)", 0),
    ("X = \"codes\" ; X is 1 / 3 ; X = (a likes b)", 3),
    ("current_declaration(X)", 25),
    ("document(X, {0, t(1)} contained_in _)", 3),
    ("person(X, _, _) ; added(X, 1999)", 3),
    ("named(P), between(1, 7, I), N is I * 41, row(N, [_, K, _, _]), call(P, N, K, _, X)", 28),
    ("named(P), between(1, 7, I), N is I * 41, row(N, [_, K, _, _]), call(P, X, K, _, _)", 28),
    ("named(P), between(1, 7, I), row(I, [_, _, V, F]), call(P, X, _, V, F)", 126),
    ("named(P), call(P, X, _, _, f(39, _))", 98),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../migrations/format-1")
}

fn load_input(database: &Database, name: &str, words: &str) -> Loaded {
    let (path, mut options) =
        (folder().join("inputs").join(name), options(&format!("source={name} {words}")));
    options.includes = Some(Arc::new(Unrooted(Files::beside(&path))));
    database.load(File::open(path).unwrap(), options).unwrap()
}

/// Names files as if the inputs were the only folder, so that no store holds a path of one machine.
struct Unrooted(Files);

impl Includes for Unrooted {
    fn open(&self, _: Option<&str>, path: &str) -> io::Result<(String, Box<dyn io::Read + Send>)> {
        self.0.open(None, path).map(|(_, bytes)| (path.to_owned(), bytes))
    }
}

fn load_inputs(database: &Database) -> [Loaded; 2] {
    [load_input(database, "main.pl", ""), load_input(database, "person.csv", "format=csv predicate=person")]
}

/// Ends in commits of every kind that no checkpoint has folded.
fn play(store: &Store) {
    store.pause_upkeep();
    for name in ["other", "empty", "dropped"] {
        store.create_database(name).unwrap();
    }
    load(&store.database("dropped").unwrap(), "", "gone.").unwrap();
    store.drop_database("dropped").unwrap();
    load(&store.database("other").unwrap(), "", ":- auto_table. p(X) :- p(X). p(1).").unwrap();
    let database = store.database("default").unwrap();
    let run = |goal| assert_eq!(database.query(goal).unwrap().answers.len(), 1, "{goal}");
    load_inputs(&database);
    load(&database, "source=vacated", "order(vacated).").unwrap();
    load(&database, "source=replaced", "order(replaced). emptied(1).").unwrap();
    run("asserta(order(first)), assertz(order(last)), retract(plain(7, _, _, _))");
    run("forall(member(P, [plain, by_nu, by_field, by_width]), assertz(named(P)))");
    database.checkpoint().unwrap();
    // The first leaves gaps in the ids of a segment that is written again, and the second dead rows.
    run("forall(between(100, 199, N), ( N mod 41 =:= 0 -> true ; retract(by_width(N, _, _, _)) ))");
    run("retract(plain(2000, _, _, _))");
    database.checkpoint().unwrap();
    load(&database, "source=vacated", "").unwrap();
    load(&database, "source=replaced", "order(again). order(and_again).").unwrap();
    load(&database, "", &String::from_iter((0..2000).map(|row| format!("added(row, {row}).\n")))).unwrap();
    run("residency(edge/2, disk), retract(plain(1000, _, _, _))");
    // One record is cut into pieces, and one is too long for the log itself.
    run("format(atom(A), '~`xt~*|', [9000]), assertz(long(A))");
    run("format(atom(A), '~`xt~*|', [140000]), assertz(term(A))");
}

fn freeze(folder: &Path) {
    fs::create_dir(folder).expect("a format is frozen only once");
    // A second start leaves one more kind of file of sled's.
    drop(Store::open(folder.join("store"), Options::default()).unwrap());
    play(&Store::open(folder.join("store"), Options::default()).unwrap());
    let mut backup = today().database("default").unwrap().backup().unwrap();
    io::copy(&mut backup, &mut File::create(folder.join("default.backup")).unwrap()).unwrap();
}

/// A new store with the frozen one's history, and no index to trust.
fn today() -> Store {
    let mut options = Options::default();
    options.use_indexes = false;
    let store = Store::in_memory(options);
    play(&store);
    store
}

/// Opening a store changes it.
fn copy_of_store() -> TempDir {
    let copy = TempDir::new().unwrap();
    copy_tree(&FROZEN.join("store"), copy.path()).unwrap();
    copy
}

fn assert_whole(store: &Store) {
    assert_eq!(store.database_names(), ["default", "empty", "other"]);
    assert_eq!(values(&store.database("other").unwrap(), "p(X)"), ["1"]);
    store.create_database("dropped").unwrap();
    let generations = ["default", "dropped"].map(|name| store.database(name).unwrap().generation());
    assert_eq!(generations, [14, 3]);
    assert_same(&store.database("default").unwrap());
}

fn assert_same(found: &Database) {
    static EXPECTED: LazyLock<Vec<String>> =
        LazyLock::new(|| describe(&today().database("default").unwrap()));
    describe(found)
        .iter()
        .zip(&*EXPECTED)
        .for_each(|(found, expected)| assert!(found == expected, "{found:.300}"));
    assert!(load_inputs(found).iter().all(|loaded| loaded.unchanged));
    assert_eq!(found.query("assertz(edge(z, z))").unwrap_err().code, Code::ConstraintViolation);
    assert!(found.query("choose(fail)").unwrap().ask.is_some());
    load(found, "source=vacated", "order(back).").unwrap();
    assert_eq!(
        values(found, "order(X)").join(" "),
        "first before_consult consulted after_consult included back again and_again last"
    );
}

fn describe(database: &Database) -> Vec<String> {
    let answers = |(goal, count)| {
        let found = values(database, goal);
        assert_eq!(found.len(), count, "{goal}");
        format!("{goal}: {found:?}")
    };
    let origins = ["order(consulted)", "order(included)", "term(1.5)", "person(ada, _, _)", "added(_, 70)"]
        .map(|goal| format!("{:?}", database.why(goal).unwrap().proof));
    GOALS.into_iter().map(answers).chain(origins).chain([export(database, "")]).collect()
}

#[test]
fn the_frozen_store_opens_in_every_residency() {
    for residency in [Residency::Memory, Residency::Index, Residency::Disk] {
        let (copy, mut options) = (copy_of_store(), Options::default());
        options.residency = residency;
        let store = Store::open(copy.path(), options).unwrap();
        assert_whole(&store);
        store.close().unwrap();
        assert_eq!(hornbase_engine::check(copy.path()).unwrap().problems, [""; 0]);
    }
}

#[test]
fn a_damaged_store_of_format_1_is_refused_and_left_as_it_was() {
    let copy = copy_of_store();
    assert_eq!(hornbase_engine::check(copy.path()).unwrap().problems, [""; 0]);
    let data = copy.path().join("log/db");
    let mut bytes = fs::read(&data).unwrap();
    let at = bytes.windows(100).position(|window| window == [b'x'; 100]).unwrap();
    bytes[at] ^= 1;
    fs::write(&data, &bytes).unwrap();
    let error = Store::open(copy.path(), Options::default()).err().unwrap();
    assert!(error.code == Code::Corrupt && error.message.contains("lost 2 of its commits"), "{error}");
    assert!(fs::read(&data).unwrap() == bytes);
    assert_eq!(fs::read_to_string(copy.path().join("FORMAT")).unwrap(), "hornbase format 1\n");
    fs::remove_file(copy.path().join("LOCK")).unwrap();
    assert_eq!(
        Store::open(copy.path(), Options::default()).unwrap().database("default").unwrap().generation(),
        12
    );
}

#[test]
fn an_upgrade_replaces_nothing_that_is_not_the_stores() {
    let copy = copy_of_store();
    fs::write(copy.path().join("catalog"), "of spring").unwrap();
    assert!(Store::open(copy.path(), Options::default()).err().unwrap().message.contains("catalog out of"));
    assert_eq!(fs::read_to_string(copy.path().join("catalog")).unwrap(), "of spring");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_frozen_tables_in_postgresql_open() {
    let cluster = hornbase_testbed::Cluster::start(&["fsync = off"]);
    let dump = flate2::read::GzDecoder::new(File::open(FROZEN.join("postgres.sql.gz")).unwrap());
    cluster.restore(&io::read_to_string(dump).unwrap());
    let caches = [(); 2].map(|()| TempDir::new().unwrap());
    let connect = |cache: &TempDir| Store::connect(&cluster.url(), cache.path(), Options::default()).unwrap();
    let store = connect(&caches[0]);
    assert_whole(&store);
    assert_eq!(cluster.sql("SELECT max(version) FROM hornbase_migrations"), "2");
    // The log now has records of both formats.
    let exports = [store, connect(&caches[1])].map(|store| export(&store.database("default").unwrap(), ""));
    assert!(exports[0] == exports[1]);
}

#[test]
fn the_frozen_backup_restores() {
    let database = Database::in_memory();
    database.restore(File::open(FROZEN.join("default.backup")).unwrap()).unwrap();
    assert_same(&database);
}
