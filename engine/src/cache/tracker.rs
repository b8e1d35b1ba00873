//! One query's dealings with the cache: what it reads, what it changes, and entries of its own.
//!
//! Reads go in one [`ReadLog`]. A computation that is being recorded is *active* while the machine is inside
//! it, and its reads are those logged meanwhile; they are its callers' reads too. Between two of its
//! answers it is suspended, and keeps what it has so far.

use std::sync::{Arc, atomic::AtomicU8};

use hornbase_terms::{Cell, Functor, Term};

use super::{
    Change, Content, DatabaseCache, Entry, Flight, Key, Kind, Profile, Read, Subject, Use, Validity,
    history::History,
    log::{ReadLog, compact},
    reads::SortedReads,
    shelf::Shelf,
    uses::{Uses, bytes_of},
};

/// Past this many changes to a predicate, a transaction is taken to have changed all of it.
const MOST_OWN_CHANGES: usize = 256;
/// The bytes of the entries that hold only inside one transaction, and their share of its memory.
const OWN_ENTRIES: usize = 32 << 20;
const OWN_ENTRIES_SHARE: usize = 12;
/// The share of a query's memory that its log takes when it has just been compacted.
const LOG_SHARE: usize = 48;
/// What an entry takes beside its cells and reads: itself, its allocations and its place on the shelf.
const ENTRY_OVERHEAD: usize = size_of::<Entry>() + 160;

/// A computation's reads so far.
pub(crate) struct Recording {
    reads: Vec<Read>,
    /// The length of `reads` at which to drop its repeats.
    compact_at: usize,
    /// The transaction's clock when it began.
    began_at: u64,
    /// How many uses of tables the query had when its second answer was asked for.
    late_uses: usize,
    is_spoiled: bool,
}

impl Recording {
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
    pub fn forgo_revival(&mut self) {
        self.late_uses = 0;
    }

    /// Whether it did something that replaying it would not, or saw a change.
    pub fn is_spoiled(&self) -> bool {
        self.is_spoiled
    }
}

pub(crate) struct Tracker {
    shared: Option<Arc<DatabaseCache>>,
    generation: u64,
    /// The most that the query may hold.
    memory: usize,
    log: ReadLog,
    /// How many of the active computations, from the outermost, are spoiled.
    spoiled: usize,
    /// How many of them fill tables, and whether any ever has.
    filling: usize,
    has_tables: bool,
    uses: Uses,
    /// The last entry that was dropped though it may be revived.
    outdated: Option<Arc<Entry>>,
    /// Counts the transaction's own changes, which `changes` has by this clock.
    clock: u64,
    changes: History,
    own_entries: Option<Shelf>,
    flight: Option<Flight>,
    pub hits: u64,
    pub misses: u64,
}

impl Tracker {
    /// Without `shared`, no entry comes from another query or goes to one.
    pub fn new(shared: Option<Arc<DatabaseCache>>, generation: u64) -> Tracker {
        Tracker {
            shared,
            generation,
            memory: 0,
            log: ReadLog::default(),
            spoiled: 0,
            filling: 0,
            has_tables: false,
            uses: Uses::default(),
            outdated: None,
            clock: 0,
            changes: History::default(),
            own_entries: None,
            flight: None,
            hits: 0,
            misses: 0,
        }
    }

    pub fn shared(&self) -> Option<&Arc<DatabaseCache>> {
        self.shared.as_ref()
    }

    pub fn query_memory(&self) -> usize {
        self.memory
    }

    /// The most bytes that an entry can have and be kept.
    pub fn largest_entry(&self) -> usize {
        self.shared.as_ref().map_or(0, |shared| shared.largest_entry())
    }

    /// Whether any computation wants to know what is read.
    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        self.log.depth() > self.spoiled || self.filling > 0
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

    /// The active computations did something that cannot be replayed.
    #[inline]
    pub fn spoil(&mut self) {
        if self.is_recording() {
            self.spoiled = self.log.depth();
            self.flight = None;
        }
    }

