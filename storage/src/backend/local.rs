//! The back end of a store in a folder.
//!
//! ```text
//! FORMAT      the format's version, as a line of text
//! LOCK        locked by the process that has the store open; holds the synced progress
//! SPARE       room that is set aside for a start on a full disk
//! log/        sled: commit logs and manifests
//! segments/   files of checksummed pages
//! ```

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use hashbrown::HashMap;
use parking_lot::RwLock;

use super::{
    Backend, Files, cut_short,
    disk::{copy_tree, sync_path},
    file_name,
    log::Log,
    migration::{Migration, STEPS, has_format},
    room::{self, Room},
};
use crate::error::{Error, Result};

const LOCK: &str = "LOCK";
const LOG: &str = "log";
const SEGMENTS: &str = "segments";
const MAX_OPEN_FILES: usize = 128;

pub struct Local {
    segments: PathBuf,
    room: Room,
    /// None once the store is closed.
    open: RwLock<Option<Open>>,
    readers: RwLock<HashMap<u64, Arc<File>>>,
    /// Files that are not yet synced. They stay open, so that a failed write-back is reported.
    writers: RwLock<HashMap<u64, Arc<File>>>,
    synced_progress: u64,
}

/// The log is declared first so that it closes while the lock is still held.
struct Open {
    log: Log,
    lock: File,
}

impl Local {
    /// Opens the store in `folder`, or makes one there.
    pub fn open(folder: &Path) -> Result<Local> {
        let failed = |error| Error::io(format_args!("open {}", folder.display()), &error);
        let (log_folder, segments) = (folder.join(LOG), folder.join(SEGMENTS));
        if !has_format(folder) && (log_folder.exists() || segments.exists()) {
            return Err(Error::NotAStore(folder.into()));
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = take_lock(folder, &read_write())?;
        Migration::new(folder, STEPS).run()?;
        let room = Room::for_start(folder);
        fs::create_dir_all(&segments).map_err(failed)?;
        let log = Log::open(&log_folder)?;
        sync_path(folder).map_err(failed)?;
        Local::new(segments, room, Open { log, lock })
    }

    /// Opens a store for reading, and changes nothing in it. sled erases what follows damage when it
    /// starts, so it is given a copy of the log, in `scratch`.
    pub fn inspect(folder: &Path, scratch: &Path) -> Result<Local> {
        if !has_format(folder) {
            return Err(Error::NotAStore(folder.into()));
        }
        let has_lock = folder.join(LOCK).exists();
        let lock = take_lock(
            if has_lock { folder } else { scratch },
            read_write().write(!has_lock).create(!has_lock),
        )?;
        if !Migration::new(folder, STEPS).is_done()? {
            return Err(Error::Io("the store has an older format: serve it once to upgrade it".into()));
        }
        let (original, copy) = (folder.join(LOG), scratch.join(LOG));
        if original.exists() {
            let failed = |error| Error::io(format_args!("copy the log to {}", scratch.display()), &error);
            copy_tree(&original, &copy).map_err(failed)?;
        }
        Local::new(folder.join(SEGMENTS), Room::for_start(scratch), Open { log: Log::open(&copy)?, lock })
    }

    fn new(segments: PathBuf, room: Room, open: Open) -> Result<Local> {
        let (synced_progress, is_blank) = (read_progress(&open.lock), open.log.is_empty());
        let (readers, writers) = Default::default();
        let local =
            Local { segments, room, open: RwLock::new(Some(open)), readers, writers, synced_progress };
        // Every segment would be taken for a leftover, and deleted.
        if is_blank && !local.files()?.is_empty() {
            return Err(Error::Corrupt("there are segments, but the log is empty or missing".into()));
        }
        Ok(local)
    }

    fn with<T>(&self, act: impl FnOnce(&Open) -> Result<T>) -> Result<T> {
        act(self.open.read_recursive().as_ref().ok_or_else(|| Error::Unavailable("it is closed".into()))?)
    }

    /// Changes the log, if so many bytes leave `after` free.
    fn write_log(&self, bytes: usize, after: u64, write: impl FnOnce(&Log) -> Result<()>) -> Result<()> {
        self.with(|Open { log, .. }| {
            if self.room.need(bytes, after)? {
                room::set_aside_for(log.file())?;
            }
            write(log)
        })
    }

    fn path(&self, file: u64) -> PathBuf {
        self.segments.join(file_name(file))
    }

    fn failed(&self, verb: &str, file: u64, error: &io::Error) -> Error {
        Error::io(format_args!("{verb} {}", self.path(file).display()), error)
    }

    fn reader(&self, file: u64) -> io::Result<Arc<File>> {
        if let Some(handle) = self.readers.read().get(&file) {
            return Ok(handle.clone());
        }
        let handle = Arc::new(File::open(self.path(file))?);
        let mut readers = self.readers.write();
        if readers.len() >= MAX_OPEN_FILES {
            readers.clear();
        }
        readers.insert(file, handle.clone());
        Ok(handle)
    }

    fn writer(&self, file: u64) -> io::Result<Arc<File>> {
        if let Some(handle) = self.writers.read().get(&file) {
            return Ok(handle.clone());
        }
        let handle = Arc::new(read_write().open(self.path(file))?);
        self.writers.write().insert(file, handle.clone());
        Ok(handle)
    }
}

impl Backend for Local {
    fn manifests(&self) -> Result<Vec<(String, Vec<u8>)>> {
        self.with(|open| open.log.manifests())
    }

