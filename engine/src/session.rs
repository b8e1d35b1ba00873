//! What queries, updates and loads share: a machine on a transaction, within limits.

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use hornbase_storage::{Db, Lock, RunMode, Transaction, WriteAttempt};
use hornbase_terms::{Cell, atom};

use crate::{
    cache::Cache,
    cancel::Cancel,
    catalog::{Settings, declaration::CachePolicy},
    diagnostics,
    error::{Code, Error, Result},
    feed,
    library::SYSTEM,
    machine::{Limits, Machine, Signal, Stop, Writes},
    memory::Pool,
    options::Options,
};

/// The memory of a query on the fast path, which also bounds the size of its reply.
const FAST_PATH_MEMORY: usize = 64 << 10;

/// How much longer than its timeout a request may take, for restarts and for its constraints. It leaves a
/// twentieth for noticing the deadline, so that the whole takes at most one and a half timeouts.
const OVERTIME: (u32, u32) = (9, 20);

/// What all the databases of a store have in common.
pub struct Common {
    pub store: hornbase_storage::Store,
    pub options: Options,
    pub cache: Arc<Cache>,
    pub pool: Arc<Pool>,
    /// `None` in memory.
    pub folder: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Session {
    pub db: Db,
    pub attached: Arc<feed::Attached>,
    pub common: Arc<Common>,
    pub cancel: Cancel,
    pub timeout: Duration,
    pub mode: RunMode,
}

impl Session {
    /// Limits whose time starts now.
    pub fn limits(&self) -> Limits {
        Limits { deadline: Instant::now().checked_add(self.timeout), ..self.untimed_limits() }
    }

    /// When a request that began then must end, however often it has had to start again.
    pub fn cutoff(&self, began: Instant) -> Option<Instant> {
        began.checked_add(self.timeout)?.checked_add(self.timeout / OVERTIME.1 * OVERTIME.0)
    }

    /// Limits whose time starts now, and ends at a request's cutoff at the latest.
    pub fn limits_until(&self, cutoff: Option<Instant>) -> Limits {
        let limits = self.limits();
        Limits { deadline: limits.deadline.into_iter().chain(cutoff).min(), ..limits }
    }

    /// A moment shortly before the last at which such a request can start again with a whole timeout.
    pub fn last_free_restart(&self, began: Instant) -> Option<Instant> {
        began.checked_add(self.timeout / OVERTIME.1 * (OVERTIME.0 - 1))
    }

    pub fn untimed_limits(&self) -> Limits {
        Limits {
            deadline: None,
            memory: self.memory(),
            pool: self.common.pool.clone(),
            cancelled: self.cancel.0.clone(),
            mode: self.mode.clone(),
        }
    }

    /// The most that one query may hold. It is never more than it could get if it ran alone.
    pub fn memory(&self) -> usize {
        let most = if self.mode.is_fast_path() { FAST_PATH_MEMORY } else { self.common.pool.ceiling(0) };
        self.common.options.query_memory.min(most)
    }

    pub fn machine(&self, mut txn: Transaction, limits: Limits, writes: Writes) -> Result<Box<Machine>> {
        txn.run_in(limits.mode.clone());
        txn.use_indexes(self.common.options.use_indexes);
        let settings = Settings::of(&mut txn)?;
        let mut machine = Machine::new(&SYSTEM, txn, limits, settings);
        machine.context.writes = writes;
        machine.context.evaluators.may_use_set_mode = self.common.options.use_set_mode;
        if let Some(input) = self.common.options.standard_input {
            machine.context.streams.set_lazy_input(input);
        }
        Ok(machine)
    }

    /// Lets a new machine, whose transaction has changed nothing yet, use the goal cache.
    pub fn use_cache(&self, machine: &mut Machine) {
        let options = &self.common.options;
        // A tentative snapshot has a commit that may yet lose, and its generation would then mean another
        // state.
        if options.goal_cache > 0 && !machine.context.txn.is_tentative() {
            machine.context.caching.share(self.attached.cache.clone(), machine.context.txn.generation());
            machine.context.caching.policy =
                if options.cache_always { CachePolicy::Always } else { CachePolicy::Auto };
        }
    }

