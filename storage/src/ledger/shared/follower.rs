//! The databases of a shared store, and the thread that keeps them level with PostgreSQL.
//!
//! It acts on hints as they come, and polls in case they do not. A poll asks for the heads that changed in the
//! last seconds, so idle databases cost nothing. A commit that took longer than that to land is found because
//! each poll also asks for a few others in rotation, and after any gap in the polling it asks for all.

use std::{
    collections::BTreeMap,
    ops::Bound,
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use hashbrown::HashSet;
use parking_lot::{Mutex, RwLock};

use super::{SharedLedger, reading::LogReader};
use crate::{
    backend::{
        Files,
        postgres::{Head, Postgres},
    },
    error::{Error, Result},
    fast_path::RunMode,
    file::Volume,
    hash,
    ledger::{
        ledgers::{DEFAULT, Ledgers},
        replica::Replica,
        state::{Ledger, LedgerState, Log},
    },
};

const POLL: Duration = Duration::from_millis(200);
/// Polls further apart than this could miss a change.
const GAP: Duration = Duration::from_millis(1500);
const ROTATION: usize = 16;
/// How often the version of the tables is checked.
const PROBE: Duration = Duration::from_secs(2);

pub struct Follower {
    postgres: Arc<Postgres>,
    volume: Arc<Volume>,
    ledgers: RwLock<BTreeMap<String, Arc<Ledger>>>,
    /// Held while a database is read in, so that each incarnation is read once.
    opening: Mutex<()>,
}

/// What the thread remembers between polls.
#[derive(Default)]
struct Rounds {
    /// When the last poll that succeeded began, and the count of outages then.
    polled: Option<(Instant, u64)>,
    /// The last name of the rotation.
    rotated: String,
    probed_at: Option<Instant>,
    kept_at: Option<Instant>,
    sweeper: Option<JoinHandle<()>>,
}

impl Follower {
    /// Reads in every database, and follows them until it is closed.
    pub fn start(postgres: Arc<Postgres>, volume: &Arc<Volume>) -> Result<Arc<Follower>> {
        let follower = Arc::new(Follower {
            postgres,
            volume: volume.clone(),
            ledgers: RwLock::default(),
            opening: Mutex::default(),
        });
        let mut rounds = Rounds::default();
        let running = follower.clone();
        follower.poll(&mut rounds)?;
        let thread =
            thread::Builder::new().name("hornbase-follower".into()).spawn(move || running.run(rounds));
        thread.map_err(|error| Error::io("start a thread", &error))?;
        Ok(follower)
    }

    fn run(&self, mut rounds: Rounds) {
        let mut next_poll = Instant::now() + POLL;
        while !self.postgres.is_closed() {
            let hinted = self.postgres.hints.take(next_poll.saturating_duration_since(Instant::now()));
            // Why PostgreSQL is away is in the log already.
            let _ = hinted.iter().try_for_each(|name| self.update(name));
            if Instant::now() >= next_poll {
                next_poll = Instant::now() + POLL;
                let _ = self.poll(&mut rounds).and_then(|()| self.tidy(&mut rounds));
            }
        }
    }

    fn poll(&self, rounds: &mut Rounds) -> Result<()> {
        if is_time(&mut rounds.probed_at, PROBE) || self.postgres.failure().is_some() {
            self.postgres.probe()?;
        }
        let began = Instant::now();
        let outages = self.postgres.outages();
        // Recent heads are enough only if the last poll saw all before them. An outage may hide a failover, which
        // changes heads without making them recent. See `polling_finds_changes_without_hints`.
        let is_unbroken =
            rounds.polled.take().is_some_and(|(at, earlier)| at.elapsed() < GAP && earlier == outages);
        let asked = self.rotate(&mut rounds.rotated, if is_unbroken { ROTATION } else { usize::MAX });
        let heads = if is_unbroken { self.postgres.recent_heads(&asked)? } else { self.postgres.heads()? };
        let found: HashSet<&String> = heads.iter().map(|head| &head.name).collect();
        let changed = heads.iter().filter(|head| !self.is_level_with(head)).map(|head| &head.name);
        changed
            .chain(asked.iter().filter(|name| !found.contains(name)))
            .try_for_each(|name| self.update(name))?;
        rounds.polled = Some((began, outages));
        Ok(())
    }

    /// The next so many names, going round.
    fn rotate(&self, last: &mut String, count: usize) -> Vec<String> {
        let ledgers = self.ledgers.read();
        let round = ledgers.range::<str, _>((Bound::Excluded(&**last), Bound::Unbounded)).chain(&*ledgers);
        let names: Vec<String> = round.take(count.min(ledgers.len())).map(|(name, _)| name.clone()).collect();
        *last = names.last().cloned().unwrap_or_default();
        names
    }

    fn is_level_with(&self, head: &Head) -> bool {
        let ledger = self.ledgers.read().get(&head.name).cloned();
        let shared = ledger.as_ref().and_then(SharedLedger::of);
        shared.map_or(head.is_removed, |shared| shared.is_level_with(head) && !shared.replica.is_ended())
    }

    /// A sweep has a thread of its own, as it can take minutes.
    fn tidy(&self, rounds: &mut Rounds) -> Result<()> {
        if !is_time(&mut rounds.kept_at, self.postgres.upkeep_period()) {
            return Ok(());
        }
        self.postgres.keep_files()?;
        if rounds.sweeper.as_ref().is_none_or(JoinHandle::is_finished) {
            let postgres = self.postgres.clone();
            let sweep = move || match postgres.sweep() {
                Err(error) if postgres.failure().is_none() => tracing::warn!(%error, "upkeep failed"),
                _ => {}
            };
            rounds.sweeper = thread::Builder::new().name("hornbase-sweeper".into()).spawn(sweep).ok();
        }
        Ok(())
    }

    /// Fails only if PostgreSQL is away: one damaged database must not hold up the rest.
    fn update(&self, name: &str) -> Result<()> {
        let caught_up = panic::catch_unwind(AssertUnwindSafe(|| self.catch_up(name)));
        match caught_up.unwrap_or_else(|_| Err(Error::Io("it panicked".into()))) {
            Err(error) if self.postgres.failure().is_some() => return Err(error),
            Err(error) => tracing::warn!(%error, database = name, "cannot follow the log"),
            Ok(_) => {}
        }
        Ok(())
    }

    fn known(&self, name: &str) -> Option<Arc<Ledger>> {
        let is_live =
            |ledger: &&Arc<Ledger>| SharedLedger::of(ledger).is_some_and(|shared| !shared.replica.is_ended());
        self.ledgers.read().get(name).filter(is_live).cloned()
    }

    /// The database that has the name now, at its true head.
    fn catch_up(&self, name: &str) -> Result<Option<Arc<Ledger>>> {
        self.known(name).as_ref().and_then(SharedLedger::of).map_or(Ok(()), SharedLedger::catch_up)?;
        self.find(name, &RunMode::Blocking)
    }

    fn find(&self, name: &str, mode: &RunMode) -> Result<Option<Arc<Ledger>>> {
        if let Some(ledger) = self.known(name) {
            return Ok(Some(ledger));
        }
        mode.allow_blocking()?;
        let _alone = self.opening.lock();
        while self.known(name).is_none() {
            let Some((head, snapshot)) = LogReader::new(&self.postgres, &self.volume, name).manifest()?
            else {
                let _ended = self.ledgers.write().remove(name);
                return Ok(None);
            };
            let log = Log::Shared(Box::new(Replica::new(&self.postgres, &head)));
            let ledger = Ledger::new(
                name,
                &self.volume,
                log,
                LedgerState { head: snapshot, ..LedgerState::default() },
            );
            // No reader may begin on the bare manifest, which can be older than a commit that it was told of.
            if head.generation > head.checkpointed {
                SharedLedger::of(&ledger).map_or(Ok(()), SharedLedger::catch_up)?;
            }
            if let Some(shared) = SharedLedger::of(&ledger) {
                shared.schedule_warming();
            }
            let _ended = self.ledgers.write().insert(name.into(), ledger);
        }
        Ok(self.ledgers.read().get(name).cloned())
    }

    fn head(&self, name: &str) -> Result<Option<Head>> {
        Ok(self.postgres.tail(name, 0, 0)?.map(|tail| tail.head))
    }
}

impl Ledgers for Follower {
    fn get(&self, name: &str, mode: &RunMode) -> Result<Arc<Ledger>> {
        self.find(name, mode)?.ok_or_else(|| Error::NotFound(name.into()))
    }

    /// While PostgreSQL is away, those that this server knows of.
    fn names(&self) -> Vec<String> {
        let Ok(heads) = self.postgres.heads() else { return self.ledgers.read().keys().cloned().collect() };
        let mut names =
            Vec::from_iter(heads.into_iter().filter(|head| !head.is_removed).map(|head| head.name));
        names.sort();
        names
    }

    fn create(&self, name: &str) -> Result<bool> {
        let is_created = loop {
            let old = self.head(name)?;
            if old.as_ref().is_some_and(|head| !head.is_removed) {
                break false;
            } else if self.postgres.renew(name, old.map(|old| old.incarnation), hash::random(), false)? {
                break true;
            }
        };
        // It has been done, whatever becomes of this.
        let _ = self.update(name);
        Ok(is_created)
    }

    fn remove(&self, name: &str) -> Result<u64> {
        loop {
            let head = self.head(name)?.filter(|head| !head.is_removed);
            let head = head.ok_or_else(|| Error::NotFound(name.into()))?;
            if self.postgres.renew(name, Some(head.incarnation), hash::random(), name != DEFAULT)? {
                let _ = self.update(name);
                // Commits may have come in between.
                let after = self.head(name).ok().flatten();
                return Ok(after.map_or(head.generation + 1, |after| after.checkpointed));
            }
        }
    }

    fn failure(&self) -> Option<Error> {
        self.postgres.failure()
    }

    fn close(&self) -> Result<()> {
        self.postgres.close();
        Ok(())
    }
}

/// Says true, and starts counting again, once in each period.
fn is_time(last: &mut Option<Instant>, period: Duration) -> bool {
    let is_due = last.is_none_or(|last| last.elapsed() >= period);
    if is_due {
        *last = Some(Instant::now());
    }
    is_due
}
