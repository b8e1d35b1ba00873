//! A segment in use: what of it is in memory, and how the rest is read.

use std::{
    borrow::Cow,
    ops::Range,
    sync::{Arc, OnceLock},
};

use hornbase_terms::Functor;
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::{
    data::{DataPage, PAGE_ROWS},
    directory::{Directory, Locator, WholeIndex},
    resident::Resident,
};
use crate::{
    clause::{Clause, Name},
    codec,
    counters::Counters,
    error::{Error, Result},
    fast_path::RunMode,
    file::{Pack, Page},
    index::{Coder, Scheme},
    layout::{Layout, Residency},
    row::{Decoder, Dictionary, Names, Row},
};

/// A segment with rules and at most this many rows is a piece of program. It stays in memory in
/// any residency, so that it is not compiled again at each call.
const PROGRAM_ROWS: u32 = 1024;
/// A larger segment is searched on disk while another thread brings it into memory.
const QUICKLY_LOADED_ROWS: u32 = if cfg!(test) { 1024 } else { 1 << 21 };

pub struct Segment {
    resident: OnceLock<Resident>,
    residency: Residency,
    pub locator: Locator,
    pub pack: Arc<Pack>,
    name: Name,
    opened: OnceLock<Opened>,
    /// Held while `resident` is filled, so that it is done once.
    loading: Mutex<()>,
}

/// A directory that has been read.
pub(super) struct Opened {
    pub directory: Directory,
    pub coder: Option<Coder>,
    pub names: Names,
    pub whole_indexes: Vec<WholeIndex>,
    rules: RoaringBitmap,
    /// The index pages read so far. Empty in `disk` residency.
    pinned: Box<[OnceLock<Page>]>,
}

impl Segment {
    /// Reads nothing.
    pub fn new(pack: &Arc<Pack>, functor: Functor, locator: Locator, layout: &Layout) -> Arc<Segment> {
        Arc::new(Segment {
            resident: OnceLock::new(),
            residency: residency(pack, &locator, layout),
            locator,
            pack: pack.clone(),
            name: Name::new(functor),
            opened: OnceLock::new(),
            loading: Mutex::new(()),
        })
    }

    /// These rows in the residency that a layout asks for.
    pub fn under(self: &Arc<Segment>, layout: &Layout) -> Arc<Segment> {
        if residency(&self.pack, &self.locator, layout) == self.residency {
            return self.clone();
        }
        Segment::new(&self.pack, self.functor(), self.locator.clone(), layout)
    }

    #[inline]
    pub fn functor(&self) -> Functor {
        self.name.functor()
    }

    /// The rows in memory, if they are there already.
    #[inline(always)]
    pub fn resident(&self) -> Option<&Resident> {
        self.resident.get()
    }

    /// Whether a search should wait for [`load`](Segment::load) and not read pages.
    pub fn is_worth_loading(&self) -> bool {
        let is_long_under_way = self.locator.rows > QUICKLY_LOADED_ROWS && self.loading.is_locked();
        self.residency == Residency::Memory && self.resident().is_none() && !is_long_under_way
    }

