//! Bulk loading: rows go straight to segments, without the writer's lock and without the log.

use std::sync::Arc;

use hornbase_terms::Functor;

use crate::{
    clause::Name,
    error::Result,
    file::{Pack, Volume},
    layout::Layout,
    row::Batch,
    segment::{Segment, SegmentWriter},
};

/// The file of one load. It is deleted unless a transaction commits something that is in it.
#[derive(Clone)]
pub struct Stage {
    pack: Arc<Pack>,
    memory: usize,
}

/// Writes the rows of one predicate.
pub struct Builder {
    writer: SegmentWriter,
    name: Name,
    rows: u64,
}

/// Indexed rows that any transaction of the store can attach.
#[derive(Clone)]
pub struct Staged {
    pub(crate) name: Name,
    /// Their ids count up from 0.
    pub(crate) segments: Vec<Arc<Segment>>,
    rows: u64,
}

impl Stage {
    pub(crate) fn new(volume: &Arc<Volume>) -> Stage {
        Stage { pack: Pack::create(volume), memory: usize::MAX }
    }

    /// Writes smaller segments if it must, so that each writer holds well under this many bytes.
    pub fn within(self, memory: usize) -> Stage {
        Stage { memory, ..self }
    }

    pub fn builder(&self, functor: Functor, layout: &Layout) -> Builder {
        Builder { writer: self.writer(functor, layout), name: Name::new(functor), rows: 0 }
    }

    pub(crate) fn writer(&self, functor: Functor, layout: &Layout) -> SegmentWriter {
        SegmentWriter::new(&self.pack, functor, layout).within(self.memory)
    }

    /// Makes what was written durable now, so that the commit need not do it under the lock.
    pub fn sync(&self) -> Result<()> {
        self.pack.sync()
    }
}

impl Builder {
    /// Adds rows after those before. After an error the builder is of no further use.
    pub fn push(&mut self, batch: Batch) -> Result<()> {
        assert_eq!(batch.arity(), self.name.functor().arity(), "a batch has the arity of its predicate");
        self.writer.push_batch(&batch, self.rows)?;
        self.rows += batch.len() as u64;
        Ok(())
    }

    pub fn finish(self) -> Result<Staged> {
        Ok(Staged { segments: self.writer.finish()?, name: self.name, rows: self.rows })
    }
}

impl Staged {
    pub fn functor(&self) -> Functor {
        self.name.functor()
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }
}
