//! The goal cache: answers that any query may reuse, for as long as nothing they depend on changes.
//!
//! An [`Entry`] keeps a goal's answers with the [`Read`]s made while finding them. A read is a call
//! pattern, not the facts that it found, so a failure or a count depends on facts that do not exist
//! yet. A commit only adds the heads that it changed to its database's [`History`]: its cost does not
//! depend on the size of the cache. An entry is checked against that history when it is next used.
//!
//! ```text
//! generation 7   owes(ann, X)  ->  [12]     reads: owes/2, invoice(ann, _), paid(i1)
//! generation 8   + invoice(bob, i2)         conflicts with each read: the entry now holds for 7..=8
//! generation 9   + paid(i1)                 unifies with a read: the entry is dropped
//! ```
//!
//! The same check serves a query on an old snapshot, an entry whose computation raced a commit, and,
//! with a history of its own, a transaction that has changed things itself.
//!
//! This module knows nothing of running goals; `machine::caching` records and replays them.

mod charge;
mod constraints;
mod entry;
mod flight;
mod history;
mod index;
mod log;
mod pattern;
mod profile;
mod reads;
mod shelf;
mod tracker;
mod uses;
mod watchers;

use std::{
    cmp::Reverse,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use hashbrown::{HashMap, HashSet};
use hornbase_terms::Functor;
use parking_lot::{Mutex, RwLock};

pub use self::profile::CacheFigures;
pub(crate) use self::{
    charge::{Charge, Tally},
    constraints::{Base, ConstraintList, Due, Finding},
    entry::{Content, Ending, Entry, Key, Kind},
    history::{Change, Changes},
    pattern::{Read, Subject},
    profile::Profile,
    tracker::{Recording, Tracker},
    uses::MOST_READS,
    uses::Use,
    watchers::{Subscription, Watcher},
};
use self::{
    constraints::Constraints,
    entry::Validity,
    flight::{Flight, Flights},
    history::History,
    shelf::Shelf,
    watchers::Watchers,
};

/// The share of the cache's bytes that histories may take, and the most that one entry may.
const HISTORY_SHARE: usize = 8;
const ENTRY_SHARE: usize = 16;
/// Past this many, the profiles that no entry or query uses are forgotten, with their counts. Requests may
/// assume predicates under ever new names.
const MOST_PROFILES: usize = 1 << 16;

/// The memory that all of a store's databases share.
pub(crate) struct Cache {
    capacity: usize,
    shelf: RwLock<Shelf>,
    history_bytes: AtomicUsize,
    /// The databases whose histories are not empty, by number.
    with_history: Mutex<HashMap<usize, Weak<DatabaseCache>>>,
    next_database: AtomicUsize,
}

impl Cache {
    pub fn new(capacity: usize) -> Arc<Cache> {
        let shelf = RwLock::new(Shelf::new(capacity - capacity / HISTORY_SHARE));
        Arc::new(Cache {
            capacity,
            shelf,
            history_bytes: AtomicUsize::new(0),
            with_history: Mutex::default(),
            next_database: AtomicUsize::new(0),
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Entries and histories together.
    pub fn bytes(&self) -> usize {
        self.shelf.read().bytes() + self.history_bytes.load(Relaxed)
    }

    /// Keeps the histories within their share, whichever database's commit has overfilled it.
    ///
    /// The longest lose their older half, and none loses more before each has had its turn. So a busy
    /// database keeps its latest commits, and cannot push out the few of a quiet one. An eighth of the
    /// share is freed at once, so that this is seldom needed.
    fn trim_histories(&self) {
        let allowed = self.capacity / HISTORY_SHARE;
        if self.history_bytes.load(Relaxed) <= allowed {
            return;
        }
        let is_enough = || self.history_bytes.load(Relaxed) <= allowed - allowed / 8;
        while !is_enough() {
            let mut databases: Vec<_> = self.with_history.lock().values().filter_map(Weak::upgrade).collect();
            if databases.is_empty() {
                return;
            }
            databases.sort_by_cached_key(|database| Reverse(database.history.read().bytes()));
            for database in databases.iter().take_while(|_| !is_enough()) {
                database.edit_history(History::forget_older_half);
            }
        }
    }
}

/// One database's part of the cache.
pub(crate) struct DatabaseCache {
    cache: Arc<Cache>,
    number: usize,
    itself: Weak<DatabaseCache>,
    history: RwLock<History>,
    profiles: Mutex<HashMap<Subject, Arc<Profile>>>,
    /// For whole queries that are not one call of a program's predicate.
    other_queries: Arc<Profile>,
    flights: Flights,
    watchers: Mutex<Watchers>,
    /// Whoever needs the history too locks that first.
    constraints: Mutex<Constraints>,
}

impl DatabaseCache {
    /// It is of no use until it has been told where its feed [`starts`](Self::start_at).
    pub fn new(cache: &Arc<Cache>) -> Arc<DatabaseCache> {
        Arc::new_cyclic(|itself| DatabaseCache {
            itself: itself.clone(),
            cache: cache.clone(),
            number: cache.next_database.fetch_add(1, Relaxed),
            history: RwLock::new(History::default()),
            profiles: Mutex::default(),
            other_queries: Arc::new(Profile::new(None)),
            flights: Flights::default(),
            watchers: Mutex::default(),
            constraints: Mutex::default(),
        })
    }

    /// Every commit after this generation has been or will be [`record`](Self::record)ed.
    pub fn start_at(&self, generation: u64) {
        self.edit_history(|history| {
            history.forget_through(generation);
            self.constraints.lock().forget_all();
        });
    }

    /// Takes in a commit, before any reader can see it.
    pub fn record<'a>(&self, generation: u64, changes: impl Iterator<Item = Change<'a>>) {
        self.edit_history(|history| {
            let (watchers, mut constraints) = (self.watchers.lock(), self.constraints.lock());
            let mut concerned = HashSet::new();
            for change in changes {
                watchers.tell(generation, &change);
                constraints.find_concerned(&change, &mut concerned);
                history.add(generation, change);
            }
            history.advance_to(generation);
            constraints.hear(generation, concerned, history);
        });
        self.cache.trim_histories();
    }

    fn edit_history(&self, edit: impl FnOnce(&mut History)) {
        let mut history = self.history.write();
        let before = history.bytes();
        edit(&mut history);
        self.cache.history_bytes.fetch_add(history.bytes().wrapping_sub(before), Relaxed);
        if before == 0 && history.bytes() > 0 {
            self.cache.with_history.lock().insert(self.number, self.itself.clone());
        } else if before > 0 && history.bytes() == 0 {
            self.cache.with_history.lock().remove(&self.number);
        }
    }

    /// The entry for a key, if it holds at this generation. One that may be revived goes in `outdated`.
    fn find(&self, key: &Key, generation: u64, outdated: &mut Option<Arc<Entry>>) -> Option<Arc<Entry>> {
        let entry = self.cache.shelf.read().find(self.number, key)?.clone();
        let Some((after, through)) = entry.validity.gap_to(generation) else { return Some(entry) };
        let history = self.history.read();
        if !history.affects_sorted(&entry.reads, after, through) {
            entry.validity.extend_to(generation);
            return Some(entry);
        }
        // A reader in the past, or ahead of the feed, says nothing of whether it holds today.
        let is_outdated = through == generation && generation <= history.latest();
        let may_revive = !entry.uses.is_empty() && !history.affects(&entry.direct_reads(), after, through);
        drop(history);
        if is_outdated && self.cache.shelf.write().remove(self.number, &entry) {
            entry.profile.count_invalidation();
            *outdated = may_revive.then_some(entry);
        }
        None
    }

    /// Shares an entry that was computed at this generation.
    fn insert(&self, entry: Arc<Entry>, generation: u64) {
        // A writer can read a commit that is not durable yet, and may never be.
        if generation <= self.history.read().latest() && entry.bytes <= self.largest_entry() {
            let evicted = self.cache.shelf.write().insert(self.number, entry);
            drop(evicted);
        }
    }

    fn largest_entry(&self) -> usize {
        self.cache.capacity / ENTRY_SHARE
    }

    pub fn profile(&self, predicate: Functor) -> Arc<Profile> {
        let mut profiles = self.profiles.lock();
        if profiles.len() >= MOST_PROFILES && profiles.len() == profiles.capacity() {
            profiles.retain(|_, profile| Arc::strong_count(profile) > 1);
        }
        profiles
            .entry(Subject::of(predicate))
            .or_insert_with(|| Arc::new(Profile::new(Some(predicate))))
            .clone()
    }

    pub fn other_queries(&self) -> &Arc<Profile> {
        &self.other_queries
    }

    pub fn profiles(&self) -> Vec<Arc<Profile>> {
        self.profiles.lock().values().cloned().collect()
    }
}

impl Drop for DatabaseCache {
    fn drop(&mut self) {
        self.cache.history_bytes.fetch_sub(self.history.get_mut().bytes(), Relaxed);
        self.cache.with_history.lock().remove(&self.number);
        self.cache.shelf.write().remove_database(self.number);
    }
}

#[cfg(test)]
mod tests {
    use hornbase_terms::atom;

    use super::*;

    #[test]
    fn ever_new_predicates_leave_a_bounded_number_of_profiles() {
        let cache = DatabaseCache::new(&Cache::new(1 << 20));
        let profile = |arity| cache.profile(Functor::new(atom::CALL, arity));
        let used = profile(0);
        (1..3 * MOST_PROFILES).for_each(|arity| drop(profile(arity)));
        assert!(cache.profiles().len() < 2 * MOST_PROFILES);
        assert!(Arc::ptr_eq(&used, &profile(0)));
    }
}
