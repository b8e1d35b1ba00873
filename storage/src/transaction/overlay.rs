//! The clauses that a transaction has asserted into one predicate.

use std::{num::NonZeroU64, ops::Range};

use super::{
    chains::Chains,
    elements::Elements,
    pins::{NONE, Pins},
    slots::SlotsById,
};
use crate::{
    clause::{ClauseId, Entry},
    index::{FEW_ROWS, Query, Shape},
    relation::Summary,
};

/// Each index slows every assert, so there are not many.
const MAX_INDEXES: usize = 8;
/// An index of elements is built in one step, which no limit can stop, and takes more than the rows do.
const MAX_BYTES_TO_INDEX: usize = 8 << 20;
const ALIVE: u64 = u64::MAX;
/// What a row costs beside its clause: its slot, its entry by id, and links in two indexes.
const ROW_BYTES: usize = 144;

#[derive(Default)]
pub struct Overlay {
    slots: Vec<Slot>,
    free: Vec<u32>,
    /// The slots of the live rows.
    by_id: SlotsById,
    /// The first, once there is any row, has the empty shape and so chains all rows.
    indexes: Vec<Chains>,
    /// One for each argument whose sets have been tested.
    elements: Vec<Elements>,
    highest_id: u64,
    /// How many live rows are not merely supposed.
    pub to_commit: usize,
    pub summary: Summary,
    row_bytes: usize,
}

struct Slot {
    /// None while the slot is free.
    entry: Option<Entry>,
    born: u64,
    died: u64,
    next_grave: u32,
    /// The transaction sees it, and does not commit it.
    is_supposed: bool,
}

/// A cursor's place: in the chain of its key, and in that of the open rows. Each is `NONE` or a row
/// that the cursor can see, and that therefore cannot be freed.
#[derive(Clone, Copy)]
pub struct OverlayPlace {
    index: u8,
    slots: [u32; 2],
    /// No row past this id was there when the cursor was made.
    highest_id: u64,
    /// The hash of an element. The cursor then follows its rows in `elements[index]`, and no chain.
    element: Option<NonZeroU64>,
}

impl OverlayPlace {
    pub const END: OverlayPlace = OverlayPlace { index: 0, slots: [NONE; 2], highest_id: 0, element: None };

    #[inline(always)]
    pub fn is_end(&self) -> bool {
        self.slots == [NONE; 2]
    }
}

impl Slot {
    #[inline(always)]
    fn entry(&self) -> &Entry {
        self.entry.as_ref().expect("a linked slot is in use")
    }

    fn is_to_commit(&self) -> bool {
        self.died == ALIVE && !self.is_supposed
    }
}

impl Overlay {
    #[inline]
    pub fn bytes(&self) -> usize {
        self.row_bytes + self.elements.iter().map(Elements::bytes).sum::<usize>()
    }

    pub fn get(&self, id: ClauseId) -> Option<&Entry> {
        Some(self.slots[self.by_id.get(id)? as usize].entry())
    }

