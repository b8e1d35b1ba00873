//! Numbers tuples of ids in the order that they come.

use hashbrown::HashTable;

use super::Id;

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub struct Keys {
    width: usize,
    is_direct: bool,
    len: u32,
    /// The keys, one after another.
    ids: Vec<Id>,
    /// Ids are dense, so a key of one is a position here. The empty key is position 0.
    direct: Vec<u32>,
    hashed: HashTable<u32>,
}

/// Ids are handed out by us, so no program can choose ones that collide.
#[inline(always)]
fn hash(key: &[Id]) -> u64 {
    key.iter().fold(0, |hash, &id| {
        let product = u128::from(hash ^ u64::from(id)) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// Keys are too short for a call to `memcmp` to pay.
#[inline(always)]
fn is_at(ids: &[Id], number: u32, key: &[Id]) -> bool {
    ids[number as usize * key.len()..].iter().zip(key).all(|(one, other)| one == other)
}

#[inline(always)]
fn position(key: &[Id]) -> usize {
    key.first().map_or(0, |&id| id as usize)
}

impl Keys {
    pub fn new(width: usize) -> Keys {
        Keys { width, is_direct: width <= 1, ..Keys::default() }
    }

    /// Slower for keys of one id, but takes no room for the ids that it does not have.
    pub fn hashed(width: usize) -> Keys {
        Keys { width, ..Keys::default() }
    }

    /// The one key of no columns, which every row has.
    pub fn everything() -> Keys {
        let mut keys = Keys::new(0);
        keys.add(&[]);
        keys
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &[Id] {
        &self.ids[number as usize * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn id(&self, number: u32, position: usize) -> Id {
        self.ids[number as usize * self.width + position]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        (0..self.len).map(|number| self.get(number))
    }

    #[inline(always)]
    pub fn find(&self, key: &[Id]) -> Option<u32> {
        if self.is_direct {
            self.direct.get(position(key)).copied().filter(|&number| number != ABSENT)
        } else {
            self.hashed.find(hash(key), |&number| is_at(&self.ids, number, key)).copied()
        }
    }

    /// The key's number, and whether it is new.
    #[inline(always)]
    pub fn add(&mut self, key: &[Id]) -> (u32, bool) {
        debug_assert_eq!(key.len(), self.width);
        if let Some(number) = self.find(key) {
            return (number, false);
        }
        if !self.is_direct {
            self.add_hashed(key);
        } else {
            if position(key) >= self.direct.len() {
                self.direct.resize(position(key) + 64, ABSENT);
            }
            self.direct[position(key)] = self.len;
        }
        key.iter().for_each(|&id| self.ids.push(id));
        self.len += 1;
        (self.len - 1, true)
    }

    #[inline]
    fn add_hashed(&mut self, key: &[Id]) {
        let rehash = |&number: &u32| hash(&self.ids[number as usize * key.len()..][..key.len()]);
        self.hashed.insert_unique(hash(key), self.len, rehash);
    }

    /// Takes time for the keys that it has, not for the most that it ever had.
    pub fn clear(&mut self) {
        match self.width {
            0 if self.is_direct => self.direct.clear(),
            1 if self.is_direct => self.ids.iter().for_each(|&id| self.direct[id as usize] = ABSENT),
            _ if self.hashed.capacity() > 64 + 16 * self.len() => self.hashed = HashTable::new(),
            _ => self.hashed.clear(),
        }
        self.ids.clear();
        self.len = 0;
    }

    pub fn bytes(&self) -> usize {
        (self.ids.len() + self.direct.len()) * size_of::<Id>() + self.hashed.capacity() * 5
    }
}