    /// Reads what the residency keeps in memory. This blocks.
    pub fn load(&self) -> Result<()> {
        let mode = &RunMode::Blocking;
        let _once = self.loading.lock();
        match self.residency {
            Residency::Memory if self.resident().is_none() => {
                // The directory vouches for the number of rows, before memory is taken for them.
                self.opened(mode)?;
                let (mut resident, mut atoms) =
                    (Resident::new(self.functor(), &self.locator), Dictionary::default());
                self.read_pages(0..self.locator.rows, |_, page| {
                    resident.add_page(page, self.locator.rows, &self.opened(mode)?.names, &mut atoms)
                })?;
                resident.finish(atoms.into_set());
                self.resident.get_or_init(|| resident);
            }
            Residency::Index => {
                for page in 0..self.opened(mode)?.pinned.len() {
                    self.index_page(page, mode, &mut Counters::default())?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn scheme(&self, mode: &RunMode) -> Result<Option<&Scheme>> {
        Ok(self.opened(mode)?.coder.as_ref().map(|coder| &coder.scheme))
    }

    /// Whether a row is anything but a ground fact.
    pub fn is_rule(&self, row: u32, mode: &RunMode) -> Result<bool> {
        Ok(self.locator.rules > 0 && self.opened(mode)?.rules.contains(row))
    }

    /// The rows that are not ground facts.
    pub fn rules(&self, mode: &RunMode) -> Result<impl Iterator<Item = u32> + use<'_>> {
        Ok(self.opened(mode)?.rules.iter())
    }

    pub fn id(&self, row: u32, mode: &RunMode) -> Result<u64> {
        match self.resident() {
            Some(resident) => Ok(resident.id(row)),
            None if !self.has_gaps() => Ok(self.locator.first_id + u64::from(row)),
            None => self.with_row(row, mode, |page, at| Ok(page.id(at))),
        }
    }

    /// The first row whose id is not below this one.
    pub fn lower_bound(&self, id: u64, mode: &RunMode) -> Result<u32> {
        if !self.has_gaps() {
            return Ok(id.saturating_sub(self.locator.first_id).min(self.locator.rows.into()) as u32);
        }
        if let Some(resident) = self.resident() {
            return Ok(resident.lower_bound(id));
        }
        let page = self.opened(mode)?.directory.first_ids.partition_point(|&first| first <= id);
        let start = (page.saturating_sub(1) * PAGE_ROWS) as u32;
        self.with_row(start, mode, |page, _| {
            Ok(start + (0..page.count()).filter(|&at| page.id(at) < id).count() as u32)
        })
    }

    pub fn line(&self, row: u32, mode: &RunMode) -> Result<u32> {
        self.with_row(row, mode, |page, at| Ok(page.line(at)))
    }

    pub fn clause(&self, row: u32, mode: &RunMode) -> Result<Arc<Clause>> {
        match self.resident().and_then(|resident| resident.rule(row)) {
            Some(rule) => Ok(rule.clone()),
            None => self.with_row(row, mode, |page, at| {
                Decoder::clause(page.row(at)?, &self.opened(mode)?.names, self.functor())
            }),
        }
    }

    /// Visits rows with their names spelled out, without filling the page cache.
    pub fn read_rows(
        &self,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let mode = &RunMode::Blocking;
        let names = &self.opened(mode)?.names;
        let mut bytes = Vec::new();
        self.read_pages(rows.clone(), |first, page| {
            for (at, row) in (0..page.count()).zip(first..).filter(|(_, row)| rows.contains(row)) {
                let is_rule = self.is_rule(row, mode)?;
                names.spell_row(page.row(at)?, &mut bytes).ok_or_else(Error::malformed)?;
                visit(row, Row { bytes: &bytes, id: page.id(at), line: page.line(at), is_rule })?;
            }
            Ok(())
        })
    }

    /// Reads every page, and returns how many there are.
    pub fn verify(&self) -> Result<u64> {
        let mode = &RunMode::Blocking;
        let Directory { data, index, .. } = &self.opened(mode)?.directory;
        self.read_pages(0..self.locator.rows, |_, _| Ok(()))?;
        index.iter().try_for_each(|&extent| self.pack.read(extent, mode).map(drop))?;
        Ok((1 + data.len() + index.len()) as u64)
    }

    #[inline]
    pub(super) fn opened(&self, mode: &RunMode) -> Result<&Opened> {
        match self.opened.get() {
            Some(opened) => Ok(opened),
            None => self.open(mode).map(|opened| self.opened.get_or_init(|| opened)),
        }
    }

    #[cold]
    fn open(&self, mode: &RunMode) -> Result<Opened> {
        let mut directory: Directory = codec::decode(&self.pack.read(self.locator.directory, mode)?)?;
        Error::unless_sound(directory.is_sound(self.locator.rows))?;
        let pinned = if self.residency == Residency::Disk { 0 } else { directory.index.len() };
        Ok(Opened {
            coder: directory.scheme.take().map(Coder::new),
            names: Names::new(std::mem::take(&mut directory.names)),
            whole_indexes: directory.whole_indexes()?,
            rules: codec::decode_bitmap(&directory.rules)?,
            pinned: (0..pinned).map(|_| OnceLock::new()).collect(),
            directory,
        })
    }

    pub(super) fn index_page(
        &self,
        number: usize,
        mode: &RunMode,
        counters: &mut Counters,
    ) -> Result<Cow<'_, Page>> {
        if let Some(page) = self.pinned_page(number) {
            return Ok(Cow::Borrowed(page));
        }
        let opened = self.opened(mode)?;
        let extent = *opened.directory.index.get(number).ok_or_else(Error::malformed)?;
        let Some(pinned) = opened.pinned.get(number) else {
            return self.pack.read_cached(extent, mode, counters).map(Cow::Owned);
        };
        // In memory residency an index is read when it is first used, which is part of loading it.
        counters.pages_read += u64::from(self.residency == Residency::Index);
        let page = self.pack.read(extent, mode)?;
        Ok(Cow::Borrowed(pinned.get_or_init(|| page)))
    }

    /// An index page, if it is in memory for good.
    #[inline]
    pub(super) fn pinned_page(&self, number: usize) -> Option<&Page> {
        self.opened.get()?.pinned.get(number)?.get()
    }

    pub(super) fn data_page(&self, number: usize, mode: &RunMode, counters: &mut Counters) -> Result<Page> {
        self.pack.read_cached(
            *self.opened(mode)?.directory.data.get(number).ok_or_else(Error::malformed)?,
            mode,
            counters,
        )
    }

    #[inline]
    pub(super) fn parse<'a>(&self, number: usize, page: &'a Page) -> Result<DataPage<'a>> {
        DataPage::parse(page, PAGE_ROWS.min(self.locator.rows as usize - number * PAGE_ROWS))
    }

    fn has_gaps(&self) -> bool {
        self.locator.last_id - self.locator.first_id + 1 != u64::from(self.locator.rows)
    }

    fn with_row<T>(
        &self,
        row: u32,
        mode: &RunMode,
        read: impl FnOnce(&DataPage<'_>, usize) -> Result<T>,
    ) -> Result<T> {
        let number = row as usize / PAGE_ROWS;
        read(
            &self.parse(number, &self.data_page(number, mode, &mut Counters::default())?)?,
            row as usize % PAGE_ROWS,
        )
    }

    /// Visits the pages that hold `rows`, each with the number of its first row.
    fn read_pages(
        &self,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, &DataPage<'_>) -> Result<()>,
    ) -> Result<()> {
        let mode = &RunMode::Blocking;
        let pages = rows.start as usize / PAGE_ROWS..(rows.end as usize).div_ceil(PAGE_ROWS);
        for (number, &extent) in pages.clone().zip(&self.opened(mode)?.directory.data[pages]) {
            if self.pack.volume.worker.is_stopped() {
                return Err(Error::Unavailable("it is closed".into()));
            }
            visit((number * PAGE_ROWS) as u32, &self.parse(number, &self.pack.read(extent, mode)?)?)?;
        }
        Ok(())
    }
}

fn residency(pack: &Pack, locator: &Locator, layout: &Layout) -> Residency {
    let is_program = locator.rules > 0 && locator.rows <= PROGRAM_ROWS;
    if is_program { Residency::Memory } else { layout.residency.unwrap_or(pack.volume.residency) }
}
