//! The entries of the journal, and the checksummed frame around each.
//!
//! ```text
//! length of the entry (4)   synced position (8)   CRC-32 of the entry (4)   check of these (4)   entry
//! ```
//!
//! The check is seeded with the journal's id and the frame's position. So a frame is valid only where it was
//! written, and a clause whose text looks like a frame is never taken for one.

use std::fmt;

use bincode::{BorrowDecode, Decode, Encode};

use crate::{
    codec,
    error::{Error, Result},
    hash,
};

const HEAD: usize = 20;
/// The length of the frame of [`JournalEntry::End`], for which each file keeps room.
pub const END_LENGTH: u32 = HEAD as u32 + 1;

/// A place in the journal. Later places are greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub struct JournalPosition {
    pub file: u32,
    pub offset: u32,
}

/// Where a frame lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub struct Span {
    pub start: JournalPosition,
    pub length: u32,
}

/// New kinds go last, as each is stored as its place in this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, BorrowDecode)]
pub enum JournalEntry<'a> {
    /// The journal goes on in the next file.
    End,
    /// Nothing is needed from the files before this one.
    Oldest(u32),
    Record(Payload<'a>),
    /// Replaces the database's last manifest, and its records up to this generation.
    Manifest(Payload<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, BorrowDecode)]
pub struct Payload<'a> {
    pub database: &'a str,
    pub generation: u64,
    pub bytes: &'a [u8],
}

/// A frame that has passed its checksums.
pub struct Frame<'a> {
    pub span: Span,
    /// All of the journal before this position was durable when the frame was made.
    pub synced: JournalPosition,
    body: &'a [u8],
}

impl JournalPosition {
    pub fn to_bits(self) -> u64 {
        u64::from(self.file) << 32 | u64::from(self.offset)
    }

    pub fn from_bits(bits: u64) -> JournalPosition {
        JournalPosition { file: (bits >> 32) as u32, offset: bits as u32 }
    }
}

impl fmt::Display for JournalPosition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "byte {} of {}", self.offset, file_name(self.file))
    }
}

pub fn file_name(number: u32) -> String {
    format!("{number:010}.wal")
}

impl Span {
    pub fn end(self) -> JournalPosition {
        JournalPosition { offset: self.start.offset + self.length, ..self.start }
    }
}

impl JournalEntry<'_> {
    /// No frame of this entry is longer.
    pub fn max_length(&self) -> usize {
        /// The kind, a generation and two lengths, as bincode writes them at worst.
        const NUMBERS: usize = 1 + 3 * 9;
        match self {
            JournalEntry::End | JournalEntry::Oldest(_) => HEAD + NUMBERS,
            JournalEntry::Record(value) | JournalEntry::Manifest(value) => {
                HEAD + NUMBERS + value.database.len() + value.bytes.len()
            }
        }
    }

    /// Appends to `out` the frame that belongs at `start`.
    pub fn write(&self, id: u64, start: JournalPosition, synced: JournalPosition, out: &mut Vec<u8>) -> Span {
        let begin = out.len();
        out.extend([0; HEAD]);
        codec::encode_into(self, out);
        let (head, body) = out[begin..].split_at_mut(HEAD);
        head[..4].copy_from_slice(&(body.len() as u32).to_le_bytes());
        head[4..12].copy_from_slice(&synced.to_bits().to_le_bytes());
        head[12..16].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
        let check = check_of(head, id, start);
        head[16..].copy_from_slice(&check);
        Span { start, length: (HEAD + body.len()) as u32 }
    }
}

impl<'a> Frame<'a> {
    /// The frame at the front of `bytes`, which lie at `start`. None if they are blank, torn or damaged.
    pub fn read(bytes: &'a [u8], id: u64, start: JournalPosition) -> Option<Frame<'a>> {
        let (head, rest) = bytes.split_at_checked(HEAD)?;
        let length = u32::from_le_bytes(*head.first_chunk()?);
        let body = rest.get(..length as usize).filter(|body| !body.is_empty())?;
        if head[16..] != check_of(head, id, start) || head[12..16] != crc32fast::hash(body).to_le_bytes() {
            return None;
        }
        let synced = JournalPosition::from_bits(u64::from_le_bytes(*head[4..].first_chunk()?));
        Some(Frame { span: Span { start, length: HEAD as u32 + length }, synced, body })
    }

    /// The checksums hold, so an entry that cannot be decoded is of a kind that came after this version.
    pub fn entry(&self) -> Result<JournalEntry<'a>> {
        codec::decode_borrowed(self.body).map_err(|_| Error::of_a_later_version())
    }
}

fn check_of(head: &[u8], id: u64, start: JournalPosition) -> [u8; 4] {
    let seed = hash::pair(id, start.to_bits());
    (xxhash_rust::xxh3::xxh3_64_with_seed(&head[..16], seed) as u32).to_le_bytes()
}
