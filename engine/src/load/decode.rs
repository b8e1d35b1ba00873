//! From the bytes that people send to UTF-8 text whose lines end in `\n`.
//!
//! The encoding is the first of these that there is: a byte-order mark, the `encoding` parameter,
//! the zero bytes of UTF-16, an `:- encoding` directive. Failing those, the choice waits for the
//! first bytes that are not ASCII, however late they come. If they are UTF-8, so must the rest be.
//! If they are not, the code page is guessed, and a warning names it.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Code, Error, Result, count_lines, quote};

pub type Input<'a> = Box<dyn Read + Send + 'a>;

/// How many bytes are read at a time.
const BLOCK: usize = 1 << 18;

/// Files that are often sent by mistake, by their first bytes.
const NOT_TEXT: &[(&[u8], &str, &str)] = &[
    (b"PK\x03\x04", "a zip archive or an Excel workbook", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it, or use gzip"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it, or use gzip"),
    (b"BZh91AY&SY", "compressed with bzip2", "unpack it, or use gzip"),
    (b"SQLite format 3\0", "an SQLite database", "export its tables as CSV"),
    (b"PAR1\x15", "a Parquet file", "export it as CSV"),
    (b"\xff\xfe\0\0", "UTF-32", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32", "save it as UTF-8"),
];

pub fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            Error::new(Code::DiskFull, error.to_string())
        }
        _ => Error::bad_data(format!("the input could not be read to its end: {error}")),
    }
}

/// Whether `input` starts with `prefix`, and the input whole again.
pub fn starts_with<'a>(mut input: Input<'a>, prefix: &[u8]) -> Result<(bool, Input<'a>)> {
    let mut start = Vec::new();
    input.by_ref().take(prefix.len() as u64).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start == prefix, Box::new(Cursor::new(start).chain(input))))
}

/// Undoes gzip, if the input has it.
pub fn unpack(input: Input<'_>) -> Result<Input<'_>> {
    let (is_gzip, input) = starts_with(input, b"\x1f\x8b")?;
    Ok(if is_gzip { Box::new(flate2::read::MultiGzDecoder::new(input)) } else { input })
}

/// The encoding that a web label, a Python name or a Prolog name stands for.
pub fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_ascii_lowercase().replace('_', "-");
    let label = match name.as_str() {
        "iso-latin-1" | "latin-1" | "octet" | "ansi" => "windows-1252",
        "text" | "utf-8-sig" | "utf-8-bom" => "utf-8",
        "unicode-le" | "utf16le" | "utf16" | "utf-16-le" => "utf-16le",
        "unicode-be" | "utf16be" | "utf-16-be" => "utf-16be",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "mac-roman" | "macroman" => "macintosh",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

pub struct DecodedText<'a> {
    input: Input<'a>,
    /// Read, and not yet decoded.
    bytes: Vec<u8>,
    is_exhausted: bool,
    is_finished: bool,
    /// `None` while all has been ASCII.
    decoder: Option<Decoder>,
    after_carriage_return: bool,
    /// The line that the next text starts in.
    line: u64,
    /// The line from which the encoding was guessed, and a warning that says so.
    pub guess: Option<(u64, String)>,
}

impl<'a> DecodedText<'a> {
    pub fn new(input: Input<'a>, encoding: Option<&str>, is_prolog: bool) -> Result<DecodedText<'a>> {
        let mut text = DecodedText {
            input,
            bytes: Vec::new(),
            is_exhausted: false,
            is_finished: false,
            decoder: None,
            after_carriage_return: false,
            line: 1,
            guess: None,
        };
        text.fill()?;
        if let Some((_, what, hint)) = NOT_TEXT.iter().find(|(magic, ..)| text.bytes.starts_with(magic)) {
            return Err(Error::bad_data(format!("the input cannot be loaded: it is {what}")).with_hint(*hint));
        }
        let named = |name: &str| {
            encoding_named(name).ok_or_else(|| {
                Error::bad_request(format!("unknown encoding {}", quote(name)))
                    .with_hint("use a name such as utf-8, utf-16le, windows-1252 or shift_jis")
            })
        };
        let stated = encoding.map(named).transpose()?;
        let mut known = Encoding::for_bom(&text.bytes).map(|(marked, _)| marked).or(stated);
        known = known.or_else(|| unmarked_utf16(&text.bytes));
        if known.is_none() && is_prolog {
            known = declared_encoding(&text.bytes).map(named).transpose()?;
        }
        text.decoder = known.map(Encoding::new_decoder_with_bom_removal);
        Ok(text)
    }

    /// Appends the next stretch of text. False if there was none.
    pub fn read(&mut self, out: &mut String) -> Result<bool> {
        if self.is_finished {
            return Ok(false);
        }
        if self.bytes.is_empty() {
            self.fill()?;
        }
        if self.decoder.is_none() && !self.bytes.is_ascii() {
            // A second block, so that the choice never rests on half a character.
            self.fill()?;
            self.decoder = Some(self.choose_encoding().new_decoder_without_bom_handling());
        }
        self.is_finished = self.is_exhausted;
        let start = out.len();
        let is_valid = self.decode(out);
        self.unify_line_ends(out, start);
        self.line += count_lines(&out[start..]);
        if self.is_finished && out.ends_with('\x1a') {
            // The end-of-file mark of MS-DOS.
            out.pop();
        }
        if is_valid { Ok(true) } else { Err(self.malformed()) }
    }

    fn fill(&mut self) -> Result<()> {
        if !self.is_exhausted {
            let count =
                self.input.by_ref().take(BLOCK as u64).read_to_end(&mut self.bytes).map_err(unreadable)?;
            self.is_exhausted = count < BLOCK;
        }
        Ok(())
    }

    fn choose_encoding(&mut self) -> &'static Encoding {
        let (mut good, mut bad) = (0, 0);
        for run in self.bytes.utf8_chunks() {
            good += run.valid().chars().filter(|character| !character.is_ascii()).count();
            bad += usize::from(!run.invalid().is_empty());
        }
        // UTF-8 with a few stray bytes is an error. As a code page, all the rest would be misread.
        if good >= bad {
            return UTF_8;
        }
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(&self.bytes, self.is_exhausted);
        let encoding = detector.guess(None, false);
        let ascii = &self.bytes[..Encoding::ascii_valid_up_to(&self.bytes)];
        let message = format!(
            "the input is not UTF-8, and was read as {}; if that is wrong, set `encoding`",
            encoding.name()
        );
        self.guess = Some((self.line + memchr::memchr_iter(b'\n', ascii).count() as u64, message));
        encoding
    }

    /// Moves `bytes` to `out`, as far as they are valid. True if all were.
    fn decode(&mut self, out: &mut String) -> bool {
        let is_valid = match &mut self.decoder {
            None => str::from_utf8(&self.bytes).map(|ascii| out.push_str(ascii)).is_ok(),
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length_without_replacement(self.bytes.len());
                let mut decoded = String::with_capacity(room.expect("a block is small"));
                let (result, _) = decoder.decode_to_string_without_replacement(
                    &self.bytes,
                    &mut decoded,
                    self.is_exhausted,
                );
                out.push_str(&decoded);
                result == DecoderResult::InputEmpty
            }
        };
        self.bytes.clear();
        is_valid
    }

    fn unify_line_ends(&mut self, out: &mut String, start: usize) {
        let fresh = &out[start..];
        if fresh.is_empty() {
            return;
        }
        let continues_pair = self.after_carriage_return && fresh.starts_with('\n');
        self.after_carriage_return = fresh.ends_with('\r');
        if !continues_pair && memchr::memchr(b'\r', fresh.as_bytes()).is_none() {
            return;
        }
        let fresh = out.split_off(start);
        let mut from = usize::from(continues_pair);
        for at in memchr::memchr_iter(b'\r', fresh.as_bytes()) {
            out.push_str(&fresh[from..at]);
            if !fresh[at + 1..].starts_with('\n') {
                out.push('\n');
            }
            from = at + 1;
        }
        out.push_str(&fresh[from..]);
    }

    fn malformed(&self) -> Error {
        let name = self.decoder.as_ref().map_or(UTF_8, Decoder::encoding).name();
        Error::bad_data(format!("this line has bytes that are not valid {name}"))
            .with_hint("set `encoding` to the file's own; if it mixes encodings, save it again as UTF-8")
            .on_line(self.line)
    }
}

