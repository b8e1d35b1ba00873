//! What fuzzers and the seeded tests of mutations call. Each function panics if it finds a fault.
//!
//! Checksums stop nearly all damage before a reader sees it, so both forge them.

pub(crate) mod exercise;
mod forgery;

use std::sync::{Arc, LazyLock};

use self::{
    exercise::{backup_of, exercise, open, restore},
    forgery::SampleStore,
};
use crate::{Error, Residency, backend::faulty::Faulty, reseal};

static SAMPLE: LazyLock<SampleStore> = LazyLock::new(SampleStore::new);

/// A small backup to start from.
pub fn sample_backup() -> Vec<u8> {
    backup_of(&forgery::fill(&Arc::default(), 20)).expect("the sample is sound")
}

/// Restores a stream. If it is accepted, which the result says, nothing may fail afterwards.
pub fn backup(stream: &[u8]) -> bool {
    let disk = Arc::<Faulty>::default();
    let db = open(&disk, Residency::Disk).expect("a new store opens");
    match restore(&db, &reseal(stream)) {
        Ok(_) => {}
        Err(Error::BadBackup(_) | Error::Limit(_)) => return false,
        Err(other) => panic!("{other}"),
    }
    let again = backup_of(&db).expect("what was restored can be read");
    drop(db);
    let db = open(&disk, Residency::Memory).expect("what was restored opens");
    assert!(backup_of(&db).is_ok_and(|reopened| reopened == again));
    exercise(&db).expect("what was restored can be used");
    let copy = open(&Arc::default(), Residency::Disk).expect("a new store opens");
    restore(&copy, &again).expect("what was restored gives a sound backup");
    true
}

/// Takes `edits` as changes to the manifest, the records and the pages of a store, and uses the store.
/// Answers may be anything, and errors are expected. Says whether there was none.
pub fn stored(edits: &[u8]) -> bool {
    let residency = [Residency::Disk, Residency::Index, Residency::Memory][edits.len() % 3];
    open(&SAMPLE.forge(edits), residency).and_then(|db| exercise(&db)).is_ok()
}
