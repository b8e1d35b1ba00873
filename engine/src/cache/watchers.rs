//! Computations that want to hear when what they read changes, indexed so that a commit finds them.
//!
//! A read is filed under one of its features. A changed head without variables has every feature of
//! the calls that unify with it, so it looks only under its own, and a commit pays for the watchers
//! that it concerns and not for the others.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{
    Change, DatabaseCache, Read, Subject,
    pattern::{Feature, Head},
};

pub(crate) struct Watcher {
    /// The latest generation that may concern it, or 0 if it has been told of none.
    due: AtomicU64,
    wake: Box<dyn Fn() + Send + Sync>,
}

impl Watcher {
    pub fn new(wake: impl Fn() + Send + Sync + 'static) -> Arc<Watcher> {
        Arc::new(Watcher { due: AtomicU64::new(0), wake: Box::new(wake) })
    }

    /// The generation that it must catch up with, after which it will be woken again.
    pub fn take_due(&self) -> u64 {
        self.due.swap(0, SeqCst)
    }

    fn tell(&self, generation: u64) {
        if self.due.fetch_max(generation, SeqCst) == 0 {
            (self.wake)();
        }
    }
}

/// By the number of the subscription.
type Bucket = HashMap<u64, (Arc<Watcher>, SmallVec<[Read; 1]>)>;
/// Reads that have no feature go under none.
type Place = (Subject, Option<Feature>);

#[derive(Default)]
pub(super) struct Watchers {
    subjects: HashMap<Subject, HashMap<Option<Feature>, Bucket>>,
    subscriptions: u64,
    is_dropped: bool,
}

impl Watchers {
    pub fn tell(&self, generation: u64, change: &Change) {
        let Some(buckets) = self.subjects.get(&change.subject()) else { return };
        let head = change.head();
        let tell = |bucket: &Bucket| {
            let concerned =
                bucket.values().filter(|(_, reads)| reads.iter().any(|read| read.may_unify(&head.features)));
            concerned.for_each(|(watcher, _)| watcher.tell(generation));
        };
        match &head {
            Head { is_closed: true, features } => features
                .iter()
                .copied()
                .map(Some)
                .chain([None])
                .filter_map(|place| buckets.get(&place))
                .for_each(tell),
            _ => buckets.values().for_each(tell),
        }
    }

    /// Files a read under the feature that the fewest others are under.
    fn file(&mut self, number: u64, watcher: &Arc<Watcher>, read: Read) -> Place {
        let buckets = self.subjects.entry(read.subject).or_default();
        let feature =
            read.features().min_by_key(|&feature| buckets.get(&Some(feature)).map_or(0, Bucket::len));
        let bucket = buckets.entry(feature).or_default();
        bucket.entry(number).or_insert_with(|| (watcher.clone(), SmallVec::new())).1.push(read);
        (read.subject, feature)
    }

    fn remove(&mut self, number: u64, (subject, feature): Place) {
        let Some(buckets) = self.subjects.get_mut(&subject) else { return };
        if let Some(bucket) = buckets.get_mut(&feature)
            && bucket.remove(&number).is_some()
            && bucket.is_empty()
        {
            buckets.remove(&feature);
        }
        if buckets.is_empty() {
            self.subjects.remove(&subject);
        }
    }
}

/// Its watcher is told of commits until it is dropped.
pub(crate) struct Subscription {
    cache: Arc<DatabaseCache>,
    number: u64,
    places: Vec<Place>,
}

/// A commit never waits for more reads than this to be filed or removed.
const READS_AT_ONCE: usize = 256;

impl Drop for Subscription {
    fn drop(&mut self) {
        for places in self.places.chunks(READS_AT_ONCE) {
            let mut watchers = self.cache.watchers.lock();
            places.iter().for_each(|&place| watchers.remove(self.number, place));
        }
    }
}

impl DatabaseCache {
    /// `reads` were made at `generation`, and are in order of subject.
    pub fn subscribe(
        self: &Arc<Self>,
        watcher: &Arc<Watcher>,
        reads: &[Read],
        generation: u64,
    ) -> Subscription {
        let mut watchers = self.watchers.lock();
        watchers.subscriptions += 1;
        let (number, mut places) = (watchers.subscriptions, Vec::with_capacity(reads.len()));
        drop(watchers);
        for reads in reads.chunks(READS_AT_ONCE) {
            let mut watchers = self.watchers.lock();
            places.extend(reads.iter().map(|&read| watchers.file(number, watcher, read)));
        }
        // A commit that came too early to find the reads is in the history by now.
        let history = self.history.read();
        if history.affects(reads, generation, history.latest()) {
            watcher.tell(history.latest());
        }
        Subscription { cache: self.clone(), number, places }
    }

    /// The database has been dropped, and this is its last generation.
    pub fn end_at(&self, generation: u64) {
        self.watchers.lock().is_dropped = true;
        self.leap_to(generation);
    }

    /// Anything may have changed up to this generation.
    pub fn leap_to(&self, generation: u64) {
        self.start_at(generation);
        // Every computation reads the settings.
        self.watchers.lock().tell(generation, &Change::Everything(Subject::SETTINGS));
    }

    pub fn is_dropped(&self) -> bool {
        self.watchers.lock().is_dropped
    }
}
