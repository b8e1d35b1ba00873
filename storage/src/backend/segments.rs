//! The files of pages in a store's folder.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use hashbrown::HashMap;
use parking_lot::RwLock;

use super::{
    Files, cut_short,
    disk::{Positioned, sync_path},
    file_name, room,
};
use crate::error::{Error, Result};

const MAX_OPEN_FILES: usize = 128;

pub struct Segments {
    folder: PathBuf,
    /// Held for reading during a write, so that none is under way once the store has closed.
    is_writable: RwLock<bool>,
    readers: RwLock<HashMap<u64, Arc<File>>>,
    /// Files that are not yet synced. They stay open, so that a failed write-back is reported.
    writers: RwLock<HashMap<u64, Arc<File>>>,
}

impl Segments {
    pub const FOLDER: &str = "segments";

    pub fn for_reading(store: &Path) -> Segments {
        let folder = store.join(Segments::FOLDER);
        Segments { folder, is_writable: false.into(), readers: RwLock::default(), writers: RwLock::default() }
    }

    pub fn for_writing(store: &Path) -> io::Result<Segments> {
        fs::create_dir_all(store.join(Segments::FOLDER))?;
        Ok(Segments { is_writable: true.into(), ..Segments::for_reading(store) })
    }

    /// Each file's number and length.
    pub fn list(&self) -> Result<Vec<(u64, u64)>> {
        if !self.folder.exists() {
            return Ok(Vec::new());
        }
        let list = || {
            let mut files = Vec::new();
            for entry in fs::read_dir(&self.folder)? {
                let entry = entry?;
                let name = entry.file_name().to_string_lossy().into_owned();
                let number = u64::from_str_radix(name.trim_end_matches(".seg"), 16).ok();
                if let Some(file) = number.filter(|&file| file_name(file) == name) {
                    files.push((file, entry.metadata()?.len()));
                }
            }
            Ok(files)
        };
        list().map_err(|error| Error::io(format_args!("list {}", self.folder.display()), &error))
    }

    fn path(&self, file: u64) -> PathBuf {
        self.folder.join(file_name(file))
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
        let handle =
            Arc::new(File::options().write(true).create(true).truncate(false).open(self.path(file))?);
        self.writers.write().insert(file, handle.clone());
        Ok(handle)
    }
}

impl Files for Segments {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        room::need(&self.folder, bytes.len(), room::AFTER_FILE)?;
        let is_writable = self.is_writable.read();
        if !*is_writable {
            return Err(Error::closed());
        }
        let written = self.writer(file).and_then(|handle| handle.write_at_offset(bytes, offset));
        written.map_err(|error| self.failed("write", file, &error))
    }

    fn sync_file(&self, file: u64) -> Result<()> {
        let Some(handle) = self.writers.write().remove(&file) else { return Ok(()) };
        let synced = handle.sync_data().and_then(|()| sync_path(&self.folder));
        synced.map_err(|error| self.failed("sync", file, &error))
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.reader(file).and_then(|handle| handle.read_at_offset(into, offset)).map_err(|error| match error
            .kind()
        {
            io::ErrorKind::NotFound | io::ErrorKind::UnexpectedEof => cut_short(file),
            _ => self.failed("read", file, &error),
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
        *self.is_writable.write() = false;
    }
}
