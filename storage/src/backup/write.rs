//! Writing a snapshot as a backup, a little at a time.

use std::{mem, sync::Arc, vec};

use super::{
    frames::{BAND, CLAUSES, END, FrameWriter, PREDICATE, START},
    heading::{Heading, write_number, write_text},
};
use crate::{clause::ClauseId, error::Result, relation::Relation, row::Row, transaction::Transaction};

/// A frame of clauses ends once it is this long, and so does a chunk.
const CHUNK: usize = 256 << 10;
/// The rows that are read at a time: one page of a segment.
const STEP: u32 = 64;

/// The chunks of a backup. After an error there are no more, and the stream lacks its end.
pub struct Backup {
    /// Keeps the store open.
    snapshot: Transaction,
    relations: vec::IntoIter<Arc<Relation>>,
    current: Option<Progress>,
    output: Output,
    is_over: bool,
}

/// How much of a predicate has been written.
struct Progress {
    relation: Arc<Relation>,
    part: usize,
    row: u32,
    bands: usize,
}

struct Output {
    frames: FrameWriter,
    /// The content of the frame of clauses that is being filled.
    rows: Vec<u8>,
    clauses: u64,
}

impl Backup {
    /// The transaction must have no changes.
    pub fn new(mut snapshot: Transaction) -> Result<Backup> {
        let mut output = Output { frames: FrameWriter::new(), rows: Vec::new(), clauses: 0 };
        output.frame(START, |out| write_number(snapshot.generation(), out))?;
        let relations = snapshot.stored_relations().into_iter();
        Ok(Backup { snapshot, relations, current: None, output, is_over: false })
    }

    pub fn generation(&self) -> u64 {
        self.snapshot.generation()
    }

    fn step(&mut self) -> Result<()> {
        if let Some(current) = &mut self.current {
            if !current.step(&mut self.output)? {
                self.current = None;
            }
            Ok(())
        } else if let Some(relation) = self.relations.next() {
            let (name, layout) = (relation.name.clone(), (*relation.layout).clone());
            let heading = Heading { name, front_bands: relation.bands.count_in_front(), layout };
            self.current = Some(Progress { relation, part: 0, row: 0, bands: 0 });
            self.output.frame(PREDICATE, |out| heading.write(out))
        } else {
            self.is_over = true;
            let clauses = self.output.clauses;
            self.output.frame(END, |out| write_number(clauses, out))
        }
    }
}

impl Iterator for Backup {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Result<Vec<u8>>> {
        if self.is_over {
            return None;
        }
        while !self.is_over && self.output.frames.bytes.len() < CHUNK {
            if let Err(error) = self.step() {
                self.is_over = true;
                return Some(Err(error));
            }
        }
        Some(Ok(mem::take(&mut self.output.frames.bytes)))
    }
}

impl Progress {
    /// Writes a few rows. False at the end.
    fn step(&mut self, output: &mut Output) -> Result<bool> {
        let relation = self.relation.clone();
        let Some(part) = relation.parts.get(self.part) else {
            return self.open_bands(ClauseId::END, output).map(|()| false);
        };
        let start = self.row.max(part.rows.start);
        let end = (start + 1).next_multiple_of(STEP).min(part.rows.end);
        part.read_rows(start..end, |row| {
            self.open_bands(ClauseId(row.id), output)?;
            output.row(row)
        })?;
        if end < part.rows.end {
            self.row = end;
        } else {
            self.part += 1;
            self.row = 0;
        }
        Ok(true)
    }

    /// Writes the bands up to that of a clause. Empty ones count: they hold the place of their source.
    fn open_bands(&mut self, id: ClauseId, output: &mut Output) -> Result<()> {
        while let Some(band) = self.relation.bands.get(self.bands).filter(|band| band.first_id() <= id.0) {
            output.frame(BAND, |out| {
                if let Some(source) = band.source() {
                    write_text(source, out);
                }
            })?;
            self.bands += 1;
        }
        Ok(())
    }
}

impl Output {
    fn row(&mut self, row: Row<'_>) -> Result<()> {
        write_number(row.line.into(), &mut self.rows);
        write_number(row.bytes.len() as u64, &mut self.rows);
        self.rows.extend_from_slice(row.bytes);
        self.clauses += 1;
        if self.rows.len() >= CHUNK { self.end_rows() } else { Ok(()) }
    }

    fn end_rows(&mut self) -> Result<()> {
        if !self.rows.is_empty() {
            self.frames.write(CLAUSES, &self.rows)?;
            self.rows.clear();
        }
        Ok(())
    }

    fn frame(&mut self, kind: u8, fill: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        self.end_rows()?;
        let mut content = Vec::new();
        fill(&mut content);
        self.frames.write(kind, &content)
    }
}
