//! What one query reads and changes.
//!
//! Reads go in one [`ReadLog`]. A computation whose read set is wanted is *active* while the machine is inside
//! it, and its reads are those logged meanwhile; they are its callers' reads too. Between two of its
//! answers it is suspended, and keeps what it has so far in a [`ReadSet`].

use hornbase_terms::{Cell, Functor};

use super::{
    Change, History, Read, SortedReads, Subject,
    log::{ReadLog, compact},
};

/// Past this many changes to a predicate, a transaction is taken to have changed all of it.
const MAX_OWN_CHANGES: usize = 256;
/// The share of a query's memory that its log takes when it has just been compacted.
const LOG_SHARE: usize = 48;

/// A computation's reads so far.
pub(crate) struct ReadSet {
    reads: Vec<Read>,
    /// The length of `reads` at which to drop its repeats.
    compact_at: usize,
    /// The transaction's clock when it began.
    began_at: u64,
    /// How many uses of tables the query had when its second answer was asked for.
    late_uses: usize,
    is_uncacheable: bool,
}

impl ReadSet {
    pub fn reads(&self) -> usize {
        self.reads.len()
    }

    pub fn bytes(&self) -> usize {
        self.reads.capacity() * size_of::<Read>()
    }

    pub fn read_list(&self) -> &[Read] {
        &self.reads
    }

    /// What is published of it from now on may not need the tables that it used.
    pub fn forgo_revalidation(&mut self) {
        self.late_uses = 0;
    }

    /// The transaction's clock when it began.
    pub fn began_at(&self) -> u64 {
        self.began_at
    }

    pub fn extend(&mut self, reads: Vec<Read>) {
        self.reads.extend(reads);
    }

    /// Sorts its reads, and drops repeats.
    pub fn compact(&mut self) {
        compact(&mut self.reads, 0);
    }

    /// Whether it has [`Subject::MANY`], which means nothing to another query.
    pub fn has_many(&self) -> bool {
        self.reads.iter().any(|read| read.subject == Subject::MANY)
    }

    /// The positions of its uses of tables among the query's, in no order. None if one of them was not kept.
    pub fn table_uses(&self) -> Option<Vec<usize>> {
        self.reads.iter().filter(|read| read.subject == Subject::TABLES).map(Read::use_position).collect()
    }

    /// The position from which a use of a table came only after its first answer.
    pub fn late_uses(&self) -> usize {
        self.late_uses
    }

    /// Its reads of clauses, ready to be checked. Unless its tables are kept beside them, all count as direct.
    pub fn to_sorted(&self, keeps_tables: bool) -> SortedReads {
        let reads = self.reads.iter().filter(|read| read.subject != Subject::TABLES);
        SortedReads::new(
            reads.map(|read| Read { is_indirect: read.is_indirect && keeps_tables, ..*read }).collect(),
        )
    }

    /// Whether it did something that replaying it would not, or saw a change.
    pub fn is_uncacheable(&self) -> bool {
        self.is_uncacheable
    }
}

#[derive(Default)]
pub(crate) struct Tracker {
    /// The most that the query may hold.
    memory: usize,
    log: ReadLog,
    /// How many of the active computations, from the outermost, are uncacheable.
    uncacheable: usize,
    /// How many of them fill tables.
    filling: usize,
    /// Whether any read set may be checked against the transaction's own changes.
    keeps_changes: bool,
    /// Counts those changes, which `changes` has by this clock.
    clock: u64,
    changes: History,
}

impl Tracker {
    /// Lists the transaction's changes from now on. Until some read set is kept, nothing needs the list.
    pub fn keep_changes(&mut self) {
        self.keeps_changes = true;
    }

    pub fn query_memory(&self) -> usize {
        self.memory
    }

