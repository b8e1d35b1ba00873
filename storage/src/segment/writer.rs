//! Writing rows as segments, in bounded memory.
//!
//! Rows wait until there are enough to share among threads, and then go out as pages. What stays
//! is four bytes for each value, from which the exact indexes are made at the end. That is why a
//! segment has a greatest size, past which the writer starts another.

use std::{mem, sync::Arc};

use hashbrown::HashSet;
use hornbase_terms::Functor;
use rayon::prelude::*;
use roaring::RoaringBitmap;

use super::{
    block::{Block, Column, slice_codes},
    data::PAGE_ROWS,
    directory::{ColumnAccess, Directory, GROUP_BLOCKS, Locator, PAGE_SLICES, WholeIndex, recipe},
    stored::Segment,
};
use crate::{
    clause::Name,
    codec,
    error::Result,
    fields::FieldTag,
    file::{Extent, Pack},
    index::{BLOCK_ROWS, Coder, choose_scheme, paged},
    layout::Layout,
    row::{Batch, Numbering, Row},
};

const FLUSH_ROWS: usize = 128 * BLOCK_ROWS;
const FLUSH_BYTES: usize = 8 << 20;
/// Fewer blocks than this are not worth handing to other threads.
const PARALLEL_BLOCKS: usize = 8;
/// So few rows are quicker to try than to look up.
const UNINDEXED_ROWS: usize = 16;
const MIN_BLOCKS_FOR_CODES: usize = 8;
const MAX_LISTED_VARIABLES: usize = 4096;
const MAX_VALUES: usize = 48 << 20;
/// Rows in a segment under test, so that tests reach the limit.
const MAX_ROWS: usize = if cfg!(test) { 64 * BLOCK_ROWS } else { 1 << 24 };

/// The most rows that one segment holds: a whole number of blocks.
pub fn max_rows(arity: usize) -> usize {
    (MAX_VALUES / arity.max(1)).min(MAX_ROWS).next_multiple_of(BLOCK_ROWS).max(BLOCK_ROWS)
}

pub struct SegmentWriter {
    pack: Arc<Pack>,
    name: Name,
    layout: Layout,
    waiting: Batch,
    open: Option<OpenSegment>,
    finished: Vec<Arc<Segment>>,
    most_rows: usize,
    flush_bytes: usize,
    /// Rows that take this much are written even if they do not fill a block.
    max_block_bytes: usize,
}

/// A segment whose end has not come yet.
#[derive(Default)]
struct OpenSegment {
    coder: Option<Coder>,
    numbering: Numbering,
    rows: usize,
    last_id: u64,
    rules: RoaringBitmap,
    variables: HashSet<u64>,
    columns: Vec<Column>,
    /// The codes of the blocks of the last group.
    group: Vec<Vec<u64>>,
    block_codes: Vec<Extent>,
    directory: Directory,
}

impl SegmentWriter {
    pub fn new(pack: &Arc<Pack>, functor: Functor, layout: &Layout) -> SegmentWriter {
        let (name, waiting) = (Name::new(functor), Batch::new(functor.arity()));
        SegmentWriter {
            pack: pack.clone(),
            name,
            layout: layout.clone(),
            waiting,
            open: None,
            finished: Vec::new(),
            most_rows: max_rows(functor.arity()),
            flush_bytes: FLUSH_BYTES,
            max_block_bytes: usize::MAX,
        }
    }

    /// Holds well under this many bytes. From 1 GiB on, that matters only for very long rows.
    pub fn within(self, memory: usize) -> SegmentWriter {
        // Each value stays as four bytes, and each row takes a few more while its table is built.
        let rows = (memory / 20 / self.waiting.arity().max(1)).min(memory / 64);
        let most_rows = self.most_rows.min(rows.max(1).next_multiple_of(BLOCK_ROWS));
        SegmentWriter {
            most_rows,
            flush_bytes: FLUSH_BYTES.min(memory / 64),
            max_block_bytes: memory / 16,
            ..self
        }
    }

    /// Ids must ascend.
    pub fn push_row(&mut self, row: Row<'_>) -> Result<()> {
        self.waiting.push_row(row);
        self.flush_if_full()
    }

