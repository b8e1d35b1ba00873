//! A store, and its named databases.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc, time::Duration};

use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};

use crate::{
    backend::{Backend, Local, Memory},
    error::{Error, Result},
    file::Volume,
    layout::Residency,
    ledger::{Commit, Ledger, Recovered, recover},
    stage::Stage,
    transaction::Transaction,
};

const DEFAULT: &str = "default";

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
pub struct Store(Arc<Shared>);

struct Shared {
    volume: Arc<Volume>,
    ledgers: RwLock<BTreeMap<String, Arc<Ledger>>>,
    /// The last generation of each removed database. Held while one is created or removed.
    removed: Mutex<HashMap<String, u64>>,
    closer: Arc<Closer>,
}

/// Closes the store when dropped. Background jobs hold the volume, but never this.
struct Closer(Arc<Volume>);

impl Drop for Closer {
    fn drop(&mut self) {
        if let Err(error) = self.0.close() {
            tracing::warn!(%error, "the store did not close cleanly");
        }
    }
}

impl Store {
    /// Opens a store, or makes it.
    pub fn open(options: Options) -> Result<Store> {
        match &options.directory {
            Some(folder) => Store::on(Arc::new(Local::open(folder)?), &options),
            None => Store::on(Arc::new(Memory::default()), &options),
        }
    }

    pub fn in_memory() -> Store {
        Store::open(Options::default()).expect("a store in memory does no input or output")
    }

    pub(crate) fn on(backend: Arc<dyn Backend>, options: &Options) -> Result<Store> {
        let volume = Volume::new(backend, options.residency, options.page_cache_bytes);
        let closer = Arc::new(Closer(volume.clone()));
        let Recovered { ledgers, removed, orphans } = recover(&volume)?;
        orphans.into_iter().try_for_each(|file| volume.backend.delete_file(file))?;
        ledgers.values().for_each(Ledger::start);
        let store =
            Store(Arc::new(Shared { volume, ledgers: ledgers.into(), removed: removed.into(), closer }));
        store.create(DEFAULT)?;
        Ok(store)
    }

    pub fn database(&self, name: &str) -> Result<Db> {
        match self.0.ledgers.read().get(name) {
            Some(ledger) => Ok(Db { ledger: ledger.clone(), closer: self.0.closer.clone() }),
            None => check_name(name).and(Err(Error::NotFound(name.into()))),
        }
    }

    /// In alphabetical order.
    pub fn names(&self) -> Vec<String> {
        self.0.ledgers.read().keys().cloned().collect()
    }

    /// Says false if the database exists already.
    pub fn create(&self, name: &str) -> Result<bool> {
        check_name(name)?;
        let mut removed = self.0.removed.lock();
        if self.0.ledgers.read().contains_key(name) {
            return Ok(false);
        }
        let ledger = Ledger::create(name, &self.0.volume, removed.get(name).map_or(0, |last| last + 1))?;
        removed.remove(name);
        self.0.ledgers.write().insert(name.into(), ledger);
        Ok(true)
    }

    /// Removes a database; `default` is replaced by an empty one. Transactions that have begun read
    /// on, but cannot commit, and old handles see an empty database that takes no writes.
    pub fn remove(&self, name: &str) -> Result<()> {
        let mut removed = self.0.removed.lock();
        let generation = self.database(name)?.ledger.remove(name == DEFAULT)?;
        if name == DEFAULT {
            self.0.ledgers.write().insert(name.into(), Ledger::empty(name, &self.0.volume, generation));
        } else {
            removed.insert(name.into(), generation);
            self.0.ledgers.write().remove(name);
        }
        Ok(())
    }

    /// Why the store takes no writes, if it does not.
    pub fn failure(&self) -> Option<Error> {
        self.0.volume.check_writable().err()
    }

    /// How much the page cache holds now.
    pub fn page_cache_bytes(&self) -> usize {
        self.0.volume.cache.bytes()
    }

    /// Stops upkeep, refuses further writes, and lets another process open the store.
    pub fn close(&self) -> Result<()> {
        self.0.volume.close()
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
    closer: Arc<Closer>,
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
        Transaction::new(self.ledger.clone(), self.ledger.visible(), self.closer.clone())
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
