//! A bit flips in a file of a stopped store, or the file is cut short or lost. Each time the damage is
//! reported, by `check` and by whatever needs the bytes, or else the store is as good as before.

use std::{collections::BTreeMap, fs, path::PathBuf};

use fastrand::Rng;

use super::{
    support::*,
    tree::{Tree, atom, node},
};
use crate::*;

type Files = BTreeMap<PathBuf, Vec<u8>>;

/// Commits until the journal has filled some files and deleted others.
fn churn(db: &Db, random: &mut Rng, commits: usize) {
    for commit in 0..commits {
        let mut txn = writer(db).unwrap();
        retract_first(&mut txn, &node("churn", [Tree::Var(0)]));
        let length = random.usize(..9000);
        assert_last(
            &mut txn,
            &node("churn", [atom(String::from_iter((0..length).map(|_| random.lowercase())))]),
        );
        txn.commit().unwrap();
        if commit % 70 == 40 {
            db.checkpoint().unwrap();
        }
    }
}

/// With `ends_in_checkpoint`, the last thing in the journal is a manifest.
fn sample(ends_in_checkpoint: bool) -> (Files, DatabaseState) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(6));
    let store = open_in(folder.path(), Residency::Disk).unwrap();
    for name in ["other", "dropped"] {
        store.create(name).unwrap();
        let rows = Vec::from_iter((0..300).map(|row| node("p", [Tree::Int(row), atom(row * 31 % 100)])));
        load(&store.database(name).unwrap(), &Layout::default(), &rows).unwrap();
    }
    churn(&default_of(&store), &mut random, 60);
    drop(store);
    // The catalog is written when a store closes, so this start has one.
    let store = open_in(folder.path(), Residency::Disk).unwrap();
    store.remove("dropped").unwrap();
    churn(&default_of(&store), &mut random, 130);
    commit_one(&default_of(&store), &node("long", [atom("too long for the log ".repeat(7000))])).unwrap();
    if ends_in_checkpoint {
        default_of(&store).checkpoint().unwrap();
    }
    let state = state_of(&store).unwrap();
    drop(store);
    (files_under(folder.path()), state)
}

fn write_out(files: &Files) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, bytes) in files {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        fs::write(folder.path().join(path), bytes).unwrap();
    }
    folder
}

fn is_report(error: &Error) -> bool {
    matches!(error, Error::Corrupt(_) | Error::NotAStore(_) | Error::NewerFormat { .. })
}

/// Says whether the damage was reported.
fn examine(files: &Files, sound: &DatabaseState) -> bool {
    let folder = write_out(files);
    let is_reported =
        check(folder.path()).map_or_else(|error| is_report(&error), |report| !report.problems.is_empty());
    assert!(files_under(folder.path()) == *files, "a check changed the store");
    let store = open_in(folder.path(), Residency::Disk);
    match store.clone().and_then(|store| state_of(&store)) {
        Ok(found) => assert!(found == *sound, "wrong answers"),
        Err(error) => {
            assert!(is_report(&error) && is_reported, "{error}");
            drop(store);
            let mut segments = files.keys().filter(|path| path.starts_with("segments"));
            assert!(segments.all(|path| folder.path().join(path).exists()), "a segment was deleted: {error}");
            return true;
        }
    }
    let store = store.unwrap();
    churn(&default_of(&store), &mut Rng::with_seed(7), 3);
    store.remove("other").unwrap();
    let later = state_of(&store).unwrap();
    drop(store);
    assert!(state_of(&open_in(folder.path(), Residency::Memory).unwrap()).unwrap() == later, "a later loss");
    is_reported
}

#[test]
fn damage_to_any_file_is_reported_or_harmless() {
    let (mut random, mut reported, mut tried) = (Rng::with_seed(8), 0, 0);
    for ends_in_checkpoint in [false, true] {
        let (sound, state) = sample(ends_in_checkpoint);
        assert!(!examine(&sound, &state));
        for (path, bytes) in &sound {
            for round in 0..rounds(if path.starts_with("journal") { 12 } else { 4 }) {
                // Most of a file that was allotted in advance is zeros, which nothing reads.
                let written = bytes.iter().rposition(|&byte| byte != 0).unwrap_or(0);
                let (mut files, at) = (sound.clone(), random.usize(..=written));
                let file = files.get_mut(path).unwrap();
                match round % 4 {
                    _ if round == 2 => _ = files.remove(path),
                    1 => file.truncate(at),
                    _ => file[at] ^= 1 << random.u8(..8),
                }
                println!("round {round}: {} at byte {at} of {}", path.display(), bytes.len());
                (reported, tried) = (reported + usize::from(examine(&files, &state)), tried + 1);
            }
        }
    }
    println!("{reported} of {tried} were reported");
    assert!(reported * 3 > tried);
}

#[test]
fn segments_outlive_the_loss_of_the_whole_log() {
    let (mut files, state) = sample(false);
    files.retain(|path, _| path.starts_with("segments") || path.ends_with("FORMAT"));
    assert!(examine(&files, &state));
}

#[test]
fn a_log_that_loses_its_last_manifest_costs_no_files() {
    let folder = tempfile::tempdir().unwrap();
    let mut logs = Vec::new();
    for value in 0..2 {
        let db = default_of(&open_in(folder.path(), Residency::Disk).unwrap());
        commit_one(&db, &fact("p", [value])).unwrap();
        logs.push(files_under(folder.path()));
        db.checkpoint().unwrap();
    }
    let mut files = files_under(folder.path());
    files.extend(
        logs.remove(1).into_iter().filter(|(path, _)| path.starts_with("journal") || path.ends_with("LOCK")),
    );
    assert!(examine(&files, &DatabaseState::new()));
}

#[test]
fn a_start_that_was_stopped_in_sleds_snapshot_does_no_harm() {
    let (mut files, state) = sample(false);
    files.insert("catalog/snap.7FFFFFFFFFFFFFFF.generating".into(), vec![1, 2, 3]);
    assert!(!examine(&files, &state));
}
