//! The frames of a backup: a kind, a length, that many bytes, and a checksum of the stream so far.

use std::io::{self, Read};

use crc32fast::Hasher;

use crate::error::{Error, Result};

const VERSION: u32 = 1;
const MAGIC: &str = "hornbase backup ";
/// The kind and the length.
const HEAD: usize = 5;

pub const START: u8 = b'S';
pub const PREDICATE: u8 = b'P';
pub const BAND: u8 = b'B';
pub const CLAUSES: u8 = b'C';
pub const END: u8 = b'E';

pub struct FrameWriter {
    pub bytes: Vec<u8>,
    /// Runs on from frame to frame, so that one that is missing or out of place shows too.
    checksum: Hasher,
}

impl FrameWriter {
    pub fn new() -> FrameWriter {
        FrameWriter { bytes: format!("{MAGIC}{VERSION}\n").into(), checksum: Hasher::new() }
    }

    pub fn write(&mut self, kind: u8, content: &[u8]) -> Result<()> {
        let length = u32::try_from(content.len());
        let length = length.map_err(|_| Error::Limit("a backup cannot hold a clause of 4 GiB".into()))?;
        let start = self.bytes.len();
        self.bytes.push(kind);
        self.bytes.extend(length.to_le_bytes());
        self.bytes.extend_from_slice(content);
        self.checksum.update(&self.bytes[start..]);
        self.bytes.extend(self.checksum.clone().finalize().to_le_bytes());
        Ok(())
    }
}

pub struct FrameReader<R> {
    input: R,
    checksum: Hasher,
    /// The longest frame to take into memory.
    longest: usize,
    /// Where the last frame began.
    start: u64,
    position: u64,
}

impl<R: Read> FrameReader<R> {
    /// Reads the first line.
    pub fn new(input: R, longest: usize) -> Result<FrameReader<R>> {
        let mut reader = FrameReader { input, checksum: Hasher::new(), longest, start: 0, position: 0 };
        let mut line = Vec::new();
        while !line.ends_with(b"\n") && line.len() < 2 * MAGIC.len() && reader.read_up_to(1, &mut line)? {}
        let version = || str::from_utf8(&line).ok()?.strip_prefix(MAGIC)?.strip_suffix('\n')?.parse().ok();
        let problem = match version() {
            Some(VERSION) => return Ok(reader),
            Some(found) if found > VERSION => format!(
                "the backup has format {found}, and this version of Hornbase reads up to format {VERSION}"
            ),
            _ if line.is_empty() => "the backup is empty".into(),
            _ => format!("this is not a backup: it does not start with the line `{MAGIC}{VERSION}`"),
        };
        Err(Error::BadBackup(problem))
    }

    /// Puts the next frame's content in `content`, and returns its kind.
    pub fn read(&mut self, content: &mut Vec<u8>) -> Result<u8> {
        self.start = self.position;
        let head @ [kind, length @ ..] = self.read_array::<HEAD>()?;
        let length = u32::from_le_bytes(length) as usize;
        if length > self.longest {
            return Err(self.damaged("is longer than the memory limit allows, or its length is damaged"));
        }
        content.clear();
        self.read_all(length, content)?;
        self.checksum.update(&head);
        self.checksum.update(content);
        if u32::from_le_bytes(self.read_array()?) != self.checksum.clone().finalize() {
            return Err(self.damaged("fails its checksum"));
        }
        Ok(kind)
    }

    /// Makes sure that nothing follows.
    pub fn finish(&mut self) -> Result<()> {
        let end = self.position;
        match self.read_up_to(1, &mut Vec::new())? {
            true => Err(Error::BadBackup(format!("other bytes follow the end of the backup, at byte {end}"))),
            false => Ok(()),
        }
    }

    /// Blames the last frame.
    pub fn damaged(&self, problem: impl std::fmt::Display) -> Error {
        Error::BadBackup(format!("the frame at byte {} of the backup {problem}", self.start))
    }

    fn read_array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = Vec::with_capacity(N);
        self.read_all(N, &mut bytes)?;
        Ok(std::array::from_fn(|at| bytes[at]))
    }

    fn read_all(&mut self, length: usize, into: &mut Vec<u8>) -> Result<()> {
        if self.read_up_to(length, into)? {
            return Ok(());
        }
        let FrameReader { start, position, .. } = self;
        Err(Error::BadBackup(format!("the backup is cut short at byte {position}, in the frame at {start}")))
    }

    /// Says whether there were so many bytes. Memory is taken as they come, not as they are promised.
    fn read_up_to(&mut self, length: usize, into: &mut Vec<u8>) -> Result<bool> {
        let before = into.len();
        let outcome = self.input.by_ref().take(length as u64).read_to_end(into);
        self.position += (into.len() - before) as u64;
        let unreadable = |error: io::Error| {
            Error::BadBackup(format!("the backup cannot be read past byte {}: {error}", self.position))
        };
        Ok(outcome.map_err(unreadable)? == length)
    }
}

/// For tests: gives the frames of a stream the checksums that they should have, as a forger would.
pub fn reseal(stream: &[u8]) -> Vec<u8> {
    let mut writer = FrameWriter::new();
    let mut rest = stream.get(writer.bytes.len()..).unwrap_or_default();
    while let Some((&[kind, length @ ..], after)) = rest.split_first_chunk::<HEAD>() {
        let (content, after) = after.split_at(after.len().min(u32::from_le_bytes(length) as usize));
        writer.write(kind, content).expect("the length came from 32 bits");
        rest = after.get(size_of::<u32>()..).unwrap_or_default();
    }
    writer.bytes
}
