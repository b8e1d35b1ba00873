//! Computations that want to hear when what they read changes.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use super::{
    Change, Dependencies, Read, Subject,
    index::{BucketId, ReadIndex},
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
        // If something was due already, it has been woken and has yet to take that.
        if self.due.fetch_max(generation, SeqCst) == 0 {
            (self.wake)();
        }
    }
}

#[derive(Default)]
pub(super) struct Watchers {
    /// By the number of the subscription.
    index: ReadIndex<Arc<Watcher>>,
    subscriptions: u64,
    is_dropped: bool,
}

impl Watchers {
    pub fn tell(&self, generation: u64, change: &Change) {
        self.index.each_concerned(change, |watcher| watcher.tell(generation));
    }
}

/// Its watcher is told of commits until it is dropped.
pub(crate) struct Subscription {
    dependencies: Arc<Dependencies>,
    number: u64,
    buckets: Vec<BucketId>,
}

/// A commit never waits for more reads than this to be filed or removed.
const READS_AT_ONCE: usize = 256;

impl Drop for Subscription {
    fn drop(&mut self) {
        for buckets in self.buckets.chunks(READS_AT_ONCE) {
            let mut watchers = self.dependencies.watchers.lock();
            for &bucket in buckets {
                watchers.index.remove(self.number, bucket);
            }
        }
    }
}

impl Dependencies {
    /// `reads` were made at `generation`, and are in order of subject.
    pub fn subscribe(
        self: &Arc<Self>,
        watcher: &Arc<Watcher>,
        reads: &[Read],
        generation: u64,
    ) -> Subscription {
        let mut watchers = self.watchers.lock();
        watchers.subscriptions += 1;
        let number = watchers.subscriptions;
        drop(watchers);
        let mut buckets = Vec::with_capacity(reads.len());
        for reads in reads.chunks(READS_AT_ONCE) {
            let mut watchers = self.watchers.lock();
            buckets.extend(reads.iter().map(|&read| watchers.index.file(number, watcher, read)));
        }
        // A commit that came too early to find the reads is in the history by now.
        let history = self.history.read();
        if history.affects(reads, generation, history.latest()) {
            watcher.tell(history.latest());
        }
        Subscription { dependencies: self.clone(), number, buckets }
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
