//! Keeps an input so that it can be read again, and sums it up.

use std::{
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
    sync::Arc,
};

use parking_lot::Mutex;
use tempfile::SpooledTempFile;
use xxhash_rust::xxh3::Xxh3;

use crate::cancel::Cancel;

/// More than this goes to a file without a name, which not even a crash leaves behind.
const IN_MEMORY: usize = 4 << 20;

/// A stretch of kept bytes, read from its start.
#[derive(Clone)]
pub struct Spool {
    file: Arc<Mutex<SpooledTempFile>>,
    range: Range<u64>,
}

impl Spool {
    pub fn fill(mut input: impl Read, folder: Option<&Path>) -> io::Result<Spool> {
        let file = match folder {
            // A folder that is only a cache may have been deleted.
            Some(folder) if folder.is_dir() => tempfile::spooled_tempfile_in(IN_MEMORY, folder),
            _ => tempfile::spooled_tempfile(IN_MEMORY),
        };
        let mut writer = io::BufWriter::with_capacity(1 << 18, file);
        let length = io::copy(&mut input, &mut writer)?;
        Ok(Spool { file: Arc::new(Mutex::new(writer.into_inner()?)), range: 0..length })
    }

    /// Takes the first `bytes` off, if there are so many.
    pub fn split_off_front(&mut self, bytes: u64) -> Option<Spool> {
        let end = self.range.start.checked_add(bytes).filter(|&end| end <= self.range.end)?;
        let start = std::mem::replace(&mut self.range.start, end);
        Some(Spool { file: self.file.clone(), range: start..end })
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.range.start))?;
        let count = (&mut *file).take(self.range.end - self.range.start).read(buffer)?;
        self.range.start += count as u64;
        Ok(count)
    }
}

/// Hashes the bytes that pass through it. As all do, it is also where a load notices that it was cancelled.
pub struct Digesting<R> {
    input: R,
    hasher: Xxh3,
    cancel: Cancel,
}

impl<R: Read> Digesting<R> {
    /// `salt` stands for whatever else decides the meaning of the bytes.
    pub fn new(input: R, salt: &str, cancel: &Cancel) -> Digesting<R> {
        let mut hasher = Xxh3::new();
        hasher.update(salt.as_bytes());
        Digesting { input, hasher, cancel: cancel.clone() }
    }

    /// Reads what is left, and gives the hash of it all.
    pub fn finish(mut self) -> io::Result<String> {
        io::copy(&mut self, &mut io::sink())?;
        Ok(format!("{:032x}", self.hasher.digest128()))
    }
}

impl<R: Read> Read for Digesting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.cancel.check().map_err(io::Error::other)?;
        let count = self.input.read(buffer)?;
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }
}
