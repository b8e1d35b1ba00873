//! A store, and its named databases.

use std::{path::PathBuf, sync::Arc, time::Duration};

use crate::{
    backend::{Backend, Local, Memory},
    error::{Error, Result},
    fast_path::RunMode,
    file::Volume,
    layout::Residency,
    ledger::{Commit, DEFAULT, Ledger, Ledgers, Owner, WriteAttempt},
    stage::Stage,
    stopped::STEPS,
    transaction::Transaction,
};

#[derive(Clone, Debug)]
pub struct Options {
    /// None for a store in memory, which keeps nothing.
    pub directory: Option<PathBuf>,
    /// For predicates that declare none.
    pub residency: Residency,
    pub page_cache_bytes: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options { directory: None, residency: Residency::Memory, page_cache_bytes: 256 << 20 }
    }
}

/// A handle on an open store. The store closes when the last handle on it, on a database of it or
/// on a transaction is dropped.
#[derive(Clone)]
pub struct Store(Arc<OpenStore>);

/// Closes the store when dropped. Background jobs hold the volume, but never this.
struct OpenStore {
    volume: Arc<Volume>,
    ledgers: Arc<dyn Ledgers>,
}

impl OpenStore {
    fn close(&self) -> Result<()> {
        self.volume.worker.stop();
        self.ledgers.close()
    }
}

impl Drop for OpenStore {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            tracing::warn!(%error, "the store did not close cleanly");
        }
    }
}

impl Store {
    /// Opens a store, or makes it.
    pub fn open(options: Options) -> Result<Store> {
        match &options.directory {
            Some(folder) => Store::on(Arc::new(Local::open(folder, STEPS)?), &options),
            None => Store::on(Arc::new(Memory::default()), &options),
        }
    }

    pub fn in_memory() -> Store {
        Store::open(Options::default()).expect("a store in memory does no input or output")
    }

    /// Joins the servers that share the store at a PostgreSQL URL, or makes it. `cache` is a folder for copies
    /// of its files, and `options.directory` is not used.
    #[cfg(feature = "postgres")]
    pub fn connect(url: &str, cache: &std::path::Path, options: &Options) -> Result<Store> {
        use crate::{backend::postgres::Postgres, ledger::Follower};

        let postgres = Arc::new(Postgres::connect(url, cache)?);
        let volume = Volume::new(postgres.clone(), options.residency, options.page_cache_bytes);
        Store::of(Follower::start(postgres, &volume)?, volume)
    }

    pub(crate) fn on(backend: Arc<dyn Backend>, options: &Options) -> Result<Store> {
        let volume = Volume::new(backend.clone(), options.residency, options.page_cache_bytes);
        Store::of(Arc::new(Owner::start(backend, &volume)?), volume)
    }

    fn of(ledgers: Arc<dyn Ledgers>, volume: Arc<Volume>) -> Result<Store> {
        let store = Store(Arc::new(OpenStore { volume, ledgers }));
        store.create(DEFAULT)?;
        Ok(store)
    }

    /// In a shared store, a name that this server does not know is looked up in PostgreSQL.
    pub fn database(&self, name: &str) -> Result<Db> {
        self.database_in(name, &RunMode::Blocking)
    }

    /// Like [`database`](Store::database), but on the fast path it gives up rather than ask PostgreSQL.
    pub fn database_in(&self, name: &str, mode: &RunMode) -> Result<Db> {
        check_name(name)?;
        Ok(Db { ledger: self.0.ledgers.get(name, mode)?, store: self.clone() })
    }

    #[cfg(test)]
    pub(crate) fn ledger(&self, name: &str) -> Arc<Ledger> {
        self.0.ledgers.get(name, &RunMode::Blocking).unwrap()
    }

    /// In alphabetical order.
    pub fn names(&self) -> Vec<String> {
        self.0.ledgers.names()
    }

    /// Says false if the database exists already.
    pub fn create(&self, name: &str) -> Result<bool> {
        check_name(name)?;
        self.0.ledgers.create(name)
    }

