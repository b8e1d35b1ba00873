//! The file `LOCK`. The process that has the store open locks it, and notes in it how far the journal is synced.

use std::{
    fs::{File, OpenOptions, TryLockError},
    path::Path,
};

use super::disk::Positioned;
use crate::{
    error::{Error, Result},
    hash,
};

pub const NAME: &str = "LOCK";
/// Format 1 counts its synced commits in the bytes before these, which an upgrade leaves alone.
const SYNCED_AT: u64 = 16;

pub struct StoreLock(Option<File>);

impl Drop for StoreLock {
    fn drop(&mut self) {
        // Closing is not enough: a child that another thread has just forked shares the lock until it runs its program.
        if let Some(file) = &self.0 {
            let _ = file.unlock();
        }
    }
}

impl StoreLock {
    pub fn take(store: &Path) -> Result<StoreLock> {
        StoreLock::take_with(store, File::options().read(true).write(true).create(true).truncate(false))
    }

    /// Changes nothing, so it works on a store that is read-only.
    pub fn take_for_reading(store: &Path) -> Result<StoreLock> {
        if store.join(NAME).exists() {
            StoreLock::take_with(store, File::options().read(true))
        } else {
            Ok(StoreLock::none())
        }
    }

    /// For a folder that nothing else can be using.
    pub fn none() -> StoreLock {
        StoreLock(None)
    }

    fn take_with(store: &Path, options: &OpenOptions) -> Result<StoreLock> {
        let failed = |error| Error::io(format_args!("lock {}", store.display()), &error);
        let file = options.open(store.join(NAME)).map_err(failed)?;
        match file.try_lock() {
            Ok(()) => Ok(StoreLock(Some(file))),
            Err(TryLockError::WouldBlock) => Err(Error::Locked(store.into())),
            Err(TryLockError::Error(error)) => Err(failed(error)),
        }
    }

    /// A position up to which this journal was once durable, if any is known.
    pub fn synced(&self, journal: u64) -> Option<u64> {
        let mut words = [[0; 8]; 2];
        self.0.as_ref()?.read_at_offset(words.as_flattened_mut(), SYNCED_AT).ok()?;
        let [position, check] = words.map(u64::from_le_bytes);
        (check == hash::pair(journal, position)).then_some(position)
    }

    pub fn set_synced(&self, journal: u64, position: u64) {
        if let Some(file) = &self.0 {
            // Any older value is as true, so this needs no sync of its own and may even fail.
            let pair = [position, hash::pair(journal, position)].map(u64::to_le_bytes);
            let _ = file.write_at_offset(pair.as_flattened(), SYNCED_AT);
        }
    }
}
