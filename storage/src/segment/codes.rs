//! A lazy search of a segment's two levels of superimposed codes.
//!
//! Its state is two bitmaps, which are Colomb's choice point: the blocks of one group that may hold
//! a match, and the rows of one block that may be one.

use std::ops::Range;

use super::{
    directory::{GROUP_BLOCKS, PAGE_SLICES},
    stored::Segment,
};
use crate::{
    counters::Counters,
    error::{Error, Result},
    fast_path::RunMode,
    index::{BLOCK_ROWS, Lane, Level, Program, Query, Slice},
};

const PREFETCHED_BLOCKS: usize = 3;
const GROUP_LANES: usize = GROUP_BLOCKS / BLOCK_ROWS;

pub struct CodeScan {
    /// The program for blocks, and the slices that it reads.
    for_blocks: Option<(Program, Vec<u32>)>,
    for_rows: Program,
    /// The group that `blocks` is of.
    group: usize,
    blocks: [Lane; GROUP_LANES],
    /// The block that `rows` is of.
    block: usize,
    rows: Lane,
    /// The slices of the blocks before this one have been asked for.
    prefetched: usize,
    stack: Vec<Lane>,
    mode: RunMode,
}

impl CodeScan {
    /// None if the codes say nothing about this query.
    pub fn new(segment: &Segment, query: &Query, mode: &RunMode) -> Result<Option<Box<CodeScan>>> {
        let opened = segment.opened(mode)?;
        let Some(coder) = &opened.coder else { return Ok(None) };
        let compile =
            |level| Program::compile(query, coder, level, &|place| opened.directory.has_variable(place));
        let for_blocks =
            opened.directory.block_codes.and_then(|_| compile(Level::Blocks)).map(|mut program| {
                let slices = program.gather();
                (program, slices)
            });
        let for_rows = compile(Level::Rows);
        Ok((for_rows.is_some() || for_blocks.is_some()).then(|| {
            Box::new(CodeScan {
                for_blocks,
                for_rows: for_rows.unwrap_or_default(),
                group: usize::MAX,
                blocks: [[u64::MAX; 4]; GROUP_LANES],
                block: usize::MAX,
                rows: Lane::default(),
                prefetched: 0,
                stack: Vec::new(),
                mode: mode.clone(),
            })
        }))
    }

    /// Moves the start of `rows` to a candidate and says true, or else uses up the rows or the work.
    pub fn advance(
        &mut self,
        segment: &Segment,
        rows: &mut Range<u32>,
        work: &mut i32,
        counters: &mut Counters,
    ) -> Result<bool> {
        while rows.start < rows.end {
            let (block, in_block) = (rows.start as usize / BLOCK_ROWS, rows.start as usize % BLOCK_ROWS);
            if block == self.block {
                let found = next_bit(&self.rows, in_block);
                rows.start = (block * BLOCK_ROWS + found.unwrap_or(BLOCK_ROWS)) as u32;
                if found.is_some() {
                    return Ok(rows.start < rows.end);
                }
            } else if block / GROUP_BLOCKS != self.group {
                self.test_group(segment, block / GROUP_BLOCKS, counters)?;
            } else {
                let next = next_bit(self.blocks.as_flattened(), block % GROUP_BLOCKS).unwrap_or(GROUP_BLOCKS);
                if next != block % GROUP_BLOCKS {
                    rows.start = ((self.group * GROUP_BLOCKS + next) * BLOCK_ROWS) as u32;
                } else if *work > 0 {
                    *work -= 16 + self.for_rows.cost();
                    self.test_block(segment, block, counters)?;
                } else {
                    break;
                }
            }
        }
        Ok(false)
    }

    fn test_block(&mut self, segment: &Segment, block: usize, counters: &mut Counters) -> Result<()> {
        let opened = segment.opened(&self.mode)?;
        self.prefetch_after(segment, block, opened.directory.row_codes);
        let page = segment.index_page(opened.directory.row_codes + block, &self.mode, counters)?;
        let (matrix, _) = page.as_chunks();
        if opened.coder.as_ref().is_none_or(|coder| coder.slices() != matrix.len()) {
            return Err(Error::malformed());
        }
        self.block = block;
        self.rows = self.for_rows.run(matrix, &mut self.stack);
        Ok(())
    }

    /// Blocks lie apart in memory, so the slices of those soon to be tested are asked for early.
    fn prefetch_after(&mut self, segment: &Segment, block: usize, first_page: usize) {
        self.prefetched = self.prefetched.max(block + 1);
        for _ in 0..if self.block == usize::MAX { PREFETCHED_BLOCKS } else { 1 } {
            let from = self.prefetched - self.group * GROUP_BLOCKS;
            let Some(next) = next_bit(self.blocks.as_flattened(), from) else { return };
            let next = self.group * GROUP_BLOCKS + next;
            self.prefetched = next + 1;
            if let Some(page) = segment.pinned_page(first_page + next) {
                self.for_rows.prefetch(page.as_chunks().0);
            }
        }
    }

    fn test_group(&mut self, segment: &Segment, group: usize, counters: &mut Counters) -> Result<()> {
        let opened = segment.opened(&self.mode)?;
        if let (Some((program, wanted)), Some(first), Some(coder)) =
            (&self.for_blocks, opened.directory.block_codes, &opened.coder)
        {
            let first = first + group * coder.scheme.block_width as usize / PAGE_SLICES;
            let blocks = (segment.locator.rows as usize).div_ceil(BLOCK_ROWS) - group * GROUP_BLOCKS;
            let length = blocks.min(GROUP_BLOCKS).div_ceil(8);
            // One small matrix for each 256 blocks, so that the program for rows' codes runs on it.
            let mut matrices = vec![Slice::default(); wanted.len() * length.div_ceil(size_of::<Slice>())];
            for (position, &slice) in wanted.iter().enumerate() {
                let page = segment.index_page(first + slice as usize / PAGE_SLICES, &self.mode, counters)?;
                let bytes = page.chunks_exact(length).nth(slice as usize % PAGE_SLICES);
                for (lane, piece) in
                    bytes.ok_or_else(Error::malformed)?.chunks(size_of::<Slice>()).enumerate()
                {
                    matrices[lane * wanted.len() + position][..piece.len()].copy_from_slice(piece);
                }
            }
            self.blocks = Default::default();
            for (lane, matrix) in self.blocks.iter_mut().zip(matrices.chunks(wanted.len())) {
                *lane = program.run(matrix, &mut self.stack);
            }
        }
        self.group = group;
        Ok(())
    }
}

/// The first set bit at or after `from`.
#[inline]
fn next_bit(words: &[u64], from: usize) -> Option<usize> {
    let mut mask = u64::MAX << (from % 64);
    (from / 64..words.len()).find_map(|at| {
        let word = words[at] & std::mem::replace(&mut mask, u64::MAX);
        (word != 0).then(|| at * 64 + word.trailing_zeros() as usize)
    })
}
