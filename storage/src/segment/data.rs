//! A data page: rows that can be read one at a time, with no other page than the directory.
//!
//! ```text
//! count: u8   ids: Numbers   lines: Numbers   ends: Numbers   the rows' bytes
//! ```
//!
//! `Numbers` are a width, a step, a base, and for row `n` what its number has over the base and `n`
//! steps, in that many bytes. So ids and lines that count up take no bytes at all, and ends mostly one.

use std::ops::Range;

use crate::{
    clause::ClauseId,
    error::{Error, Result},
    row::{Batch, Numbering},
};

pub const PAGE_ROWS: usize = 64;

pub struct DataPage<'a> {
    count: usize,
    ids: Numbers<'a>,
    lines: Numbers<'a>,
    ends: Numbers<'a>,
    rows: &'a [u8],
}

struct Numbers<'a> {
    width: usize,
    step: u64,
    base: u64,
    bytes: &'a [u8],
}

impl<'a> DataPage<'a> {
    /// None if a row is malformed.
    pub fn write(batch: &Batch, rows: Range<usize>, numbering: &Numbering) -> Option<Vec<u8>> {
        let (count, length) = (rows.len(), rows.clone().map(|row| batch.row(row).bytes.len()).sum());
        let (mut bytes, mut columns) = (Vec::with_capacity(length), [[0; PAGE_ROWS]; 3]);
        for (at, row) in rows.map(|row| batch.row(row)).enumerate() {
            numbering.abbreviate(row.bytes, &mut bytes)?;
            let [ids, lines, ends] = &mut columns;
            ids[at] = row.id as i64;
            lines[at] = row.line.into();
            ends[at] = bytes.len() as i64;
        }
        let mut page = Vec::with_capacity(bytes.len() + 4 * PAGE_ROWS);
        page.push(count as u8);
        columns.iter().for_each(|numbers| Numbers::write(&numbers[..count], &mut page));
        page.extend(bytes);
        Some(page)
    }

    /// `count` is how many rows the directory expects.
    #[inline]
    pub fn parse(mut bytes: &'a [u8], count: usize) -> Result<DataPage<'a>> {
        let mut parse = || {
            bytes.split_off_first().filter(|&&found| usize::from(found) == count)?;
            let mut numbers = || Numbers::parse(&mut bytes, count);
            let (ids, lines, ends) = (numbers()?, numbers()?, numbers()?);
            Some(DataPage { count, ids, lines, ends, rows: bytes })
        };
        parse().ok_or_else(Error::malformed)
    }

    /// All rows, one after another.
    pub fn bytes(&self) -> &'a [u8] {
        self.rows
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn id(&self, row: usize) -> u64 {
        self.ids.get(row) % ClauseId::END.0
    }

    pub fn line(&self, row: usize) -> u32 {
        self.lines.get(row) as u32
    }

    #[inline]
    pub fn row(&self, row: usize) -> Result<&'a [u8]> {
        let start = row.checked_sub(1).map_or(0, |before| self.ends.get(before));
        self.rows.get(start as usize..self.ends.get(row) as usize).ok_or_else(Error::malformed)
    }
}

impl<'a> Numbers<'a> {
    fn write(numbers: &[i64], out: &mut Vec<u8>) {
        let rise = (numbers[numbers.len() - 1] - numbers[0]) / (numbers.len() as i64 - 1).max(1);
        let step = u16::try_from(rise).unwrap_or(0);
        let levelled = numbers.iter().zip(0..).map(|(number, row)| number - row * i64::from(step));
        let (least, most) = levelled.clone().fold((i64::MAX, i64::MIN), |(a, b), n| (a.min(n), b.max(n)));
        let width = 8 - most.abs_diff(least).leading_zeros() as usize / 8;
        out.push(width as u8);
        out.extend(step.to_le_bytes());
        out.extend(least.to_le_bytes());
        if width > 0 {
            levelled.for_each(|number| {
                out.extend((number - least).to_le_bytes());
                out.truncate(out.len() - (8 - width));
            });
        }
    }

    #[inline]
    fn parse(bytes: &mut &'a [u8], count: usize) -> Option<Numbers<'a>> {
        let width = usize::from(*bytes.split_off_first()?);
        let step = u16::from_le_bytes(bytes.split_off(..2)?.try_into().ok()?).into();
        let base = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
        Some(Numbers { width, step, base, bytes: bytes.split_off(..width * count)? })
    }

    #[inline]
    fn get(&self, row: usize) -> u64 {
        let bytes = &self.bytes[row * self.width..][..self.width];
        let rest = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        self.base.wrapping_add(rest).wrapping_add(row as u64 * self.step)
    }
}
