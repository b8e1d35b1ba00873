//! The back end of a store in a folder.
//!
//! ```text
//! FORMAT      the format's version, as a line of text
//! LOCK        locked by the process that has the store open; says how far the journal is synced
//! journal/    every database's manifest and records
//! catalog/    sled: where in the journal the manifests are
//! segments/   files of checksummed pages
//! ```

use std::{
    fs,
    ops::RangeBounds,
    path::{Path, PathBuf},
};

use parking_lot::RwLock;

use super::{
    Backend, Files, Segments, StoredLog,
    disk::{remove_tree, sync_path},
    format_1,
    journal::Journal,
    lock::StoreLock,
    migration::{Migration, MigrationStep, has_format},
    room,
};
use crate::error::{Error, Result};

/// The folders that a store may have, each with the format that first used its name.
const FOLDERS: [(&str, u32); 4] =
    [(Segments::FOLDER, 1), (format_1::LOG, 1), (Journal::FOLDER, 2), (Journal::CATALOG, 2)];

/// The first thing in `store` that has a name which one of these formats brought in.
pub fn reserved_entry(store: &Path, formats: impl RangeBounds<u32>) -> Option<PathBuf> {
    let names = FOLDERS.iter().filter(|(_, format)| formats.contains(format));
    names.map(|(name, _)| store.join(name)).find(|path| path.exists())
}

pub struct Local {
    folder: PathBuf,
    segments: Segments,
    /// None once the store is closed. It has the store's lock.
    journal: RwLock<Option<Journal>>,
}

impl Local {
    /// Opens the store in `folder`, after any of the steps that it needs, or makes one there.
    pub fn open(folder: &Path, steps: &[MigrationStep]) -> Result<Local> {
        let failed = |error| Error::io(format_args!("open {}", folder.display()), &error);
        // Without `FORMAT` these are somebody else's, or of a store that has lost that file. A new store would
        // replace or delete them. See `newer_formats_and_strange_folders_are_refused`.
        if !has_format(folder) && reserved_entry(folder, ..).is_some() {
            return Err(Error::NotAStore(folder.into()));
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = StoreLock::take(folder)?;
        Migration::new(folder, steps).run(|_, staging| Journal::create(staging).map(drop))?;
        let segments = Segments::for_writing(folder).map_err(failed)?;
        sync_path(folder).map_err(failed)?;
        let journal = Journal::open(folder, lock)?;
        // The old log goes only once the journal that replaces it has opened.
        if format_1::has_log(folder) {
            format_1::OBSOLETE.iter().try_for_each(|name| remove_tree(&folder.join(name))).map_err(failed)?;
        }
        Ok(Local { folder: folder.into(), segments, journal: RwLock::new(Some(journal)) })
    }

    fn with_journal<T>(&self, act: impl FnOnce(&Journal) -> Result<T>) -> Result<T> {
        act(self.journal.read_recursive().as_ref().ok_or_else(Error::closed)?)
    }
}

impl Backend for Local {
    fn logs(&self) -> Result<Vec<StoredLog>> {
        self.with_journal(Journal::logs)
    }

    fn swap_manifest(&self, database: &str, generation: u64, manifest: &[u8]) -> Result<()> {
        room::need(&self.folder, manifest.len(), room::AFTER_MANIFEST)?;
        self.with_journal(|journal| journal.append_manifest(database, generation, manifest))
    }

    fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        room::need(&self.folder, record.len(), room::AFTER_RECORD)?;
        self.with_journal(|journal| journal.append_record(database, generation, record))
    }

    fn sync(&self) -> Result<()> {
        self.with_journal(Journal::sync)
    }

    fn files(&self) -> Result<Vec<(u64, u64)>> {
        self.segments.list()
    }
}

impl Files for Local {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        self.segments.write_file(file, offset, bytes)
    }

    fn sync_file(&self, file: u64) -> Result<()> {
        self.segments.sync_file(file)
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.segments.read_file(file, offset, into)
    }

    fn delete_file(&self, file: u64) -> Result<()> {
        self.segments.delete_file(file)
    }

    fn close(&self) {
        self.segments.close();
        if let Some(journal) = self.journal.write().take() {
            journal.close();
        }
    }
}
