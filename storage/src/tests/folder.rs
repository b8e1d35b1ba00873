//! A store in a real folder.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{
    support::*,
    tree::{Tree, atom, node},
};
use crate::*;

/// A stopped store with one file of segments and a few commits in its log, and its clauses.
fn filled() -> (tempfile::TempDir, Vec<Tree>) {
    let folder = tempfile::tempdir().unwrap();
    let db = default_of(&open_in(folder.path(), Residency::Memory).unwrap());
    let rows = Vec::from_iter((0..2100).map(|row| node("p", [Tree::Int(row), atom(row * 31 % 1000)])));
    load(&db, &Layout::default(), &rows).unwrap();
    db.checkpoint().unwrap();
    for length in [10, 9000, 20] {
        commit_one(&db, &node("q", [atom("x".repeat(length))])).unwrap();
    }
    (folder, contents(&db).unwrap())
}

fn segment_files(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder.join("segments")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn the_same_store_opens_in_every_residency() {
    let (folder, clauses) = filled();
    for residency in RESIDENCIES {
        let db = default_of(&open_in(folder.path(), residency).unwrap());
        assert_eq!(db.generation(), 4);
        assert!(contents(&db).unwrap() == clauses);
    }
    let report = check(folder.path()).unwrap();
    assert_eq!((report.databases, report.segments, report.problems), (1, 1, vec![]));
}

#[test]
fn a_second_opening_is_refused_until_the_first_closes() {
    let folder = tempfile::tempdir().unwrap();
    let first = open_in(folder.path(), Residency::Memory).unwrap();
    assert_eq!(open_in(folder.path(), Residency::Memory).err(), Some(Error::Locked(folder.path().into())));
    assert_eq!(check(folder.path()).err(), Some(Error::Locked(folder.path().into())));
    first.close().unwrap();
    assert!(matches!(commit_one(&default_of(&first), &fact("p", [1])), Err(Error::Unavailable(_))));
    open_in(folder.path(), Residency::Memory).unwrap();
}

#[test]
fn newer_formats_and_strange_folders_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(check(folder.path()).err(), Some(Error::NotAStore(folder.path().into())));
    fs::create_dir(folder.path().join("log")).unwrap();
    assert_eq!(open_in(folder.path(), Residency::Memory).err(), Some(Error::NotAStore(folder.path().into())));
    fs::write(folder.path().join("FORMAT"), "hornbase format 3\n").unwrap();
    assert_eq!(
        open_in(folder.path(), Residency::Memory).err(),
        Some(Error::NewerFormat { found: 3, supported: 2 })
    );
}

#[test]
fn a_damaged_segment_is_reported_and_never_gives_a_wrong_answer() {
    let (folder, clauses) = filled();
    let [file] = &segment_files(folder.path())[..] else { panic!("a load makes one file") };
    let (sound, mut refused) = (fs::read(file).unwrap(), 0);
    for (round, at) in (0..sound.len()).rev().step_by(sound.len() / 14).enumerate() {
        let mut damaged = sound.clone();
        damaged[at] ^= 1 << (round % 8);
        fs::write(file, if round % 5 == 4 { &sound[..at] } else { &damaged }).unwrap();
        assert_eq!(check(folder.path()).unwrap().problems.len(), 1, "byte {at}");
        match contents(&default_of(&open_in(folder.path(), RESIDENCIES[round % 3]).unwrap())) {
            Ok(found) => assert!(found == clauses),
            Err(Error::Corrupt(_)) => refused += 1,
            Err(other) => panic!("{other}"),
        }
    }
    assert!(refused > 3);
    fs::remove_file(file).unwrap();
    assert!(check(folder.path()).unwrap().problems[0].contains("missing"));
}