    /// Whether any computation wants to know what is read.
    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        self.log.depth() > self.uncacheable || self.filling > 0
    }

    #[inline]
    pub fn read(&mut self, read: Read) {
        if self.is_recording() {
            self.log.push(read);
        }
    }

    #[inline]
    pub fn read_call(&mut self, functor: Functor, cells: &[Cell], args: &[Cell]) {
        if self.is_recording() {
            self.read(Read::call(Subject::of(functor), cells, args));
        }
    }

    /// The active computations did something that cannot be replayed. False if none was being recorded.
    #[inline]
    pub fn mark_uncacheable(&mut self) -> bool {
        let is_recording = self.is_recording();
        if is_recording {
            self.uncacheable = self.log.depth();
        }
        is_recording
    }

    /// Whether the outermost active computation has done something that cannot be replayed.
    pub fn is_all_uncacheable(&self) -> bool {
        self.uncacheable > 0
    }

    /// The transaction changed something. `change` is not asked for if nothing could depend on it.
    #[inline]
    pub fn change<'a>(&mut self, subject: Subject, change: impl FnOnce() -> Change<'a>) {
        // A replay would not make the change again.
        self.mark_uncacheable();
        self.clock += 1;
        if self.keeps_changes && !self.changes.overflows(self.clock, subject, MAX_OWN_CHANGES) {
            self.changes.add(self.clock, change());
        }
        // A summary may name this subject only as one of the many.
        if self.log.is_among_many(subject)
            && !self.changes.overflows(self.clock, Subject::MANY, MAX_OWN_CHANGES)
        {
            self.changes.add(self.clock, Change::Everything(Subject::MANY));
        }
        self.changes.advance_to(self.clock);
    }

    /// Whether [`change`](Self::change) would make use of a clause of this predicate.
    #[inline]
    pub fn lists_changes_to(&self, functor: Functor) -> bool {
        self.keeps_changes && self.changes.listed(Subject::of(functor)) < MAX_OWN_CHANGES
    }

    /// Forgets the active computations, which will never end.
    pub fn abandon_all(&mut self) {
        self.log.abandon_all();
        self.uncacheable = 0;
        self.filling = 0;
    }

    /// `memory` is the most that the query may hold.
    pub fn begin(&mut self, memory: usize) -> ReadSet {
        self.memory = memory;
        self.log.set_capacity(memory / LOG_SHARE);
        let read_set = ReadSet {
            reads: Vec::new(),
            compact_at: 64,
            began_at: self.clock,
            late_uses: usize::MAX,
            is_uncacheable: false,
        };
        self.log.enter(!self.is_recording());
        // Operators and flags bear on every goal, so no goal has to say that it uses them.
        self.log.push(Read::all_of(Subject::SETTINGS));
        read_set
    }

    /// Makes a suspended computation the innermost active one again. The query has used tables
    /// `table_uses` times so far.
    pub fn resume(&mut self, read_set: &mut ReadSet, table_uses: usize) {
        // After a change, its answers so far and those to come belong to different states of the database.
        // See `a_write_between_two_answers_is_seen`.
        read_set.is_uncacheable |= read_set.began_at != self.clock;
        read_set.late_uses = read_set.late_uses.min(table_uses);
        self.log.enter(!self.is_recording());
    }

    /// Tells it the work that the query has done, in inferences, which pays for copying reads.
    pub fn set_effort(&mut self, effort: u64) {
        self.log.set_effort(effort);
    }

    /// Leaves the innermost active computation, whose reads so far go in `read_set`. Returns how many
    /// it had to copy.
    pub fn suspend(&mut self, read_set: &mut ReadSet) -> usize {
        read_set.is_uncacheable |= self.log.depth() <= self.uncacheable;
        if read_set.is_uncacheable {
            self.abandon();
            read_set.reads = Vec::new();
            return 0;
        }
        let known = read_set.reads.len();
        self.log.leave(&mut read_set.reads);
        let copied = read_set.reads.len() - known;
        if read_set.reads.len() > read_set.compact_at {
            compact(&mut read_set.reads, 0);
            read_set.compact_at = 64 + 2 * read_set.reads.len();
        }
        copied
    }

    /// Leaves the innermost active computation, and keeps its reads for its callers only.
    pub fn abandon(&mut self) {
        self.log.abandon();
        self.uncacheable = self.uncacheable.min(self.log.depth());
    }

    /// The computation that has just begun fills tables, so its reads are noted even if it is uncacheable.
    pub fn mark_table(&mut self) {
        self.filling += 1;
        self.keep_changes();
    }

    /// Ends such a computation, whose reads go in `read_set` in the order that checking them needs.
    /// If it made its table, they are indirect for its callers, who must be told of their own anew.
    pub fn suspend_table(&mut self, read_set: &mut ReadSet, is_complete: bool) {
        read_set.is_uncacheable = self.log.depth() <= self.uncacheable;
        if is_complete {
            self.log.leave_table(&mut read_set.reads);
        } else {
            self.log.leave(&mut read_set.reads);
        }
        self.uncacheable = self.uncacheable.min(self.log.depth());
        self.filling -= 1;
        compact(&mut read_set.reads, 0);
    }

    /// What the outermost computation has read, in the order that checking it needs.
    pub fn all_reads(&self) -> Vec<Read> {
        let mut reads = self.log.reads_of_root().collect();
        self.log.spell_out(&mut reads);
        compact(&mut reads, 0);
        reads
    }

    /// A few reads that every change concerns if it concerns one of these.
    pub fn summary(&mut self, reads: &[Read]) -> Vec<Read> {
        self.log.summary(reads)
    }

    pub fn abandon_table(&mut self) {
        self.abandon();
        self.filling -= 1;
    }

    /// Counts the transaction's own changes.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    pub fn has_changed_between(&self, reads: &[Read], after: u64, through: u64) -> bool {
        self.changes.affects(reads, after, through)
    }

    /// Whether the transaction's own changes after this time may concern a read set.
    pub fn has_outdated(&self, reads: &SortedReads, after: u64) -> bool {
        self.changes.affects_sorted(reads, after, self.clock)
    }

    /// Names in full the subjects that a read set has only as [`Subject::MANY`], so that other queries can
    /// check it.
    pub fn spell_out(&self, read_set: &mut ReadSet) {
        self.log.spell_out(&mut read_set.reads);
    }

    /// The active computations have used a table: the one at this position among the query's, if it was kept.
    pub fn read_table_use(&mut self, position: Option<usize>) {
        self.read(position.map_or(Read::all_of(Subject::TABLES), Read::of_use));
    }

    /// Whether what was recorded would be the same without the transaction's own changes.
    pub fn is_common(&self, read_set: &ReadSet) -> bool {
        // A subject may have changed before it came to be among the many.
        self.clock == 0 || !read_set.has_many() && !self.changes.affects(&read_set.reads, 0, self.clock)
    }

    pub fn read_all(&mut self, reads: &[Read]) {
        if self.is_recording() {
            self.log.extend(reads);
        }
    }

    pub fn bytes(&self) -> usize {
        self.log.bytes() + self.changes.bytes()
    }

    /// Marks the active computations uncacheable, and keeps only what tables, a watch or a constraint need.
    pub fn discard_details(&mut self) {
        self.mark_uncacheable();
        if self.is_recording() {
            self.log.shrink_to(0);
        } else {
            self.log.discard();
        }
        self.changes.blur();
    }
}
