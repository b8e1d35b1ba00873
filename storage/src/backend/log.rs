//! Logs and manifests in sled.
//!
//! sled moves a large node to a file that it never syncs, so a value is cut into pieces of at most
//! 4 KiB, written in one batch. A key is a kind, a database's name, a zero, a generation and the
//! number of the piece. A manifest has generation 0.

use std::{
    fs::{File, OpenOptions},
    panic,
    path::Path,
    thread,
    time::Duration,
};

use crate::error::{Error, Result};

const PIECE: usize = 4096;
const RECORD: u8 = b'r';
const MANIFEST: u8 = b'm';
/// The zero, the generation and the piece at the end of a key.
const SUFFIX: usize = 1 + 8 + 4;

pub struct Log {
    tree: sled::Db,
    /// sled's own data file: its `flush` starts the writes but does not make them durable.
    data: File,
}

struct Value {
    database: String,
    generation: u64,
    bytes: Vec<u8>,
}

impl Log {
    pub fn open(folder: &Path) -> Result<Log> {
        let tree = open_tree(folder)?;
        let data = OpenOptions::new().write(true).open(folder.join("db"));
        Ok(Log { tree, data: data.map_err(|error| Error::io("open the log", &error))? })
    }

    pub fn manifests(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let values = join(self.tree.scan_prefix([MANIFEST]))?;
        Ok(values.into_iter().map(|value| (value.database, value.bytes)).collect())
    }

    pub fn swap_manifest(&self, database: &str, manifest: &[u8]) -> Result<()> {
        let mut batch = pieces(MANIFEST, database, 0, manifest);
        let unused = key(MANIFEST, database, 0, manifest.len().div_ceil(PIECE) as u32);
        for old in self.tree.range(unused..key(MANIFEST, database, 1, 0)).keys() {
            batch.remove(old.map_err(convert)?);
        }
        self.tree.apply_batch(batch).map_err(convert)
    }

    pub fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        let first = key(RECORD, database, generation, 0);
        if record.len() <= PIECE {
            let swapped = self.tree.compare_and_swap(first, None::<&[u8]>, Some(record));
            swapped.map_err(convert)?.map_err(|_| Error::Conflict)
        } else if self.tree.contains_key(first).map_err(convert)? {
            Err(Error::Conflict)
        } else {
            self.tree.apply_batch(pieces(RECORD, database, generation, record)).map_err(convert)
        }
    }

    pub fn read(&self, database: &str, after: u64) -> Result<Vec<(u64, Vec<u8>)>> {
        let range = key(RECORD, database, after + 1, 0)..key(RECORD, database, u64::MAX, 0);
        Ok(join(self.tree.range(range))?.into_iter().map(|value| (value.generation, value.bytes)).collect())
    }

    /// Not atomic, and need not be: nothing reads the records that a manifest covers.
    pub fn trim(&self, database: &str, through: u64) -> Result<()> {
        for old in self.tree.range(key(RECORD, database, 0, 0)..key(RECORD, database, through + 1, 0)).keys()
        {
            self.tree.remove(old.map_err(convert)?).map_err(convert)?;
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.tree.flush().map_err(convert)?;
        self.data.sync_data().map_err(|error| Error::Io(format!("cannot sync the log: {error}")))
    }
}

/// The caller holds the store's lock, so sled's own can be held only by a thread that is finishing
/// an earlier close in this process.
fn open_tree(folder: &Path) -> Result<sled::Db> {
    let mut tries = 500;
    loop {
        let open = || sled::Config::new().path(folder).cache_capacity(4 << 20).flush_every_ms(None).open();
        match panic::catch_unwind(open).map_err(|_| Error::Corrupt("the log cannot be read".into()))? {
            Err(error) if tries > 0 && error.to_string().contains("could not acquire lock") => tries -= 1,
            opened => return opened.map_err(convert),
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn key(kind: u8, database: &str, generation: u64, piece: u32) -> Vec<u8> {
    [&[kind], database.as_bytes(), &[0], &generation.to_be_bytes(), &piece.to_be_bytes()].concat()
}

fn pieces(kind: u8, database: &str, generation: u64, bytes: &[u8]) -> sled::Batch {
    let mut batch = sled::Batch::default();
    for (number, piece) in (0..).zip(bytes.chunks(PIECE)) {
        batch.insert(key(kind, database, generation, number), piece);
    }
    batch
}

/// Puts pieces together again. One that is missing shows in the value's checksum.
fn join(entries: sled::Iter) -> Result<Vec<Value>> {
    let mut values = Vec::<Value>::new();
    for entry in entries {
        let (key, piece) = entry.map_err(convert)?;
        let (front, suffix) = key.split_last_chunk::<SUFFIX>().ok_or_else(Error::malformed)?;
        let database = String::from_utf8_lossy(front.get(1..).unwrap_or_default());
        let generation = u64::from_be_bytes(std::array::from_fn(|at| suffix[1 + at]));
        match values.last_mut() {
            Some(last) if last.generation == generation && last.database == database => {
                last.bytes.extend_from_slice(&piece)
            }
            _ => values.push(Value { database: database.into(), generation, bytes: piece.to_vec() }),
        }
    }
    Ok(values)
}

/// Never gives `DiskFull`: sled does not recover from a failed write.
fn convert(error: sled::Error) -> Error {
    match error {
        sled::Error::Io(error) => Error::Io(format!("cannot use the log: {error}")),
        other => Error::Corrupt(format!("the log cannot be read: {other}")),
    }
}
