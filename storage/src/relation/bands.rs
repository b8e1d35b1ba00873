//! Giving out clause ids, which ascend in clause order.
//!
//! An id is a *band* of 24 bits and a number within it of 36. Both count outwards from the middle
//! of their range: down for `asserta`, up for `assertz`. A band belongs to one source, or to none.
//! Loading `a.pl`, asserting, and loading `b.pl` leaves three:
//!
//! ```text
//! band 8388608: a.pl     band 8388609: no source     band 8388610: b.pl
//! ```
//!
//! So a clause's source costs nothing to store, removing a source empties ranges of ids, and its
//! next clauses, which take further numbers of the same band, stand where the old ones did.

use std::{ops::Range, sync::Arc};

use bincode::{Decode, Encode};

use crate::{
    clause::{ClauseId, Position},
    error::{Error, Result},
};

const NUMBER_BITS: u32 = 36;
const NUMBERS: u64 = 1 << NUMBER_BITS;
const BANDS: u32 = 1 << 24;

#[derive(Clone, PartialEq, Eq, Encode, Decode)]
pub struct Band {
    band: u32,
    source: Option<Arc<str>>,
    /// The numbers given out so far.
    low: u64,
    high: u64,
}

/// In ascending order.
#[derive(Clone, Default, Encode, Decode)]
pub struct Bands(Vec<Band>);

impl Band {
    fn new(band: u32, source: Option<&Arc<str>>) -> Band {
        Band { band, source: source.cloned(), low: NUMBERS / 2, high: NUMBERS / 2 }
    }

    /// For bands that were read from the disk.
    pub fn are_sound(bands: &[Band]) -> bool {
        bands.is_sorted_by(|left, right| left.band < right.band)
            && bands.iter().all(|band| band.band < BANDS && [band.low, band.high, NUMBERS].is_sorted())
    }

    pub fn source(&self) -> Option<&Arc<str>> {
        self.source.as_ref()
    }

    pub fn first_id(&self) -> u64 {
        u64::from(self.band) << NUMBER_BITS
    }
}

impl Bands {
    /// The first of `count` new ids in a row.
    #[inline]
    pub fn allot(&mut self, position: Position, source: Option<&Arc<str>>, count: u64) -> Result<ClauseId> {
        let (band, number) = match position {
            Position::First => {
                let band = self.front(source, count)?;
                band.low -= count;
                (band.first_id(), band.low)
            }
            Position::Last => {
                let band = self.back(source, count)?;
                band.high += count;
                (band.first_id(), band.high - count)
            }
        };
        Ok(ClauseId(band + number))
    }

    fn front(&mut self, source: Option<&Arc<str>>, count: u64) -> Result<&mut Band> {
        let first = self.0.first();
        if !first.is_some_and(|band| band.source.as_ref() == source && band.low >= count) {
            let band = first.map_or(BANDS / 2, |band| band.band.min(BANDS / 2)).checked_sub(1);
            self.0.insert(0, Band::new(band.ok_or_else(exhausted)?, source));
        }
        Ok(&mut self.0[0])
    }

    #[inline]
    fn back(&mut self, source: Option<&Arc<str>>, count: u64) -> Result<&mut Band> {
        let is_own = |band: &Band| band.source.as_ref() == source;
        let found = match source {
            None => self.0.len().checked_sub(1).filter(|&last| is_own(&self.0[last])),
            // A band that `asserta` opened is not the source's place.
            Some(_) => self.0.iter().rposition(is_own).filter(|&at| self.0[at].band >= BANDS / 2),
        };
        let found = found.filter(|&at| self.0[at].high + count <= NUMBERS);
        if found.is_none() {
            let band = self.0.last().map_or(0, |band| band.band + 1).max(BANDS / 2);
            self.0.push(Band::new(Some(band).filter(|&band| band < BANDS).ok_or_else(exhausted)?, source));
        }
        let at = found.unwrap_or(self.0.len() - 1);
        Ok(&mut self.0[at])
    }

    pub fn is_sound(&self) -> bool {
        Band::are_sound(&self.0)
    }

    pub fn get(&self, position: usize) -> Option<&Band> {
        self.0.get(position)
    }

    /// How many bands `asserta` opened.
    pub fn count_in_front(&self) -> u32 {
        self.0.partition_point(|band| band.band < BANDS / 2) as u32
    }

    /// For building bands again in their order, of which the first `in_front` were opened by `asserta`.
    /// None if there are too many.
    pub fn open_next(&mut self, in_front: u32, source: Option<Arc<str>>) -> Option<()> {
        let band = (BANDS / 2).checked_sub(in_front)? + self.0.len() as u32;
        (band < BANDS).then(|| self.0.push(Band::new(band, source.as_ref())))
    }

    /// The next id of the last band, whatever its source.
    pub fn allot_in_last(&mut self) -> Option<ClauseId> {
        let band = self.0.last_mut().filter(|band| band.high < NUMBERS)?;
        band.high += 1;
        Some(ClauseId(band.first_id() + band.high - 1))
    }

    pub fn source_of(&self, id: ClauseId) -> Option<&Arc<str>> {
        let at = self.0.binary_search_by_key(&(id.0 >> NUMBER_BITS), |band| band.band.into()).ok()?;
        self.0[at].source.as_ref()
    }

    pub fn has_source(&self, source: &str) -> bool {
        self.0.iter().any(|band| band.source.as_deref() == Some(source))
    }

    pub fn ids_of(&self, source: &str) -> impl Iterator<Item = Range<u64>> {
        let owned = self.0.iter().filter(move |band| band.source.as_deref() == Some(source));
        owned.map(|band| band.first_id()..band.first_id() + NUMBERS)
    }

    /// Returns the ids of a source, whose clauses the caller removes.
    pub fn vacate(&mut self, source: &str) -> Vec<Range<u64>> {
        let owned = self.0.iter_mut().filter(|band| band.source.as_deref() == Some(source));
        let vacate = |band: &mut Band| {
            // Billions of clauses later, keeping the place matters more than never using an id again.
            if band.high > NUMBERS / 4 * 3 {
                band.low = NUMBERS / 2;
                band.high = NUMBERS / 2;
            }
            band.first_id()..band.first_id() + NUMBERS
        };
        owned.map(vacate).collect()
    }

    /// The bands that an earlier state lacks. They are opened at the two ends, and never closed.
    pub fn opened_since(&self, earlier: Option<&Bands>) -> impl Iterator<Item = &Band> {
        let earlier = earlier.map_or(&[][..], |earlier| &earlier.0);
        let front = earlier.first().map_or(0, |first| self.0.partition_point(|band| band.band < first.band));
        self.0[..front].iter().chain(self.0.iter().skip(front + earlier.len()))
    }

    /// What to `update` an earlier state with.
    pub fn changed_since(&self, earlier: &Bands) -> Vec<Band> {
        let mut earlier = earlier.0.iter().peekable();
        let is_changed = |band: &&Band| earlier.next_if(|old| old.band == band.band) != Some(band);
        self.0.iter().filter(is_changed).cloned().collect()
    }

    pub fn update(&mut self, changed: &[Band]) {
        for band in changed {
            match self.0.binary_search_by_key(&band.band, |band| band.band) {
                Ok(at) => self.0[at] = band.clone(),
                Err(at) => self.0.insert(at, band.clone()),
            }
        }
    }
}

#[cold]
fn exhausted() -> Error {
    Error::Limit("a predicate cannot change between sources more than 8 million times".into())
}