    pub fn suppose_all(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.is_supposed = true);
        self.to_commit = 0;
    }

    pub fn suppose(&mut self, id: ClauseId) {
        if let Some(slot) = self.by_id.get(id) {
            let row = &mut self.slots[slot as usize];
            self.to_commit -= usize::from(row.is_to_commit());
            row.is_supposed = true;
        }
    }

    pub fn is_supposed(&self, id: ClauseId) -> bool {
        self.by_id.get(id).is_some_and(|slot| self.slots[slot as usize].is_supposed)
    }

    /// The rows to commit, in any order.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.slots.iter().filter(|slot| slot.is_to_commit()).map(Slot::entry)
    }

    pub fn into_entries(self) -> impl Iterator<Item = Entry> {
        self.slots.into_iter().filter(Slot::is_to_commit).filter_map(|slot| slot.entry)
    }

    pub fn ids_within(&self, ids: &Range<u64>) -> Vec<ClauseId> {
        self.slots
            .iter()
            .filter(|slot| slot.died == ALIVE)
            .map(|slot| slot.entry().id)
            .filter(|id| ids.contains(&id.0))
            .collect()
    }

    /// The live rows that are not ground facts, in any order.
    pub fn rules(&self) -> Vec<ClauseId> {
        let live = self.slots.iter().filter(|slot| slot.died == ALIVE).map(Slot::entry);
        let rules = live.filter(|entry| !entry.clause.is_ground_fact());
        rules.take(self.summary.rules as usize).map(|entry| entry.id).collect()
    }

    /// The slots from the first live row on, in clause order.
    fn linked(&self) -> impl Iterator<Item = u32> {
        let all = self.indexes.first();
        let slots = std::iter::successors(all.map(|all| all.open().first_live), move |&slot| {
            all.filter(|_| slot != NONE).map(|all| all.next(slot))
        });
        slots.take_while(|&slot| slot != NONE)
    }

    #[inline]
    pub fn insert(&mut self, entry: Entry, tick: u64) {
        self.summary.add(!entry.clause.is_ground_fact());
        self.row_bytes += ROW_BYTES + entry.clause.bytes();
        self.to_commit += 1;
        self.highest_id = self.highest_id.max(entry.id.0);
        let slot = self.free.pop().unwrap_or(self.slots.len() as u32);
        self.by_id.insert(entry.id, slot);
        self.elements.iter_mut().for_each(|index| index.insert(&entry, slot));
        let row = Slot { entry: Some(entry), born: tick, died: ALIVE, next_grave: NONE, is_supposed: false };
        match self.slots.get_mut(slot as usize) {
            Some(free) => *free = row,
            None => self.slots.push(row),
        }
        if self.indexes.is_empty() {
            self.indexes.push(Chains::new(Shape::default(), 0));
        }
        self.indexes.iter_mut().for_each(|index| link(index, &self.slots, slot));
    }

    /// Says false if the overlay has no such live row.
    #[inline]
    pub fn remove(&mut self, id: ClauseId, tick: u64, pins: &mut Pins) -> bool {
        let Some(slot) = self.by_id.remove(id) else { return false };
        let row = &mut self.slots[slot as usize];
        row.died = tick;
        self.to_commit -= usize::from(!row.is_supposed);
        self.summary.remove(!row.entry().clause.is_ground_fact());
        let graves = pins.graves_for(row.born);
        let leaves = graves.is_none();
        if let Some(graves) = graves {
            row.next_grave = std::mem::replace(graves, slot);
        }
        self.update(slot, true, leaves);
        true
    }

    /// Frees a list of dead rows that no cursor can see any more.
    #[inline]
    pub fn bury(&mut self, mut grave: u32) {
        while grave != NONE {
            self.update(grave, false, true);
            grave = self.slots[grave as usize].next_grave;
        }
    }

    #[inline]
    fn update(&mut self, slot: u32, dies: bool, leaves: bool) {
        let is_dead = |slot: u32| self.slots[slot as usize].died != ALIVE;
        // An index that was built after a row died does not have it.
        let died = self.slots[slot as usize].died;
        let indexes = self.indexes.iter_mut().filter(|index| index.built_at < died);
        indexes.for_each(|index| index.update(slot, dies, leaves, is_dead));
        if leaves {
            self.elements.iter_mut().for_each(|index| index.remove(self.slots[slot as usize].entry()));
            self.row_bytes -=
                self.slots[slot as usize].entry.take().map_or(0, |entry| ROW_BYTES + entry.clause.bytes());
            self.free.push(slot);
        }
    }

    /// Where a cursor that is made now, at `tick`, starts.
    #[inline(always)]
    pub fn start(&mut self, query: &Query, uses_indexes: bool, tick: u64) -> OverlayPlace {
        let (place, rows) = match self.summary.clauses {
            0 => return OverlayPlace::END,
            rows if rows <= FEW_ROWS.into() || !uses_indexes => return self.look_up(0, 0).0,
            _ if query.steps().is_empty() => self.look_up(0, 0),
            _ => self.choose(query, tick),
        };
        if rows <= FEW_ROWS || query.filters().is_empty() {
            return place;
        }
        self.start_by_element(query, rows, tick).unwrap_or(place)
    }

    /// A start among the rows that have an element which the query requires, if they are fewer than `most`.
    #[inline(never)]
    fn start_by_element(&mut self, query: &Query, most: u32, tick: u64) -> Option<OverlayPlace> {
        let filter = query
            .filters()
            .iter()
            .find(|filter| filter.is_of_elements && filter.count == filter.hashes.len())?;
        let known = self.elements.iter().position(|index| index.argument == filter.argument);
        let index = known.or_else(|| self.index_elements(filter.argument))?;
        let (hash, _) = self.elements[index].rarest(&filter.hashes).filter(|&(_, rows)| rows < most)?;
        let first = self.next_with_element(index, hash, ClauseId(0), tick);
        let element = Some(NonZeroU64::new(hash)?);
        Some(OverlayPlace { index: index as u8, slots: [first, NONE], highest_id: self.highest_id, element })
    }

    fn index_elements(&mut self, argument: usize) -> Option<usize> {
        if self.elements.len() == MAX_INDEXES || self.row_bytes > MAX_BYTES_TO_INDEX {
            return None;
        }
        let mut index = Elements::new(argument);
        for (slot, row) in (0..).zip(&self.slots).filter(|(_, row)| row.died == ALIVE) {
            index.insert(row.entry(), slot);
        }
        self.elements.push(index);
        Some(self.elements.len() - 1)
    }

    /// The first row from an id on that has an element, and that a cursor made at `tick` sees.
    #[inline(never)]
    fn next_with_element(&self, index: usize, hash: u64, from: ClauseId, tick: u64) -> u32 {
        let is_seen = |row: &Slot| row.born <= tick && row.died > tick;
        self.elements[index]
            .slots(hash, from)
            .find(|&slot| is_seen(&self.slots[slot as usize]))
            .unwrap_or(NONE)
    }

    /// As for immutable rows: an index on one argument if that leaves few, or else on the whole shape.
    fn choose(&mut self, query: &Query, tick: u64) -> (OverlayPlace, u32) {
        let mut best = None::<(OverlayPlace, u32)>;
        let mut has_shape = false;
        for (at, index) in self.indexes.iter().enumerate().skip(1) {
            let on_column =
                |column| query.columns().find(|step| step.position == column).map(|step| step.key);
            let is_shape = query.has_shape(&index.shape);
            let key = if is_shape { Some(query.key()) } else { index.shape.column().and_then(on_column) };
            let Some((place, rows)) = key.map(|key| self.look_up(at, key)) else { continue };
            if rows <= FEW_ROWS {
                return (place, rows);
            }
            has_shape |= is_shape;
            best = best.filter(|best| best.1 <= rows).or(Some((place, rows)));
        }
        if has_shape || self.indexes.len() > MAX_INDEXES {
            return best.unwrap_or_else(|| self.look_up(0, 0));
        }
        let is_plain = query.columns().count() == query.steps().len();
        let first = Shape::of_columns(query.steps().first().map(|step| step.position));
        let mut index = Chains::new(if best.is_none() && is_plain { first } else { query.shape() }, tick);
        let live = self.linked().filter(|&slot| self.slots[slot as usize].died == ALIVE);
        live.for_each(|slot| link(&mut index, &self.slots, slot));
        self.indexes.push(index);
        self.choose(query, tick)
    }

    /// Also returns how many rows there are.
    #[inline(always)]
    fn look_up(&self, index: usize, key: u64) -> (OverlayPlace, u32) {
        let (chains, highest_id) = (&self.indexes[index], self.highest_id);
        let open = chains.open();
        let (first, live) =
            (index > 0).then(|| chains.keyed(key)).map_or((NONE, 0), |keyed| (keyed.first_live, keyed.live));
        (
            OverlayPlace { index: index as u8, slots: [first, open.first_live], highest_id, element: None },
            live + open.live,
        )
    }

    /// The row at a place that is not the end.
    #[inline(always)]
    pub fn at(&self, place: &OverlayPlace) -> &Entry {
        self.slots[place.slots[self.earlier(place)] as usize].entry()
    }

    /// Moves past the row at a place, for a cursor made at `tick`.
    #[inline]
    pub fn step(&self, place: &mut OverlayPlace, tick: u64) {
        if let Some(hash) = place.element {
            let after = ClauseId(self.at(place).id.0 + 1);
            place.slots[0] = self.next_with_element(place.index.into(), hash.get(), after, tick);
            return;
        }
        let (chains, chain) = (&self.indexes[usize::from(place.index)], self.earlier(place));
        let mut slot = chains.next(place.slots[chain]);
        while let Some(row) = self.slots.get(slot as usize).filter(|row| row.born > tick || row.died <= tick)
        {
            slot = if row.entry().id.0 > place.highest_id { NONE } else { chains.next(slot) };
        }
        place.slots[chain] = slot;
    }

    /// Which of the two chains has the next row.
    #[inline(always)]
    fn earlier(&self, place: &OverlayPlace) -> usize {
        let id = |slot: u32| self.slots[slot as usize].entry().id;
        let [keyed, open] = place.slots;
        usize::from(keyed == NONE || open != NONE && id(open) < id(keyed))
    }
}

#[inline]
fn link(index: &mut Chains, slots: &[Slot], slot: u32) {
    let Entry { id, clause, .. } = slots[slot as usize].entry();
    let key = index.shape.key(clause.term().cells(), clause.args());
    index.link(slot, key, |other| *id < slots[other as usize].entry().id);
}