    /// Removes a database, and returns the generation of that; `default` is replaced by an empty one.
    /// Transactions that have begun read on, but cannot commit. Old handles take no writes. They see an empty
    /// database, or in a shared store the last that they saw.
    pub fn remove(&self, name: &str) -> Result<u64> {
        check_name(name)?;
        self.0.ledgers.remove(name)
    }

    /// Why the store takes no writes, if it does not.
    pub fn failure(&self) -> Option<Error> {
        self.0.ledgers.failure()
    }

    /// How much the page cache holds now.
    pub fn page_cache_bytes(&self) -> usize {
        self.0.volume.cache.bytes()
    }

    /// For tests: from now on a checkpoint happens only when it is asked for.
    pub fn pause_upkeep(&self) {
        let volume = self.0.volume.clone();
        self.0.volume.worker.submit(move || {
            while !volume.worker.is_stopped() {
                std::thread::sleep(Duration::from_millis(5));
            }
        });
    }

    /// Stops upkeep, refuses further writes, and lets another process open the store.
    pub fn close(&self) -> Result<()> {
        self.0.close()
    }
}

fn check_name(name: &str) -> Result<()> {
    let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
    let is_valid = (1..=64).contains(&name.len()) && name.bytes().all(is_allowed);
    if is_valid { Ok(()) } else { Err(Error::BadName(name.chars().take(80).collect())) }
}

/// A handle on one database.
#[derive(Clone)]
pub struct Db {
    ledger: Arc<Ledger>,
    store: Store,
}

impl Db {
    pub fn name(&self) -> &str {
        &self.ledger.name
    }

    /// The generation that a transaction would begin on. It is durable.
    pub fn generation(&self) -> u64 {
        self.ledger.generation()
    }

    pub fn begin(&self) -> Transaction {
        Transaction::new(self.ledger.clone(), self.ledger.visible(), self.store.0.clone())
    }

    /// The database that now has the name, if this one is of a shared store and has been removed or replaced.
    pub fn successor(&self, mode: &RunMode) -> Result<Option<Db>> {
        self.ledger.is_superseded().then(|| self.store.database_in(self.name(), mode)).transpose()
    }

    /// Takes in all that other servers had committed when it was called.
    pub fn catch_up(&self) -> Result<()> {
        self.ledger.catch_up()
    }

    /// Call this before a transaction that writes, and [`must_repeat`](Db::must_repeat) if it fails.
    pub fn attempt(&self) -> WriteAttempt {
        self.ledger.attempt()
    }

    /// Whether a transaction may have failed only because other servers were ahead of this one. If so, this
    /// waits until they hold back, which they do while `attempt` lives. Says `Interrupted` on giving up.
    pub fn must_repeat(&self, attempt: &mut WriteAttempt, give_up: impl FnMut() -> bool) -> Result<bool> {
        self.ledger.must_repeat(attempt, give_up)
    }

    /// Says whether the database reached this generation in time.
    pub fn wait_for(&self, generation: u64, timeout: Duration) -> bool {
        self.ledger.wait_for(generation, timeout)
    }

    /// Calls `listener` with each commit after the generation returned: in order, once it is durable,
    /// and before any reader can begin on it. A listener must be quick, and must not commit.
    pub fn subscribe(&self, listener: impl Fn(&Commit) + Send + Sync + 'static) -> u64 {
        self.ledger.subscribe(Arc::new(listener))
    }

    /// A slot for the engine, common to all handles on this database and gone with it.
    pub fn attachment(&self) -> &crate::Shared {
        &self.ledger.attachment
    }

    /// Starts a bulk load.
    pub fn stage(&self) -> Stage {
        Stage::new(&self.ledger.volume)
    }

    /// Folds the log into segments now. It also happens by itself, in the background.
    pub fn checkpoint(&self) -> Result<()> {
        self.ledger.checkpoint()
    }
}
