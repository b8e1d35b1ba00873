//! What a server keeps for one incarnation of a shared database, beside its snapshots.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::Instant,
};

use parking_lot::{Condvar, Mutex};

use crate::{
    backend::postgres::{Head, Logged, Postgres, TurnQueue},
    error::{Error, Result},
    file::Pack,
    hash,
    relation::Change,
};

pub struct Replica {
    pub postgres: Arc<Postgres>,
    pub incarnation: u64,
    /// Names this server's receipt.
    pub writer: u64,
    pub queue: TurnQueue,
    /// The pending commits that no exchange has taken yet. Locked only while the ledger's state is.
    pub unsent: Mutex<Vec<UnsentCommit>>,
    pub manifests: Mutex<Manifests>,
    /// The conflict count: how often the head proved not to be the true one, or a writer was turned away.
    conflicts: AtomicU64,
    others_have_turns: AtomicBool,
    is_ended: AtomicBool,
    exchanges: Mutex<Exchanges>,
    exchanged: Condvar,
}

pub struct Manifests {
    /// The one that the relation map was made from.
    pub adopted: u64,
    /// The one that PostgreSQL was last seen to have.
    pub latest: u64,
    pub is_job_scheduled: bool,
    /// Until then, another server is taken to be at work on the next.
    pub claimed_until: Instant,
}

pub struct UnsentCommit {
    pub logged: Logged,
    pub changes: Vec<Change>,
    pub length: usize,
    pub files: Vec<Arc<Pack>>,
    pub outcome: Arc<OnceLock<Result<()>>>,
}

/// Only a panic leaves the outcome open, and the writer must not wait for ever then.
impl Drop for UnsentCommit {
    fn drop(&mut self) {
        self.outcome.get_or_init(|| Err(Error::InDoubt("the commit was cut short".into())));
    }
}

/// Exchanges with PostgreSQL are numbered from 1, and happen one at a time.
#[derive(Default)]
pub struct Exchanges {
    pub begun: u64,
    /// The last that showed the visible snapshot to be the true head.
    pub confirmed: u64,
    is_under_way: bool,
}

/// The right to change the visible snapshot.
pub struct Exchange<'a>(&'a Replica);

impl Replica {
    pub fn new(postgres: &Arc<Postgres>, head: &Head) -> Replica {
        Replica {
            postgres: postgres.clone(),
            incarnation: head.incarnation,
            writer: hash::random(),
            queue: TurnQueue::default(),
            unsent: Mutex::default(),
            manifests: Mutex::new(Manifests {
                adopted: head.manifest,
                latest: head.manifest,
                is_job_scheduled: false,
                claimed_until: Instant::now(),
            }),
            conflicts: AtomicU64::new(0),
            others_have_turns: AtomicBool::new(false),
            is_ended: AtomicBool::new(false),
            exchanges: Mutex::default(),
            exchanged: Condvar::new(),
        }
    }

    pub fn conflicts(&self) -> u64 {
        self.conflicts.load(SeqCst)
    }

    pub fn count_conflict(&self) {
        self.conflicts.fetch_add(1, SeqCst);
    }

    pub fn is_ended(&self) -> bool {
        self.is_ended.load(SeqCst)
    }

    pub fn end(&self) {
        self.is_ended.store(true, SeqCst);
    }

    pub fn observe(&self, head: &Head) {
        self.others_have_turns.store(head.turns > self.queue.turns(), SeqCst);
        self.manifests.lock().latest = head.manifest;
    }

    /// Turns away a writer whose work would be in vain. Returns the conflict count.
    pub fn admit(&self) -> Result<u64> {
        if self.others_have_turns.load(SeqCst) && self.queue.current().is_none() {
            // The count is what tells `must_repeat` that the writer should queue for a turn, and not fail.
            self.count_conflict();
            return Err(Error::Conflict);
        }
        Ok(self.conflicts())
    }

    pub fn exchanges_begun(&self) -> u64 {
        self.exchanges.lock().begun
    }

    /// Waits to begin an exchange, unless that of another thread does what is needed.
    pub fn exchange_unless(&self, is_done: impl Fn(&Exchanges) -> bool) -> Option<Exchange<'_>> {
        let mut exchanges = self.exchanges.lock();
        self.exchanged.wait_while(&mut exchanges, |exchanges| exchanges.is_under_way && !is_done(exchanges));
        if is_done(&exchanges) {
            return None;
        }
        exchanges.is_under_way = true;
        exchanges.begun += 1;
        Some(Exchange(self))
    }
}

impl Exchange<'_> {
    pub fn confirm(self) {
        let mut exchanges = self.0.exchanges.lock();
        exchanges.confirmed = exchanges.begun;
        // Dropping `self` takes this lock too.
        drop(exchanges);
    }
}

impl Drop for Exchange<'_> {
    fn drop(&mut self) {
        self.0.exchanges.lock().is_under_way = false;
        self.0.exchanged.notify_all();
    }
}
