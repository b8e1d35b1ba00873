//! The slots of the atoms that one query makes past its first few hundred thousand.
//!
//! The table's own slots are read without a lock, so they can never be freed, and one query that made millions
//! of atoms would leave theirs behind for good. These take a lock at each use, and go when their chunk is empty.

use std::sync::{Arc, atomic::AtomicU64};

use parking_lot::RwLock;

use super::{Atom, SHARD_COUNT};

/// Numbers from this on say a shard, and a position among its slots.
pub(super) const FIRST_NUMBER: u32 = 1 << 31;
const CHUNK_SLOTS: usize = 1 << 10;

struct OverflowSlot {
    /// None while the slot is free.
    text: Option<Arc<str>>,
    hash: u64,
    holds: AtomicU64,
}

#[derive(Default)]
struct Chunk {
    slots: Vec<OverflowSlot>,
    free: Vec<u16>,
}

struct OverflowShard {
    chunks: Vec<Chunk>,
    /// The chunks that are not full.
    open: Vec<usize>,
}

static SHARDS: [RwLock<OverflowShard>; SHARD_COUNT] =
    [const { RwLock::new(OverflowShard { chunks: Vec::new(), open: Vec::new() }) }; SHARD_COUNT];

impl Chunk {
    fn is_full(&self) -> bool {
        self.slots.len() == CHUNK_SLOTS && self.free.is_empty()
    }
}

/// The shard, the chunk and the slot.
fn place(atom: Atom) -> (usize, usize, usize) {
    let index = (atom.0 - FIRST_NUMBER) as usize;
    let position = index / SHARD_COUNT;
    (index % SHARD_COUNT, position / CHUNK_SLOTS, position % CHUNK_SLOTS)
}

/// `work` must not use the table, as the shard is locked.
#[inline(never)]
fn with_slot<T>(atom: Atom, work: impl FnOnce(&OverflowSlot) -> T) -> T {
    let (shard, chunk, slot) = place(atom);
    work(&SHARDS[shard].read().chunks[chunk].slots[slot])
}

/// Makes an atom with one hold.
pub(super) fn add(shard_number: usize, text: &str, hash: u64) -> Atom {
    let OverflowShard { chunks, open } = &mut *SHARDS[shard_number].write();
    let chunk_number = open.pop().unwrap_or_else(|| {
        chunks.push(Chunk::default());
        chunks.len() - 1
    });
    let chunk = &mut chunks[chunk_number];
    let slot = OverflowSlot { text: Some(text.into()), hash, holds: AtomicU64::new(1) };
    let position = chunk.free.pop().map_or(chunk.slots.len(), usize::from);
    match chunk.slots.get_mut(position) {
        Some(free) => *free = slot,
        None => chunk.slots.push(slot),
    }
    if !chunk.is_full() {
        open.push(chunk_number);
    }
    let index = (chunk_number * CHUNK_SLOTS + position) * SHARD_COUNT + shard_number;
    Atom(u32::try_from(FIRST_NUMBER as usize + index).expect("no machine has the memory for 2^31 atoms"))
}

pub(super) fn remove(atom: Atom) {
    let (shard, chunk_number, position) = place(atom);
    let OverflowShard { chunks, open } = &mut *SHARDS[shard].write();
    let chunk = &mut chunks[chunk_number];
    if chunk.is_full() {
        open.push(chunk_number);
    }
    chunk.slots[position].text = None;
    chunk.free.push(position as u16);
    if chunk.free.len() == chunk.slots.len() {
        *chunk = Chunk::default();
    }
}

pub(super) fn text(atom: Atom) -> Arc<str> {
    with_slot(atom, |slot| slot.text.clone()).expect("an atom is not used after it is freed")
}

pub(super) fn hash(atom: Atom) -> u64 {
    with_slot(atom, |slot| slot.hash)
}

pub(super) fn with_holds<T>(atom: Atom, work: impl FnOnce(&AtomicU64) -> T) -> T {
    with_slot(atom, |slot| work(&slot.holds))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{AtomSet, Term};

    fn slots() -> usize {
        SHARDS
            .iter()
            .map(|shard| shard.read().chunks.iter().map(|chunk| chunk.slots.capacity()).sum::<usize>())
            .sum()
    }

    #[test]
    fn the_slots_of_a_flood_of_atoms_go_with_them() {
        let (mut set, name) = (AtomSet::of_query(), |number: usize| format!("flood{number}"));
        let atoms: Vec<Atom> = (0..100_000).map(|number| set.intern(&name(number))).collect();
        assert!(slots() > 90_000);

        set.sweep(|atom| atom.stable_hash() % 2 == 0);
        let again: Vec<Atom> = (0..atoms.len()).map(|number| set.intern(&name(number))).collect();
        assert!(again.iter().enumerate().all(|(number, atom)| *atom.text() == name(number)));

        let survivor = Term::atom(&name(99_999));
        assert_eq!(survivor.root().as_atom(), again.last().copied());
        drop(set);
        assert!(slots() <= CHUNK_SLOTS);
        assert_eq!(survivor.to_string(), "flood99999");
        drop(survivor);
        assert_eq!(slots(), 0);
    }
}
