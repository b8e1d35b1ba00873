//! The goal cache: answers that any query may reuse, for as long as nothing they depend on changes.
//!
//! An [`Entry`] keeps a goal's answers with its read set, and the generations for which it is known to hold.
//! A commit does not look at the cache, so its cost does not depend on the cache's size. An entry is checked
//! against the history of commits, which [`deps`](crate::deps) keeps, when it is next used.
//!
//! That one check serves a query on an old snapshot, an entry whose computation raced a commit, and,
//! with a history of its own, a transaction that has changed things itself. The test
//! `the_cache_never_changes_a_reply` compares random programs with and without the cache.
//!
//! This module knows nothing of running goals; `machine::caching` records and replays them.

mod clock;
mod early_cutoff;
mod entry;
mod profile;
mod query;
mod single_flight;
mod table;
mod views;

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_terms::Functor;
use parking_lot::{Mutex, RwLock};

pub use self::profile::CacheFigures;
use self::{clock::ClockCache, entry::Validity, single_flight::SingleFlight};
pub(crate) use self::{
    early_cutoff::TableUse,
    entry::{Content, Ending, Entry, Key, KeyKind},
    profile::Profile,
    query::{Computed, QueryCache},
    table::{CompleteTable, Listed, RowList, Truth},
    views::{TrackedView, ViewReads},
};
use crate::deps::{Dependencies, HistoryBudget, Subject};

/// The share of the cache's bytes that histories may take, and the most that one entry may.
const HISTORY_SHARE: usize = 8;
const ENTRY_SHARE: usize = 16;
/// Past this many, the profiles that no entry or query uses are forgotten, with their counts. Requests may
/// assume predicates under ever new names.
const MAX_PROFILES: usize = 1 << 16;

/// The memory that all of a store's databases share.
pub(crate) struct Cache {
    capacity: usize,
    entries: RwLock<ClockCache>,
    /// The least recently used first. They take their memory from the entries.
    views: Mutex<Vec<views::Waiting>>,
    /// The histories of commits take their memory out of the cache's.
    pub histories: Arc<HistoryBudget>,
}

impl Cache {
    pub fn new(capacity: usize) -> Arc<Cache> {
        let for_histories = capacity / HISTORY_SHARE;
        let entries = RwLock::new(ClockCache::new(capacity - for_histories));
        Arc::new(Cache {
            capacity,
            entries,
            views: Mutex::default(),
            histories: HistoryBudget::new(for_histories),
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Entries, views and histories together.
    pub fn bytes(&self) -> usize {
        let entries = self.entries.read().bytes();
        entries + self.view_bytes() + self.histories.used()
    }
}

/// One database's part of the cache.
pub(crate) struct DatabaseCache {
    cache: Arc<Cache>,
    number: usize,
    dependencies: Arc<Dependencies>,
    profiles: Mutex<HashMap<Subject, Arc<Profile>>>,
    /// For whole queries that are not one call of a program's predicate.
    other_queries: Arc<Profile>,
    single_flight: SingleFlight,
}

impl DatabaseCache {
    pub fn new(cache: &Arc<Cache>, dependencies: &Arc<Dependencies>) -> Arc<DatabaseCache> {
        Arc::new(DatabaseCache {
            cache: cache.clone(),
            number: dependencies.number(),
            dependencies: dependencies.clone(),
            profiles: Mutex::default(),
            other_queries: Arc::new(Profile::new(None)),
            single_flight: SingleFlight::default(),
        })
    }

    /// The entry for a key, if it holds at this generation. One that may be revalidated goes in `outdated`.
    fn find(&self, key: &Key, generation: u64, outdated: &mut Option<Arc<Entry>>) -> Option<Arc<Entry>> {
        let entry = self.cache.entries.read().find(self.number, key)?.clone();
        let Some((after, through)) = entry.validity.gap_to(generation) else { return Some(entry) };
        let history = self.dependencies.history();
        if !history.affects_sorted(&entry.reads, after, through) {
            entry.validity.extend_to(generation);
            return Some(entry);
        }
        // A reader in the past, or ahead of the feed, says nothing of whether it holds today.
        let is_outdated = through == generation && generation <= history.latest();
        // If only what its tables read has changed, they may yet come out the same.
        let may_revalidate =
            !entry.uses.is_empty() && !history.affects(&entry.reads.direct(), after, through);
        drop(history);
        if is_outdated && self.cache.entries.write().remove(self.number, &entry) {
            entry.profile.count_invalidation();
            *outdated = may_revalidate.then_some(entry);
        }
        None
    }

    /// Shares an entry that was computed at this generation.
    fn insert(&self, entry: Arc<Entry>, generation: u64) {
        // A writer can read a commit that is not durable yet, and may never be.
        if generation <= self.dependencies.history().latest() && entry.bytes <= self.largest_entry() {
            let evicted = self.cache.entries.write().insert(self.number, entry);
            drop(evicted);
        }
    }

    fn largest_entry(&self) -> usize {
        self.cache.capacity / ENTRY_SHARE
    }

    pub fn profile(&self, predicate: Functor) -> Arc<Profile> {
        let mut profiles = self.profiles.lock();
        if profiles.len() >= MAX_PROFILES && profiles.len() == profiles.capacity() {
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
        self.cache.drop_views_of(self.number);
        self.cache.entries.write().remove_database(self.number);
    }
}

#[cfg(test)]
mod tests {
    use hornbase_terms::atom;

    use super::*;

    #[test]
    fn ever_new_predicates_leave_a_bounded_number_of_profiles() {
        let store = Cache::new(1 << 20);
        let cache = DatabaseCache::new(&store, &Dependencies::new(&store.histories));
        let profile = |arity| cache.profile(Functor::new(atom::CALL, arity));
        let used = profile(0);
        (1..3 * MAX_PROFILES).for_each(|arity| drop(profile(arity)));
        assert!(cache.profiles().len() < 2 * MAX_PROFILES);
        assert!(Arc::ptr_eq(&used, &profile(0)));
    }
}
