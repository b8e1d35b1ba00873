//! A CLOCK cache: entries by key, within a number of bytes.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use hashbrown::HashTable;

use super::{Entry, Key};

/// A hand goes round the slots, counts down the references of each entry, and evicts those that have none left.
pub(super) struct ClockCache {
    /// Each entry, with its database.
    slots: Vec<Option<(usize, Arc<Entry>)>>,
    free: Vec<u32>,
    positions: HashTable<u32>,
    hand: usize,
    bytes: usize,
    capacity: usize,
    /// The part of the capacity that something else is using.
    set_aside: usize,
}

fn hash(database: usize, key: &Key) -> u64 {
    key.hash ^ (database as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl ClockCache {
    pub fn new(capacity: usize) -> ClockCache {
        ClockCache {
            slots: Vec::new(),
            free: Vec::new(),
            positions: HashTable::new(),
            hand: 0,
            bytes: 0,
            capacity,
            set_aside: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    fn position(&self, database: usize, key: &Key) -> Option<usize> {
        let is_wanted = |&position: &u32| {
            self.slots[position as usize]
                .as_ref()
                .is_some_and(|(own, entry)| *own == database && entry.has_key(key))
        };
        self.positions.find(hash(database, key), is_wanted).map(|&position| position as usize)
    }

    pub fn find(&self, database: usize, key: &Key) -> Option<&Arc<Entry>> {
        self.slots[self.position(database, key)?].as_ref().map(|(_, entry)| entry)
    }

    /// Returns what it pushed out, so that freeing it need not hold up others.
    pub fn insert(&mut self, database: usize, entry: Arc<Entry>) -> Vec<Arc<Entry>> {
        let mut evicted = Vec::new();
        if self.find(database, &entry.key()).is_some_and(|known| !entry.supersedes(known)) {
            return evicted;
        }
        evicted.extend(self.position(database, &entry.key()).and_then(|position| self.take(position)));
        self.make_room(entry.bytes, &mut evicted);
        let position = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.bytes += entry.bytes;
        entry.profile.count_entry(1, entry.bytes as i64);
        let own_hash = hash(database, &entry.key());
        self.slots[position as usize] = Some((database, entry));
        let rehash = |&position: &u32| {
            self.slots[position as usize]
                .as_ref()
                .map_or(0, |(database, entry)| hash(*database, &entry.key()))
        };
        self.positions.insert_unique(own_hash, position, rehash);
        evicted
    }

    /// Leaves so many bytes of its capacity unused from now on. Returns what that pushed out.
    pub fn set_aside(&mut self, bytes: usize) -> Vec<Arc<Entry>> {
        let mut evicted = Vec::new();
        self.set_aside = bytes;
        self.make_room(0, &mut evicted);
        evicted
    }

    fn make_room(&mut self, bytes: usize, evicted: &mut Vec<Arc<Entry>>) {
        while self.bytes > 0 && self.bytes + self.set_aside + bytes > self.capacity {
            self.hand = (self.hand + 1) % self.slots.len();
            let Some((_, candidate)) = &self.slots[self.hand] else { continue };
            let is_referenced =
                candidate.references.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
            if !is_referenced {
                candidate.profile.count_eviction();
                evicted.extend(self.take(self.hand));
            }
        }
    }

    /// False if this very entry is no longer here.
    pub fn remove(&mut self, database: usize, entry: &Arc<Entry>) -> bool {
        let is_here = self.find(database, &entry.key()).is_some_and(|known| Arc::ptr_eq(known, entry));
        is_here && self.position(database, &entry.key()).and_then(|position| self.take(position)).is_some()
    }

    pub fn remove_database(&mut self, database: usize) {
        for position in 0..self.slots.len() {
            if self.slots[position].as_ref().is_some_and(|(own, _)| *own == database) {
                self.take(position);
            }
        }
    }

    fn take(&mut self, position: usize) -> Option<Arc<Entry>> {
        let (database, entry) = self.slots[position].take()?;
        if let Ok(found) =
            self.positions.find_entry(hash(database, &entry.key()), |&own| own as usize == position)
        {
            found.remove();
        }
        self.free.push(position as u32);
        self.bytes -= entry.bytes;
        entry.profile.count_entry(-1, -(entry.bytes as i64));
        Some(entry)
    }
}

impl Drop for ClockCache {
    fn drop(&mut self) {
        for (_, entry) in self.slots.iter().flatten() {
            entry.profile.count_entry(-1, -(entry.bytes as i64));
        }
    }
}
