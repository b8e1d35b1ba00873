//! An exact index over the overlay that is kept up to date: for each key, a doubly linked chain of
//! rows in clause order, so that a row joins and leaves in constant time.

use hashbrown::{HashMap, hash_map};

use super::pins::NONE;
use crate::index::Shape;

pub struct Chains {
    pub shape: Shape,
    /// The tick at which it was built, from the rows that were live then.
    pub built_at: u64,
    keyed: HashMap<u64, Chain>,
    /// The rows with a variable where the shape looks. For the empty shape, all rows.
    open: Chain,
    /// By slot.
    links: Vec<Link>,
}

#[derive(Clone, Copy)]
pub struct Chain {
    first: u32,
    last: u32,
    /// Where a new cursor starts: dead rows before it stay only for older ones.
    pub first_live: u32,
    pub live: u32,
}

#[derive(Clone, Copy, Default)]
struct Link {
    previous: u32,
    next: u32,
    /// 0 for an open row.
    key: u64,
}

const EMPTY: Chain = Chain { first: NONE, last: NONE, first_live: NONE, live: 0 };

impl Chains {
    pub fn new(shape: Shape, built_at: u64) -> Chains {
        Chains { shape, built_at, keyed: HashMap::new(), open: EMPTY, links: Vec::new() }
    }

    #[inline]
    pub fn open(&self) -> Chain {
        self.open
    }

    #[inline]
    pub fn keyed(&self, key: u64) -> Chain {
        self.keyed.get(&key).copied().unwrap_or(EMPTY)
    }

    #[inline]
    pub fn next(&self, slot: u32) -> u32 {
        self.links[slot as usize].next
    }

    /// Adds a live row. `is_before` says whether it comes before the row in a slot.
    #[inline]
    pub fn link(&mut self, slot: u32, key: Option<u64>, is_before: impl Fn(u32) -> bool) {
        let chain = key.map_or(&mut self.open, |key| self.keyed.entry(key).or_insert(EMPTY));
        let (mut previous, mut next) = (chain.last, NONE);
        if chain.first != NONE && is_before(chain.first) {
            (previous, next) = (NONE, chain.first);
        }
        while previous != NONE && is_before(previous) {
            (previous, next) = (self.links[previous as usize].previous, previous);
        }
        if self.links.len() <= slot as usize {
            self.links.resize(slot as usize + 1, Link::default());
        }
        self.links[slot as usize] = Link { previous, next, key: key.unwrap_or(0) };
        *(if previous == NONE { &mut chain.first } else { &mut self.links[previous as usize].next }) = slot;
        *(if next == NONE { &mut chain.last } else { &mut self.links[next as usize].previous }) = slot;
        if chain.first_live == NONE || is_before(chain.first_live) {
            chain.first_live = slot;
        }
        chain.live += 1;
    }

    /// Takes note that a row has died, if `dies`, and takes it out, if `leaves`.
    #[inline]
    pub fn update(&mut self, slot: u32, dies: bool, leaves: bool, is_dead: impl Fn(u32) -> bool) {
        let Link { previous, next, key } = self.links[slot as usize];
        let mut entry = match (key != 0).then(|| self.keyed.entry(key)) {
            Some(hash_map::Entry::Occupied(entry)) => Some(entry),
            Some(hash_map::Entry::Vacant(_)) => unreachable!("a linked row has a chain"),
            None => None,
        };
        let chain = entry.as_mut().map_or(&mut self.open, |entry| entry.get_mut());
        if dies {
            chain.live -= 1;
            if chain.live == 0 {
                chain.first_live = NONE;
            }
            while chain.first_live != NONE && is_dead(chain.first_live) {
                chain.first_live = self.links[chain.first_live as usize].next;
            }
        }
        if leaves {
            *(if previous == NONE { &mut chain.first } else { &mut self.links[previous as usize].next }) =
                next;
            *(if next == NONE { &mut chain.last } else { &mut self.links[next as usize].previous }) =
                previous;
            if chain.first == NONE {
                entry.map(hash_map::OccupiedEntry::remove);
            }
        }
    }
}
