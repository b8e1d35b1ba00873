//! One database in memory: its snapshots, its locks, and the files that it keeps.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use hashbrown::HashMap;
use parking_lot::{ArcMutexGuard, Condvar, Mutex, RawMutex};

#[cfg(feature = "postgres")]
use super::replica::Replica;
use super::{
    feed::{Changed, Commit, Listener},
    own_log::{OwnLog, Ticket},
};
use crate::{
    error::{Error, Result},
    file::{Kept, Pack, Volume},
    relation::{Change, RelationMap},
};

/// How often a writer that waits for the lock asks whether it should give up.
const LOCK_POLL: Duration = Duration::from_millis(5);

pub struct WriterLock {
    _guard: ArcMutexGuard<RawMutex, ()>,
    /// The conflict count of a shared database when the lock was taken.
    pub(super) conflicts: u64,
}

/// One version of a database under MVCC. It is immutable, so readers need no lock.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub generation: u64,
    /// Tells apart the commits that have tried to make this generation.
    pub stamp: u64,
    /// When its last commit was made, in microseconds since 1970. It is 0 if format 1 made that commit.
    pub time: u64,
    /// It has commits that may yet lose to another server's.
    pub is_tentative: bool,
    pub relation_map: RelationMap,
}

/// Where commits are made durable.
pub(super) enum Log {
    Own(Arc<OwnLog>),
    #[cfg(feature = "postgres")]
    Shared(Box<Replica>),
}

/// Locks are taken in the order of the fields.
pub struct Ledger {
    pub name: String,
    pub volume: Arc<Volume>,
    pub attachment: crate::clause::Shared,
    pub(super) log: Log,
    writer: Arc<Mutex<()>>,
    pub(super) checkpointing: Mutex<()>,
    /// Held while commits are shown, so that listeners hear of them in order.
    pub(super) publishing: Mutex<()>,
    pub(super) state: Mutex<LedgerState>,
    visible: Mutex<Snapshot>,
    advanced: Condvar,
}

#[derive(Default)]
pub(super) struct LedgerState {
    pub head: Snapshot,
    /// Makes the head durable.
    pub ticket: Ticket,
    /// Commits that are not yet visible, in order.
    pub pending: VecDeque<Pending>,
    pub listeners: Arc<Vec<Listener>>,
    /// While a checkpoint runs, the changes since its snapshot.
    pub concurrent_changes: Option<Vec<Change>>,
    pub backlog: Backlog,
    pub files: Claims,
    pub is_removed: bool,
}

pub(super) struct Pending {
    pub snapshot: Snapshot,
    pub commit: Commit,
    /// Those who listened when it was made.
    pub listeners: Arc<Vec<Listener>>,
}

/// What has happened since the last checkpoint began.
#[derive(Default)]
pub(super) struct Backlog {
    records: usize,
    bytes: usize,
    /// Segments came or went, or a layout changed.
    is_reshaped: bool,
    pub is_scheduled: bool,
}

/// The files that the log or the manifest may name, each with the last generation that did.
#[derive(Default)]
pub(super) struct Claims(HashMap<u64, (Kept, u64)>);

impl Backlog {
    /// A start replays at most about this much.
    const MAX_RECORDS: usize = 8192;
    const MAX_BYTES: usize = 1 << 20;

    pub fn add(&mut self, changes: &[Change], bytes: usize) {
        self.records += 1;
        self.bytes += bytes;
        self.is_reshaped |= changes.iter().any(|change| change.moves_parts() || change.layout.is_some());
    }

    pub fn merge(&mut self, other: &Backlog) {
        self.records += other.records;
        self.bytes += other.bytes;
        self.is_reshaped |= other.is_reshaped;
    }

    pub fn needs_checkpoint(&self) -> bool {
        self.is_reshaped || self.records >= Self::MAX_RECORDS || self.bytes >= Self::MAX_BYTES
    }
}

impl Snapshot {
    /// A database with no clauses, made now.
    pub(super) fn empty(generation: u64) -> Snapshot {
        Snapshot { generation, time: Snapshot::default().next_time(), ..Snapshot::default() }
    }

    /// The time for a commit that follows this snapshot. It is later than the snapshot's even if the clock has
    /// stepped back, so that times and generations put commits in the same order.
    pub(super) fn next_time(&self) -> u64 {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        now.max(self.time.saturating_add(1))
    }

    pub fn is_same_as(&self, other: &Snapshot) -> bool {
        (self.generation, self.stamp) == (other.generation, other.stamp)
    }
}

impl LedgerState {
    /// What a commit of these changes would make of the head, and what listeners would hear.
    pub fn draw_up(&self, stamp: u64, time: u64, changes: &[Change]) -> Result<(Snapshot, Commit)> {
        let generation = self.head.generation + 1;
        let mut relation_map = self.head.relation_map.clone();
        changes.iter().try_for_each(|change| relation_map.apply(change))?;
        // Describing a change can read segments, which is wasted if no one listens.
        let heard = changes.iter().filter(|_| !self.listeners.is_empty());
        let changes = Changed::describe_all(&self.head.relation_map, heard)?;
        let snapshot = Snapshot { generation, stamp, time, is_tentative: false, relation_map };
        Ok((snapshot, Commit { changes, ..Commit::at(generation) }))
    }

