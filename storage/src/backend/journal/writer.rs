//! Appending to the journal, and making it durable.
//!
//! An append only adds a frame to a buffer. A sync writes the whole buffer and calls `fdatasync` once, while
//! later appends fill the next buffer.

use std::mem;

use parking_lot::{Mutex, MutexGuard};

use super::{
    folder::{Folder, HEADER, Writable},
    frame::{END_LENGTH, JournalEntry, JournalPosition, Span},
    index::FrameIndex,
};
use crate::{
    backend::{StoredLog, disk::Positioned, lock::StoreLock},
    error::{Error, Result},
};

/// Locks are taken in the order of the fields.
pub struct JournalWriter {
    pub folder: Folder,
    pub id: u64,
    lock: StoreLock,
    /// The file after the one in use, once it is ready.
    spare: Mutex<Option<Writable>>,
    output: Mutex<JournalOutput>,
    pub tail: Mutex<JournalTail>,
}

/// Held during a sync.
struct JournalOutput {
    file: Writable,
    /// The system reports a failed write-back to one sync alone, and the next would seem to succeed. So a failure
    /// is for good.
    failure: Option<Error>,
}

pub struct JournalTail {
    pub index: FrameIndex,
    pub end: JournalPosition,
    /// The length of the file that `end` is in.
    length: u32,
    synced: JournalPosition,
    /// The last frames before `end`, which no sync has taken yet.
    unwritten: Vec<u8>,
}

impl JournalWriter {
    /// All of the journal before `end` must be durable.
    pub fn new(
        folder: Folder,
        id: u64,
        lock: StoreLock,
        file: Writable,
        index: FrameIndex,
        end: JournalPosition,
    ) -> JournalWriter {
        let tail = JournalTail { index, end, length: file.length, synced: end, unwritten: Vec::new() };
        let output = JournalOutput { file, failure: None };
        JournalWriter { folder, id, lock, spare: Mutex::new(None), output: output.into(), tail: tail.into() }
    }

    /// Returns where the frame lies. `DiskFull` and `Unreachable` promise that nothing was written.
    pub fn append(&self, entry: &JournalEntry<'_>) -> Result<Span> {
        Ok(self.tail_with_room(entry)?.push(self.id, entry))
    }

    /// Appends an entry again, unless its frame at `span` has died meanwhile.
    pub fn carry_forward(&self, entry: &JournalEntry<'_>, span: Span) -> Result<()> {
        let mut tail = self.tail_with_room(entry)?;
        // Under the same lock as the append: a copy of an old manifest that came after a new one would replace it.
        if tail.index.is_live(entry, span) {
            tail.push(self.id, entry);
        }
        Ok(())
    }

    /// Makes all that has been appended durable.
    pub fn sync(&self) -> Result<()> {
        let mut output = self.output.lock();
        let (frames, end) = self.tail.lock().take_unwritten();
        self.write_out(&mut output, &frames, end)?;
        // Later frames carry this mark, and a start takes any bad frame before it for damage. So it moves only now.
        self.tail.lock().synced = end;
        Ok(())
    }

    pub fn read_logs(&self) -> Result<Vec<StoredLog>> {
        let mut output = self.output.lock();
        let mut tail = self.tail.lock();
        let (frames, end) = tail.take_unwritten();
        self.write_out(&mut output, &frames, end)?;
        tail.index.read(&self.folder, self.id)
    }

    /// Makes the next file, so that no append has to wait for that.
    pub fn prepare_next_file(&self) -> Result<()> {
        self.prepared().map(drop)
    }

    fn prepared(&self) -> Result<MutexGuard<'_, Option<Writable>>> {
        let mut spare = self.spare.lock();
        if spare.is_none() {
            // Only the holder of `spare` moves on to another file, so this number stays right.
            let number = self.tail.lock().end.file + 1;
            *spare = Some(self.folder.create(self.id, number).map_err(|error| match error {
                // No frame was written, so the store need not stop taking writes.
                Error::Io(cause) => Error::Unreachable(cause),
                other => other,
            })?);
        }
        Ok(spare)
    }

    fn tail_with_room(&self, entry: &JournalEntry<'_>) -> Result<MutexGuard<'_, JournalTail>> {
        loop {
            let tail = self.tail.lock();
            // Room is always left for the frame that ends the file, without which a start would not read the next.
            let needed = entry.max_length() + END_LENGTH as usize;
            if tail.end.offset as usize + needed <= tail.length as usize {
                return Ok(tail);
            }
            // It does not fit an empty file, so moving on would never end.
            if tail.end.offset == HEADER {
                return Err(Error::Limit("a record is too long for the journal".into()));
            }
            let full = tail.end.file;
            drop(tail);
            self.move_on_from(full)?;
        }
    }

    /// Ends a file and begins the next, unless another thread has done so.
    ///
    /// The next file is durable before the frame that points to it is written, and that frame is durable before
    /// the next file gets any. So only the last file with frames can be torn.
    fn move_on_from(&self, full: u32) -> Result<()> {
        let mut spare = self.prepared()?;
        let mut output = self.output.lock();
        let mut tail = self.tail.lock();
        if tail.end.file != full {
            return Ok(());
        }
        output.failure.clone().map_or(Ok(()), Err)?;
        tail.push(self.id, &JournalEntry::End);
        let (frames, end) = tail.take_unwritten();
        self.write_out(&mut output, &frames, end)?;
        output.file = spare.take().expect("it was prepared");
        tail.end = JournalPosition { file: output.file.number, offset: HEADER };
        tail.length = output.file.length;
        tail.synced = tail.end;
        Ok(())
    }

    /// Writes the frames that end at `end`, and syncs them.
    fn write_out(&self, output: &mut JournalOutput, frames: &[u8], end: JournalPosition) -> Result<()> {
        if output.failure.is_none() && !frames.is_empty() {
            let handle = &output.file.handle;
            let offset = u64::from(end.offset) - frames.len() as u64;
            match handle.write_at_offset(frames, offset).and_then(|()| handle.sync_data()) {
                Ok(()) => self.lock.set_synced(self.id, end.to_bits()),
                // Never `DiskFull`, which would promise that nothing was written.
                Err(error) => output.failure = Some(Error::Io(format!("cannot write the journal: {error}"))),
            }
        }
        output.failure.clone().map_or(Ok(()), Err)
    }
}

impl JournalTail {
    fn push(&mut self, id: u64, entry: &JournalEntry<'_>) -> Span {
        let span = entry.write(id, self.end, self.synced, &mut self.unwritten);
        self.index.note(entry, span);
        self.end = span.end();
        span
    }

    fn take_unwritten(&mut self) -> (Vec<u8>, JournalPosition) {
        (mem::take(&mut self.unwritten), self.end)
    }
}
