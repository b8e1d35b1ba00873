//! Follows the frames of a backup as it arrives, to know that it is whole whatever server or proxy it came by.
//!
//! After its first line, a backup is frames of a kind, a length, the content and a running checksum. The
//! last is of the kind `E`.

use std::mem;

use crc32fast::Hasher;

use crate::error::{Error, Result};

const MAGIC: &[u8] = b"hornbase backup ";
const KNOWN_VERSION: &[u8] = b"1\n";
const MAX_LINE: usize = 2 * MAGIC.len();
const HEAD: usize = 5;
const CHECKSUM: usize = 4;
const END: u8 = b'E';

#[derive(Debug, Default)]
pub(crate) struct Frames {
    part: Part,
    /// What has come of the first line, a head or a checksum.
    field: Vec<u8>,
    checksum: Hasher,
    is_last: bool,
}

/// What the next byte belongs to.
#[derive(Clone, Copy, Debug, Default)]
enum Part {
    #[default]
    FirstLine,
    Head,
    Content {
        left: usize,
    },
    Checksum,
    Ended,
    /// A later format, which only a server that marks the end of its replies can send.
    Unknown,
    Damaged,
}

impl Frames {
    pub fn take(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((&byte, rest)) = bytes.split_first() {
            match self.part {
                Part::Unknown | Part::Damaged => break,
                Part::Ended => self.part = Part::Damaged,
                Part::Content { left } => {
                    let (content, rest) = bytes.split_at(left.min(bytes.len()));
                    self.checksum.update(content);
                    let left = left - content.len();
                    self.part = if left == 0 { Part::Checksum } else { Part::Content { left } };
                    bytes = rest;
                }
                Part::FirstLine | Part::Head | Part::Checksum => {
                    self.field.push(byte);
                    self.end_field();
                    bytes = rest;
                }
            }
        }
        match self.part {
            Part::Damaged => Err(damaged()),
            _ => Ok(()),
        }
    }

    /// Goes on to the next part, if the field is complete.
    fn end_field(&mut self) {
        let is_complete = match self.part {
            Part::FirstLine => self.field.ends_with(b"\n") || self.field.len() == MAX_LINE,
            Part::Head => self.field.len() == HEAD,
            _ => self.field.len() == CHECKSUM,
        };
        if !is_complete {
            return;
        }
        let field = mem::take(&mut self.field);
        self.part = match self.part {
            Part::FirstLine => match field.strip_prefix(MAGIC) {
                Some(KNOWN_VERSION) => Part::Head,
                Some(version) if version.ends_with(b"\n") => Part::Unknown,
                _ => Part::Damaged,
            },
            Part::Head => {
                self.checksum.update(&field);
                self.is_last = field[0] == END;
                Part::Content { left: u32::from_le_bytes([field[1], field[2], field[3], field[4]]) as usize }
            }
            _ if field != self.checksum.clone().finalize().to_le_bytes() => Part::Damaged,
            _ if self.is_last => Part::Ended,
            _ => Part::Head,
        };
    }

    /// Succeeds if the backup may end here.
    pub fn finish(&self) -> Result<()> {
        match self.part {
            Part::Ended | Part::Unknown => Ok(()),
            Part::Damaged => Err(damaged()),
            _ => Err(Error::Broken("the backup stopped before its end".to_owned())),
        }
    }
}

fn damaged() -> Error {
    Error::Broken("the backup was damaged on its way".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A backup whose frames hold text, in place of tokens.
    fn backup() -> Vec<u8> {
        let (mut stream, mut checksum) = (b"hornbase backup 1\n".to_vec(), Hasher::new());
        for (kind, content) in [(b'S', "1"), (b'B', ""), (b'C', "E is in here"), (b'E', "7")] {
            let frame = [&[kind][..], &(content.len() as u32).to_le_bytes(), content.as_bytes()].concat();
            checksum.update(&frame);
            stream.extend(frame);
            stream.extend(checksum.clone().finalize().to_le_bytes());
        }
        stream
    }

    fn is_whole(stream: &[u8], chunk: usize) -> bool {
        let mut frames = Frames::default();
        stream.chunks(chunk).try_for_each(|bytes| frames.take(bytes)).and_then(|()| frames.finish()).is_ok()
    }

    #[test]
    fn only_all_of_a_backup_is_whole_however_it_is_divided() {
        let stream = backup();
        for chunk in [1, 3, 1000] {
            assert!(is_whole(&stream, chunk));
            assert!(!is_whole(&[&stream[..], b"E"].concat(), chunk));
            for length in 0..stream.len() {
                assert!(!is_whole(&stream[..length], chunk), "cut at {length}");
            }
            for place in MAGIC.len() + KNOWN_VERSION.len()..stream.len() {
                let mut changed = stream.clone();
                changed[place] ^= 1;
                assert!(!is_whole(&changed, chunk), "changed at {place}");
            }
        }
    }
}
