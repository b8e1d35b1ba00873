//! The journal by itself: what it keeps, what it deletes, and what it makes of a torn end.

use std::{collections::BTreeMap, fs, path::Path};

use super::*;
use crate::backend::disk::{copy_tree, remove_tree};

type Model = BTreeMap<String, (Vec<u8>, BTreeMap<u64, Vec<u8>>)>;

fn new_store() -> tempfile::TempDir {
    let store = tempfile::tempdir().unwrap();
    Journal::create(store.path()).unwrap();
    store
}

fn open(store: &Path) -> Result<Journal> {
    Journal::open(store, StoreLock::take(store)?)
}

fn model_of(logs: Vec<StoredLog>) -> Model {
    logs.into_iter().map(|log| (log.database, (log.manifest, log.records))).collect()
}

fn generations(journal: &Journal) -> Vec<u64> {
    journal.logs().unwrap().remove(0).records.into_keys().collect()
}

/// Two databases stay idle, one of them with records, while a third is busy.
fn churn(journal: &Journal, model: &mut Model, generations: std::ops::Range<u64>) {
    for generation in generations {
        let database = ["idle", "behind", "behind"].get(generation as usize).unwrap_or(&"busy");
        let bytes = vec![generation as u8; 1 + generation as usize * 7919 % 100_000];
        let (manifest, records) = model.entry((*database).into()).or_default();
        if manifest.is_empty() || generation % 16 == 15 {
            journal.append_manifest(database, generation, &bytes).unwrap();
            *manifest = bytes;
            records.clear();
        } else {
            journal.append_record(database, generation, &bytes).unwrap();
            records.insert(generation, bytes);
        }
        if generation % 20 == 0 {
            journal.upkeep.lock().run();
        }
    }
    journal.sync().unwrap();
}

#[test]
fn idle_databases_are_carried_forward_and_the_journal_stays_short() {
    let (store, mut model) = (new_store(), Model::new());
    for round in 0..4 {
        let journal = open(store.path()).unwrap();
        assert!(model_of(journal.logs().unwrap()) == model);
        churn(&journal, &mut model, round * 150..(round + 1) * 150);
        let files = journal.writer.folder.list().unwrap();
        assert!(files.len() <= 5 && files[0] > 3 * round as u32, "{files:?}");
    }
    assert!(model_of(Journal::inspect(store.path(), &StoreLock::none()).unwrap()) == model);
}

#[test]
fn a_catalog_that_is_missing_behind_or_of_another_store_changes_nothing() {
    let (store, other, behind) = (new_store(), new_store(), tempfile::tempdir().unwrap());
    let (catalog, mut model) = (store.path().join(Journal::CATALOG), Model::new());
    churn(&open(other.path()).unwrap(), &mut Model::new(), 0..30);
    churn(&open(store.path()).unwrap(), &mut model, 0..30);
    copy_tree(&catalog, behind.path()).unwrap();
    churn(&open(store.path()).unwrap(), &mut model, 30..300);
    let foreign = other.path().join(Journal::CATALOG);
    for (replacement, is_used) in [(Some(behind.path()), true), (Some(&foreign), false), (None, false)] {
        remove_tree(&catalog).unwrap();
        if let Some(replacement) = replacement {
            copy_tree(replacement, &catalog).unwrap();
        }
        for is_used in [is_used, true] {
            let journal = open(store.path()).unwrap();
            assert_eq!(journal.upkeep.lock().catalog.is_some(), is_used);
            assert!(model_of(journal.logs().unwrap()) == model);
            journal.close();
        }
    }
}

#[test]
fn a_catalog_that_has_lost_a_key_is_not_believed() {
    let (store, mut model) = (new_store(), Model::new());
    churn(&open(store.path()).unwrap(), &mut model, 0..30);
    let tree = crate::backend::sled_tree::open(&store.path().join(Journal::CATALOG)).unwrap();
    assert!(tree.remove("idle").unwrap().is_some());
    tree.flush().unwrap();
    drop(tree);
    let journal = open(store.path()).unwrap();
    assert!(journal.upkeep.lock().catalog.is_none() && model_of(journal.logs().unwrap()) == model);
}

#[test]
fn a_frame_behind_a_torn_one_never_comes_back() {
    let store = new_store();
    let journal = open(store.path()).unwrap();
    journal.append_manifest("a", 0, b"manifest").unwrap();
    journal.sync().unwrap();
    let lock_before = fs::read(store.path().join("LOCK")).unwrap();
    journal.append_record("a", 1, b"torn").unwrap();
    journal.append_record("a", 2, b"whole").unwrap();
    journal.sync().unwrap();
    drop(journal);
    // The power goes in that sync, with only the second record on the disk.
    fs::write(store.path().join("LOCK"), lock_before).unwrap();
    let file = store.path().join("journal").join(frame::file_name(FIRST_FILE));
    let mut bytes = fs::read(&file).unwrap();
    let at = bytes.windows(4).position(|window| window == b"torn").unwrap();
    bytes[at] = 0;
    fs::write(&file, bytes).unwrap();

    let journal = open(store.path()).unwrap();
    assert_eq!(generations(&journal), [0; 0]);
    journal.append_record("a", 1, b"next").unwrap();
    journal.sync().unwrap();
    drop(journal);
    assert_eq!(generations(&open(store.path()).unwrap()), [1]);
}

#[test]
fn the_loss_of_any_file_with_frames_is_noticed() {
    let store = new_store();
    let journal = open(store.path()).unwrap();
    journal.worker.stop();
    churn(&journal, &mut Model::new(), 0..200);
    journal.append_manifest("late", 0, b"manifest").unwrap();
    for generation in 1..50 {
        journal.append_record("late", generation, &[1; 100_000]).unwrap();
    }
    journal.sync().unwrap();
    let (first, last) = (journal.upkeep.lock().oldest, journal.writer.tail.lock().end.file);
    drop(journal);
    assert!(first > FIRST_FILE && first + 1 < last);
    for number in first..=last {
        let copy = tempfile::tempdir().unwrap();
        copy_tree(&store.path().join("journal"), &copy.path().join("journal")).unwrap();
        fs::remove_file(copy.path().join("journal").join(frame::file_name(number))).unwrap();
        assert!(matches!(open(copy.path()), Err(Error::Corrupt(_))), "file {number}");
    }
}
