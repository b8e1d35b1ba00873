//! From the id of a clause in the overlay to its slot.
//!
//! Ids are given out in sequence and often retracted in sequence, so neighbours share one entry of
//! the hash table, which is then mostly in the processor's cache.

use hashbrown::{HashMap, hash_map::Entry};

use super::pins::NONE;
use crate::clause::ClauseId;

const GROUP: usize = 16;

#[derive(Default)]
pub struct SlotsById(HashMap<u64, [u32; GROUP]>);

fn split(ClauseId(id): ClauseId) -> (u64, usize) {
    (id / GROUP as u64, id as usize % GROUP)
}

impl SlotsById {
    pub fn get(&self, id: ClauseId) -> Option<u32> {
        let (group, at) = split(id);
        Some(self.0.get(&group)?[at]).filter(|&slot| slot != NONE)
    }

    #[inline]
    pub fn insert(&mut self, id: ClauseId, slot: u32) {
        let (group, at) = split(id);
        self.0.entry(group).or_insert([NONE; GROUP])[at] = slot;
    }

    #[inline]
    pub fn remove(&mut self, id: ClauseId) -> Option<u32> {
        let (group, at) = split(id);
        let Entry::Occupied(mut entry) = self.0.entry(group) else { return None };
        let slot = std::mem::replace(&mut entry.get_mut()[at], NONE);
        if entry.get().iter().all(|&slot| slot == NONE) {
            entry.remove();
        }
        Some(slot).filter(|&slot| slot != NONE)
    }
}
