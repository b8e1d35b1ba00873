//! A stored exact index on one argument: a hash table in which a lookup reads one page.
//!
//! A page has 32 buckets of about 8 entries. It opens with the end of each bucket, in 16 bits. An
//! entry has 32 bits: a row, and above it as many further bits of the hash as fit. A bucket with a
//! frequent value is left empty and marked *crowded*, and its lookups use the superimposed codes.

use crate::hash;

const BUCKETS_PER_PAGE: usize = 32;
const ROWS_PER_PAGE: usize = 256;
const MAX_BUCKET: u32 = 256;
const CROWDED: u16 = 1 << 15;

/// The geometry of the table, which follows from the number of rows.
#[derive(Clone, Copy)]
pub struct PagedIndex {
    pages: usize,
    row_bits: u32,
}

/// The part of a value's stable hash that the table uses.
#[inline]
pub fn short_hash(hash: u64) -> u32 {
    (hash >> 32) as u32
}

impl PagedIndex {
    pub fn new(rows: u32) -> PagedIndex {
        PagedIndex {
            pages: (rows as usize).div_ceil(ROWS_PER_PAGE),
            row_bits: rows.max(2).next_power_of_two().ilog2(),
        }
    }

    #[inline]
    fn bucket(self, hash: u32) -> usize {
        hash::reduce(hash, self.pages * BUCKETS_PER_PAGE)
    }

    pub fn page_of(self, hash: u32) -> usize {
        self.bucket(hash) / BUCKETS_PER_PAGE
    }

    /// Makes the pages from the hash of each row. None if nearly all values are frequent.
    pub fn build(self, hashes: Vec<u32>) -> Option<impl Iterator<Item = Vec<u8>>> {
        let mut counts = vec![0_u32; self.pages * BUCKETS_PER_PAGE];
        hashes.iter().for_each(|&hash| counts[self.bucket(hash)] += 1);
        let mut total = 0;
        let mut next: Vec<u32> = (counts.iter())
            .map(|&count| match count {
                0..=MAX_BUCKET => (total, total += count).0,
                _ => u32::MAX,
            })
            .collect();
        if (total as usize) < hashes.len() / 8 {
            return None;
        }
        let mut entries = vec![0; total as usize];
        for (row, hash) in (0..).zip(hashes) {
            let next = &mut next[self.bucket(hash)];
            if let Some(entry) = entries.get_mut(*next as usize) {
                *entry = hash << self.row_bits | row;
                *next += 1;
            }
        }
        let mut entries = entries.into_iter();
        Some((0..self.pages).map(move |page| {
            write_page(&counts[page * BUCKETS_PER_PAGE..][..BUCKETS_PER_PAGE], &mut entries)
        }))
    }

    /// The rows that may have this hash, in order. None if the page does not say.
    pub fn find(self, page: &[u8], hash: u32) -> Option<impl Iterator<Item = u32>> {
        let (ends, entries) = page.split_at_checked(2 * BUCKETS_PER_PAGE)?;
        let end_of = |bucket: usize| u16::from_le_bytes(ends.as_chunks().0[bucket]);
        let bucket = self.bucket(hash) % BUCKETS_PER_PAGE;
        let start = bucket.checked_sub(1).map_or(0, |before| end_of(before) & !CROWDED);
        let end = Some(end_of(bucket)).filter(|end| end & CROWDED == 0)?;
        let entries = entries.as_chunks().0.get(usize::from(start)..usize::from(end))?;
        let rows = entries.iter().map(move |&entry| u32::from_le_bytes(entry) ^ hash << self.row_bits);
        Some(rows.filter(move |row| row >> self.row_bits == 0))
    }
}

fn write_page(counts: &[u32], entries: &mut impl Iterator<Item = u32>) -> Vec<u8> {
    let mut page = Vec::with_capacity(5 * ROWS_PER_PAGE);
    let mut end = 0;
    for &count in counts {
        let is_crowded = count > MAX_BUCKET;
        end += if is_crowded { 0 } else { count as u16 };
        page.extend((if is_crowded { end | CROWDED } else { end }).to_le_bytes());
    }
    entries.take(usize::from(end)).for_each(|entry| page.extend(entry.to_le_bytes()));
    page
}
