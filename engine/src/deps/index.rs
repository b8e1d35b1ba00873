//! The reads of many computations, filed so that a change finds the few that it concerns.
//!
//! A read is filed under one of its features. A changed head without variables has every feature of
//! the calls that unify with it, so it looks only under its own, and a commit pays for the computations
//! that it concerns and not for the others.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Change, Read, Subject, pattern::Feature};

/// By the number of the computation.
type Bucket<T> = HashMap<u64, (T, SmallVec<[Read; 1]>)>;
/// Reads that have no feature go under none.
pub(super) type BucketId = (Subject, Option<Feature>);

pub(super) struct ReadIndex<T>(HashMap<Subject, HashMap<Option<Feature>, Bucket<T>>>);

impl<T> Default for ReadIndex<T> {
    fn default() -> ReadIndex<T> {
        ReadIndex(HashMap::new())
    }
}

impl<T: Clone> ReadIndex<T> {
    /// Visits the owner of each read that the change concerns, perhaps more than once.
    pub fn each_concerned(&self, change: &Change, mut visit: impl FnMut(&T)) {
        let Some(buckets) = self.0.get(&change.subject()) else { return };
        let head = change.head();
        let search = |bucket: &Bucket<T>| {
            for (owner, reads) in bucket.values() {
                if reads.iter().any(|read| read.may_unify(&head.features)) {
                    visit(owner);
                }
            }
        };
        if head.is_closed {
            let places = head.features.iter().copied().map(Some).chain([None]);
            places.filter_map(|place| buckets.get(&place)).for_each(search);
        } else {
            buckets.values().for_each(search);
        }
    }

    /// Files a read under the feature that the fewest others are under.
    pub fn file(&mut self, number: u64, owner: &T, read: Read) -> BucketId {
        let buckets = self.0.entry(read.subject).or_default();
        let feature =
            read.features().min_by_key(|&feature| buckets.get(&Some(feature)).map_or(0, Bucket::len));
        let bucket = buckets.entry(feature).or_default();
        bucket.entry(number).or_insert_with(|| (owner.clone(), SmallVec::new())).1.push(read);
        (read.subject, feature)
    }

    pub fn remove(&mut self, number: u64, (subject, feature): BucketId) {
        let Some(buckets) = self.0.get_mut(&subject) else { return };
        if let Some(bucket) = buckets.get_mut(&feature)
            && bucket.remove(&number).is_some()
            && bucket.is_empty()
        {
            buckets.remove(&feature);
        }
        if buckets.is_empty() {
            self.0.remove(&subject);
        }
    }
}
