//! Cuts text into chunks of whole records, which can be parsed apart from each other.

use super::{decode::DecodedText, report::Report};
use crate::{
    diagnostics,
    error::{Code, Error, Result, count_lines, excerpt},
    memory::Claim,
    session::Session,
};

/// The size that a chunk reaches before it is cut.
const CHUNK: usize = 1 << 19;
/// Up to ten chunks are parsed ahead, and short clauses take forty times their text. So a chunk is no more than
/// this share of the load's memory.
const CHUNKS_IN_MEMORY: usize = 1 << 10;
/// The most text that one clause, row or record may take.
pub const MAX_RECORD: usize = 1 << 26;
/// Text may take this many times its size once it is parsed, as a list of digits does.
const GROWTH: usize = 16;
/// A record may be this long however little memory a query has.
const LONG_RECORD: usize = 8 * CHUNK;

pub struct Chunk {
    pub text: String,
    /// The line that it starts in.
    pub line: u64,
    pub lead: Lead,
    /// How many bytes of text came before it.
    pub offset: u64,
    pub is_last: bool,
    /// It may be parsed ahead of its turn, while the chunks that are have less text than this together.
    pub most_ahead: usize,
    /// That of the load.
    pub memory: usize,
}

/// The part of a line that lies before a chunk.
#[derive(Clone, Default)]
pub struct Lead {
    characters: u64,
    /// Its start.
    text: String,
}

impl Chunk {
    /// The most that one clause may take once it is read. It is in memory three times until it is stored.
    pub fn max_clause_bytes(&self) -> usize {
        self.memory / 3
    }

    /// Places an error at a byte of the text.
    pub fn locate(&self, error: Error, offset: usize) -> Error {
        let mut error = error.at(&self.text, offset, self.line);
        if error.line == Some(self.line) {
            error.column = error.column.map(|column| column + self.lead.characters);
            error.excerpt = error.excerpt.take().map(|rest| excerpt(&(self.lead.text.clone() + &rest)));
        }
        error
    }
}

pub struct Chunks<'a> {
    text: DecodedText<'a>,
    /// Decoded, and not yet given out.
    rest: String,
    line: u64,
    lead: Lead,
    offset: u64,
    is_exhausted: bool,
    chunk: usize,
    memory: usize,
    /// The most text that is taken in at once.
    pub most: usize,
    /// For records that are long, as others take little.
    claim: Option<Claim>,
}

impl<'a> Chunks<'a> {
    pub fn new(text: DecodedText<'a>) -> Chunks<'a> {
        Chunks {
            text,
            rest: String::new(),
            line: 1,
            lead: Lead::default(),
            offset: 0,
            is_exhausted: false,
            chunk: CHUNK,
            memory: usize::MAX,
            most: MAX_RECORD,
            claim: None,
        }
    }

    /// Keeps what a record becomes within the memory of a query.
    pub fn within(self, session: &Session) -> Chunks<'a> {
        let most = 1 << (session.memory() / GROWTH).clamp(LONG_RECORD, MAX_RECORD).ilog2();
        let chunk = 1 << (session.memory() / CHUNKS_IN_MEMORY).clamp(1 << 12, CHUNK).ilog2();
        Chunks { chunk, most, memory: session.memory(), claim: Some(Claim::on(&session.common.pool)), ..self }
    }

    pub fn too_large(&self, line: u64) -> Error {
        Error::new(
            Code::TooLarge,
            format!("the clause or row that starts here is over {} MiB", self.most >> 20),
        )
        .with_hint("look for a quote or a comment that is never closed, or check `format`")
        .on_line(line)
    }

    /// At least `bytes` of the coming text if there are so many, and whether that is all of it.
    pub fn peek(&mut self, bytes: usize) -> Result<(&str, bool)> {
        while self.rest.len() < bytes && !self.is_exhausted {
            self.is_exhausted = !self.text.read(&mut self.rest)?;
        }
        let parsed = GROWTH * self.rest.len().min(bytes);
        if parsed > GROWTH * LONG_RECORD && self.claim.as_ref().is_some_and(|claim| !claim.cover(parsed)) {
            return Err(diagnostics::overloaded());
        }
        Ok((&self.rest, self.is_exhausted))
    }

    /// Gives out this many bytes of what `peek` showed.
    pub fn take(&mut self, bytes: usize) -> Chunk {
        let rest = self.rest.split_off(bytes);
        let text = std::mem::replace(&mut self.rest, rest);
        let (line, offset) = (self.line, self.offset);
        self.offset += bytes as u64;
        self.line += count_lines(&text);
        let lead = self.lead.clone();
        let start = last_line_end(&text).inspect(|_| self.lead = Lead::default()).unwrap_or(0);
        self.lead.characters += text[start..].chars().count() as u64;
        self.lead.text = excerpt(&(std::mem::take(&mut self.lead.text) + &excerpt(&text[start..])));
        Chunk {
            text,
            line,
            lead,
            offset,
            is_last: self.is_exhausted && self.rest.is_empty(),
            most_ahead: 16 * self.chunk,
            memory: self.memory,
        }
    }

    /// Warns if the encoding was a guess.
    pub fn finish(self, report: &mut Report) {
        if let Some((line, message)) = self.text.guess {
            report.warn(line, message);
        }
    }

    /// The next chunk. `last_boundary` finds where the last whole record of a text ends.
    pub fn next(&mut self, last_boundary: impl Fn(&str) -> Option<usize>) -> Result<Option<Chunk>> {
        let mut wanted = self.chunk;
        loop {
            let (text, is_all) = self.peek(wanted)?;
            let length = text.len();
            // A long peek is given out a chunk at a time, so that it too is parsed in parallel.
            let near = &text[..text.floor_char_boundary(wanted)];
            if is_all && near.len() == length {
                return Ok((length > 0).then(|| self.take(length)));
            } else if let Some(end) = last_boundary(near) {
                return Ok(Some(self.take(end)));
            } else if wanted >= self.most {
                return Err(self.too_large(self.line));
            }
            wanted *= 2;
        }
    }
}

pub fn last_line_end(text: &str) -> Option<usize> {
    memchr::memrchr(b'\n', text.as_bytes()).map(|at| at + 1)
}
