//! Dependency tracking: what a computation read, what has changed since, and whether the two meet.
//!
//! A [`Read`] is a call pattern, and not the facts that it found, so a failure or a count depends on facts
//! that do not exist yet. A computation's reads are its *read set*. A commit only adds the heads that it
//! changed to its database's [`History`], and a read set is checked against that when it next matters.
//!
//! ```text
//! generation 7   owes(ann, X)  ->  [12]     reads: owes/2, invoice(ann, _), paid(i1)
//! generation 8   + invoice(bob, i2)         unifies with no read: the answer holds for 7..=8
//! generation 9   + paid(i1)                 unifies with a read: the answer is out of date
//! ```
//!
//! Every shortcut here errs the same way. It may say that a change concerns a read when it does not, which
//! costs a recomputation, and never the reverse, which would give a wrong answer.
//!
//! A query's [`Tracker`] collects read sets, and has a history of the transaction's own changes. A database's
//! [`Dependencies`] have the history of its commits, and the read sets of its watches and constraints. The
//! goal cache is one more user of both, and this module knows nothing of it.

mod constraints;
mod history;
mod index;
mod log;
mod pattern;
mod sorted_reads;
mod tracker;
mod watchers;

use std::{
    cmp::Reverse,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use hashbrown::{HashMap, HashSet};
use parking_lot::{Mutex, RwLock, RwLockReadGuard};

use self::{constraints::Constraints, watchers::Watchers};
pub(crate) use self::{
    constraints::{Base, ConstraintList, Due, Finding},
    history::{Change, Changes, History},
    pattern::{Read, Subject},
    sorted_reads::SortedReads,
    tracker::{ReadSet, Tracker},
    watchers::{Subscription, Watcher},
};

/// A computation that asks a predicate more questions than this depends on all of it.
pub(crate) const MAX_READS: usize = 4096;

/// The memory that the histories of all a store's databases share.
pub(crate) struct HistoryBudget {
    allowed: usize,
    used: AtomicUsize,
    /// The databases whose histories are not empty, by number.
    with_history: Mutex<HashMap<usize, Weak<Dependencies>>>,
    next_database: AtomicUsize,
}

impl HistoryBudget {
    pub fn new(allowed: usize) -> Arc<HistoryBudget> {
        Arc::new(HistoryBudget {
            allowed,
            used: AtomicUsize::new(0),
            with_history: Mutex::default(),
            next_database: AtomicUsize::new(0),
        })
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// Keeps the histories within their share, whichever database's commit has overfilled it.
    ///
    /// The longest lose their older half, and none loses more before each has had its turn. So a busy
    /// database keeps its latest commits, and cannot push out the few of a quiet one. An eighth of the
    /// share is freed at once, so that this is seldom needed.
    fn trim(&self) {
        let allowed = self.allowed;
        if self.used() <= allowed {
            return;
        }
        let is_enough = || self.used() <= allowed - allowed / 8;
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

/// One database's recent commits, and the read sets that must hear of the next.
///
/// Locks are taken in the order of these fields: history, watchers, constraints.
pub(crate) struct Dependencies {
    history: RwLock<History>,
    watchers: Mutex<Watchers>,
    constraints: Mutex<Constraints>,
    budget: Arc<HistoryBudget>,
    number: usize,
    itself: Weak<Dependencies>,
}

impl Dependencies {
    /// It is of no use until it has been told where its feed [`starts`](Self::start_at).
    pub fn new(budget: &Arc<HistoryBudget>) -> Arc<Dependencies> {
        Arc::new_cyclic(|itself| Dependencies {
            history: RwLock::default(),
            watchers: Mutex::default(),
            constraints: Mutex::default(),
            budget: budget.clone(),
            number: budget.next_database.fetch_add(1, Relaxed),
            itself: itself.clone(),
        })
    }

    /// Tells this database from every other that the store has had.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Commits wait for as long as this is held.
    pub fn history(&self) -> RwLockReadGuard<'_, History> {
        self.history.read()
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
            // The history stays locked until the commit is in it. So a watch that subscribes meanwhile either
            // is told here, or finds the commit there. See `a_commit_that_races_a_refresh_is_not_missed`.
            let watchers = self.watchers.lock();
            let mut constraints = self.constraints.lock();
            let mut concerned = HashSet::new();
            for change in changes {
                watchers.tell(generation, &change);
                constraints.find_concerned(&change, &mut concerned);
                history.add(generation, change);
            }
            history.advance_to(generation);
            constraints.hear(generation, concerned, history);
        });
        self.budget.trim();
    }

    fn edit_history(&self, edit: impl FnOnce(&mut History)) {
        let mut history = self.history.write();
        let before = history.bytes();
        edit(&mut history);
        self.budget.used.fetch_add(history.bytes().wrapping_sub(before), Relaxed);
        if before == 0 && history.bytes() > 0 {
            self.budget.with_history.lock().insert(self.number, self.itself.clone());
        } else if before > 0 && history.bytes() == 0 {
            self.budget.with_history.lock().remove(&self.number);
        }
    }
}

impl Drop for Dependencies {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.history.get_mut().bytes(), Relaxed);
        self.budget.with_history.lock().remove(&self.number);
    }
}
