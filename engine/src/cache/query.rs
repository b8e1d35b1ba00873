//! One query's side of the goal cache: finding entries that hold for its transaction, and making new ones.

use std::sync::{Arc, atomic::AtomicU8};

use hornbase_terms::{Cell, Term};

use super::{
    ClockCache, Content, DatabaseCache, Entry, Key, KeyKind, Profile, TableUse, Validity,
    early_cutoff::{Uses, bytes_of},
    single_flight::Leadership,
};
use crate::deps::{ReadSet, Tracker};

/// The bytes of the entries that hold only inside one transaction, and their share of its memory.
const OWN_ENTRIES: usize = 32 << 20;
const OWN_ENTRIES_SHARE: usize = 12;
/// What an entry takes beside its cells and reads: itself, its allocations and its slot in the cache.
const ENTRY_OVERHEAD: usize = size_of::<Entry>() + 160;

/// What a computation came to, and so what an entry is made of beside its key and its read set.
pub(crate) struct Computed<'a> {
    pub content: Content,
    /// The size of the content.
    pub bytes: usize,
    /// What finding it took, in inferences.
    pub work: u64,
    pub profile: &'a Arc<Profile>,
}

/// By default no entry comes from another query or goes to one.
#[derive(Default)]
pub(crate) struct QueryCache {
    shared: Option<Arc<DatabaseCache>>,
    /// That of the transaction's snapshot.
    generation: u64,
    /// The entries that rest on the transaction's own changes.
    own_entries: Option<ClockCache>,
    uses: Uses,
    /// The last entry that was dropped though it may be revalidated.
    outdated: Option<Arc<Entry>>,
    leadership: Option<Leadership>,
    pub hits: u64,
    pub misses: u64,
}

impl QueryCache {
    /// Shares entries with other queries from now on. `tracker` has seen no change to this generation yet.
    pub fn share(&mut self, tracker: &mut Tracker, shared: Arc<DatabaseCache>, generation: u64) {
        debug_assert_eq!(tracker.clock(), 0);
        tracker.keep_changes();
        self.shared = Some(shared);
        self.generation = generation;
    }

    pub fn shared(&self) -> Option<&Arc<DatabaseCache>> {
        self.shared.as_ref()
    }

    /// That of the transaction's snapshot.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The most bytes that an entry can have and be kept.
    pub fn largest_entry(&self) -> usize {
        self.shared.as_ref().map_or(0, |shared| shared.largest_entry())
    }

    /// An entry that holds for this transaction as it is now.
    pub fn find(&mut self, tracker: &Tracker, key: &Key) -> Option<Arc<Entry>> {
        if let Some(entry) = self.own_entries.as_ref().and_then(|own| own.find(0, key))
            && !tracker.has_outdated(&entry.reads, entry.validity.verified_at())
        {
            entry.validity.extend_to(tracker.clock());
            return Some(entry.clone());
        }
        let entry = self.shared.as_ref()?.find(key, self.generation, &mut self.outdated)?;
        // A shared entry holds for the snapshot, so all of the transaction's changes count against it. The
        // exception has those changes in its key. See `what_an_assumption_does_not_touch_is_shared`.
        let holds = key.kind == KeyKind::Supposing || !tracker.has_outdated(&entry.reads, 0);
        holds.then_some(entry)
    }

    /// An entry takes the place of its computation, whose reads become those of its callers.
    pub fn reuse(&mut self, tracker: &mut Tracker, entry: &Entry) {
        self.count_hit(entry);
        tracker.read_all(&entry.reads);
        for used in &entry.uses {
            self.use_table(tracker, || used.clone());
        }
    }

    pub fn count_hit(&mut self, entry: &Entry) {
        self.hits += 1;
        entry.touch();
        entry.profile.count_hit(entry.work);
    }

    pub fn count_miss(&mut self, profile: &Profile) {
        self.misses += 1;
        profile.count_miss();
    }

