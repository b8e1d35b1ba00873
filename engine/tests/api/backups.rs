//! Backup and restore. The frozen backup in `migrations/` covers every kind of term and declaration.

use std::{
    io::{self, Read, Write},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use hornbase_engine::{Code, Database, Options, Store, Terms};

use super::support::{export, load, values};

fn backup(database: &Database) -> Vec<u8> {
    let mut stream = Vec::new();
    database.backup().unwrap().read_to_end(&mut stream).unwrap();
    stream
}

fn copy_of(database: &Database) -> Database {
    let copy = Database::in_memory();
    copy.restore(&backup(database)[..]).unwrap();
    copy
}

#[test]
fn sources_go_on_as_they_would_have() {
    let original = Database::in_memory();
    load(&original, "source=a", ":- op(700, xfx, likes).\np(1).\np(X) :- X likes tea.\nada likes tea.")
        .unwrap();
    load(&original, "source=gone", "p(gone).").unwrap();
    load(&original, "source=b", "p(2). p(3).").unwrap();
    load(&original, "source=gone", "").unwrap();
    original
        .query("asserta(p(first)), assertz(p(last)), retract(p(3)), assertz(once_had), retract(once_had)")
        .unwrap();
    let copy = copy_of(&original);
    assert_eq!(export(&copy, ""), export(&original, ""));
    for database in [original, copy] {
        assert!(values(&database, "once_had, X = 1").is_empty());
        assert!(format!("{:?}", database.why("p(ada)").unwrap()).contains(r#"Some("a"), line: Some(3)"#));
        assert!(load(&database, "source=b", "p(2). p(3).").unwrap().unchanged);
        load(&database, "source=gone", "p(back).").unwrap();
        load(&database, "source=a", "p(new).").unwrap();
        assert_eq!(values(&database, "p(X)"), ["first", "new", "back", "2", "last"]);
        assert_eq!(database.query("X = (a likes b)").unwrap_err().code, Code::SyntaxError);
    }
}

#[test]
fn a_restore_wakes_watchers_and_is_seen_through_the_cache() {
    let (original, target) = (Database::in_memory(), Database::in_memory());
    load(&original, "", "p(1).").unwrap();
    let (goal, woken) = ("current_predicate(p/1), p(X)", Arc::new(AtomicBool::new(false)));
    let flag = woken.clone();
    let mut watch = target.watch(goal, Terms::Json, move || flag.store(true, Ordering::SeqCst));
    assert!(watch.refresh().unwrap().added.is_empty());
    (0..3).for_each(|_| assert!(values(&target, goal).is_empty()));
    let restored = target.restore(&backup(&original)[..]).unwrap();
    assert_eq!((restored.generation, restored.restored), (1, 1));
    assert!(woken.load(Ordering::SeqCst));
    assert_eq!(watch.refresh().unwrap().added.len(), 1);
    assert_eq!(values(&target, goal), ["1"]);
}

#[test]
fn the_generation_goes_on_and_constraints_hold() {
    let store = Store::in_memory(Options::default());
    let database = store.database("default").unwrap();
    load(&database, "", ":- dynamic p/1. :- constraint(positive, (p(X), X < 0)). p(1).").unwrap();
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(&backup(&database)).unwrap();
    let last = database.query("assertz(p(2))").unwrap().generation;
    store.drop_database("default").unwrap();
    let database = store.database("default").unwrap();
    assert!(database.restore(&zipped.finish().unwrap()[..]).unwrap().generation > last);
    assert_eq!(database.query("assertz(p(-1))").unwrap_err().code, Code::ConstraintViolation);
    assert_eq!(values(&database, "p(X)"), ["1"]);
}

/// Commits to a database when it is read, and is empty.
struct Meddler<'a>(&'a Database);

impl Read for Meddler<'_> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.query("dynamic(q/1)").map(|_| 0).map_err(io::Error::other)
    }
}

#[test]
fn a_database_that_is_not_empty_is_refused_even_if_it_was_at_first() {
    let (original, target) = (Database::in_memory(), Database::in_memory());
    load(&original, "", "p(1).").unwrap();
    let stream = backup(&original);
    assert_eq!(original.restore(&stream[..]).unwrap_err().code, Code::Conflict);
    assert_eq!(target.restore(stream.chain(Meddler(&target))).unwrap_err().code, Code::Conflict);
    assert_eq!(values(&target, "current_predicate(X/1)"), ["q"]);
}

#[test]
fn what_no_program_could_store_is_refused() {
    let original = Database::in_memory();
    load(&original, "", ":- dynamic bad/1. :- constraint(none, bad(7777)). bad(7778). arx(1, 2, 3) :- b.")
        .unwrap();
    let stream = backup(&original);
    let forge = |old: &[u8], new: &[u8]| {
        let at = stream.windows(old.len()).rposition(|window| window == old).unwrap();
        let forged = hornbase_storage::reseal(&[&stream[..at], new, &stream[at + old.len()..]].concat());
        let target = Database::in_memory();
        let error = target.restore(&forged[..]).unwrap_err();
        assert_eq!(target.generation(), 0);
        error
    };
    assert!(forge(b"\x18arx", b"\x18arg").message.contains("no program may define"));
    assert!(forge(b"\x09\x06\x08b", b"\x09\x06\x09b").message.contains("not a goal"));
    let [old, new] = [7778_u16, 7777].map(|value| (2 * value).to_le_bytes());
    assert_eq!(forge(&old, &new).code, Code::ConstraintViolation);
}