/// Damage to the last commit looks like a write that a crash tore, but for the note in `LOCK`.
#[test]
fn a_damaged_journal_is_refused_and_costs_no_files_until_the_loss_is_accepted() {
    for (needle, kept, has_lock) in [(9000, 2, true), (9000, 2, false), (20, 3, true)] {
        let (folder, clauses) = filled();
        assert_eq!(accept_loss(folder.path()), Ok(vec![]));
        let data = folder.path().join("journal/0000000001.wal");
        let mut bytes = fs::read(&data).unwrap();
        let at = bytes.windows(needle).rposition(|window| window.iter().all(|&byte| byte == b'x')).unwrap();
        bytes[at] ^= 1;
        fs::write(&data, &bytes).unwrap();
        if !has_lock {
            fs::remove_file(folder.path().join("LOCK")).unwrap();
        }
        assert!(check(folder.path()).unwrap().problems[0].contains("of 0000000001.wal"));
        assert!(matches!(open_in(folder.path(), Residency::Memory), Err(Error::Corrupt(_))));
        assert!(segment_files(folder.path()).len() == 1 && fs::read(&data).unwrap() == bytes);

        let losses = accept_loss(folder.path()).unwrap();
        assert_eq!(losses.last().unwrap(), &format!("the database default is kept up to generation {kept}"));
        let db = default_of(&open_in(folder.path(), Residency::Memory).unwrap());
        assert!(contents(&db).unwrap() == clauses[..clauses.len() + kept - 4]);
    }
}

#[test]
fn a_damaged_header_costs_nothing_and_a_short_file_is_said_to_cost_something() {
    for damage in [3, 10, 18, 26, 30, 100] {
        let (folder, clauses) = filled();
        let data = folder.path().join("journal/0000000001.wal");
        let mut bytes = fs::read(&data).unwrap();
        if damage < 100 {
            bytes[damage] ^= 1;
        } else {
            bytes.truncate(damage);
        }
        fs::write(&data, &bytes).unwrap();
        assert!(check(folder.path()).unwrap().problems[0].contains("--accept-loss"));
        let losses = accept_loss(folder.path()).unwrap().join("\n");
        assert!(losses.contains("is lost") && losses.contains("needs 1 of the files") == (damage == 100));
        let found = contents(&default_of(&open_in(folder.path(), Residency::Memory).unwrap())).unwrap();
        assert!(found == if damage < 100 { clauses } else { Vec::new() });
    }
}

#[test]
fn the_time_of_the_last_commit_outlasts_checkpoints_and_restarts() {
    let folder = tempfile::tempdir().unwrap();
    let time = |store: &Store| store.ledger("default").visible().time;
    let mut last = 0;
    for checkpoints in [false, true] {
        let store = open_in(folder.path(), Residency::Memory).unwrap();
        commit_one(&default_of(&store), &fact("p", [1])).unwrap();
        if checkpoints {
            default_of(&store).checkpoint().unwrap();
        }
        assert!(time(&store) > last);
        last = time(&store);
        drop(store);
        assert_eq!(time(&open_in(folder.path(), Residency::Memory).unwrap()), last);
    }
}

#[test]
fn a_generation_never_goes_down_under_one_name() {
    let folder = tempfile::tempdir().unwrap();
    let mut last = [0, 0];
    for _ in 0..3 {
        let store = open_in(folder.path(), Residency::Memory).unwrap();
        assert_eq!(store.names(), ["default"]);
        assert_eq!((store.create("other"), store.create("other")), (Ok(true), Ok(false)));
        for (name, last) in ["default", "other"].into_iter().zip(&mut last) {
            let db = store.database(name).unwrap();
            assert!(db.generation() > *last || *last == 0);
            assert_eq!(contents(&db).unwrap(), []);
            *last = load(&db, &Layout::default(), &[fact("p", [1])]).unwrap();
            let mut reader = db.begin();
            store.remove(name).unwrap();
            assert_eq!(answers(&mut reader, &fact("p", [1])).unwrap().len(), 1);
            assert_eq!(reader.lock(|| false), Err(Error::NotFound(name.into())));
        }
        assert!(matches!(store.create("../up"), Err(Error::BadName(_))));
    }
    assert!(segment_files(folder.path()).is_empty());
}
