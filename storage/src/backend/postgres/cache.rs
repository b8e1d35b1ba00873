//! Copies of chunks in the server's folder. Nothing here is trusted, and no failure here is an error.
//!
//! A file's copy is sparse, with a slot for each chunk: a hash, a length and the bytes. A slot that this
//! process has not written is checked against its hash once. Damage after that shows in the checksum of a
//! page, which is then read from PostgreSQL.

use std::{
    fs::{self, File, OpenOptions},
    io,
    path::{Path, PathBuf},
    sync::{Arc, Once},
};

use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::{
    backend::{disk::Positioned, migration::has_format},
    error::{Error, Result},
    hash,
};

pub const CHUNK: usize = 256 << 10;
const HEADER: usize = 16;
const MAX_OPEN_FILES: usize = 128;

pub struct Cache {
    folder: PathBuf,
    /// None once the store is closed, after which the folder may be another's.
    lock: Mutex<Option<File>>,
    handles: RwLock<HashMap<u64, Arc<File>>>,
    warning: Once,
}

/// How many bytes of each chunk of a file are known to have been copied.
#[derive(Default)]
pub struct Copied(RwLock<HashMap<u64, usize>>);

impl Cache {
    /// Uses `postgres-cache/N` within `data`, with the first N that no other server has, and nothing beside it.
    pub fn open(data: &Path) -> Result<Cache> {
        if has_format(data) {
            tracing::warn!(folder = %data.display(), "the embedded store there is left alone, and not served");
        }
        let failed = |error| Error::io(format_args!("open {}", data.display()), &error);
        let mut number = 0;
        loop {
            let folder = data.join("postgres-cache").join(number.to_string());
            let lock = open_in(&folder, "LOCK").map_err(failed)?;
            if !matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
                let lock = Mutex::new(Some(lock));
                return Ok(Cache { folder, lock, handles: RwLock::default(), warning: Once::new() });
            }
            number += 1;
        }
    }

    /// Says whether `into` was filled.
    pub fn read(&self, file: u64, copied: &Copied, chunk: u64, within: usize, into: &mut [u8]) -> bool {
        let Ok(handle) = self.handle(file) else { return false };
        let known = copied.0.read().get(&chunk).copied();
        let length = known.unwrap_or_else(|| {
            let length = verify(&handle, file, chunk).unwrap_or(0);
            *copied.0.write().entry(chunk).or_insert(length)
        });
        within + into.len() <= length
            && handle.read_at_offset(into, slot(chunk) + (HEADER + within) as u64).is_ok()
    }

    pub fn write(&self, file: u64, copied: &Copied, chunk: u64, bytes: &[u8]) {
        let header = [digest(file, chunk, bytes), bytes.len() as u64].map(u64::to_le_bytes);
        let written = self.handle(file).and_then(|handle| {
            handle.write_at_offset(bytes, slot(chunk) + HEADER as u64)?;
            handle.write_at_offset(header.as_flattened(), slot(chunk))
        });
        match written {
            Ok(()) => drop(copied.0.write().insert(chunk, bytes.len())),
            Err(error) => self.warning.call_once(|| tracing::warn!(%error, "segments cannot be cached")),
        }
    }

    pub fn remove(&self, file: u64) {
        self.handles.write().remove(&file);
        if self.lock.lock().is_some() {
            let _ = fs::remove_file(self.folder.join(name(file)));
        }
    }

    /// Removes the copies of all files but some.
    pub fn retain(&self, is_wanted: impl Fn(u64) -> bool) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let number = |name: &str| u64::from_str_radix(name.strip_suffix(".copy")?, 16).ok();
            if let Some(file) = entry.file_name().to_str().and_then(number).filter(|&file| !is_wanted(file)) {
                self.remove(file);
            }
        }
    }

    pub fn close(&self) {
        self.lock.lock().take();
    }

    fn handle(&self, file: u64) -> io::Result<Arc<File>> {
        if let Some(handle) = self.handles.read().get(&file) {
            return Ok(handle.clone());
        }
        let handle = Arc::new(open_in(&self.folder, &name(file))?);
        let mut handles = self.handles.write();
        if handles.len() >= MAX_OPEN_FILES {
            handles.clear();
        }
        handles.insert(file, handle.clone());
        Ok(handle)
    }
}

/// The folder is made again if someone has deleted it.
fn open_in(folder: &Path, name: &str) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    OpenOptions::new().read(true).write(true).create(true).truncate(false).open(folder.join(name))
}

fn name(file: u64) -> String {
    format!("{file:016x}.copy")
}

fn slot(chunk: u64) -> u64 {
    chunk * (HEADER + CHUNK) as u64
}

fn digest(file: u64, chunk: u64, bytes: &[u8]) -> u64 {
    xxh3_64_with_seed(bytes, hash::pair(file, chunk))
}

/// The length of the chunk in a slot, if it is sound.
fn verify(handle: &File, file: u64, chunk: u64) -> Option<usize> {
    let mut header = [[0; 8]; 2];
    handle.read_at_offset(header.as_flattened_mut(), slot(chunk)).ok()?;
    let [stored, length] = header.map(u64::from_le_bytes);
    let mut bytes = vec![0; length.min(CHUNK as u64) as usize];
    handle.read_at_offset(&mut bytes, slot(chunk) + HEADER as u64).ok()?;
    (digest(file, chunk, &bytes) == stored).then_some(bytes.len())
}
