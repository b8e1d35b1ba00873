//! Logs and manifests in sled.
//!
//! sled moves a large node to a file that it never syncs, so a value is cut into pieces of at most
//! 4 KiB, written in one batch. A key is a kind, a database's name, a zero, a generation and the
//! number of the piece. A manifest has generation 0.
//!
//! sled believes that what it has written is durable, and so overwrites a part of its file once the
//! data that replaces that part is two more parts, or 1 MiB, behind it. A power failure must not keep
//! the overwrite and lose the replacement, so its file is synced before it can have written that much.

use std::{
    fs::{self, File, OpenOptions},
    io, panic,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use super::disk::sync_tree;
use crate::error::{Error, Result};

const PIECE: usize = 4096;
const RECORD: u8 = b'r';
const MANIFEST: u8 = b'm';
/// The zero, the generation and the piece at the end of a key.
const SUFFIX: usize = 1 + 8 + 4;
/// What sled may write for one key beside its value, with a share of the nodes that it rewrites.
const KEY_COST: usize = 8 << 10;
const MAX_UNSYNCED: usize = 768 << 10;

pub struct Log {
    tree: sled::Db,
    /// sled's own data file: its `flush` starts the writes but does not make them durable.
    data: File,
    /// A generous guess at what sled has written since the last sync.
    unsynced: AtomicUsize,
    /// Held during a sync.
    failure: Mutex<Option<Error>>,
}

struct Value {
    database: String,
    generation: u64,
    bytes: Vec<u8>,
}

impl Log {
    pub fn open(folder: &Path) -> Result<Log> {
        let failed = |error| Error::io(format_args!("open {}", folder.display()), &error);
        remove_unfinished_snapshots(folder).map_err(failed)?;
        let tree = open_tree(folder)?;
        tree.flush().map_err(convert_at_start)?;
        // What a killed process left in the system's cache is about to be served as committed.
        sync_tree(folder).map_err(failed)?;
        let data = OpenOptions::new().write(true).open(folder.join("db")).map_err(failed)?;
        Ok(Log { tree, data, unsynced: AtomicUsize::new(0), failure: Mutex::default() })
    }

    pub fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    pub fn file(&self) -> &File {
        &self.data
    }

    pub fn manifests(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let values = join(self.tree.scan_prefix([MANIFEST]))?;
        Ok(values.into_iter().map(|value| (value.database, value.bytes)).collect())
    }

    pub fn swap_manifest(&self, database: &str, manifest: &[u8]) -> Result<()> {
        self.pace(manifest.len())?;
        let mut batch = pieces(MANIFEST, database, 0, manifest);
        let unused = key(MANIFEST, database, 0, manifest.len().div_ceil(PIECE) as u32);
        for old in self.tree.range(unused..key(MANIFEST, database, 1, 0)).keys() {
            batch.remove(old.map_err(convert)?);
        }
        self.tree.apply_batch(batch).map_err(convert)
    }

    pub fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        self.pace(record.len())?;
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
            self.pace(0)?;
            self.tree.remove(old.map_err(convert)?).map_err(convert)?;
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.tree.flush().map_err(convert)?;
        self.sync_file()
    }

    /// Syncs what sled has written, if a value of this length could bring that to too much.
    fn pace(&self, length: usize) -> Result<()> {
        let cost = KEY_COST + 4 * length;
        if self.unsynced.load(Relaxed) + cost > MAX_UNSYNCED {
            self.sync_file()?;
        }
        self.unsynced.fetch_add(cost, Relaxed);
        Ok(())
    }

    fn sync_file(&self) -> Result<()> {
        // The system reports a failed write-back to one sync alone, and the next would seem to succeed.
        let mut failure = self.failure.lock();
        if failure.is_none() {
            let covered = self.unsynced.load(Relaxed);
            *failure =
                self.data.sync_data().err().map(|error| Error::Io(format!("cannot sync the log: {error}")));
            self.unsynced.fetch_sub(covered, Relaxed);
        }
        failure.clone().map_or(Ok(()), Err)
    }
}

/// sled writes a snapshot of its page table as it starts. If it is stopped in that, its next start
/// takes the draft for the newest snapshot, and fails.
fn remove_unfinished_snapshots(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "generating") {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

/// Reads every node too, so that damage is met here, where sled's panics are caught, and not by a commit.
///
/// The caller holds the store's lock, so sled's own can be held only by a thread that is finishing
/// an earlier close in this process.
fn open_tree(folder: &Path) -> Result<sled::Db> {
    let open = || {
        let tree = sled::Config::new().path(folder).cache_capacity(4 << 20).flush_every_ms(None).open()?;
        tree.iter().try_for_each(|entry| entry.map(drop)).map(|()| tree)
    };
    let mut tries = 500;
    loop {
        match panic::catch_unwind(open).map_err(|_| Error::Corrupt("the log cannot be read".into()))? {
            Err(error) if tries > 0 && error.to_string().contains("could not acquire lock") => tries -= 1,
            opened => return opened.map_err(convert_at_start),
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

fn convert_at_start(error: sled::Error) -> Error {
    match error {
        sled::Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Error::Corrupt("the log is cut short".into())
        }
        sled::Error::Io(error) => Error::io("open the log", &error),
        other => convert(other),
    }
}
