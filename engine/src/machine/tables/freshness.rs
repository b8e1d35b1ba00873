//! What complete tables depend on, so that they are never stale, and can go in the goal cache.
//!
//! A recursion a million calls deep makes a million tables, each of which depends on all that those
//! below it read. So reads are kept for a *group*: the tables that are completed from a predicate's
//! first call until that call's own table is. A group that used an unfinished part of the one around
//! it becomes part of that one.
//!
//! Before a table is used, its group's reads are checked against the query's own changes. Changes made
//! while tables are being filled count only once the outermost is complete, or a predicate that counts
//! its calls in the database would keep invalidating itself.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use hornbase_terms::{Cells, Term};

use crate::{
    cache::{CompleteTable, Computed, Content, Key, KeyKind, TableUse},
    deps::{Read, ReadSet, Tracker},
    machine::Caching,
    tally::{Charge, Tally},
    text_size,
};

/// Copying reads and sharing tables may take this much work, and one part in so many of the query's.
const ALLOWANCE: u64 = 1 << 15;
const SHARE: u64 = 8;
/// What making an entry costs beside its reads, in inferences.
const ENTRY_COST: u64 = 64;
/// What a table's place in the index and its allocations take.
const ALLOCATIONS: usize = 96;
/// So few reads are always copied as they are.
const FEW_READS: usize = 16;
/// Once groups take this share of the query's memory, new ones keep only a summary of their reads.
const GROUPS_SHARE: usize = 8;

/// A complete table as one query has it.
pub(crate) struct Finished {
    pub key: Term,
    pub table: CompleteTable,
    /// Its place among the tables that have no group yet, while it has none.
    position: usize,
    group: OnceLock<Arc<Group>>,
    /// The cache's epoch in which it was last noted as used, and how.
    noted_in: AtomicU64,
    as_use: OnceLock<Arc<TableUse>>,
    _charge: Charge,
}

impl Finished {
    pub fn new(key: Term, table: CompleteTable, freshness: &Freshness) -> Finished {
        let bytes = size_of::<Finished>() + ALLOCATIONS + size_of_val(key.cells()) + table.bytes();
        Finished {
            key,
            table,
            position: freshness.unsealed.len(),
            group: OnceLock::new(),
            noted_in: AtomicU64::new(0),
            as_use: OnceLock::new(),
            _charge: freshness.table_memory.charge(bytes),
        }
    }

    /// Whether its group has ended.
    pub fn is_sealed(&self) -> bool {
        self.group.get().is_some()
    }

    /// Notes the use of a table that was just filled, whose reads every computation around it has seen.
    pub fn note_filling(&self, caching: &mut Caching, work: u64) {
        if let Some(group) = self.group.get() {
            group.noted_in.store(caching.epoch(), Relaxed);
        }
        self.note_use(caching, work);
    }

    fn note_use(&self, caching: &mut Caching, work: u64) {
        self.noted_in.store(caching.epoch(), Relaxed);
        let (goal, table) = (&self.key, &self.table);
        let made =
            || Arc::new(TableUse { goal: goal.clone(), table: table.clone(), bytes: table.bytes(), work });
        caching.cache.use_table(&mut caching.tracker, || self.as_use.get_or_init(made).clone());
    }
}

struct Group {
    reads: Box<[Read]>,
    /// If those are many, their summary.
    wide_reads: Box<[Read]>,
    /// Whether another query would have found the same, and done nothing else.
    is_pure: bool,
    /// By the transaction's clock.
    verified_at: AtomicU64,
    /// The cache's epoch in which its reads were last passed on.
    noted_in: AtomicU64,
    _charge: Charge,
}

struct Unfinished {
    read_set: ReadSet,
    /// The positions of its first table, and of the first without a group that it has used.
    start: usize,
    first_used: usize,
    effort_before: u64,
}

#[derive(Default)]
pub(crate) struct Freshness {
    /// Outermost first.
    groups: Vec<Unfinished>,
    /// Their complete tables, in order.
    unsealed: Vec<Arc<Finished>>,
    /// The transaction's clock when the outermost began.
    began_at: u64,
    spent: u64,
    /// A table or a group counts against the query until its last user has gone.
    table_memory: Tally,
    group_memory: Tally,
    /// Set by `abolish_all_tables`, after which the query takes no table from the cache.
    pub is_isolated: bool,
}

impl Freshness {
    pub fn bytes(&self) -> usize {
        self.table_memory.bytes() + self.group_memory.bytes()
    }

    pub fn begin_group(&mut self, read_set: ReadSet, tracker: &Tracker, effort: u64) {
        if self.groups.is_empty() {
            self.began_at = tracker.clock();
        }
        let start = self.unsealed.len();
        self.groups.push(Unfinished { read_set, start, first_used: start, effort_before: effort });
    }

    /// A table has been completed in the innermost group.
    pub fn add(&mut self, finished: Arc<Finished>) {
        self.unsealed.push(finished);
    }

