//! The numbered files of a journal.
//!
//! A file is written full of zeros before it is used. A commit then changes neither its length nor its blocks, so
//! the sync that follows has only the data to write.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use super::frame::{Frame, JournalPosition, Span, file_name};
use crate::{
    backend::disk::{Positioned, sync_path},
    error::{Error, Result},
};

const MAGIC: &[u8; 8] = b"HBJOURNL";
/// The magic, the journal's id twice, the file's length and a checksum. No frame can be read without the id.
pub const HEADER: u32 = 32;
pub const FIRST_FILE: u32 = 1;
/// Files double in length up to the greatest, so that a small store is small on disk. The least holds any frame.
const MIN_LENGTH: u32 = 256 << 10;
pub const MAX_LENGTH: u32 = 2 << 20;

static ZEROS: [u8; 4096] = [0; 4096];

#[derive(Clone)]
pub struct Folder(PathBuf);

/// A file that is open for writing.
pub struct Writable {
    pub number: u32,
    pub length: u32,
    pub handle: File,
}

/// A whole file in memory.
pub struct Contents {
    pub number: u32,
    bytes: Vec<u8>,
}

impl Folder {
    pub fn new(path: &Path) -> Folder {
        Folder(path.into())
    }

    /// The numbers of the files, in order.
    pub fn list(&self) -> Result<Vec<u32>> {
        let failed = |error| Error::io(format_args!("list {}", self.0.display()), &error);
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(failed)?,
        };
        let mut numbers = Vec::new();
        for entry in entries {
            let name = entry.map_err(failed)?.file_name().to_string_lossy().into_owned();
            let number = name.trim_end_matches(".wal").parse().ok();
            numbers.extend(number.filter(|&number| file_name(number) == name));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// Makes a file with no frames. It is durable, name and all, when this returns.
    pub fn create(&self, id: u64, number: u32) -> Result<Writable> {
        let length = length_of(number);
        let header = header(id, number, length);
        let create = || {
            let mut handle = File::create(self.path(number))?;
            handle.write_all(&header)?;
            write_zeros(&handle, HEADER..length)?;
            handle.sync_data()?;
            sync_path(&self.0)?;
            Ok(Writable { number, length, handle })
        };
        create().map_err(|error| {
            // What was written takes room that a full disk needs.
            let _ = fs::remove_file(self.path(number));
            self.failed("write", number, &error)
        })
    }

    /// Opens the file that has the journal's end, and erases all after that. The rest is durable when this returns.
    pub fn resume(&self, end: JournalPosition, contents: &Contents) -> Result<Writable> {
        let resume = || {
            let handle = File::options().write(true).open(self.path(end.file))?;
            // A whole frame behind a torn one would come back to life if new frames ended just where it begins.
            // See `a_frame_behind_a_torn_one_never_comes_back`.
            write_zeros(&handle, end.offset..contents.written_length())?;
            handle.sync_data()?;
            Ok(Writable { number: end.file, length: contents.bytes.len() as u32, handle })
        };
        resume().map_err(|error| self.failed("write", end.file, &error))
    }

    pub fn sync(&self, number: u32) -> Result<()> {
        sync_path(&self.path(number)).map_err(|error| self.failed("sync", number, &error))
    }

    pub fn sync_names(&self) -> Result<()> {
        sync_path(&self.0).map_err(|error| Error::io(format_args!("sync {}", self.0.display()), &error))
    }

    /// The file is gone for good when this returns, so files that are deleted in order never leave a gap.
    pub fn delete(&self, number: u32) -> Result<()> {
        match fs::remove_file(self.path(number)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(self.failed("delete", number, &error))
            }
            _ => self.sync_names(),
        }
    }

    pub fn read(&self, number: u32) -> Result<Contents> {
        match fs::read(self.path(number)) {
            Ok(bytes) => Ok(Contents { number, bytes }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing(number)),
            Err(error) => Err(self.failed("read", number, &error)),
        }
    }

