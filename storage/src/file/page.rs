//! Bytes followed by their checksum.

use std::{ops::Deref, sync::Arc};

const CHECKSUM: usize = 4;

/// Where a page lies in its file, checksum included.
#[derive(Clone, Copy, Debug, bincode::Encode, bincode::Decode)]
pub struct Extent {
    pub offset: u64,
    pub length: u32,
}

/// A page whose checksum has been verified.
#[derive(Clone)]
pub struct Page(pub(super) Arc<[u8]>);

impl Deref for Page {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0[..self.0.len() - CHECKSUM]
    }
}

/// `place` says where the bytes belong, so that sound bytes in the wrong place fail too.
fn checksum(bytes: &[u8], place: u64) -> [u8; CHECKSUM] {
    (crc32fast::hash(bytes) ^ crate::hash::pair(place, 0) as u32).to_le_bytes()
}

/// Appends `bytes` and their checksum to `out`.
pub fn seal(bytes: &[u8], place: u64, out: &mut Vec<u8>) {
    out.extend_from_slice(bytes);
    out.extend(checksum(bytes, place));
}

pub fn unseal(sealed: &[u8], place: u64) -> Option<&[u8]> {
    let (bytes, stored) = sealed.split_last_chunk()?;
    (*stored == checksum(bytes, place)).then_some(bytes)
}
