//! Files as rows of chunks. They are sent from memory, never from the cache, which may be damaged.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};

use super::{
    Postgres,
    cache::{CHUNK, Copied},
};
use crate::{
    backend::{Files, cut_short},
    error::{Error, Result},
};

const CHUNKS_AT_ONCE: usize = 4;

const BEGIN: &str = "INSERT INTO hornbase_files (number, length) VALUES ($1, 0) ON CONFLICT DO NOTHING";
/// Refused if it would leave a gap, as after a pause in which the file was swept away. The last chunk grows
/// if more is written after a sync, and a late copy of an earlier statement does not shrink it.
const STORE: &str = "
    WITH grown AS (
        UPDATE hornbase_files SET length = greatest(length, $3), used_at = now()
        WHERE number = $1 AND length >= $2 RETURNING number
    ), stored AS (
        INSERT INTO hornbase_chunks AS old (file, chunk, bytes)
        SELECT number, chunk, bytes FROM grown, unnest($4::BIGINT[], $5::BYTEA[]) AS sent (chunk, bytes)
        ON CONFLICT (file, chunk) DO UPDATE SET bytes = excluded.bytes
        WHERE length(excluded.bytes) > length(old.bytes) RETURNING file
    )
    SELECT number FROM grown";
const LENGTH: &str = "SELECT length FROM hornbase_files WHERE number = $1";
const FETCH: &str = "SELECT c.bytes FROM hornbase_files f
    LEFT JOIN hornbase_chunks c ON c.file = $1 AND c.chunk = $2 WHERE f.number = $1";

/// Each with how many times it is open.
#[derive(Default)]
pub struct OpenFiles(RwLock<HashMap<u64, (Arc<OpenFile>, usize)>>);

#[derive(Default)]
struct OpenFile {
    unsent: Mutex<UnsentBytes>,
    copy: Copied,
}

/// The end of a file that is being written, from the start of a chunk.
#[derive(Default)]
struct UnsentBytes {
    start: u64,
    bytes: Vec<u8>,
    /// What was given to a write that failed is gone, so a failure is for good.
    failure: Option<Error>,
}

impl OpenFiles {
    pub fn is_open(&self, file: u64) -> bool {
        self.0.read().contains_key(&file)
    }

    pub fn numbers(&self) -> Vec<i64> {
        self.0.read().keys().map(|&file| file as i64).collect()
    }

    fn open(&self, file: u64) {
        self.0.write().entry(file).or_default().1 += 1;
    }

    fn get(&self, file: u64) -> Result<Arc<OpenFile>> {
        self.0.read().get(&file).map(|open| open.0.clone()).ok_or_else(|| cut_short(file))
    }
}

pub fn expired() -> Error {
    Error::Unreachable(
        "this server was out of touch for so long that data it needs has been deleted: try again".into(),
    )
}

impl Postgres {
    /// Returns the length of a file that is in PostgreSQL, and keeps it there until `delete_file`. One that
    /// cannot be found is opened all the same, with length 0, and is reported when it is read.
    pub fn open_file(&self, file: u64) -> u64 {
        self.files.open(file);
        let rows = self.wait(self.pool.run(LENGTH, &[&(file as i64)])).unwrap_or_default();
        rows.first().map_or(0, |row| row.get::<_, i64>(0) as u64)
    }

    /// Copies all of an open file to the cache, so that it can be read while PostgreSQL is away.
    pub fn copy_file(&self, file: u64, length: u64) -> Result<()> {
        let open = self.files.get(file)?;
        for chunk in 0..length.div_ceil(CHUNK as u64) {
            let is_copied = || self.cache.read(file, &open.copy, chunk, 0, &mut [0]);
            if !is_copied() {
                self.cache.write(file, &open.copy, chunk, &self.fetch(file, chunk)?);
            }
            if !is_copied() || self.is_closed() {
                break;
            }
        }
        Ok(())
    }

    /// Sends the first so many bytes, and forgets the whole chunks among them.
    fn send(&self, file: u64, copy: &Copied, unsent: &mut UnsentBytes, length: usize) -> Result<()> {
        let mut start = unsent.start;
        for bytes in unsent.bytes[..length].chunks(CHUNKS_AT_ONCE * CHUNK) {
            if unsent.failure.is_none() {
                unsent.failure = self.store(file, copy, start, bytes).err();
            }
            start += bytes.len() as u64;
        }
        unsent.failure.clone().map_or(Ok(()), Err)?;
        let whole = length - length % CHUNK;
        unsent.bytes.drain(..whole);
        unsent.start += whole as u64;
        Ok(())
    }

