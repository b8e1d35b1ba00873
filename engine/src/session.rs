//! What queries, updates and loads share: a machine on a transaction, within limits.

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use hornbase_storage::{Db, Lock, Transaction};
use hornbase_terms::{Build, Cell, atom};

use crate::{
    cache::{Cache, DatabaseCache, Tracker},
    cancel::Cancel,
    catalog::{Settings, declaration::CachePolicy},
    error::{Error, Result},
    explain,
    library::SYSTEM,
    machine::{Limits, Machine, Signal, Stop, Writes},
    memory::Pool,
    options::Options,
};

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
    pub cache: Arc<DatabaseCache>,
    pub common: Arc<Common>,
    pub cancel: Cancel,
    pub timeout: Duration,
}

impl Session {
    /// Limits whose time starts now.
    pub fn limits(&self) -> Limits {
        Limits { deadline: Instant::now().checked_add(self.timeout), ..self.untimed_limits() }
    }

    pub fn untimed_limits(&self) -> Limits {
        Limits {
            deadline: None,
            memory: self.memory(),
            pool: self.common.pool.clone(),
            cancelled: self.cancel.0.clone(),
        }
    }

    /// The most that one query may hold. It is never more than it could get if it ran alone.
    pub fn memory(&self) -> usize {
        self.common.options.query_memory.min(self.common.pool.ceiling(0))
    }

    pub fn machine(&self, mut txn: Transaction, limits: Limits, writes: Writes) -> Result<Box<Machine>> {
        txn.use_indexes(self.common.options.use_indexes);
        let settings = Settings::of(&mut txn)?;
        let mut machine = Machine::new(&SYSTEM, txn, limits, settings);
        machine.writes = writes;
        machine.evaluators.may_use_set_mode = self.common.options.use_set_mode;
        self.common.options.standard_input.inspect(|input| machine.streams.set_lazy_input(input));
        Ok(machine)
    }

    /// Lets a new machine, whose transaction has changed nothing yet, use the goal cache.
    pub fn use_cache(&self, machine: &mut Machine) {
        let options = &self.common.options;
        if options.goal_cache > 0 {
            machine.caching.tracker = Tracker::new(Some(self.cache.clone()), machine.txn.generation());
            machine.caching.policy =
                if options.cache_always { CachePolicy::Always } else { CachePolicy::Auto };
        }
    }

    /// Takes the writer's lock. False if others have committed since the transaction began.
    pub fn lock(&self, txn: &mut Transaction, deadline: Option<Instant>) -> Result<bool> {
        match txn.lock(|| {
            self.cancel.is_cancelled() || deadline.is_some_and(|deadline| Instant::now() >= deadline)
        })? {
            Lock::Fresh => Ok(true),
            Lock::Stale => Ok(false),
            Lock::TimedOut => self.cancel.check().and(Err(explain::timeout(self.timeout))),
        }
    }

    pub fn explain(&self, machine: &mut Machine, signal: impl Into<Signal>) -> Error {
        let stop = match signal.into() {
            Signal::Stop(stop) => *stop,
            Signal::Throw(ball) => machine.export(ball).map_or(Stop::Memory, Stop::Exception),
        };
        match stop {
            Stop::Storage(hornbase_storage::Error::Interrupted) => {
                self.cancel.check().err().unwrap_or_else(|| explain::timeout(self.timeout))
            }
            stop => explain::stop(machine, stop, self.timeout, self.memory()),
        }
    }
}

impl Machine {
    /// A call of the library's own predicate, whatever the program defines.
    pub(crate) fn library_goal(&mut self, name: &str, args: &[Cell]) -> Cell {
        let goal = self.compound(name, args);
        self.heap.compound(atom::LIBRARY, &[goal])
    }
}
