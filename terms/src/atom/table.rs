//! The process-wide table of live atoms, with a count of holds on each.

use std::sync::{
    LazyLock, OnceLock,
    atomic::{AtomicU32, AtomicU64, Ordering::*},
};

use hashbrown::HashTable;
use parking_lot::{Mutex, RwLock, RwLockReadGuard};

use super::{Atom, FIRST_COUNTED, FIRST_NAMED, NAMES, SHARD_COUNT, hash_text, overflow};

const CHUNK_SLOTS: usize = 1 << 13;
const CHUNK_COUNT: usize = 1 << 17;
/// A shard's index shrinks when it is nearly empty, unless it is as small as this.
const SMALL_INDEX_BYTES: usize = 128 << 10;

#[derive(Default)]
struct Slot {
    /// Empty while the slot is free: the empty atom is a named one.
    text: RwLock<Box<str>>,
    hash: AtomicU64,
    holds: AtomicU64,
}

/// The atoms whose hashes fall in one part of the range. A count moves to or from zero only under
/// its shard's lock, so a lookup never finds an atom that is being freed.
#[derive(Default)]
struct Shard {
    atoms: HashTable<Atom>,
    free: Vec<Atom>,
}

type Directory = Box<[OnceLock<Box<[Slot]>>]>;

/// Slots never move. They sit in chunks, found through two levels so that an idle table is small.
static DIRECTORIES: [OnceLock<Directory>; CHUNK_COUNT / 512] = [const { OnceLock::new() }; CHUNK_COUNT / 512];
static NEXT_NUMBER: AtomicU32 = AtomicU32::new(FIRST_COUNTED);
static SHARDS: LazyLock<[Mutex<Shard>; SHARD_COUNT]> = LazyLock::new(|| {
    let mut shards: [Mutex<Shard>; SHARD_COUNT] = std::array::from_fn(|_| Mutex::default());
    for (number, text) in (FIRST_NAMED..).zip(NAMES) {
        let hash = hash_text(text);
        shards[shard_of(hash)].get_mut().atoms.insert_unique(hash, Atom(number), |atom| atom.stable_hash());
    }
    shards
});

/// Uses bits that the hash table itself does not.
fn shard_of(hash: u64) -> usize {
    (hash >> 40) as usize % SHARD_COUNT
}

#[inline]
fn slot(atom: Atom) -> &'static Slot {
    let index = (atom.0 - FIRST_COUNTED) as usize;
    let chunk = index / CHUNK_SLOTS;
    let directory = DIRECTORIES[chunk / 512].get_or_init(|| (0..512).map(|_| OnceLock::new()).collect());
    let slots = directory[chunk % 512].get_or_init(|| (0..CHUNK_SLOTS).map(|_| Slot::default()).collect());
    &slots[index % CHUNK_SLOTS]
}

/// With `is_flood`, a new atom takes no slot that could never be freed.
pub(super) fn acquire(text: &str, hash: u64, is_flood: bool) -> Atom {
    let mut shard = SHARDS[shard_of(hash)].lock();
    if let Some(&atom) = shard.atoms.find(hash, |atom| *atom.text() == *text) {
        atom.retain();
        return atom;
    }
    let atom = match shard.free.pop() {
        Some(free) => fill(free, text, hash),
        None if is_flood => overflow::add(shard_of(hash), text, hash),
        None => fill(Atom(NEXT_NUMBER.fetch_add(1, Relaxed)), text, hash),
    };
    shard.atoms.insert_unique(hash, atom, |atom| atom.stable_hash());
    atom
}

fn fill(atom: Atom, text: &str, hash: u64) -> Atom {
    let slot = slot(atom);
    *slot.text.write() = text.into();
    slot.hash.store(hash, Relaxed);
    slot.holds.store(1, Release);
    atom
}

#[inline]
fn with_holds<T>(atom: Atom, work: impl FnOnce(&AtomicU64) -> T) -> T {
    if atom.is_overflow() { overflow::with_holds(atom, work) } else { work(&slot(atom).holds) }
}

#[inline]
pub(super) fn retain(atom: Atom) {
    let before = with_holds(atom, |holds| holds.fetch_add(1, Relaxed));
    debug_assert!(before > 0, "atom {} was used after it was freed", atom.0);
}

#[inline]
pub(super) fn release(atom: Atom) {
    let all_but_last = |holds: u64| (holds > 1).then(|| holds - 1);
    if with_holds(atom, |holds| holds.fetch_update(Release, Relaxed, all_but_last)).is_err() {
        release_last(atom);
    }
}

fn release_last(atom: Atom) {
    let hash = hash(atom);
    let mut shard = SHARDS[shard_of(hash)].lock();
    if with_holds(atom, |holds| holds.fetch_sub(1, AcqRel)) > 1 {
        return;
    }
    if let Ok(entry) = shard.atoms.find_entry(hash, |&other| other == atom) {
        entry.remove();
    }
    let count = shard.atoms.len();
    if shard.atoms.allocation_size() > SMALL_INDEX_BYTES.max(64 * count) {
        shard.atoms.shrink_to(count, |atom| atom.stable_hash());
    }
    if atom.is_overflow() {
        return overflow::remove(atom);
    }
    // Waiting for a `Text` that outlives the last holder could deadlock, so its slot is given up.
    if let Some(mut text) = slot(atom).text.try_write() {
        *text = Box::default();
        if !cfg!(debug_assertions) {
            shard.free.push(atom);
        }
    }
}

#[inline]
pub(super) fn text(atom: Atom) -> RwLockReadGuard<'static, Box<str>> {
    let text = slot(atom).text.read_recursive();
    debug_assert!(!text.is_empty(), "atom {} was used after it was freed", atom.0);
    text
}

#[inline]
pub(super) fn hash(atom: Atom) -> u64 {
    if atom.is_overflow() { overflow::hash(atom) } else { slot(atom).hash.load(Relaxed) }
}

pub(super) fn is_shared(atom: Atom) -> bool {
    !atom.is_counted() || with_holds(atom, |holds| holds.load(Relaxed)) > 1
}

/// How many atoms of more than one character the process holds.
pub fn live_count() -> usize {
    SHARDS.iter().map(|shard| shard.lock().atoms.len()).sum()
}
