//! The journal, which is the write-ahead log of a store in a folder. A commit is acknowledged once it is synced here.
//!
//! The manifests and records of all databases go, as checksummed frames, into one series of preallocated files.
//! A manifest makes its database's earlier frames dead. Here the database `a` is busy and `b` is idle:
//!
//! ```text
//! file 7:  manifest a 40 | manifest b 3 | record a 41 | record a 42 | end
//! file 8:  manifest a 42 | record a 43 | manifest b 3 | oldest 8 | 0 0 0 0 0 0
//!          a checkpoint                  a copy         file 7 may now be deleted
//! ```
//!
//! So the journal alone always has each database's newest manifest and the records after it.
//!
//! A start reads frames until one fails its checksums. That is normally the end: zeros, or a write that a crash
//! tore, of which nobody was told. But it could be damage in the middle, and to go on from there would lose commits
//! in silence. So each frame says how far the journal was synced when it was made, and `LOCK` says so for the last
//! ones. If either shows a sync beyond the bad frame, the store is refused.

mod catalog;
mod folder;
mod frame;
mod index;
mod replay;
#[cfg(test)]
mod tests;
mod upkeep;
mod writer;

use std::{
    collections::BTreeSet,
    fs,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;

use self::{
    catalog::ManifestCatalog,
    folder::{FIRST_FILE, Folder, HEADER, length_of},
    frame::{JournalEntry, JournalPosition, Payload},
    index::{FrameIndex, Logs},
    replay::{Replayed, replay},
    upkeep::Upkeep,
    writer::JournalWriter,
};
use super::{StoredLog, lock::StoreLock, room};
use crate::{
    error::{Error, Result},
    hash,
    worker::Worker,
};

pub struct Journal {
    worker: Worker,
    /// Declared before the writer, so that sled closes while the store's lock is still held.
    upkeep: Arc<Mutex<Upkeep>>,
    writer: Arc<JournalWriter>,
    /// The last file in which upkeep was started.
    kept_up_to: AtomicU32,
}

impl Journal {
    /// The folders that it has inside the store's.
    pub const FOLDER: &str = "journal";
    pub const CATALOG: &str = "catalog";

    /// Makes an empty journal in a store's folder, where there must be none.
    pub fn create(store: &Path) -> Result<Journal> {
        let path = store.join(Journal::FOLDER);
        fs::create_dir(&path).map_err(|error| Error::io(format_args!("make {}", path.display()), &error))?;
        let folder = Folder::new(&path);
        let id = hash::random();
        let file = folder.create(id, FIRST_FILE)?;
        let end = JournalPosition { file: FIRST_FILE, offset: HEADER };
        let writer = JournalWriter::new(folder, id, StoreLock::none(), file, FrameIndex::default(), end);
        let journal = Journal::new(store, writer, FIRST_FILE, None);
        // What goes into a new journal is all live, and it has yet to be moved into place.
        journal.kept_up_to.store(u32::MAX, Relaxed);
        Ok(journal)
    }

    /// Finds the end of the journal, and gets ready to write there.
    pub fn open(store: &Path, lock: StoreLock) -> Result<Journal> {
        let folder = Folder::new(&store.join(Journal::FOLDER));
        let (replayed, catalog) = match replay_with_catalog(&folder, &lock, &store.join(Journal::CATALOG)) {
            Some((replayed, catalog)) => (replayed, Some(catalog)),
            None => (replay(&folder, &lock, None)?, None),
        };
        let Replayed { id, index, end, last, files, oldest } = replayed;
        // What a killed process left in the system's cache is about to be served as committed. It may have been
        // killed while it synced the end of the file before the last.
        if end.file > files[0] {
            folder.sync(end.file - 1)?;
        }
        let file = folder.resume(end, &last)?;
        folder.sync_names()?;
        // An earlier file was given up by a frame that is durable by now, and a later one never got a frame.
        for unused in files.into_iter().filter(|number| !(oldest..=end.file).contains(number)) {
            folder.delete(unused)?;
        }
        // These commits are served from now on, even if none was acknowledged, so their loss must be noticed too.
        lock.set_synced(id, end.to_bits());
        Ok(Journal::new(store, JournalWriter::new(folder, id, lock, file, index, end), oldest, catalog))
    }

    fn new(store: &Path, writer: JournalWriter, oldest: u32, catalog: Option<ManifestCatalog>) -> Journal {
        let writer = Arc::new(writer);
        let upkeep =
            Upkeep { writer: writer.clone(), oldest, catalog_folder: store.join(Journal::CATALOG), catalog };
        Journal { worker: Worker::default(), upkeep: Arc::new(upkeep.into()), writer, kept_up_to: 0.into() }
    }

    /// Verifies every frame of a stopped store, and gives its logs. Nothing is changed.
    pub fn inspect(store: &Path, lock: &StoreLock) -> Result<Vec<StoredLog>> {
        let folder = Folder::new(&store.join(Journal::FOLDER));
        let replayed = replay(&folder, lock, None)?;
        replayed.index.read(&folder, replayed.id)
    }

    /// The logs in whatever frames of a damaged journal can be read, each as far as its first gap, and a line
    /// for each loss that shows. Nothing is changed.
    pub fn scavenge(store: &Path) -> Result<(Vec<StoredLog>, Vec<String>)> {
        let folder = Folder::new(&store.join(Journal::FOLDER));
        let files = folder.list()?;
        let mut logs = Logs::default();
        let mut ids = BTreeSet::new();
        for &number in &files {
            ids.extend(folder.read(number)?.claimed_ids());
        }
        for &number in &files {
            let contents = folder.read(number)?;
            // Under a damaged id no frame passes its check.
            for frame in ids.iter().flat_map(|&id| contents.frames_from(id, HEADER)) {
                logs.add(frame.entry()?);
            }
        }
        let mut losses = logs.cut_at_gaps();
        let (logs, without_manifest) = logs.finish();
        losses.extend(without_manifest.iter().map(|name| format!("the database {name} is lost")));
        Ok((logs, losses))
    }

    pub fn logs(&self) -> Result<Vec<StoredLog>> {
        self.writer.read_logs()
    }

    pub fn append_record(&self, database: &str, generation: u64, bytes: &[u8]) -> Result<()> {
        self.append(&JournalEntry::Record(Payload { database, generation, bytes }))
    }

    pub fn append_manifest(&self, database: &str, generation: u64, bytes: &[u8]) -> Result<()> {
        self.append(&JournalEntry::Manifest(Payload { database, generation, bytes }))
    }

    fn append(&self, entry: &JournalEntry<'_>) -> Result<()> {
        let end = self.writer.append(entry)?.end();
        // Halfway through a file, checkpoints have had time to cover the records of the one before, and there is
        // still time to make the next.
        if end.offset > length_of(end.file) / 2 && self.kept_up_to.fetch_max(end.file, Relaxed) < end.file {
            let upkeep = self.upkeep.clone();
            self.worker.submit(move || upkeep.lock().run());
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.writer.sync()
    }

    /// Ends upkeep, and leaves the catalog up to date for the next start.
    pub fn close(self) {
        self.worker.stop();
        if let Err(error) = self.upkeep.lock().update_catalog() {
            tracing::warn!(%error, "the next start will read the whole journal");
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.worker.stop();
    }
}

/// None if the catalog is missing, damaged or not of this journal. A failure is never final, as the fault may be
/// the catalog's: only a replay without it can refuse the store.
fn replay_with_catalog(
    folder: &Folder,
    lock: &StoreLock,
    path: &Path,
) -> Option<(Replayed, ManifestCatalog)> {
    // sled writes as it starts.
    if !path.exists() || room::need(path, 0, room::AFTER_RECORD).is_err() {
        return None;
    }
    let attempt = || {
        let (catalog, summary) = ManifestCatalog::open(path)?;
        let replayed = replay(folder, lock, Some(&summary))?;
        // A catalog that has seen further than the journal goes may point at manifests that are not there.
        // See `a_catalog_that_is_missing_behind_or_of_another_store_changes_nothing`.
        Error::unless_sound(summary.mark.id == replayed.id && summary.mark.end <= replayed.end)?;
        Ok::<_, Error>((replayed, catalog))
    };
    attempt().inspect_err(|error| tracing::debug!(%error, "the catalog will be rebuilt")).ok()
}
