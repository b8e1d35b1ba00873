//! Whether caching a predicate's calls pays, and the figures that show it.
//!
//! Each predicate has credit, in inferences. Looking its calls up and storing them spends credit, and
//! a hit earns the work that it saved. Caching stops when the credit is gone. Running without it
//! earns a small share of the time taken, which buys another trial, so a program with nothing to
//! reuse loses about that share.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use hornbase_terms::Functor;
use serde::Serialize;

/// What the first trial may spend: enough for two hundred nested calls before the first hit.
const FIRST_TRIAL: i64 = 16_000;
/// Later ones start small, and double while they fail, to find reuse over longer distances.
const TRIALS: [i64; 2] = [1500, 1 << 16];
/// Past profit pays for only so much loss.
const MAX_CREDIT: i64 = 1 << 20;

pub(crate) struct Profile {
    pub predicate: Option<(String, usize)>,
    credit: AtomicI64,
    is_on: AtomicBool,
    /// The credit at which it is switched on again.
    next_trial: AtomicI64,
    hits: AtomicU64,
    misses: AtomicU64,
    invalidations: AtomicU64,
    evictions: AtomicU64,
    saved: AtomicU64,
    entries: AtomicI64,
    bytes: AtomicI64,
}

/// The goal cache's counts since the store was opened, and what it holds now.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CacheFigures {
    /// Calls that were answered from the cache.
    pub hits: u64,
    /// Calls that were looked for there, and computed.
    pub misses: u64,
    /// Entries that were asked for and found to be out of date.
    pub invalidations: u64,
    /// Entries that were dropped to make room.
    pub evictions: u64,
    /// The work that hits made unnecessary, in inferences.
    pub work_saved: u64,
    /// How many it holds now.
    pub entries: u64,
    /// What they take.
    pub bytes: u64,
}

impl CacheFigures {
    pub(crate) fn add(&mut self, other: &CacheFigures) {
        self.hits += other.hits;
        self.misses += other.misses;
        self.invalidations += other.invalidations;
        self.evictions += other.evictions;
        self.work_saved = self.work_saved.saturating_add(other.work_saved);
        self.entries += other.entries;
        self.bytes += other.bytes;
    }
}

impl Profile {
    pub fn new(predicate: Option<Functor>) -> Profile {
        Profile {
            predicate: predicate.map(|functor| (functor.name().text().to_string(), functor.arity())),
            credit: AtomicI64::new(FIRST_TRIAL),
            next_trial: AtomicI64::new(TRIALS[0]),
            is_on: AtomicBool::new(true),
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
            invalidations: AtomicU64::new(0),
            evictions: AtomicU64::new(0),
            saved: AtomicU64::new(0),
            entries: AtomicI64::new(0),
            bytes: AtomicI64::new(0),
        }
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Whether calls that were being recorded when it was switched off have cost too much since.
    pub fn is_in_debt(&self) -> bool {
        self.credit.load(Relaxed) < -FIRST_TRIAL
    }

    /// Adds to the credit, or with a negative amount spends it. Races lose a little, and do no harm.
    #[inline]
    pub fn earn(&self, amount: i64) {
        let credit = self.credit.load(Relaxed).saturating_add(amount).clamp(-MAX_CREDIT, MAX_CREDIT);
        self.credit.store(credit, Relaxed);
        let next_trial = self.next_trial.load(Relaxed);
        if credit <= 0 {
            self.is_on.store(false, Relaxed);
        } else if credit > TRIALS[1] {
            self.is_on.store(true, Relaxed);
            self.next_trial.store(TRIALS[0], Relaxed);
        } else if credit >= next_trial && !self.is_on.swap(true, Relaxed) {
            self.next_trial.store((2 * next_trial).min(TRIALS[1]), Relaxed);
        }
    }

    pub(super) fn count_hit(&self, saved: u64) {
        self.hits.fetch_add(1, Relaxed);
        self.saved.store(self.saved.load(Relaxed).saturating_add(saved), Relaxed);
    }

    pub(super) fn count_miss(&self) {
        self.misses.fetch_add(1, Relaxed);
    }

    pub(super) fn count_invalidation(&self) {
        self.invalidations.fetch_add(1, Relaxed);
    }

    pub(super) fn count_eviction(&self) {
        self.evictions.fetch_add(1, Relaxed);
    }

    pub(super) fn count_entry(&self, entries: i64, bytes: i64) {
        self.entries.fetch_add(entries, Relaxed);
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub fn figures(&self) -> CacheFigures {
        CacheFigures {
            hits: self.hits.load(Relaxed),
            misses: self.misses.load(Relaxed),
            invalidations: self.invalidations.load(Relaxed),
            evictions: self.evictions.load(Relaxed),
            work_saved: self.saved.load(Relaxed),
            entries: self.entries.load(Relaxed) as u64,
            bytes: self.bytes.load(Relaxed) as u64,
        }
    }
}
