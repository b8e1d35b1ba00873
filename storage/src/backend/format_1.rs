//! Reading the manifests and records of a store of format 1, which kept them in sled.
//!
//! A value is cut into pieces. A key is a kind, a database's name, a zero, a generation and the number of the
//! piece. A manifest has generation 0.

use std::{collections::BTreeMap, fs, path::Path};

use super::{
    StoredLog,
    disk::{copy_tree, remove_tree},
    lock,
    sled_tree::{self, convert},
};
use crate::error::{Error, Result};

pub const LOG: &str = "log";
/// What format 1 had in its folder, and format 2 has no use for.
pub const OBSOLETE: [&str; 2] = ["SPARE", LOG];

const RECORD: u8 = b'r';
const MANIFEST: u8 = b'm';
/// The zero, the generation and the piece at the end of a key.
const SUFFIX: usize = 1 + 8 + 4;

/// Whether the folder has sled's files where format 1 kept them, and not just something else named `log`.
pub fn has_log(store: &Path) -> bool {
    ["db", "conf"].iter().any(|name| store.join(LOG).join(name).exists())
}

/// How many generations of all databases together were once durable. `LOCK` has the number and then its complement.
pub fn synced_generations(store: &Path) -> u64 {
    let bytes = fs::read(store.join(lock::NAME)).unwrap_or_default();
    match bytes.as_chunks().0 {
        [count, complement, ..] if u64::from_le_bytes(*count) == !u64::from_le_bytes(*complement) => {
            u64::from_le_bytes(*count)
        }
        _ => 0,
    }
}

/// sled erases whatever follows damage when it starts, so it is given a copy of the log, in `scratch`.
pub fn read_logs(store: &Path, scratch: &Path) -> Result<Vec<StoredLog>> {
    let (original, copy) = (store.join(LOG), scratch.join(LOG));
    if !original.exists() {
        return Ok(Vec::new());
    }
    let failed = |error| Error::io(format_args!("copy the log to {}", scratch.display()), &error);
    copy_tree(&original, &copy).map_err(failed)?;
    let logs = read_tree(&sled_tree::open(&copy)?);
    remove_tree(&copy).map_err(failed)?;
    logs
}

/// Pieces come in order. One that is missing shows in the value's checksum.
fn read_tree(tree: &sled::Db) -> Result<Vec<StoredLog>> {
    let mut logs = BTreeMap::<String, StoredLog>::new();
    for entry in tree.iter() {
        let (key, piece) = entry.map_err(convert)?;
        let (front, suffix) = key.split_last_chunk::<SUFFIX>().ok_or_else(Error::malformed)?;
        let (&kind, name) = front.split_first().ok_or_else(Error::malformed)?;
        let database = String::from_utf8_lossy(name).into_owned();
        let generation = u64::from_be_bytes(std::array::from_fn(|at| suffix[1 + at]));
        let log = logs.entry(database.clone()).or_insert(StoredLog { database, ..StoredLog::default() });
        match kind {
            MANIFEST => log.manifest.extend_from_slice(&piece),
            RECORD => log.records.entry(generation).or_default().extend_from_slice(&piece),
            _ => return Err(Error::malformed()),
        }
    }
    Ok(logs.into_values().collect())
}
