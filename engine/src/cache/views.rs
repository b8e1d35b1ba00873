//! Set mode's views, which outlive a call so that the next can build on what they have derived.
//!
//! A view belongs to one query at a time. One that took much work, and that holds for a committed generation, waits in
//! the cache between calls, where any query can take it.

use hashbrown::{HashMap, HashSet};
use hornbase_datalog::View;
use hornbase_terms::{AtomSet, Functor};

use super::{Cache, DatabaseCache};
use crate::deps::{MAX_READS, Read, SortedReads, Subject, Tracker};

/// The share of the cache's bytes that views may take, and how many there may be.
const VIEW_SHARE: usize = 2;
const MAX_VIEWS: usize = 64;
/// Each call takes over what its view has read. So past this many calls, only a few reads of a predicate are kept exact.
const EXACT_CALLS: usize = 32;
const FEW_READS: usize = 8;

/// A view, with what it has read.
pub(crate) struct TrackedView {
    pub view: View,
    pub reads: ViewReads,
    /// As it was after its last call.
    pub bytes: usize,
}

#[derive(Default)]
pub(crate) struct ViewReads {
    /// By predicate. Under None are those that any goal may depend on.
    by_predicate: HashMap<Option<Functor>, ReadList>,
    /// None once there are more.
    sorted: Option<SortedReads>,
    pub tabled: HashSet<Functor>,
    /// The predicates that had only ground facts, and how many. The view may come to read more of them, so it holds only
    /// while they have no rule and no declaration that changes their meaning, whatever it has read so far.
    pub stored: Vec<(Functor, u64)>,
    pub names: AtomSet,
    pub is_uncacheable: bool,
    calls: usize,
}

#[derive(Default)]
struct ReadList {
    reads: Vec<Read>,
    seen: HashSet<Read>,
    /// How many are of only a part of their subject.
    narrow: usize,
}

impl ReadList {
    /// Leaves one read of everything for each subject.
    fn widen(&mut self) {
        let reads = std::mem::take(self).reads;
        self.reads.extend(reads.iter().map(Read::widened).filter(|&read| self.seen.insert(read)));
    }
}

impl ViewReads {
    pub fn add(&mut self, predicate: Option<Functor>, read: Read) {
        let list = self.by_predicate.entry(predicate).or_default();
        if list.seen.contains(&read.widened()) || !list.seen.insert(read) {
            return;
        }
        list.reads.push(read);
        list.narrow += usize::from(read != read.widened());
        if list.narrow > if self.calls < EXACT_CALLS { MAX_READS } else { FEW_READS } {
            list.widen();
        }
        self.sorted = None;
    }

    /// Makes the active computations depend on what was read of some predicates, or of all.
    pub fn pass_on(&mut self, predicates: Option<&[Functor]>, tracker: &mut Tracker) {
        self.calls += 1;
        if self.calls == EXACT_CALLS {
            self.widen();
        }
        let Some(predicates) = predicates else {
            return self.by_predicate.values().for_each(|list| tracker.read_all(&list.reads));
        };
        let keys = predicates.iter().copied().map(Some).chain([None]);
        keys.filter_map(|key| self.by_predicate.get(&key)).for_each(|list| tracker.read_all(&list.reads));
    }

    fn widen(&mut self) {
        for list in self.by_predicate.values_mut().filter(|list| list.narrow > FEW_READS) {
            list.widen();
            self.sorted = None;
        }
    }

    pub fn sorted(&mut self) -> &SortedReads {
        self.sorted.get_or_insert_with(|| {
            let settings = Read::all_of(Subject::SETTINGS);
            SortedReads::new(
                self.by_predicate.values().flat_map(|list| &list.reads).copied().chain([settings]).collect(),
            )
        })
    }

    pub fn bytes(&self) -> usize {
        self.by_predicate.values().map(|list| 128 + 4 * size_of_val(&list.reads[..])).sum()
    }
}

pub(super) struct Waiting {
    database: usize,
    generation: u64,
    tracked: Box<TrackedView>,
}

impl Cache {
    /// Changes the list of views, and gives the entries the room that those then leave.
    fn edit_views<T>(&self, edit: impl FnOnce(&mut Vec<Waiting>) -> T) -> T {
        let mut views = self.views.lock();
        let result = edit(&mut views);
        let bytes = views.iter().map(|waiting| waiting.tracked.bytes).sum();
        let evicted = self.entries.write().set_aside(bytes);
        drop(views);
        drop(evicted);
        result
    }

    pub(super) fn view_bytes(&self) -> usize {
        self.views.lock().iter().map(|waiting| waiting.tracked.bytes).sum()
    }

    pub(super) fn drop_views_of(&self, database: usize) {
        self.edit_views(|views| views.retain(|waiting| waiting.database != database));
    }
}

impl DatabaseCache {
    pub fn has_views(&self) -> bool {
        self.cache.views.lock().iter().any(|waiting| waiting.database == self.number)
    }

    /// Takes out the latest view that has one of these tabled predicates, and that holds for a transaction as it is now.
    pub fn take_view(
        &self,
        predicates: &[Functor],
        generation: u64,
        tracker: &Tracker,
        most_bytes: usize,
    ) -> Option<Box<TrackedView>> {
        let history = self.dependencies.history();
        let mut outdated = Vec::new();
        let found = self.cache.edit_views(|views| {
            for position in (0..views.len()).rev() {
                let Waiting { database, generation: own, tracked } = &mut views[position];
                if *database != self.number
                    || !predicates.iter().any(|functor| tracked.reads.tabled.contains(functor))
                {
                    continue;
                }
                let reads = tracked.reads.sorted();
                if *own == generation
                    || !history.affects_sorted(reads, generation.min(*own), generation.max(*own))
                {
                    if !tracker.has_outdated(reads, 0) && tracked.bytes <= most_bytes {
                        return Some(views.remove(position).tracked);
                    }
                // A reader in the past, or ahead of the feed, says nothing of whether it holds today.
                } else if *own < generation && generation <= history.latest() {
                    outdated.push(views.remove(position));
                }
            }
            None
        });
        // Freeing a large view takes a while, and commits wait for the history.
        drop(history);
        found
    }

    /// Keeps a view that holds at this generation, or gives it back.
    pub fn keep_view(&self, mut tracked: Box<TrackedView>, generation: u64) -> Option<Box<TrackedView>> {
        let most = self.cache.capacity / VIEW_SHARE;
        // A writer can read a commit that is not durable yet, and may never be.
        if generation > self.dependencies.history().latest() || tracked.bytes > most {
            return Some(tracked);
        }
        tracked.reads.widen();
        let evicted: Vec<Waiting> = self.cache.edit_views(|views| {
            views.push(Waiting { database: self.number, generation, tracked });
            let mut bytes = 0;
            let fits = |waiting: &&Waiting| {
                bytes += waiting.tracked.bytes;
                bytes <= most
            };
            let kept = views.iter().rev().take(MAX_VIEWS).take_while(fits).count();
            views.drain(..views.len() - kept).collect()
        });
        drop(evicted);
        None
    }
}
