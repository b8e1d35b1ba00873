//! The back end of a store in a folder.
//!
//! ```text
//! FORMAT      the format's version, as a line of text
//! LOCK        locked by the process that has the store open; holds the synced progress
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

use super::{Backend, cut_short, file_name, log::Log};
use crate::error::{Error, Result};

const FORMAT: u32 = 1;
const FORMAT_PREFIX: &str = "hornbase format ";
/// Room that is left free, so that sled, which cannot recover from a full disk, never meets one.
const LOG_RESERVE: u64 = 8 << 20;
/// Files stop growing earlier, so that small commits outlast a load that fills the disk.
const FILE_RESERVE: u64 = 2 * LOG_RESERVE;
const MAX_OPEN_FILES: usize = 128;

pub struct Local {
    segments: PathBuf,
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
    pub fn exists(folder: &Path) -> bool {
        folder.join("FORMAT").exists()
    }

    /// Opens the store in `folder`, or makes one there.
    pub fn open(folder: &Path) -> Result<Local> {
        let failed = |error| Error::io(format_args!("open {}", folder.display()), &error);
        let (log_folder, segments) = (folder.join("log"), folder.join("segments"));
        if !Local::exists(folder) && (log_folder.exists() || segments.exists()) {
            return Err(Error::NotAStore(folder.into()));
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = read_write().open(folder.join("LOCK")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Locked(folder.into()),
            TryLockError::Error(error) => failed(error),
        })?;
        if !Local::exists(folder) {
            write_format(folder).map_err(failed)?;
        }
        check_format(&fs::read(folder.join("FORMAT")).map_err(failed)?)?;
        fs::create_dir_all(&segments).map_err(failed)?;
        let log = Log::open(&log_folder)?;
        // What a killed process left in the system's cache is about to be served as committed.
        log.sync()?;
        sync_path(&log_folder.join("conf")).map_err(failed)?;
        sync_path(&log_folder).and_then(|()| sync_path(folder)).map_err(failed)?;
        let synced_progress = read_progress(&lock);
        let open = RwLock::new(Some(Open { log, lock }));
        Ok(Local { segments, open, readers: RwLock::default(), writers: RwLock::default(), synced_progress })
    }

    fn with<T>(&self, act: impl FnOnce(&Open) -> Result<T>) -> Result<T> {
        act(self.open.read_recursive().as_ref().ok_or_else(|| Error::Unavailable("it is closed".into()))?)
    }

    fn need_room(&self, bytes: usize, reserve: u64) -> Result<()> {
        match fs2::available_space(&self.segments) {
            Ok(room) if room < bytes as u64 + reserve => Err(Error::DiskFull),
            _ => Ok(()),
        }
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
        // Dropping a database is how room is made, so it may use some of the reserve.
        self.need_room(manifest.len(), LOG_RESERVE / 2)?;
        self.with(|open| open.log.swap_manifest(database, manifest))
    }

    fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        self.need_room(record.len(), LOG_RESERVE)?;
        self.with(|open| open.log.append(database, generation, record))
    }

    fn read_log(&self, database: &str, after: u64) -> Result<Vec<(u64, Vec<u8>)>> {
        self.with(|open| open.log.read(database, after))
    }

    fn trim_log(&self, database: &str, through: u64) -> Result<()> {
        self.with(|open| open.log.trim(database, through))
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

    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        self.need_room(bytes.len(), FILE_RESERVE)?;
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

fn sync_path(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

fn write_format(folder: &Path) -> io::Result<()> {
    let draft = folder.join("FORMAT.new");
    fs::write(&draft, format!("{FORMAT_PREFIX}{FORMAT}\n"))?;
    sync_path(&draft)?;
    fs::rename(draft, folder.join("FORMAT"))?;
    sync_path(folder)?;
    // The folder itself may be new. A parent that we may not read was not changed by us.
    match sync_path(&folder.join("..")) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        synced => synced,
    }
}

fn check_format(text: &[u8]) -> Result<()> {
    let version = || str::from_utf8(text).ok()?.strip_prefix(FORMAT_PREFIX)?.trim_end().parse().ok();
    match version() {
        Some(FORMAT) => Ok(()),
        Some(found) if found > FORMAT => Err(Error::NewerFormat { found, supported: FORMAT }),
        _ => Err(Error::Corrupt("the file FORMAT names no format".into())),
    }
}

/// The number is followed by its complement. Without that, nothing is known.
fn read_progress(lock: &File) -> u64 {
    let mut words = [[0; 8]; 2];
    let is_read = lock.read_exact_at(words.as_flattened_mut(), 0).is_ok();
    let [progress, complement] = words.map(u64::from_le_bytes);
    if is_read && progress == !complement { progress } else { 0 }
}