    /// `is_closed` says that none of its tables depends on an incomplete one. If it ended well, the
    /// query's effort so far is given, and its tables go in the cache as far as that pays.
    pub fn end_group(&mut self, caching: &mut Caching, is_closed: bool, effort: Option<u64>) {
        let Caching { tracker, cache, .. } = caching;
        let Unfinished { mut read_set, start, first_used, effort_before } =
            self.groups.pop().expect("a group ends once");
        // Its tables rest on reads that were made before it began, and that only the group around it has.
        if let Some(outer) = self.groups.last_mut().filter(|_| !is_closed || first_used < start) {
            outer.first_used = outer.first_used.min(first_used);
            return tracker.abandon_table();
        }
        tracker.suspend_table(&mut read_set, effort.is_some());
        let group = self.group(read_set.read_list(), !read_set.is_uncacheable(), tracker);
        // Other queries get its tables only if it had no side effect, and read none of this transaction's
        // changes.
        let mut effort = effort.filter(|_| group.is_pure && tracker.is_common(&read_set));
        // The call that began it was completed last, and is the most likely to come again.
        for (rank, finished) in self.unsealed.split_off(start).into_iter().rev().enumerate() {
            finished.group.get_or_init(|| group.clone());
            let (Some(now), Some(shared)) = (effort, cache.shared()) else { continue };
            let cost = ENTRY_COST + group.reads.len() as u64;
            let work = now.wrapping_sub(effort_before);
            if !(rank == 0 && work > SHARE * cost || self.afford(cost, now)) {
                effort = None;
                continue;
            }
            let functor = finished.key.cells().functor_of(finished.key.root()).expect("a call is callable");
            let profile = shared.profile(functor);
            if rank == 0 {
                cache.count_miss(&profile);
            }
            let bytes = finished.table.bytes() + text_size::kept_alive(finished.key.atoms(), 0);
            let computed = Computed {
                content: Content::Table(finished.table.clone()),
                bytes,
                work: work / (rank as u64 + 1),
                profile: &profile,
            };
            let key = Key::new(KeyKind::Table, finished.key.cells());
            cache.publish(tracker, &key, &mut read_set, computed);
            // The inner tables share the read set of the first, and need not have used all the tables that it
            // did.
            read_set.forgo_revalidation();
        }
    }

    /// The work since the innermost group began.
    pub fn work_of_group(&self, effort: u64) -> u64 {
        self.groups.last().map_or(0, |group| effort.wrapping_sub(group.effort_before))
    }

    /// Gives a table from the cache the reads of its entry.
    pub fn adopt(&self, finished: &Finished, reads: &[Read], tracker: &mut Tracker) {
        finished.group.get_or_init(|| self.group(reads, true, tracker));
    }

    fn group(&self, reads: &[Read], is_pure: bool, tracker: &mut Tracker) -> Arc<Group> {
        let mut reads: Box<[Read]> = reads.iter().filter_map(Read::through_table).collect();
        let wide_reads = if reads.len() > FEW_READS { tracker.summary(&reads) } else { Vec::new() };
        if !wide_reads.is_empty() && self.group_memory.bytes() > tracker.query_memory() / GROUPS_SHARE {
            reads = wide_reads.as_slice().into();
        }
        let bytes = 2 * size_of::<Group>() + size_of_val(&*reads) + size_of_val(&wide_reads[..]);
        Arc::new(Group {
            reads,
            wide_reads: wide_reads.into(),
            is_pure,
            verified_at: AtomicU64::new(tracker.clock()),
            noted_in: AtomicU64::new(0),
            _charge: self.group_memory.charge(bytes),
        })
    }

    fn afford(&mut self, cost: u64, effort: u64) -> bool {
        let is_affordable = self.spent + cost <= ALLOWANCE + effort / SHARE;
        self.spent += if is_affordable { cost } else { 0 };
        is_affordable
    }

    /// Makes whatever is being computed depend on a table. False if it is stale.
    pub fn depend_on(&mut self, finished: &Finished, caching: &mut Caching, effort: u64) -> bool {
        let epoch = caching.epoch();
        let tracker = &mut caching.tracker;
        let Some(group) = finished.group.get() else {
            let innermost = self.groups.last_mut().expect("a table gets its group when the last one ends");
            innermost.first_used = innermost.first_used.min(finished.position);
            return true;
        };
        // While tables are being filled, changes since the outermost began do not count yet.
        let now = if self.groups.is_empty() { tracker.clock() } else { self.began_at };
        let verified_at = group.verified_at.load(Relaxed);
        if verified_at < now {
            if tracker.has_changed_between(&group.reads, verified_at, now) {
                return false;
            }
            group.verified_at.store(now, Relaxed);
        }
        // Within one epoch no computation has become active that has not been given these reads.
        if tracker.is_recording() && group.noted_in.load(Relaxed) != epoch {
            group.noted_in.store(epoch, Relaxed);
            let is_exact =
                group.reads.len() <= FEW_READS || self.afford(group.reads.len() as u64 / 4, effort);
            tracker.read_all(if is_exact { &group.reads } else { &group.wide_reads });
            // A replay of its user would leave out the side effects of filling it.
            if !group.is_pure {
                caching.mark_uncacheable();
            }
        }
        if finished.noted_in.load(Relaxed) != epoch {
            finished.note_use(caching, 0);
        }
        true
    }
}