    /// Takes the writer's lock. False if others have committed since the transaction began.
    pub fn lock(&self, txn: &mut Transaction, deadline: Option<Instant>) -> Result<bool> {
        let began = Instant::now();
        match txn.lock(|| self.is_over(deadline))? {
            Lock::Fresh => Ok(true),
            Lock::Stale => Ok(false),
            Lock::TimedOut => self.cancel.check().and(Err(self.timeout_after_waiting(began.elapsed()))),
        }
    }

    fn timeout_after_waiting(&self, wait: Duration) -> Error {
        let mut error = diagnostics::timeout(self.timeout);
        error.message += &format!(", after a wait of {wait:.1?} for the writer's lock");
        error.with_hint("another request was changing this database: try again, and keep slow work out of queries that write")
    }

    fn is_over(&self, deadline: Option<Instant>) -> bool {
        self.cancel.is_cancelled() || deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn why_over(&self) -> Error {
        self.cancel.check().err().unwrap_or_else(|| diagnostics::timeout(self.timeout))
    }

    /// Takes in what other servers have committed so far.
    pub fn catch_up(&mut self) -> Result<()> {
        self.db.catch_up()?;
        self.follow_name().map(drop)
    }

    /// In a shared store, moves on to the database that has taken this one's name, and says whether one has.
    pub fn follow_name(&mut self) -> Result<bool> {
        let Some(db) = self.db.successor(&self.mode)? else { return Ok(false) };
        self.attached = feed::attach(&db, &self.common.cache);
        self.db = db;
        Ok(true)
    }

    /// Runs a transaction that writes, and runs it again for as long as other servers get in its way.
    pub fn write<T>(
        &mut self,
        deadline: Option<Instant>,
        mut transaction: impl FnMut(&Session) -> Result<T>,
    ) -> Result<T> {
        let mut attempt = self.db.attempt();
        loop {
            let outcome = transaction(self);
            if !(outcome.as_ref().is_err_and(may_be_undeserved)
                && self.must_repeat(&mut attempt, deadline)?)
            {
                return outcome;
            }
        }
    }

    /// Whether a transaction that has let go of the writer's lock without a commit must be run again: because
    /// its commit lost, or because what it saw was not the true state of the database.
    pub fn must_repeat(&mut self, attempt: &mut WriteAttempt, deadline: Option<Instant>) -> Result<bool> {
        let must_repeat = match self.db.must_repeat(attempt, || self.is_over(deadline)) {
            Err(hornbase_storage::Error::Interrupted) => return Err(self.why_over()),
            known => known?,
        };
        if must_repeat && self.follow_name()? {
            *attempt = self.db.attempt();
        }
        Ok(must_repeat)
    }

    /// The error for whatever has ended a goal, with its likely cause and cure.
    pub fn diagnose(&self, machine: &mut Machine, signal: impl Into<Signal>) -> Error {
        let stop = match signal.into() {
            Signal::Stop(stop) => *stop,
            Signal::Throw(ball) => machine.export(ball).map_or(Stop::Memory, Stop::Exception),
        };
        match stop {
            Stop::Storage(hornbase_storage::Error::Interrupted) => self.why_over(),
            Stop::Timeout if machine.context.lock_wait() > self.timeout / 10 => {
                self.timeout_after_waiting(machine.context.lock_wait())
            }
            stop => diagnostics::stop(machine, stop, self.timeout, self.memory()),
        }
    }
}

/// Whether another server's commits could be the cause. A commit that is in doubt must never be repeated.
pub fn may_be_undeserved(error: &Error) -> bool {
    use Code::{Cancelled, DiskFull, Overloaded, Timeout, Unavailable};
    !matches!(error.code, Unavailable | Overloaded | DiskFull | Timeout | Cancelled)
}

impl Machine {
    /// A call of the library's own predicate, whatever the program defines.
    pub(crate) fn library_goal(&mut self, name: &str, args: &[Cell]) -> Cell {
        let goal = self.compound(name, args);
        self.core.heap.compound(atom::LIBRARY, &[goal])
    }
}