/// In UTF-16, every delimiter and line end has a zero byte, and always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let prevails = |side: usize| zeros(side) * 3 > units.len() && zeros(side) > 8 * zeros(1 - side);
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(side, _)| prevails(*side)).map(|(_, encoding)| encoding)
}

/// The name in the first `:- encoding(Name).` that starts a line.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    memchr::memmem::find_iter(bytes, b"encoding(").find_map(|at| {
        let before = bytes[..at].trim_ascii_end().strip_suffix(b":-")?;
        let previous = before.iter().rev().find(|byte| !matches!(byte, b' ' | b'\t'));
        matches!(previous, None | Some(b'\n' | b'\r')).then_some(())?;
        let name = bytes[at + "encoding(".len()..].split(|&byte| byte == b')').next()?;
        Some(str::from_utf8(name).ok()?.trim().trim_matches('\''))
    })
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<(String, bool)> {
        let mut text = DecodedText::new(unpack(Box::new(bytes))?, encoding, true)?;
        let mut out = String::new();
        while text.read(&mut out)? {}
        Ok((out, text.guess.is_some()))
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "city('Köln').\ncity('Málaga').\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(clean.as_bytes()).unwrap();
        let saved: [Vec<u8>; 8] = [
            format!("\u{feff}{clean}").into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            format!("{clean}\x1a").into(),
            utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            gzip.finish().unwrap(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes, None).unwrap(), (clean.into(), false));
        }
        let legacy = encoding_rs::WINDOWS_1252.encode(clean).0;
        assert_eq!(decode(&legacy, None).unwrap(), (clean.into(), true));
        assert_eq!(decode(&legacy, Some("latin1")).unwrap(), (clean.into(), false));
    }

    #[test]
    fn a_directive_names_the_encoding() {
        let decoded = decode(b"% \xe9\n:- encoding(iso_latin_1).\n", None).unwrap();
        assert_eq!(decoded, ("% é\n:- encoding(iso_latin_1).\n".into(), false));
    }

    #[test]
    fn characters_and_line_ends_may_straddle_blocks() {
        for padding in BLOCK - 4..=BLOCK {
            let start = "x".repeat(padding);
            for (saved, clean) in [("\r\nb", "\nb"), ("€b", "€b")] {
                let decoded = decode(format!("{start}{saved}").as_bytes(), None).unwrap();
                assert!(decoded == (format!("{start}{clean}"), false), "{saved:?} after {padding}");
            }
        }
    }

    #[test]
    fn a_stray_byte_is_refused_by_line() {
        let error = decode(b"\xc3\xa9\xc3\xa9\nok\n\xe9 \n", None).unwrap_err();
        assert_eq!((error.code, error.line), (Code::BadData, Some(3)));
    }
}
