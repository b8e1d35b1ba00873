//! Reading a backup into staged segments, which one commit then makes a database of.

use std::{io::Read, mem, sync::Arc};

use hashbrown::HashSet;
use hornbase_terms::Functor;

use super::{
    frames::{BAND, CLAUSES, END, FrameReader, PREDICATE, START},
    heading::{Heading, read_number, read_text},
    rows::RowShape,
};
use crate::{
    clause::Clause,
    error::{Error, Result},
    relation::Bands,
    row::{Decoder, Names, Row, Tokens},
    segment::{Segment, SegmentWriter},
    stage::Stage,
    transaction::Transaction,
};

/// About what a predicate and a band take in memory until the commit, beside their names.
const PREDICATE_BYTES: usize = 2048;
const BAND_BYTES: usize = 128;
/// A segment's writer holds hundreds of rows, so rows longer than this go into short segments.
const LONG_ROW_BYTES: usize = 64 << 10;
const LONG_ROWS_BYTES: usize = 16 << 20;

/// What a backup may hold, as far as storage cannot know.
pub struct Vetting {
    /// In bytes: for one clause, and for the list of predicates and sources.
    pub memory: usize,
    pub admits_predicate: fn(Functor) -> bool,
    pub admits_rule: fn(&Clause) -> bool,
}

/// A whole backup in synced segments. They are deleted unless it is committed.
#[derive(Default)]
pub struct Restoration {
    predicates: Vec<Predicate>,
    clauses: u64,
}

struct Predicate {
    heading: Heading,
    bands: Bands,
    segments: Vec<Arc<Segment>>,
}

struct BackupReader<'a, R> {
    frames: FrameReader<R>,
    stage: &'a Stage,
    vetting: &'a Vetting,
    restoration: Restoration,
    seen: HashSet<Functor>,
    spent_bytes: usize,
    /// For the last predicate, with the length of the long rows that it has been given.
    writer: Option<(SegmentWriter, usize)>,
}

impl Restoration {
    pub fn read(input: impl Read, stage: &Stage, vetting: &Vetting) -> Result<Restoration> {
        let mut reader = BackupReader {
            frames: FrameReader::new(input, vetting.memory)?,
            stage,
            vetting,
            restoration: Restoration::default(),
            seen: HashSet::new(),
            spent_bytes: 0,
            writer: None,
        };
        reader.read()?;
        stage.sync()?;
        Ok(reader.restoration)
    }

    /// Says `Conflict` if the transaction has a predicate already.
    pub fn install(&self, txn: &mut Transaction) -> Result<()> {
        if !txn.predicates().is_empty() {
            return Err(Error::Conflict);
        }
        self.predicates.iter().try_for_each(|Predicate { heading, bands, segments }| {
            txn.install(heading.name.functor(), heading.layout.clone(), bands.clone(), segments)
        })
    }
}

impl<R: Read> BackupReader<'_, R> {
    fn read(&mut self) -> Result<()> {
        let mut content = Vec::new();
        if self.frames.read(&mut content)? != START || only_number(&content).is_none() {
            return Err(self.malformed());
        }
        loop {
            match self.frames.read(&mut content)? {
                PREDICATE => self.open_predicate(&content)?,
                BAND => self.open_band(&content)?,
                CLAUSES => self.add_clauses(&content)?,
                END if only_number(&content) == Some(self.restoration.clauses) => break,
                _ => return Err(self.malformed()),
            }
        }
        self.frames.finish()?;
        self.close_segment()
    }

    fn open_predicate(&mut self, content: &[u8]) -> Result<()> {
        self.close_segment()?;
        self.spend(PREDICATE_BYTES + size_of::<usize>() * content.len())?;
        let heading = Heading::read(Tokens(content)).ok_or_else(|| self.malformed())?;
        let functor = heading.name.functor();
        if !(self.vetting.admits_predicate)(functor) {
            return Err(self.frames.damaged("has a predicate that no program may define"));
        } else if !self.seen.insert(functor) {
            return Err(self.frames.damaged("repeats a predicate"));
        }
        self.restoration.predicates.push(Predicate {
            heading,
            bands: Bands::default(),
            segments: Vec::new(),
        });
        Ok(())
    }

    fn open_band(&mut self, content: &[u8]) -> Result<()> {
        self.spend(BAND_BYTES + content.len())?;
        let mut fields = Tokens(content);
        let source = if content.is_empty() { Some(None) } else { read_text(&mut fields).map(Some) };
        let opened = source.filter(|_| fields.0.is_empty()).and_then(|source| {
            let Predicate { heading, bands, .. } = self.restoration.predicates.last_mut()?;
            bands.open_next(heading.front_bands, source.map(Arc::from))
        });
        opened.ok_or_else(|| self.malformed())
    }

    fn add_clauses(&mut self, content: &[u8]) -> Result<()> {
        let (mut fields, mut bytes) = (Tokens(content), Vec::new());
        while !fields.0.is_empty() {
            let mut next = || {
                let Predicate { heading, bands, .. } = self.restoration.predicates.last_mut()?;
                let (line, length) = (read_number(&mut fields)?, read_number(&mut fields)?);
                let functor = heading.name.functor();
                let shape = RowShape::of(fields.0.split_off(..length)?, functor.arity(), &mut bytes)?;
                Some((functor, bands.allot_in_last()?, line, shape))
            };
            let (functor, id, line, shape) = next().ok_or_else(|| self.malformed())?;
            self.vet(functor, &bytes, &shape)?;
            self.push(Row { bytes: &bytes, id: id.0, line, is_rule: shape.has_body || shape.variables > 0 })?;
        }
        Ok(())
    }

    fn vet(&self, functor: Functor, row: &[u8], shape: &RowShape) -> Result<()> {
        if shape.cell_bytes() > self.vetting.memory {
            return Err(too_large("a clause"));
        }
        if shape.has_body && !(self.vetting.admits_rule)(&*Decoder::clause(row, &Names::default(), functor)?)
        {
            return Err(self.frames.damaged("has a rule whose body is not a goal"));
        }
        Ok(())
    }

    fn push(&mut self, row: Row<'_>) -> Result<()> {
        let (writer, long_bytes) = self.writer.get_or_insert_with(|| {
            let heading = &self.restoration.predicates.last().expect("a row has a predicate").heading;
            (self.stage.writer(heading.name.functor(), &heading.layout), 0)
        });
        writer.push_row(row)?;
        self.restoration.clauses += 1;
        *long_bytes += if row.bytes.len() > LONG_ROW_BYTES { row.bytes.len() } else { 0 };
        if *long_bytes >= LONG_ROWS_BYTES { self.close_segment() } else { Ok(()) }
    }

    fn close_segment(&mut self) -> Result<()> {
        if let Some(((writer, _), last)) =
            mem::take(&mut self.writer).zip(self.restoration.predicates.last_mut())
        {
            last.segments.extend(writer.finish()?);
        }
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent_bytes += bytes;
        if self.spent_bytes > self.vetting.memory { Err(too_large("the list of predicates")) } else { Ok(()) }
    }

    fn malformed(&self) -> Error {
        self.frames.damaged("is malformed")
    }
}

fn only_number(content: &[u8]) -> Option<u64> {
    let mut fields = Tokens(content);
    read_number(&mut fields).filter(|_| fields.0.is_empty())
}

fn too_large(what: &str) -> Error {
    Error::Limit(format!("{what} in the backup needs more memory than one query may use"))
}