    /// Gives the rows ids that count up from `first_id`.
    pub fn push_batch(&mut self, batch: &Batch, first_id: u64) -> Result<()> {
        self.waiting.append(batch, first_id);
        self.flush_if_full()
    }

    /// The segments are written but not synced.
    pub fn finish(mut self) -> Result<Vec<Arc<Segment>>> {
        self.flush(self.waiting.len())?;
        self.close()?;
        Ok(self.finished)
    }

    fn flush_if_full(&mut self) -> Result<()> {
        let rows = self.waiting.len();
        if rows < FLUSH_ROWS && self.waiting.bytes() < self.flush_bytes {
            return Ok(());
        }
        self.flush(rows - rows % BLOCK_ROWS)?;
        if self.waiting.bytes() >= self.max_block_bytes {
            // Only a segment's last block may be short.
            self.flush(self.waiting.len())?;
            self.close()?;
        }
        Ok(())
    }

    fn flush(&mut self, rows: usize) -> Result<()> {
        let (mut start, most) = (0, self.most_rows);
        while start < rows {
            let open = self.open.get_or_insert_with(|| OpenSegment::new(&self.waiting, &self.layout));
            let end = rows.min(start + FLUSH_ROWS.min(most - open.rows));
            open.write(&self.pack, &self.waiting, start, end)?;
            if open.rows == most {
                self.close()?;
            }
            start = end;
        }
        if rows > 0 {
            self.waiting.remove_first(rows);
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        if let Some(open) = self.open.take() {
            let locator = open.finish(&self.pack, &self.layout)?;
            self.finished.push(Segment::new(&self.pack, self.name.functor(), locator, &self.layout));
        }
        Ok(())
    }
}

impl OpenSegment {
    fn new(sample: &Batch, layout: &Layout) -> OpenSegment {
        if sample.len() <= UNINDEXED_ROWS || sample.arity() == 0 {
            return OpenSegment::default();
        }
        let columns = (0..sample.arity()).map(|_| Column::new(true, 0)).collect();
        OpenSegment {
            coder: Some(Coder::new(choose_scheme(sample, layout))),
            numbering: Numbering::choose((0..sample.len()).map(|row| sample.row(row).bytes)),
            columns,
            ..OpenSegment::default()
        }
    }

    fn write(&mut self, pack: &Pack, batch: &Batch, start: usize, end: usize) -> Result<()> {
        let starts: Vec<usize> = (start..end).step_by(BLOCK_ROWS).collect();
        let blocks = map(starts.len() >= PARALLEL_BLOCKS, starts, |first| {
            Block::encode(batch, first..end.min(first + BLOCK_ROWS), &self.numbering, self.coder.as_ref())
        })?;
        self.directory
            .data
            .extend(pack.append(&Vec::from_iter(blocks.iter().flat_map(|block| &block.data)))?);
        self.directory.first_ids.extend((start..end).step_by(PAGE_ROWS).map(|row| batch.row(row).id));
        let rules = (start..end).filter(|&row| batch.row(row).is_rule);
        self.rules.extend(rules.map(|row| (self.rows + row - start) as u32));
        self.rows += end - start;
        self.last_id = batch.row(end - 1).id;
        if self.coder.is_none() {
            return Ok(());
        }
        self.directory.index.extend(pack.append(&Vec::from_iter(blocks.iter().map(|block| &block.slices)))?);
        for block in blocks {
            if self.variables.len() <= MAX_LISTED_VARIABLES {
                self.variables.extend(block.variables);
            }
            self.columns.iter_mut().zip(block.columns).for_each(|(column, more)| column.append(more));
            self.group.push(block.code);
            if self.group.len() == GROUP_BLOCKS {
                self.write_group(pack)?;
            }
        }
        Ok(())
    }

    fn write_group(&mut self, pack: &Pack) -> Result<()> {
        let codes = mem::take(&mut self.group);
        let Some(first) = codes.first() else { return Ok(()) };
        let words = (0..first.len()).collect();
        let slices = map(codes.len() >= 64 * PARALLEL_BLOCKS, words, |word| Ok(slice_codes(&codes, word)))?;
        let pages = slices.iter().flat_map(|slices| slices.chunks(slices.len() / 64 * PAGE_SLICES));
        self.block_codes.extend(pack.append(&Vec::from_iter(pages))?);
        Ok(())
    }