    pub fn advance(&mut self, snapshot: Snapshot, commit: Commit) {
        self.head = snapshot.clone();
        self.pending.push_back(Pending { snapshot, commit, listeners: self.listeners.clone() });
    }

    /// Takes note of a commit for the next checkpoint, and for one that is under way.
    pub fn note(&mut self, changes: Vec<Change>, bytes: usize) {
        self.backlog.add(&changes, bytes);
        if let Some(concurrent_changes) = &mut self.concurrent_changes {
            concurrent_changes.extend(changes);
        }
    }
}

impl Claims {
    pub fn claim(&mut self, pack: &Arc<Pack>, generation: u64) {
        let (_, last) = self.0.entry(pack.number).or_insert_with(|| (Kept::new(pack), generation));
        *last = generation.max(*last);
    }

    /// Takes out the claims on the files that `is_unused`, given a number and a generation, picks.
    pub fn take(&mut self, is_unused: impl Fn(u64, u64) -> bool) -> Vec<Kept> {
        self.0.extract_if(|&file, (_, last)| is_unused(file, *last)).map(|(_, (kept, _))| kept).collect()
    }
}

impl Ledger {
    pub(super) fn new(name: &str, volume: &Arc<Volume>, log: Log, state: LedgerState) -> Arc<Ledger> {
        Arc::new(Ledger {
            name: name.into(),
            attachment: Default::default(),
            volume: volume.clone(),
            log,
            writer: Arc::default(),
            checkpointing: Mutex::default(),
            publishing: Mutex::default(),
            visible: Mutex::new(state.head.clone()),
            state: Mutex::new(state),
            advanced: Condvar::new(),
        })
    }

    pub fn is_shared(&self) -> bool {
        !matches!(self.log, Log::Own(_))
    }

    pub fn visible(&self) -> Snapshot {
        self.visible.lock().clone()
    }

    pub fn generation(&self) -> u64 {
        self.visible.lock().generation
    }

    /// For the holder of the writer's lock.
    pub fn head(&self) -> Snapshot {
        let state = self.state.lock();
        // With a log of its own a pending commit cannot lose, as no other process appends.
        let is_tentative = self.is_shared() && !state.pending.is_empty();
        Snapshot { is_tentative, ..state.head.clone() }
    }

    pub fn wait_for(&self, generation: u64, timeout: Duration) -> bool {
        let deadline = Instant::now() + timeout.min(Duration::from_secs(1 << 30));
        let mut visible = self.visible.lock();
        self.advanced.wait_while_until(&mut visible, |visible| visible.generation < generation, deadline);
        visible.generation >= generation
    }

    /// Returns the generation after which the listener hears of every commit.
    pub fn subscribe(&self, listener: Listener) -> u64 {
        let mut state = self.state.lock();
        Arc::make_mut(&mut state.listeners).push(listener);
        state.head.generation
    }

    /// Takes the writer's lock, unless told to give up.
    pub fn lock(&self, mut give_up: impl FnMut() -> bool) -> Result<Option<WriterLock>> {
        loop {
            if let Some(lock) = self.writer.try_lock_arc_for(LOCK_POLL) {
                self.check_writable(&self.state.lock())?;
                let conflicts = match &self.log {
                    Log::Own(_) => 0,
                    #[cfg(feature = "postgres")]
                    Log::Shared(replica) => replica.admit()?,
                };
                return Ok(Some(WriterLock { _guard: lock, conflicts }));
            }
            if give_up() {
                return Ok(None);
            }
        }
    }

    pub(super) fn check_writable(&self, state: &LedgerState) -> Result<()> {
        match &self.log {
            _ if state.is_removed => Err(Error::NotFound(self.name.clone())),
            Log::Own(log) => log.check_writable(),
            #[cfg(feature = "postgres")]
            Log::Shared(replica) => replica.postgres.failure().map_or(Ok(()), Err),
        }
    }

    /// Tells listeners of the commits up to a generation, which are durable, and shows each to readers.
    pub(super) fn announce(&self, generation: u64) {
        let _in_order = self.publishing.lock();
        loop {
            let next = self.state.lock().pending.pop_front_if(|next| next.commit.generation <= generation);
            let Some(Pending { snapshot, commit, listeners }) = next else { return };
            // The goal cache must know what a commit outdates before any query can begin on it.
            // See `listeners_hear_of_each_commit_before_readers_see_it`.
            for listener in listeners.iter() {
                listener(&commit);
            }
            self.show(snapshot);
        }
    }

    pub(super) fn show(&self, snapshot: Snapshot) {
        // The old snapshot may be the last to hold much memory, and is freed outside the lock.
        let _old = std::mem::replace(&mut *self.visible.lock(), snapshot);
        self.advanced.notify_all();
    }
}
