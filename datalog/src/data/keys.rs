//! Numbers tuples of ids in the order that they come.

use hashbrown::{HashTable, hash_table::Entry};

use super::Id;

/// The number of a key that is not there.
pub const ABSENT: u32 = u32::MAX;
/// Keys of one id are found by position once that takes no more places than this for each of them.
const PLACES_A_KEY: usize = 16;
/// So many places are always cheap.
const FEW_PLACES: usize = 512;

#[derive(Clone, Copy)]
struct Slot {
    /// A key of up to two ids itself, so that finding it reads nothing else. For a wider key, its hash.
    tag: [u32; 2],
    number: u32,
}

#[derive(Clone, Default)]
pub struct Keys {
    width: usize,
    len: u32,
    /// The keys, one after another.
    ids: Vec<Id>,
    /// While it is in use, `hashed` is not. Ids are dense, so a key of one can be a position here.
    direct: Vec<u32>,
    hashed: HashTable<Slot>,
}

/// Ids are handed out by us, so no program can choose ones that collide.
#[inline(always)]
fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn tag_of(key: &[Id]) -> [u32; 2] {
    match *key {
        [] => [0, 0],
        [id] => [id, 0],
        [first, second] => [first, second],
        _ => {
            let hash = key.iter().fold(0, |hash, &id| mix(hash ^ u64::from(id)));
            [hash as u32, (hash >> 32) as u32]
        }
    }
}

/// Keys whose first ids are neighbours get places that are too, eight at a time. Rows often come in the order of that
/// id, and then miss the processor's cache far less often. The table takes a key's place from the low bits, and tells keys
/// in one place apart by the high ones.
#[inline(always)]
fn hash_of([low, high]: [u32; 2]) -> u64 {
    let neighbour = u64::from(low % 8);
    mix(u64::from(low / 8) | u64::from(high) << 32) ^ neighbour ^ neighbour << 57
}

/// Keys are too short for a call to `memcmp` to pay.
#[inline(always)]
fn is_key(slot: &Slot, tag: [u32; 2], key: &[Id], ids: &[Id]) -> bool {
    let stored = || ids[slot.number as usize * key.len()..].iter();
    slot.tag == tag && (key.len() <= 2 || stored().zip(key).all(|(one, other)| one == other))
}

impl Keys {
    pub fn new(width: usize) -> Keys {
        Keys { width, ..Keys::default() }
    }

