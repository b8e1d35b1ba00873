//! A file of pages, written once by a load or a checkpoint and shared by all of its segments.
//!
//! The file lives while a snapshot uses it or the durable state may name it. The first is an `Arc`,
//! and the second a [`Kept`].

use std::{
    iter,
    sync::{
        Arc,
        atomic::{
            AtomicBool, AtomicUsize,
            Ordering::{Relaxed, SeqCst},
        },
    },
};

use parking_lot::Mutex;

use super::{
    page::{Extent, Page, seal, unseal},
    volume::Volume,
};
use crate::{
    backend::file_name,
    counters::Counters,
    error::{Error, Result},
    fast_path::RunMode,
    hash,
};

const LONG_PAGE: u32 = 1 << 20;

pub struct Pack {
    pub volume: Arc<Volume>,
    pub number: u64,
    tail: Mutex<PackTail>,
    keepers: AtomicUsize,
    may_be_cached: AtomicBool,
}

struct PackTail {
    length: u64,
    synced: u64,
    /// A second sync can succeed although the first lost the bytes, so a failure is for good.
    failure: Option<Error>,
}

impl Pack {
    /// The file comes into being with its first page. Its number is random, so that servers need
    /// not agree on one.
    pub fn create(volume: &Arc<Volume>) -> Arc<Pack> {
        Arc::new(Pack::new(volume, hash::random(), 0))
    }

    /// A file that the durable state names.
    pub fn open(volume: &Arc<Volume>, number: u64, length: u64) -> Kept {
        Kept::new(&Pack::borrow(volume, number, length))
    }

    /// A file that is let go of with its last user, and needs no [`Kept`] because that does not delete it.
    pub fn borrow(volume: &Arc<Volume>, number: u64, length: u64) -> Arc<Pack> {
        Arc::new(Pack::new(volume, number, length))
    }

    fn new(volume: &Arc<Volume>, number: u64, length: u64) -> Pack {
        let tail = Mutex::new(PackTail { length, synced: length, failure: None });
        Pack {
            volume: volume.clone(),
            number,
            tail,
            keepers: AtomicUsize::new(0),
            may_be_cached: false.into(),
        }
    }

    pub fn length(&self) -> u64 {
        self.tail.lock().length
    }

    /// Writes pages one after another.
    pub fn append(&self, pages: &[impl AsRef<[u8]>]) -> Result<Vec<Extent>> {
        let mut tail = self.tail.lock();
        let mut bytes = Vec::with_capacity(pages.iter().map(|page| page.as_ref().len() + 4).sum());
        let mut extents = Vec::with_capacity(pages.len());
        for page in pages {
            let (start, offset) = (bytes.len(), tail.length + bytes.len() as u64);
            seal(page.as_ref(), self.number ^ offset, &mut bytes);
            let length = u32::try_from(bytes.len() - start);
            let length = length.map_err(|_| Error::Limit("a stored page cannot pass 4 GiB".into()))?;
            extents.push(Extent { offset, length });
        }
        self.volume.files.write_file(self.number, tail.length, &bytes)?;
        tail.length += bytes.len() as u64;
        Ok(extents)
    }

    pub fn sync(&self) -> Result<()> {
        let mut tail = self.tail.lock();
        if tail.synced < tail.length && tail.failure.is_none() {
            tail.failure = self.volume.files.sync_file(self.number).err();
            tail.synced = tail.length;
        }
        tail.failure.clone().map_or(Ok(()), Err)
    }

    /// Reads past the cache.
    pub fn read(&self, Extent { offset, length }: Extent, mode: &RunMode) -> Result<Page> {
        mode.allow_blocking()?;
        if length > LONG_PAGE {
            // Memory is taken only for bytes that are there.
            self.volume.files.read_file(
                self.number,
                offset.saturating_add(u64::from(length) - 1),
                &mut [0],
            )?;
        }
        let mut bytes: Arc<[u8]> = iter::repeat_n(0, length as usize).collect();
        let into = Arc::get_mut(&mut bytes).expect("the bytes are not yet shared");
        self.volume.files.read_file(self.number, offset, into)?;
        if unseal(into, self.number ^ offset).is_none() {
            self.read_again(offset, into)?;
        }
        Ok(Page(bytes))
    }

    #[cold]
    fn read_again(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        self.volume.files.read_original(self.number, offset, into)?;
        unseal(into, self.number ^ offset).map(drop).ok_or_else(|| {
            let name = file_name(self.number);
            Error::Corrupt(format!("the page at byte {offset} of {name} fails its checksum"))
        })
    }

    pub fn read_cached(&self, extent: Extent, mode: &RunMode, counters: &mut Counters) -> Result<Page> {
        let key = (self.number, extent.offset);
        if let Some(page) = self.volume.cache.get(key) {
            return Ok(page);
        }
        counters.pages_read += 1;
        let page = self.read(extent, mode)?;
        self.may_be_cached.store(true, Relaxed);
        self.volume.cache.insert(key, &page);
        Ok(page)
    }
}

impl Drop for Pack {
    fn drop(&mut self) {
        if *self.may_be_cached.get_mut() {
            self.volume.cache.forget(self.number);
        }
        if *self.keepers.get_mut() == 0
            && let Err(error) = self.volume.files.delete_file(self.number)
        {
            tracing::warn!(%error, "an unused file stays until the next start");
        }
    }
}

/// A claim of a log or manifest on a file. Only `release` ends it: dropping it, as a store that
/// closes does, leaves the file on disk.
pub struct Kept(Arc<Pack>);

impl Kept {
    pub fn new(pack: &Arc<Pack>) -> Kept {
        pack.keepers.fetch_add(1, SeqCst);
        Kept(pack.clone())
    }

    pub fn pack(&self) -> &Arc<Pack> {
        &self.0
    }

    pub fn release(self) {
        self.0.keepers.fetch_sub(1, SeqCst);
    }
}
