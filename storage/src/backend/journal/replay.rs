//! Reading a journal to its end, and telling a torn end from damage. Nothing is written.

use super::{
    catalog::CatalogSummary,
    folder::{self, Contents, FIRST_FILE, Folder, HEADER},
    frame::{JournalEntry, JournalPosition},
    index::FrameIndex,
};
use crate::{
    backend::lock::StoreLock,
    error::{Error, Result},
};

pub struct Replayed {
    pub id: u64,
    pub index: FrameIndex,
    /// Where the next frame goes.
    pub end: JournalPosition,
    /// The file that `end` is in.
    pub last: Contents,
    /// The numbers of all files, with any that are not needed or not yet used.
    pub files: Vec<u32>,
    /// The first file that may be needed.
    pub oldest: u32,
}

/// With a summary from the catalog, the files that hold nothing live but manifests are passed over.
pub fn replay(folder: &Folder, lock: &StoreLock, summary: Option<&CatalogSummary>) -> Result<Replayed> {
    let files = folder.list()?;
    let &first = files.first().ok_or_else(|| Error::Corrupt("the journal is missing".into()))?;
    let start = summary.map_or(first, |summary| summary.mark.replay_from.max(first));
    let last = folder.read(start)?;
    let end = JournalPosition { file: start, offset: HEADER };
    let mut replayed = Replayed {
        id: last.claimed_ids()[0],
        index: FrameIndex::default(),
        end,
        last,
        files,
        oldest: FIRST_FILE,
    };
    if let Some(summary) = summary {
        replayed.oldest = summary.mark.oldest;
        for (database, place) in &summary.manifests {
            replayed.index.note_manifest(database, *place);
        }
    }
    while replayed.take_in_file()? {
        replayed.end = JournalPosition { file: replayed.end.file + 1, offset: HEADER };
        replayed.last = folder.read(replayed.end.file)?;
    }
    replayed.verify_beginning()?;
    replayed.verify_end(folder, lock)?;
    Ok(replayed)
}

impl Replayed {
    /// Says whether the journal goes on in the next file.
    fn take_in_file(&mut self) -> Result<bool> {
        self.last.verify(self.id)?;
        while let Some(frame) = self.last.frame_at(self.id, self.end.offset) {
            match frame.entry()? {
                JournalEntry::End => return Ok(true),
                JournalEntry::Oldest(oldest) => self.oldest = self.oldest.max(oldest),
                entry => self.index.note(&entry, frame.span),
            }
            self.end = frame.span.end();
        }
        Ok(false)
    }

    /// A file is deleted only once an [`JournalEntry::Oldest`] that gives it up is durable.
    /// See `the_loss_of_any_file_with_frames_is_noticed`.
    fn verify_beginning(&self) -> Result<()> {
        let lost = (self.oldest..=self.end.file).find(|number| self.files.binary_search(number).is_err());
        lost.map_or(Ok(()), |number| Err(folder::missing(number)))
    }

    /// A crash tears only what was not synced. So the frames have stopped at damage, and not at the true end, if
    /// anything shows that a sync once went further.
    fn verify_end(&self, folder: &Folder, lock: &StoreLock) -> Result<()> {
        let Replayed { id, end, .. } = *self;
        // `LOCK` speaks for the last sync, which no later frame can. Its note is made after that sync, so it may be
        // behind and is never ahead. See `a_damaged_journal_is_refused_and_costs_no_files_until_the_loss_is_accepted`.
        let lock_says_so = lock.synced(id).is_some_and(|synced| synced > end.to_bits());
        // A whole frame behind the bad one proves nothing by itself, as unsynced pages reach the disk in any order.
        let mut was_synced =
            lock_says_so || self.last.frames_from(id, end.offset).any(|frame| frame.synced > end);
        // A file gets its first frame only after the file before it was ended and synced.
        for &later in self.files.iter().filter(|&&number| number > end.file) {
            was_synced |= folder.read(later)?.frames_from(id, HEADER).next().is_some();
        }
        if was_synced { Err(folder::damaged(end)) } else { Ok(()) }
    }
}
