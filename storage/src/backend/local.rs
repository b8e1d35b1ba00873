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
    path::{Path, PathBuf},
};

use parking_lot::RwLock;

use super::{
    Backend, Files, Segments, StoredLog,
    disk::{remove_tree, sync_path},
    format_1,
    journal::Journal,
    lock::Lock,
    migration::{Migration, Step, has_format},
    room,
};
use crate::error::{Error, Result};

pub struct Local {
    folder: PathBuf,
    segments: Segments,
    /// None once the store is closed. It has the store's lock.
    journal: RwLock<Option<Journal>>,
}

impl Local {
    /// Opens the store in `folder`, after any of the steps that it needs, or makes one there.
    pub fn open(folder: &Path, steps: &[Step]) -> Result<Local> {
        let failed = |error| Error::io(format_args!("open {}", folder.display()), &error);
        // Both a new store and an upgrade would put their own things in place of these.
        let names = [Journal::FOLDER, Journal::CATALOG, Segments::FOLDER, format_1::LOG];
        if !has_format(folder) && names.iter().any(|name| folder.join(name).exists()) {
            return Err(Error::NotAStore(folder.into()));
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = Lock::take(folder)?;
        Migration::new(folder, steps).run(|_, staging| Journal::create(staging).map(drop))?;
        let segments = Segments::for_writing(folder).map_err(failed)?;
        sync_path(folder).map_err(failed)?;
        let journal = Journal::open(folder, lock)?;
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