    /// The transaction changed something. `change` is not asked for if nothing could depend on it.
    #[inline]
    pub fn change<'a>(&mut self, subject: Subject, change: impl FnOnce() -> Change<'a>) {
        self.spoil();
        self.clock += 1;
        if self.is_watched() && !self.changes.overflows(self.clock, subject, MOST_OWN_CHANGES) {
            self.changes.add(self.clock, change());
        }
        if self.log.is_among_many(subject)
            && !self.changes.overflows(self.clock, Subject::MANY, MOST_OWN_CHANGES)
        {
            self.changes.add(self.clock, Change::Everything(Subject::MANY));
        }
        self.changes.advance_to(self.clock);
    }

    fn is_watched(&self) -> bool {
        self.shared.is_some() || self.own_entries.is_some() || self.has_tables
    }

    /// Whether [`change`](Self::change) would make use of a clause of this predicate.
    #[inline]
    pub fn lists_changes_to(&self, functor: Functor) -> bool {
        self.is_watched() && self.changes.listed(Subject::of(functor)) < MOST_OWN_CHANGES
    }

    /// Forgets the active computations, which will never end.
    pub fn abandon_all(&mut self) {
        self.log.abandon_all();
        (self.spoiled, self.filling) = (0, 0);
    }

    /// `memory` is the most that the query may hold.
    pub fn begin(&mut self, memory: usize) -> Recording {
        self.memory = memory;
        self.log.set_capacity(memory / LOG_SHARE);
        let recording = Recording {
            reads: Vec::new(),
            compact_at: 64,
            began_at: self.clock,
            late_uses: usize::MAX,
            is_spoiled: false,
        };
        self.log.enter(!self.is_recording());
        self.log.push(Read::all_of(Subject::SETTINGS));
        recording
    }

    /// Makes a suspended computation the innermost active one again.
    pub fn resume(&mut self, recording: &mut Recording) {
        recording.is_spoiled |= recording.began_at != self.clock;
        recording.late_uses = recording.late_uses.min(self.uses.len());
        self.log.enter(!self.is_recording());
    }

    /// Tells it the work that the query has done, in inferences, which pays for copying reads.
    pub fn set_effort(&mut self, effort: u64) {
        self.log.set_effort(effort);
    }

    /// Leaves the innermost active computation, whose reads so far go in `recording`. Returns how many
    /// it had to copy.
    pub fn suspend(&mut self, recording: &mut Recording) -> usize {
        recording.is_spoiled |= self.log.depth() <= self.spoiled;
        if recording.is_spoiled {
            self.abandon();
            recording.reads = Vec::new();
            return 0;
        }
        let known = recording.reads.len();
        self.log.leave(&mut recording.reads);
        let copied = recording.reads.len() - known;
        if recording.reads.len() > recording.compact_at {
            compact(&mut recording.reads, 0);
            recording.compact_at = 64 + 2 * recording.reads.len();
        }
        copied
    }

    /// Leaves the innermost active computation, and keeps its reads for its callers only.
    pub fn abandon(&mut self) {
        self.log.abandon();
        self.spoiled = self.spoiled.min(self.log.depth());
    }

    /// The computation that has just begun fills tables, so its reads are noted even if it is spoiled.
    pub fn mark_table(&mut self) {
        (self.filling, self.has_tables) = (self.filling + 1, true);
    }

    /// Ends such a computation, whose reads go in `recording` in the order that checking them needs.
    /// If it made its table, they are indirect for its callers, who must be told of their own anew.
    pub fn suspend_table(&mut self, recording: &mut Recording, is_complete: bool) {
        recording.is_spoiled = self.log.depth() <= self.spoiled;
        if is_complete {
            self.log.leave_table(&mut recording.reads);
        } else {
            self.log.leave(&mut recording.reads);
        }
        self.spoiled = self.spoiled.min(self.log.depth());
        self.filling -= 1;
        compact(&mut recording.reads, 0);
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

    /// The active computations have used a table, whose reads they have as indirect ones.
    pub fn use_table(&mut self, used: impl FnOnce() -> Arc<Use>) {
        if self.is_recording() {
            let read = self.uses.add(self.largest_entry(), used);
            self.read(read);
        }
    }

    /// The entry that [`find`](Self::find) has dropped for this key, if it may be revived.
    pub fn take_outdated(&mut self, key: &Key) -> Option<Arc<Entry>> {
        self.outdated.take().filter(|entry| self.clock == 0 && entry.has_key(key))
    }

    /// Shares an entry again. `recording` is of filling its tables, which have come out the same.
    pub fn revive(&mut self, entry: &Entry, mut recording: Recording) {
        recording.reads.extend(entry.direct_reads());
        let made = (entry.content.clone(), entry.content_bytes);
        self.publish(&entry.key(), &mut recording, made, entry.work, &entry.profile);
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

    /// Whether the transaction's own changes after this time may concern an entry.
    pub fn has_outdated(&self, entry: &Entry, after: u64) -> bool {
        self.changes.affects_sorted(&entry.reads, after, self.clock)
    }

    /// An entry that holds for this transaction as it is now.
    pub fn find(&mut self, key: &Key) -> Option<Arc<Entry>> {
        let own = self.own_entries.as_ref().and_then(|shelf| shelf.find(0, key));
        if let Some(entry) = own.filter(|entry| !self.has_outdated(entry, entry.validity.verified_at())) {
            entry.validity.extend_to(self.clock);
            return Some(entry.clone());
        }
        let entry = self.shared.as_ref()?.find(key, self.generation, &mut self.outdated)?;
        (key.kind == Kind::Supposing || !self.has_outdated(&entry, 0)).then_some(entry)
    }

    /// Whether what was recorded would be the same without the transaction's own changes.
    pub fn is_common(&self, recording: &Recording) -> bool {
        // A subject may have changed before it came to be among the many.
        self.clock == 0
            || !has_many(&recording.reads) && !self.changes.affects(&recording.reads, 0, self.clock)
    }

    /// An entry takes the place of its computation, whose reads become those of its callers.
    pub fn reuse(&mut self, entry: &Entry) {
        self.count_hit(entry);
        self.read_all(&entry.reads);
        entry.uses.iter().for_each(|used| self.use_table(|| used.clone()));
    }

    pub fn count_hit(&mut self, entry: &Entry) {
        self.hits += 1;
        entry.touch();
        entry.profile.count_hit(entry.work);
    }

    pub fn read_all(&mut self, reads: &[Read]) {
        if self.is_recording() {
            self.log.extend(reads);
        }
    }

    pub fn count_miss(&mut self, profile: &Profile) {
        self.misses += 1;
        profile.count_miss();
    }

    /// Makes an entry of a suspended computation that is not spoiled. It is shared if it can be, and
    /// else kept for this transaction. `bytes` is the size of `content`.
    pub fn publish(
        &mut self,
        key: &Key,
        recording: &mut Recording,
        made: (Content, usize),
        work: u64,
        profile: &Arc<Profile>,
    ) -> Arc<Entry> {
        let (content, bytes) = made;
        debug_assert!(!recording.is_spoiled);
        if matches!(key.kind, Kind::Query | Kind::Supposing) {
            self.log.spell_out(&mut recording.reads);
        }
        compact(&mut recording.reads, 0);
        let is_common = key.kind == Kind::Supposing || self.is_common(recording);
        let shared = self.shared.as_ref().filter(|_| is_common && !has_many(&recording.reads));
        let room = (self.largest_entry() / 2).saturating_sub(bytes);
        let uses = self.uses.among(&recording.reads, recording.late_uses, work, room).unwrap_or_default();
        let reads = recording.reads.iter().filter(|read| read.subject != Subject::TABLES);
        let mut reads: Box<[Read]> = reads.copied().collect();
        reads.iter_mut().for_each(|read| read.is_indirect &= !uses.is_empty());
        let reads = SortedReads::new(reads);
        let entry = Arc::new(Entry {
            content,
            work,
            content_bytes: bytes,
            kind: key.kind,
            goal: Term::from_flat(key.goal),
            hash: key.hash,
            validity: Validity::at(if shared.is_some() { self.generation } else { recording.began_at }),
            bytes: ENTRY_OVERHEAD + bytes + size_of_val::<[Cell]>(key.goal) + reads.bytes() + bytes_of(&uses),
            reads,
            uses: uses.into(),
            reprieves: AtomicU8::new(1),
            profile: profile.clone(),
        });
        match shared {
            Some(shared) => shared.insert(entry.clone(), self.generation),
            None => {
                let capacity = OWN_ENTRIES.min(self.memory / OWN_ENTRIES_SHARE);
                let shelf = self.own_entries.get_or_insert_with(|| Shelf::new(capacity));
                if entry.bytes <= capacity {
                    shelf.insert(0, entry.clone());
                }
            }
        }
        entry
    }

    /// Takes on computing a whole query for all who ask it. False if another query has.
    pub fn lead(&mut self, key: &Key, variant: u64) -> bool {
        self.flight = self.shared.as_ref().and_then(|shared| shared.flights.lead(key.hash ^ variant));
        self.flight.is_some()
    }

    pub fn follow(&self, key: &Key, variant: u64, give_up: impl FnMut() -> bool) {
        if let Some(shared) = &self.shared {
            shared.flights.follow(key.hash ^ variant, give_up);
        }
    }

    /// Lets the queries that wait for this one go on.
    pub fn land(&mut self) {
        self.flight = None;
    }

    pub fn bytes(&self) -> usize {
        let own_entries = self.own_entries.as_ref().map_or(0, Shelf::bytes);
        self.log.bytes() + self.uses.bytes() + self.changes.bytes() + own_entries
    }

    /// Frees the tables that were kept for reviving entries.
    pub fn discard_uses(&mut self) {
        self.uses.discard();
    }

    /// Frees the entries that hold only inside this transaction.
    pub fn discard_own_entries(&mut self) {
        if let Some(shelf) = &mut self.own_entries {
            *shelf = Shelf::new(shelf.capacity());
        }
    }

    /// Spoils the active computations, and keeps only what tables, a watch or a constraint need.
    pub fn discard_details(&mut self) {
        self.spoil();
        if self.is_recording() {
            self.log.shrink_to(0);
        } else {
            self.log.discard();
        }
        self.changes.blur();
    }
}

fn has_many(reads: &[Read]) -> bool {
    reads.iter().any(|read| read.subject == Subject::MANY)
}
