//! Keeping the journal short, and the catalog up to date.

use std::{path::PathBuf, sync::Arc};

use super::{
    catalog::{CatalogMark, ManifestCatalog},
    folder::{MAX_LENGTH, length_of},
    frame::JournalEntry,
    writer::JournalWriter,
};
use crate::{backend::room, error::Result};

pub struct Upkeep {
    pub writer: Arc<JournalWriter>,
    /// The first file that is still there.
    pub oldest: u32,
    pub catalog_folder: PathBuf,
    /// None if it has to be rebuilt.
    pub catalog: Option<ManifestCatalog>,
}

impl Upkeep {
    /// A step that fails is made up for by the next run, and holds up no other.
    pub fn run(&mut self) {
        for outcome in [self.writer.prepare_next_file(), self.reclaim(), self.update_catalog()] {
            if let Err(error) = outcome {
                tracing::warn!(%error, "the upkeep of the journal failed");
            }
        }
    }

    /// Deletes files from the front. What is still live in one, such as the manifest of an idle database, is
    /// first appended again.
    fn reclaim(&mut self) -> Result<()> {
        // Copies go to this file or later ones, which this run leaves alone. So it ends.
        let in_use = self.writer.tail.lock().end.file;
        while self.oldest < in_use && self.is_worth_reclaiming(in_use) {
            let Upkeep { writer, oldest, .. } = &*self;
            let live = writer.tail.lock().index.spans(|file| file == *oldest);
            writer
                .folder
                .read_frames(writer.id, live, |frame| writer.carry_forward(&frame.entry()?, frame.span))?;
            writer.append(&JournalEntry::Oldest(oldest + 1))?;
            // This covers the copies, and also each manifest by which the file's other frames died.
            writer.sync()?;
            writer.folder.delete(*oldest)?;
            self.oldest += 1;
        }
        Ok(())
    }

    /// Copying waits until most of the full files is dead, so that it never costs more than it frees.
    fn is_worth_reclaiming(&self, in_use: u32) -> bool {
        let full: u64 = (self.oldest..in_use).map(|number| u64::from(length_of(number))).sum();
        let index = &self.writer.tail.lock().index;
        !index.has_live_frames(self.oldest) || full > 2 * index.live_bytes() + u64::from(MAX_LENGTH)
    }

    pub fn update_catalog(&mut self) -> Result<()> {
        // sled does not recover from a failed write, and a catalog that is behind does no harm.
        if room::need(self.catalog_folder.parent().unwrap_or(&self.catalog_folder), 0, room::AFTER_RECORD)
            .is_err()
        {
            return Ok(());
        }
        // It is put back only if all goes well, as it would otherwise lack the moves that are taken here.
        let catalog = self.catalog.take();
        let mut tail = self.writer.tail.lock();
        let moved = tail.index.take_moved(catalog.is_none());
        let replay_from = tail.index.first_file_with_records().unwrap_or(tail.end.file);
        let mark = CatalogMark { id: self.writer.id, end: tail.end, oldest: self.oldest, replay_from };
        drop(tail);
        // The catalog must name no frame that a crash can take back.
        self.writer.sync()?;
        let mut catalog = catalog.map_or_else(|| ManifestCatalog::create(&self.catalog_folder), Ok)?;
        catalog.update(&moved, mark)?;
        self.catalog = Some(catalog);
        Ok(())
    }
}
