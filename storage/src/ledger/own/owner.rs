//! The databases of a store that has one process to itself.

use std::{collections::BTreeMap, sync::Arc};

use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};

use super::{
    OwnLedger,
    commit::write_empty,
    recovery::{Recovered, recover},
};
use crate::{
    backend::Backend,
    error::{Error, Result},
    fast_path::RunMode,
    file::Volume,
    ledger::{
        format::Manifest,
        ledgers::{DEFAULT, Ledgers},
        own_log::OwnLog,
        state::{Ledger, LedgerState, Log, Snapshot},
    },
};

pub struct Owner {
    volume: Arc<Volume>,
    log: Arc<OwnLog>,
    ledgers: RwLock<BTreeMap<String, Arc<Ledger>>>,
    /// The last generation of each removed database. Held while one is created or removed.
    removed: Mutex<HashMap<String, u64>>,
}

impl Owner {
    /// Recovers the databases, and starts their upkeep.
    pub fn start(backend: Arc<dyn Backend>, volume: &Arc<Volume>) -> Result<Owner> {
        let log = OwnLog::new(backend);
        let Recovered { ledgers, removed, orphans, .. } =
            recover(volume, &log, &log.backend.logs()?, log.backend.files()?)?;
        orphans.into_iter().try_for_each(|file| log.backend.delete_file(file))?;
        ledgers.values().for_each(|ledger| OwnLedger { ledger, log: &log }.start());
        Ok(Owner { volume: volume.clone(), log, ledgers: ledgers.into(), removed: removed.into() })
    }

    fn insert_empty(&self, name: &str, head: Snapshot) {
        let state = LedgerState { head, ..LedgerState::default() };
        let ledger = Ledger::new(name, &self.volume, Log::Own(self.log.clone()), state);
        self.ledgers.write().insert(name.into(), ledger);
    }
}

impl Ledgers for Owner {
    fn get(&self, name: &str, _: &RunMode) -> Result<Arc<Ledger>> {
        self.ledgers.read().get(name).cloned().ok_or_else(|| Error::NotFound(name.into()))
    }

    fn names(&self) -> Vec<String> {
        self.ledgers.read().keys().cloned().collect()
    }

    fn create(&self, name: &str) -> Result<bool> {
        let mut removed = self.removed.lock();
        if self.ledgers.read().contains_key(name) {
            return Ok(false);
        }
        // A client may still wait for a generation of the name's last database, so the count goes on from there.
        // See `a_generation_never_goes_down_under_one_name`.
        let empty = Snapshot::empty(removed.get(name).map_or(0, |last| last + 1));
        self.log.sync(write_empty(name, &self.volume, &self.log, Manifest::new(&empty))?)?;
        removed.remove(name);
        self.insert_empty(name, empty);
        Ok(true)
    }

    fn remove(&self, name: &str) -> Result<u64> {
        let mut removed = self.removed.lock();
        let ledger = self.get(name, &RunMode::Blocking)?;
        let generation = OwnLedger { ledger: &ledger, log: &self.log }.remove(name == DEFAULT)?;
        if name == DEFAULT {
            self.insert_empty(name, ledger.head());
        } else {
            removed.insert(name.into(), generation);
            self.ledgers.write().remove(name);
        }
        Ok(generation)
    }

    fn failure(&self) -> Option<Error> {
        self.log.check_writable().err()
    }

    fn close(&self) -> Result<()> {
        self.log.close()
    }
}