    fn store(&self, file: u64, copy: &Copied, start: u64, bytes: &[u8]) -> Result<()> {
        let (number, chunks) = (file as i64, Vec::from_iter(bytes.chunks(CHUNK)));
        let positions = Vec::from_iter((start as i64 / CHUNK as i64..).take(chunks.len()));
        let (start, end) = (start as i64, start as i64 + bytes.len() as i64);
        if start == 0 {
            self.wait(self.pool.run(BEGIN, &[&number]))?;
        }
        if self.wait(self.pool.run(STORE, &[&number, &start, &end, &positions, &chunks]))?.is_empty() {
            return Err(expired());
        }
        for (&chunk, bytes) in positions.iter().zip(chunks) {
            self.cache.write(file, copy, chunk as u64, bytes);
        }
        Ok(())
    }

    fn read(&self, file: u64, mut offset: u64, mut into: &mut [u8], trusts_cache: bool) -> Result<()> {
        let open = self.files.get(file)?;
        while !into.is_empty() {
            let (chunk, within) = (offset / CHUNK as u64, (offset % CHUNK as u64) as usize);
            let (piece, rest) = into.split_at_mut(into.len().min(CHUNK - within));
            let is_cached = trusts_cache && self.cache.read(file, &open.copy, chunk, within, piece);
            if !is_cached && !open.unsent.lock().read(offset, piece) {
                let bytes = self.fetch(file, chunk)?;
                piece
                    .copy_from_slice(bytes.get(within..within + piece.len()).ok_or_else(|| cut_short(file))?);
                self.cache.write(file, &open.copy, chunk, &bytes);
            }
            offset += piece.len() as u64;
            into = rest;
        }
        Ok(())
    }

    fn fetch(&self, file: u64, chunk: u64) -> Result<Vec<u8>> {
        let rows = self.wait(self.pool.run(FETCH, &[&(file as i64), &(chunk as i64)]))?;
        rows.first().ok_or_else(expired)?.get::<_, Option<_>>(0).ok_or_else(|| cut_short(file))
    }
}

impl UnsentBytes {
    fn read(&self, offset: u64, into: &mut [u8]) -> bool {
        let bytes =
            offset.checked_sub(self.start).and_then(|at| self.bytes.get(at as usize..)?.get(..into.len()));
        bytes.map(|bytes| into.copy_from_slice(bytes)).is_some()
    }
}

impl Files for Postgres {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        if offset == 0 && !self.files.is_open(file) {
            self.files.open(file);
        }
        let open = self.files.get(file)?;
        let mut unsent = open.unsent.lock();
        unsent.failure.clone().map_or(Ok(()), Err)?;
        if unsent.bytes.is_empty() && unsent.start < offset {
            // A sync has let go of the last chunk, which is not full.
            let start = unsent.start;
            unsent.bytes = self.fetch(file, start / CHUNK as u64)?;
        }
        unsent.bytes.extend_from_slice(bytes);
        let length = unsent.bytes.len() - unsent.bytes.len() % (CHUNKS_AT_ONCE * CHUNK);
        self.send(file, &open.copy, &mut unsent, length)
    }

    fn sync_file(&self, file: u64) -> Result<()> {
        let open = self.files.get(file)?;
        let mut unsent = open.unsent.lock();
        let length = unsent.bytes.len();
        self.send(file, &open.copy, &mut unsent, length)?;
        unsent.bytes = Vec::new();
        Ok(())
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.read(file, offset, into, true)
    }

    fn read_original(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.read(file, offset, into, false)
    }

    /// Only lets go of it, as other servers may use it. A sweep deletes it.
    fn delete_file(&self, file: u64) -> Result<()> {
        let mut files = self.files.0.write();
        let Some((_, count)) = files.get_mut(&file) else { return Ok(()) };
        *count -= 1;
        if *count == 0 {
            files.remove(&file);
            self.cache.remove(file);
        }
        Ok(())
    }

    fn close(&self) {
        self.pool.close();
        self.cache.close();
    }
}