    /// Makes an entry of a suspended computation that is cacheable. It is shared if it can be, and else kept
    /// for this transaction.
    pub fn publish(&mut self, tracker: &mut Tracker, key: &Key, read_set: &mut ReadSet, computed: Computed) {
        let Computed { content, bytes, work, profile } = computed;
        debug_assert!(!read_set.is_uncacheable());
        // Spelling out is long, and a query has only one entry of these kinds.
        if matches!(key.kind, KeyKind::Query | KeyKind::Supposing) {
            tracker.spell_out(read_set);
        }
        read_set.compact();
        // Another query must be able to find the same without this one's changes, and to check the read set.
        let is_common = key.kind == KeyKind::Supposing || tracker.is_common(read_set);
        let shared = self.shared.as_ref().filter(|_| is_common && !read_set.has_many());

        let room = (self.largest_entry() / 2).saturating_sub(bytes);
        let uses = self.uses.among(read_set, work, room).unwrap_or_default();
        let reads = read_set.to_sorted(!uses.is_empty());
        let entry = Arc::new(Entry {
            content,
            work,
            content_bytes: bytes,
            kind: key.kind,
            goal: Term::from_flat(key.goal),
            hash: key.hash,
            validity: Validity::at(if shared.is_some() { self.generation } else { read_set.began_at() }),
            bytes: ENTRY_OVERHEAD + bytes + size_of_val::<[Cell]>(key.goal) + reads.bytes() + bytes_of(&uses),
            reads,
            uses: uses.into(),
            references: AtomicU8::new(1),
            profile: profile.clone(),
        });
        match shared {
            Some(shared) => shared.insert(entry, self.generation),
            None => {
                tracker.keep_changes();
                let capacity = OWN_ENTRIES.min(tracker.query_memory() / OWN_ENTRIES_SHARE);
                let own = self.own_entries.get_or_insert_with(|| ClockCache::new(capacity));
                if entry.bytes <= capacity {
                    own.insert(0, entry);
                }
            }
        }
    }

    /// The active computations have used a table, whose reads they have as indirect ones.
    pub fn use_table(&mut self, tracker: &mut Tracker, used: impl FnOnce() -> Arc<TableUse>) {
        if tracker.is_recording() {
            tracker.read_table_use(self.uses.add(self.largest_entry(), used));
        }
    }

    /// How many times the query has come to use a table.
    pub fn table_uses(&self) -> usize {
        self.uses.len()
    }

    /// The entry that [`find`](Self::find) has dropped for this key, if early cutoff may save it.
    pub fn take_outdated(&mut self, tracker: &Tracker, key: &Key) -> Option<Arc<Entry>> {
        // Its direct reads were checked against commits only, so the transaction must have changed nothing.
        self.outdated.take().filter(|entry| tracker.clock() == 0 && entry.has_key(key))
    }

    /// Shares an entry again. `read_set` is of filling its tables, which have come out the same.
    pub fn revalidate(&mut self, tracker: &mut Tracker, entry: &Entry, mut read_set: ReadSet) {
        read_set.extend(entry.reads.direct());
        let computed = Computed {
            content: entry.content.clone(),
            bytes: entry.content_bytes,
            work: entry.work,
            profile: &entry.profile,
        };
        self.publish(tracker, &entry.key(), &mut read_set, computed);
    }

    /// Takes on computing a whole query for all who ask it, or else waits for the query that has.
    pub fn lead_or_wait(&mut self, key: &Key, variant: u64, give_up: impl FnMut() -> bool) {
        let Some(shared) = &self.shared else { return };
        self.leadership = shared.single_flight.try_lead(key.hash ^ variant);
        if self.leadership.is_none() {
            shared.single_flight.wait(key.hash ^ variant, give_up);
        }
    }

    /// Lets the queries that wait for this one go on.
    #[inline]
    pub fn release_waiters(&mut self) {
        self.leadership = None;
    }

    pub fn bytes(&self) -> usize {
        self.uses.bytes() + self.own_entries.as_ref().map_or(0, ClockCache::bytes)
    }

    /// Frees the tables that were kept for early cutoff.
    pub fn discard_uses(&mut self) {
        self.uses.discard();
    }

    /// Frees the entries that hold only inside this transaction.
    pub fn discard_own_entries(&mut self) {
        if let Some(own) = &mut self.own_entries {
            *own = ClockCache::new(own.capacity());
        }
    }
}