    fn finish(mut self, pack: &Pack, layout: &Layout) -> Result<Locator> {
        if self.coder.is_some() && self.rows >= MIN_BLOCKS_FOR_CODES * BLOCK_ROWS {
            self.write_group(pack)?;
            self.directory.block_codes = Some(self.directory.index.len());
            self.directory.index.append(&mut self.block_codes);
        }
        self.write_columns(pack)?;
        let OpenSegment { mut directory, mut rules, rows, last_id, .. } = self;
        let first_id = directory.first_ids[0];
        if last_id - first_id + 1 == rows as u64 {
            directory.first_ids.clear();
        }
        rules.optimize();
        directory.rules = codec::encode_bitmap(&rules);
        directory.names = self.numbering.into_texts();
        directory.scheme = self.coder.map(|coder| coder.scheme);
        directory.variables =
            (self.variables.len() <= MAX_LISTED_VARIABLES).then(|| Vec::from_iter(self.variables));
        if let Some(places) = &mut directory.variables {
            places.sort_unstable();
        }
        let extent = pack.append(&[codec::encode(&directory)])?[0];
        let bytes = |pages: &[Extent]| pages.iter().map(|page| u64::from(page.length)).sum::<u64>();
        Ok(Locator {
            file: pack.number,
            directory: extent,
            rows: rows as u32,
            rules: rules.len() as u32,
            first_id,
            last_id,
            data_bytes: bytes(&directory.data) + u64::from(extent.length),
            index_bytes: bytes(&directory.index),
            recipe: recipe(layout),
        })
    }

    /// Two columns at a time, whatever the number of cores, as each needs memory while it is sorted.
    fn write_columns(&mut self, pack: &Pack) -> Result<()> {
        let table = paged::PagedIndex::new(self.rows as u32);
        let (mut hashed, directory) = (Vec::new(), &mut self.directory);
        for (position, mut column) in mem::take(&mut self.columns).into_iter().enumerate() {
            if column.sorted.is_none() && self.rows > BLOCK_ROWS {
                hashed.extend(column.take_wholes().map(|hashes| (IndexKey::Whole(position), hashes)));
                hashed.extend(column.hashes.map(|hashes| (IndexKey::Top(position), hashes)));
            }
            directory.columns.push(
                column.sorted.map_or(ColumnAccess::None, |sorted| ColumnAccess::Sorted(sorted.zone_map)),
            );
        }
        let mut whole_indexes = Vec::new();
        while !hashed.is_empty() {
            let pair = hashed.split_off(hashed.len().saturating_sub(2));
            let write = |(key, hashes)| Ok((key, write_table(pack, table, hashes)?));
            for (key, pages) in map(self.rows >= FLUSH_ROWS, pair, write)? {
                let first_page = directory.index.len();
                match key {
                    _ if pages.is_empty() => {}
                    IndexKey::Top(position) => directory.columns[position] = ColumnAccess::Hashed(first_page),
                    IndexKey::Whole(position) => {
                        whole_indexes.push(WholeIndex { position: position as u32, first_page })
                    }
                }
                directory.index.extend(pages);
            }
        }
        if !whole_indexes.is_empty() {
            directory.fields = mem::take(&mut directory.fields).with(FieldTag::WHOLE_INDEXES, &whole_indexes);
        }
        Ok(())
    }
}

/// What an exact index is on: the top of the argument at a position, or all of it.
enum IndexKey {
    Top(usize),
    Whole(usize),
}

fn write_table(pack: &Pack, table: paged::PagedIndex, hashes: Vec<u32>) -> Result<Vec<Extent>> {
    let (mut pages, mut extents) = (table.build(hashes).into_iter().flatten().peekable(), Vec::new());
    while pages.peek().is_some() {
        extents.extend(pack.append(&Vec::from_iter(pages.by_ref().take(512)))?);
    }
    Ok(extents)
}

fn map<T: Send, U: Send>(
    in_parallel: bool,
    items: Vec<T>,
    work: impl Fn(T) -> Result<U> + Send + Sync,
) -> Result<Vec<U>> {
    if in_parallel {
        items.into_par_iter().map(work).collect()
    } else {
        items.into_iter().map(work).collect()
    }
}
