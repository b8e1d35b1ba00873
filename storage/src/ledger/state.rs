//! One database in memory: its snapshots, its locks, and the files that it keeps.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use hashbrown::HashMap;
use parking_lot::{ArcMutexGuard, Condvar, Mutex, RawMutex};

use super::feed::{Commit, Listener};
use crate::{
    error::{Error, Result},
    file::{Kept, Pack, Ticket, Volume},
    relation::{Catalog, Change},
};

/// How often a writer that waits for the lock asks whether it should give up.
const LOCK_POLL: Duration = Duration::from_millis(5);

pub type WriterLock = ArcMutexGuard<RawMutex, ()>;

#[derive(Clone, Default)]
pub struct Snapshot {
    pub generation: u64,
    pub catalog: Catalog,
}

/// Locks are taken in the order of the fields.
pub struct Ledger {
    pub name: String,
    pub volume: Arc<Volume>,
    pub attachment: crate::clause::Shared,
    writer: Arc<Mutex<()>>,
    pub(super) checkpointing: Mutex<()>,
    /// Held while commits are shown, so that listeners hear of them in order.
    pub(super) publishing: Mutex<()>,
    pub(super) state: Mutex<State>,
    visible: Mutex<Snapshot>,
    advanced: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    pub head: Snapshot,
    /// Makes the head durable.
    pub ticket: Ticket,
    /// Commits that are not yet visible, in order.
    pub pending: VecDeque<Pending>,
    pub listeners: Arc<Vec<Listener>>,
    /// While a checkpoint runs, the changes since its snapshot.
    pub journal: Option<Vec<Change>>,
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

    pub fn needs_checkpoint(&self) -> bool {
        self.is_reshaped || self.records >= Self::MAX_RECORDS || self.bytes >= Self::MAX_BYTES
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
    pub(super) fn new(name: &str, volume: &Arc<Volume>, state: State) -> Arc<Ledger> {
        Arc::new(Ledger {
            name: name.into(),
            attachment: Default::default(),
            volume: volume.clone(),
            writer: Arc::default(),
            checkpointing: Mutex::default(),
            publishing: Mutex::default(),
            visible: Mutex::new(state.head.clone()),
            state: Mutex::new(state),
            advanced: Condvar::new(),
        })
    }

    pub fn visible(&self) -> Snapshot {
        self.visible.lock().clone()
    }

    pub fn generation(&self) -> u64 {
        self.visible.lock().generation
    }

    /// For the holder of the writer's lock.
    pub fn head(&self) -> Snapshot {
        self.state.lock().head.clone()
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

    /// Takes the writer's lock and returns it with the head's generation, unless told to give up.
    pub fn lock(&self, mut give_up: impl FnMut() -> bool) -> Result<Option<(WriterLock, u64)>> {
        loop {
            if let Some(lock) = self.writer.try_lock_arc_for(LOCK_POLL) {
                let state = self.state.lock();
                self.check_writable(&state)?;
                return Ok(Some((lock, state.head.generation)));
            }
            if give_up() {
                return Ok(None);
            }
        }
    }

    pub(super) fn check_writable(&self, state: &State) -> Result<()> {
        if state.is_removed { Err(Error::NotFound(self.name.clone())) } else { self.volume.check_writable() }
    }

    pub(super) fn show(&self, snapshot: Snapshot) {
        // The old snapshot may be the last to hold much memory, and is freed outside the lock.
        let _old = std::mem::replace(&mut *self.visible.lock(), snapshot);
        self.advanced.notify_all();
    }
}