    /// Reads frames that the index has located, opening each file once if they come in order.
    pub fn read_frames(
        &self,
        id: u64,
        spans: impl IntoIterator<Item = Span>,
        mut take: impl FnMut(Frame<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut open: Option<(u32, File)> = None;
        let mut bytes = Vec::new();
        for Span { start, length } in spans {
            let failed = |error| self.failed("read", start.file, &error);
            let handle = match &mut open {
                Some((number, handle)) if *number == start.file => handle,
                other => {
                    let handle = File::open(self.path(start.file)).map_err(failed)?;
                    let (_, handle) = other.insert((start.file, handle));
                    handle
                }
            };
            bytes.resize(length as usize, 0);
            handle.read_at_offset(&mut bytes, start.offset.into()).map_err(failed)?;
            take(Frame::read(&bytes, id, start).ok_or_else(|| damaged(start))?)?;
        }
        Ok(())
    }

    pub fn failed(&self, verb: &str, number: u32, error: &io::Error) -> Error {
        Error::io(format_args!("{verb} {}", self.path(number).display()), error)
    }

    fn path(&self, number: u32) -> PathBuf {
        self.0.join(file_name(number))
    }
}

impl Contents {
    /// Both copies of the id of the journal that the file says it is of, whether or not its header is sound.
    pub fn claimed_ids(&self) -> [u64; 2] {
        let id_at = |offset: usize| self.bytes.get(offset..).and_then(<[u8]>::first_chunk).copied();
        [8, 16].map(|offset| id_at(offset).map_or(0, u64::from_le_bytes))
    }

    /// Fails unless this is a whole file of that journal.
    pub fn verify(&self, id: u64) -> Result<()> {
        if self.bytes.starts_with(&header(id, self.number, self.bytes.len() as u32)) {
            Ok(())
        } else if self.bytes.len() < length_of(self.number) as usize {
            Err(missing(self.number))
        } else {
            Err(damaged(JournalPosition { file: self.number, offset: 0 }))
        }
    }

    pub fn frame_at(&self, id: u64, offset: u32) -> Option<Frame<'_>> {
        Frame::read(self.bytes.get(offset as usize..)?, id, JournalPosition { file: self.number, offset })
    }

    /// Every whole frame from `offset` on, whatever lies between them.
    pub fn frames_from(&self, id: u64, mut offset: u32) -> impl Iterator<Item = Frame<'_>> {
        let limit = self.written_length();
        std::iter::from_fn(move || {
            let frame = (offset..limit).find_map(|offset| self.frame_at(id, offset))?;
            offset = frame.span.end().offset;
            Some(frame)
        })
    }

    /// Only zeros lie beyond this.
    fn written_length(&self) -> u32 {
        let mut blocks = self.bytes.chunks(ZEROS.len());
        let last = blocks.rposition(|block| *block != ZEROS[..block.len()]);
        last.map_or(0, |last| ((last + 1) * ZEROS.len()).min(self.bytes.len())) as u32
    }
}

fn header(id: u64, number: u32, length: u32) -> Vec<u8> {
    let mut header = [&MAGIC[..], &id.to_le_bytes(), &id.to_le_bytes(), &length.to_le_bytes()].concat();
    header.extend((crc32fast::hash(&header) ^ number).to_le_bytes());
    header
}

pub fn length_of(number: u32) -> u32 {
    let doublings = number.saturating_sub(FIRST_FILE).min((MAX_LENGTH / MIN_LENGTH).ilog2());
    MIN_LENGTH << doublings
}

/// Writes a page at a time. Linux may cache a longer write as one block, all of which each later sync would write.
fn write_zeros(handle: &File, offsets: std::ops::Range<u32>) -> io::Result<()> {
    let mut offset = offsets.start as usize;
    while offset < offsets.end as usize {
        let length = (ZEROS.len() - offset % ZEROS.len()).min(offsets.end as usize - offset);
        handle.write_at_offset(&ZEROS[..length], offset as u64)?;
        offset += length;
    }
    Ok(())
}

const CURE: &str = "restore a backup, or copy the folder and run `hornbase check --accept-loss`";

pub fn missing(number: u32) -> Error {
    Error::Corrupt(format!("the journal's file {} is missing or cut short; {CURE}", file_name(number)))
}

pub fn damaged(position: JournalPosition) -> Error {
    Error::Corrupt(format!(
        "the journal is unreadable at {position}, in a part that was once on disk; {CURE}"
    ))
}
