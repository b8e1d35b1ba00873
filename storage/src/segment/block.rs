//! Turning 256 rows into their pages and codes. Blocks are independent, and are made in parallel.

use std::ops::Range;

use hashbrown::HashSet;

use super::data::{DataPage, PAGE_ROWS};
use crate::{
    error::{Error, Result},
    index::{
        BLOCK_ROWS, Coder, Level,
        attribute::{self, Attribute, AttributeValue, HeadPlace},
        paged, term_hash,
    },
    row::{Batch, Numbering, Token, Tokens},
};

#[derive(Default)]
pub struct Block {
    pub data: Vec<Vec<u8>>,
    /// The page of row codes.
    pub slices: Vec<u8>,
    /// The code of the block as a whole.
    pub code: Vec<u64>,
    /// Places at which a head has a variable.
    pub variables: HashSet<u64>,
    pub columns: Vec<Column>,
}

/// What the exact indexes need to know of one argument, over a block or a whole segment.
pub struct Column {
    /// The hash of each row's value. None once the argument is known to get no exact index.
    pub hashes: Option<Vec<u32>>,
    /// The hash of the whole of each row's value, up to the last compound one. A goal with a compound term
    /// matches no other row, so those have their plain hash. None once a value has a variable in it.
    wholes: Option<Vec<u32>>,
    /// None once the values are known not to be ascending integers.
    pub sorted: Option<Sorted>,
}

pub struct Sorted {
    /// The first value of each data page.
    pub zone_map: Vec<i64>,
    last: i64,
}

impl Block {
    pub fn encode(
        batch: &Batch,
        rows: Range<usize>,
        numbering: &Numbering,
        coder: Option<&Coder>,
    ) -> Result<Block> {
        let pages = rows.clone().step_by(PAGE_ROWS).map(|start| start..rows.end.min(start + PAGE_ROWS));
        let data: Option<_> = pages.map(|page| DataPage::write(batch, page, numbering)).collect();
        let mut block = Block { data: data.ok_or_else(Error::malformed)?, ..Block::default() };
        if let Some(coder) = coder {
            block.index(batch, rows, coder).ok_or_else(Error::malformed)?;
        }
        Ok(block)
    }

    fn index(&mut self, batch: &Batch, rows: Range<usize>, coder: &Coder) -> Option<()> {
        let scheme = &coder.scheme;
        let places: Vec<(HeadPlace, bool)> = (0..batch.arity())
            .map(|column| (HeadPlace::HEAD.argument(column), scheme.descriptors.contains(&column)))
            .collect();
        self.columns = places.iter().map(|&(_, is_set)| Column::new(!is_set, BLOCK_ROWS)).collect();
        self.slices = vec![0; coder.slices() * BLOCK_ROWS / 8];
        self.code = vec![0; scheme.block_width as usize / 64];
        let Block { slices, code, variables, columns, .. } = self;
        let (slices, code) = (slices.as_chunks_mut::<{ BLOCK_ROWS / 8 }>().0, &mut code[..]);
        for (in_block, row) in rows.enumerate() {
            let (byte, mask) = (in_block % BLOCK_ROWS / 8, 1 << (in_block % 8));
            let mut found = |attribute: Attribute| {
                if attribute.value == AttributeValue::Variable {
                    variables.insert(attribute.place.name);
                }
                coder.code(&attribute, |level, bit| match level {
                    Level::Rows => slices[bit as usize][byte] |= mask,
                    Level::Blocks => code[bit as usize / 64] |= 1 << (bit % 64),
                });
            };
            let mut tokens = Tokens(batch.row(row).bytes);
            for (column, &(place, is_set)) in columns.iter_mut().zip(&places) {
                let argument = tokens;
                let (token, hash) = attribute::visit(&mut tokens, place, scheme.depth, is_set, &mut found)?;
                if token.arity() > 0 {
                    column.push_whole(argument);
                }
                column.push(token, hash, in_block % PAGE_ROWS == 0);
            }
        }
        Some(())
    }
}

impl Column {
    pub fn new(is_hashed: bool, capacity: usize) -> Column {
        let sorted = Some(Sorted { zone_map: Vec::new(), last: i64::MIN });
        Column { hashes: is_hashed.then(|| Vec::with_capacity(capacity)), wholes: Some(Vec::new()), sorted }
    }

    /// Comes before the [`push`](Column::push) of a compound value.
    fn push_whole(&mut self, value: Tokens<'_>) {
        self.fill_wholes();
        let Some(wholes) = &mut self.wholes else { return };
        match term_hash::of_tokens(value) {
            Some(hash) => wholes.push(paged::short_hash(hash)),
            None => self.wholes = None,
        }
    }

    /// Gives the rows since the last compound value their place in `wholes`.
    fn fill_wholes(&mut self) {
        match (&mut self.wholes, &self.hashes) {
            (Some(wholes), Some(hashes)) => wholes.extend_from_slice(&hashes[wholes.len()..]),
            _ => self.wholes = None,
        }
    }

    /// The hash of the whole of each row's value, if the argument gets an exact index on those.
    pub fn take_wholes(&mut self) -> Option<Vec<u32>> {
        self.wholes.as_ref().filter(|wholes| !wholes.is_empty())?;
        self.fill_wholes();
        self.wholes.take()
    }

    #[inline(always)]
    fn push(&mut self, token: Token<'_>, hash: Option<u64>, starts_page: bool) {
        match (&mut self.hashes, hash) {
            (Some(hashes), Some(hash)) => hashes.push(paged::short_hash(hash)),
            _ => self.hashes = None,
        }
        match (&mut self.sorted, token) {
            (None, _) => {}
            (Some(sorted), Token::Int(value)) if value >= sorted.last => {
                sorted.last = value;
                sorted.zone_map.extend(starts_page.then_some(value));
            }
            _ => self.sorted = None,
        }
    }

    /// Adds the rows that follow.
    pub fn append(&mut self, next: Column) {
        match next.wholes {
            Some(more) if more.is_empty() => {}
            Some(more) => {
                self.fill_wholes();
                if let Some(wholes) = &mut self.wholes {
                    wholes.extend(more);
                }
            }
            None => self.wholes = None,
        }
        self.hashes = self.hashes.take().zip(next.hashes).map(|(mut hashes, more)| {
            hashes.extend(more);
            hashes
        });
        self.sorted = self.sorted.take().zip(next.sorted).and_then(|(mut sorted, more)| {
            let is_ascending = more.zone_map.first().is_some_and(|&first| first >= sorted.last);
            sorted.zone_map.extend(more.zone_map);
            is_ascending.then_some(Sorted { last: more.last, ..sorted })
        });
    }
}

/// Turns the codes of a group of blocks on their side, 64 slices at a time. A slice has a bit for
/// each block, rounded up to a byte.
pub fn slice_codes(codes: &[Vec<u64>], word: usize) -> Vec<u8> {
    let length = codes.len().div_ceil(8);
    let mut slices = vec![0; 64 * length];
    for (byte, eight) in codes.chunks(8).enumerate() {
        let words: [u64; 8] = std::array::from_fn(|block| eight.get(block).map_or(0, |code| code[word]));
        for bit in 0..64 {
            let gathered = (0..8).fold(0, |sum, block| sum | (words[block] >> bit & 1) << block);
            slices[bit * length + byte] = gathered as u8;
        }
    }
    slices
}