    pub fn one(key: &[Id]) -> Keys {
        let mut keys = Keys::new(key.len());
        keys.add(key);
        keys
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// All the keys, one after another.
    #[inline(always)]
    pub fn ids(&self) -> &[Id] {
        &self.ids
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &[Id] {
        &self.ids[number as usize * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        (0..self.len).map(|number| self.get(number))
    }

    #[inline(always)]
    pub fn find(&self, key: &[Id]) -> Option<u32> {
        Some(self.number_of(key)).filter(|&number| number != ABSENT)
    }

    #[inline(always)]
    fn number_of(&self, key: &[Id]) -> u32 {
        if let [id] = *key
            && !self.direct.is_empty()
        {
            return self.direct.get(id as usize).copied().unwrap_or(ABSENT);
        }
        let tag = tag_of(key);
        self.hashed
            .find(hash_of(tag), |slot| is_key(slot, tag, key, &self.ids))
            .map_or(ABSENT, |slot| slot.number)
    }

    /// Puts in `numbers` those of `count` keys, which lie one after another, or [`ABSENT`].
    pub fn find_all(&self, keys: &[Id], count: usize, numbers: &mut Vec<u32>) {
        numbers.clear();
        match self.width {
            0 => numbers.resize(count, if self.len == 0 { ABSENT } else { 0 }),
            1 if !self.direct.is_empty() => {
                numbers
                    .extend(keys.iter().map(|&id| self.direct.get(id as usize).copied().unwrap_or(ABSENT)));
            }
            2 => numbers.extend(keys.as_chunks::<2>().0.iter().map(|key| self.number_of(key))),
            width => numbers.extend(keys.chunks_exact(width).map(|key| self.number_of(key))),
        }
    }

    /// As [`find_all`](Self::find_all), but adds the keys that are not there.
    pub fn add_all(&mut self, keys: &[Id], count: usize, numbers: &mut Vec<u32>) {
        numbers.clear();
        match self.width {
            0 => numbers.extend((0..count).map(|_| self.add(&[]).0)),
            1 => numbers.extend(keys.iter().map(|&id| self.add(&[id]).0)),
            2 => numbers.extend(keys.as_chunks::<2>().0.iter().map(|key| self.add(key).0)),
            width => numbers.extend(keys.chunks_exact(width).map(|key| self.add(key).0)),
        }
    }

    /// The key's number, and whether it is new.
    #[inline(always)]
    pub fn add(&mut self, key: &[Id]) -> (u32, bool) {
        debug_assert_eq!(key.len(), self.width);
        if let [id] = *key {
            if id as usize >= self.direct.len()
                && (!self.direct.is_empty() || self.hashed.len() == self.hashed.capacity())
            {
                self.choose_form(id);
            }
            if let Some(place) = self.direct.get_mut(id as usize) {
                if *place != ABSENT {
                    return (*place, false);
                }
                *place = self.len;
                return self.push(key);
            }
        }
        let tag = tag_of(key);
        match self.hashed.entry(
            hash_of(tag),
            |slot| is_key(slot, tag, key, &self.ids),
            |slot| hash_of(slot.tag),
        ) {
            Entry::Occupied(slot) => (slot.get().number, false),
            Entry::Vacant(place) => {
                place.insert(Slot { tag, number: self.len });
                self.push(key)
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, key: &[Id]) -> (u32, bool) {
        self.ids.reserve(key.len());
        key.iter().for_each(|&id| self.ids.push(id));
        self.len += 1;
        (self.len - 1, true)
    }

    /// Keys are of one id, and `id` has no place by position.
    #[inline(never)]
    fn choose_form(&mut self, id: Id) {
        let affordable = FEW_PLACES + PLACES_A_KEY * self.len();
        if !self.direct.is_empty() {
            // It gives up later than it would start, so that it cannot change back and forth.
            if (id as usize) < 4 * affordable.max(self.direct.len()).min(16 * affordable) {
                return self.direct.resize(id as usize + id as usize / 8 + 64, ABSENT);
            }
            self.direct = Vec::new();
            for (&id, number) in self.ids.iter().zip(0..) {
                let slot = Slot { tag: [id, 0], number };
                self.hashed.insert_unique(hash_of(slot.tag), slot, |slot| hash_of(slot.tag));
            }
        } else {
            // The hash table is about to be copied anyway.
            let highest = self.ids.iter().fold(id, |highest, &other| highest.max(other));
            if (highest as usize) < affordable {
                self.make_direct(highest);
            }
        }
    }

    fn make_direct(&mut self, highest: Id) {
        self.hashed = HashTable::new();
        self.direct = vec![ABSENT; highest as usize + 16];
        for (&id, number) in self.ids.iter().zip(0..) {
            self.direct[id as usize] = number;
        }
    }

    /// Gets ready for these keys, which lie one after another.
    pub fn expect(&mut self, keys: &[Id]) {
        if self.width == 1 && self.direct.is_empty() {
            let highest = keys.iter().chain(&self.ids).fold(0, |highest: Id, &id| highest.max(id));
            if (highest as usize) < PLACES_A_KEY * keys.len() {
                self.make_direct(highest);
            }
        }
    }

    /// Takes time for the keys that it has, not for the most that it ever had.
    pub fn clear(&mut self) {
        if !self.direct.is_empty() {
            self.ids.iter().for_each(|&id| self.direct[id as usize] = ABSENT);
        } else if self.hashed.capacity() > 64 + 16 * self.len() {
            self.hashed = HashTable::new();
        } else {
            self.hashed.clear();
        }
        self.ids.clear();
        self.len = 0;
    }

    pub fn bytes(&self) -> usize {
        (self.ids.len() + self.direct.len()) * size_of::<Id>() + self.hashed.allocation_size()
    }
}