    fn swap_manifest(&self, database: &str, manifest: &[u8]) -> Result<()> {
        self.write_log(manifest.len(), room::AFTER_MANIFEST, |log| log.swap_manifest(database, manifest))
    }

    fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        self.write_log(record.len(), room::AFTER_RECORD, |log| log.append(database, generation, record))
    }

    fn read_log(&self, database: &str, after: u64) -> Result<Vec<(u64, Vec<u8>)>> {
        self.with(|open| open.log.read(database, after))
    }

    fn trim_log(&self, database: &str, through: u64) -> Result<()> {
        self.write_log(0, room::AFTER_MANIFEST, |log| log.trim(database, through))
    }

    fn sync(&self, progress: u64) -> Result<()> {
        self.with(|open| {
            open.log.sync()?;
            // Any older value is as true, so this needs no sync of its own and may even fail.
            let _ = open.lock.write_all_at([progress, !progress].map(u64::to_le_bytes).as_flattened(), 0);
            Ok(())
        })
    }

    fn synced_progress(&self) -> u64 {
        self.synced_progress
    }

    fn files(&self) -> Result<Vec<(u64, u64)>> {
        let list = || {
            let mut files = Vec::new();
            for entry in fs::read_dir(&self.segments)? {
                let entry = entry?;
                let name = entry.file_name().to_string_lossy().into_owned();
                let number = u64::from_str_radix(name.trim_end_matches(".seg"), 16).ok();
                if let Some(file) = number.filter(|&file| file_name(file) == name) {
                    files.push((file, entry.metadata()?.len()));
                }
            }
            Ok(files)
        };
        list().map_err(|error| Error::io(format_args!("list {}", self.segments.display()), &error))
    }
}

impl Files for Local {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        self.room.need(bytes.len(), room::AFTER_FILE)?;
        self.with(|_| {
            let written = self.writer(file).and_then(|handle| handle.write_all_at(bytes, offset));
            written.map_err(|error| self.failed("write", file, &error))
        })
    }

    fn sync_file(&self, file: u64) -> Result<()> {
        let Some(handle) = self.writers.write().remove(&file) else { return Ok(()) };
        let synced = handle.sync_data().and_then(|()| sync_path(&self.segments));
        synced.map_err(|error| self.failed("sync", file, &error))
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.reader(file).and_then(|handle| handle.read_exact_at(into, offset)).map_err(|error| {
            match error.kind() {
                io::ErrorKind::NotFound | io::ErrorKind::UnexpectedEof => cut_short(file),
                _ => self.failed("read", file, &error),
            }
        })
    }

    fn delete_file(&self, file: u64) -> Result<()> {
        self.readers.write().remove(&file);
        self.writers.write().remove(&file);
        match fs::remove_file(self.path(file)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(self.failed("delete", file, &error)),
            _ => Ok(()),
        }
    }

    fn close(&self) {
        self.open.write().take();
    }
}

fn read_write() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false);
    options
}

fn take_lock(folder: &Path, options: &OpenOptions) -> Result<File> {
    let failed = |error| Error::io(format_args!("lock {}", folder.display()), &error);
    let lock = options.open(folder.join(LOCK)).map_err(failed)?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => Err(Error::Locked(folder.into())),
        Err(TryLockError::Error(error)) => Err(failed(error)),
    }
}

/// The number is followed by its complement. Without that, nothing is known.
fn read_progress(lock: &File) -> u64 {
    let mut words = [[0; 8]; 2];
    let is_read = lock.read_exact_at(words.as_flattened_mut(), 0).is_ok();
    let [progress, complement] = words.map(u64::from_le_bytes);
    if is_read && progress == !complement { progress } else { 0 }
}
