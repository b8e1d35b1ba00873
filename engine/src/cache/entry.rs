//! What the cache keeps of one goal.

use std::sync::{
    Arc,
    atomic::{AtomicU8, AtomicU64, Ordering::Relaxed},
};

use hornbase_terms::{Cell, Term, TermList};

use super::{CompleteTable, Profile, TableUse};
use crate::deps::SortedReads;

/// A goal has a different entry for each way of asking it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyKind {
    /// A call inside a query.
    Call,
    /// A query with its template.
    Query,
    /// A query with its template, and with what it assumed and denied.
    Supposing,
    /// The complete table of a call.
    Table,
}

/// A goal in flat form, which is the same for all its variants.
pub(crate) struct Key<'a> {
    pub(super) kind: KeyKind,
    pub(super) goal: &'a [Cell],
    pub(super) hash: u64,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn new(kind: KeyKind, goal: &'a [Cell]) -> Key<'a> {
        Key {
            kind,
            goal,
            hash: xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(goal), kind as u64),
        }
    }

    pub fn len(&self) -> usize {
        self.goal.len()
    }

    pub fn goal(&self) -> &'a [Cell] {
        self.goal
    }

    pub fn hash(&self) -> u64 {
        self.hash
    }

    pub fn to_owned(&self) -> (KeyKind, Term) {
        (self.kind, Term::from_flat(self.goal))
    }
}

/// What follows an entry's last answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// Nothing: the last answer left no choice.
    Closed,
    /// Failure, after a choice that was left.
    Failure,
    /// Nobody has looked.
    Unknown,
}

#[derive(Clone)]
pub(crate) enum Content {
    /// In order, with duplicates.
    Answers(TermList, Ending),
    Table(CompleteTable),
}

/// The times, first to last, at which an entry is known to hold.
pub(super) struct Validity {
    first: AtomicU64,
    last: AtomicU64,
}

impl Validity {
    pub(super) fn at(time: u64) -> Validity {
        Validity { first: AtomicU64::new(time), last: AtomicU64::new(time) }
    }

    pub(super) fn verified_at(&self) -> u64 {
        self.last.load(Relaxed)
    }

    /// The changes, after one time and up to another, that must be ruled out for it to hold at `time`.
    pub(super) fn gap_to(&self, time: u64) -> Option<(u64, u64)> {
        let (first, last) = (self.first.load(Relaxed), self.verified_at());
        if time < first { Some((time, first)) } else { (time > last).then_some((last, time)) }
    }

    /// The times between are ones that [`gap_to`](Self::gap_to) gave and that were ruled out, so it stays one
    /// range.
    pub(super) fn extend_to(&self, time: u64) {
        self.first.fetch_min(time, Relaxed);
        self.last.fetch_max(time, Relaxed);
    }
}

pub(crate) struct Entry {
    pub content: Content,
    /// What finding it took, or would have without the cache, in inferences.
    pub work: u64,
    pub reads: SortedReads,
    /// In order. If there are none, no read is indirect.
    pub uses: Box<[Arc<TableUse>]>,
    pub(super) content_bytes: usize,
    pub(super) kind: KeyKind,
    pub(super) goal: Term,
    pub(super) hash: u64,
    /// In generations if the entry is shared, and else by its transaction's own clock.
    pub(super) validity: Validity,
    pub(super) bytes: usize,
    /// Its reference count in the CLOCK cache: how many more times eviction will pass it by.
    pub(super) references: AtomicU8,
    pub(super) profile: Arc<Profile>,
}

impl Entry {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn key(&self) -> Key<'_> {
        Key { kind: self.kind, goal: self.goal.cells(), hash: self.hash }
    }

    pub(super) fn has_key(&self, key: &Key) -> bool {
        self.kind == key.kind && self.goal.cells() == key.goal
    }

    /// An entry that was used stays longer, the more work it saves for its size.
    pub(super) fn touch(&self) {
        let references = 1 + (self.work / self.bytes as u64).checked_ilog(8).unwrap_or(0).min(4) as u8;
        if self.references.load(Relaxed) != references {
            self.references.store(references, Relaxed);
        }
    }

    /// Of two entries for one goal, whether this one is the better to keep.
    pub(super) fn supersedes(&self, other: &Entry) -> bool {
        let extent = |entry: &Entry| match &entry.content {
            Content::Answers(answers, Ending::Unknown) => answers.len(),
            _ => usize::MAX,
        };
        (self.validity.verified_at(), extent(self)) >= (other.validity.verified_at(), extent(other))
    }
}
