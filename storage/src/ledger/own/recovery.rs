//! Reading a store's databases back: each manifest, and the log after it. Nothing is written.

use std::{collections::BTreeMap, sync::Arc};

use hashbrown::HashMap;

use crate::{
    error::Result,
    file::{Kept, Pack, Volume},
    ledger::{
        format::{self, MANIFEST, Manifest, Recorded},
        own_log::OwnLog,
        state::{Claims, Ledger, Log, State},
    },
};

#[derive(Default)]
pub struct Recovered {
    pub ledgers: BTreeMap<String, Arc<Ledger>>,
    /// The last generation of each removed database.
    pub removed: HashMap<String, u64>,
    /// Files that nothing names: those of loads and checkpoints that did not finish.
    pub orphans: Vec<u64>,
}

/// The files of the store. Each stays claimed until recovery has succeeded, so that a store that
/// fails to open loses none.
struct Files<'a> {
    volume: &'a Arc<Volume>,
    lengths: HashMap<u64, u64>,
    opened: HashMap<u64, Kept>,
}

impl Files<'_> {
    /// One that is missing is opened all the same, and is reported when it is read.
    fn claim(&mut self, file: u64, claims: &mut Claims, generation: u64) -> Arc<Pack> {
        let open = || Pack::open(self.volume, file, self.lengths.remove(&file).unwrap_or(0));
        let pack = self.opened.entry(file).or_insert_with(open).pack();
        claims.claim(pack, generation);
        pack.clone()
    }
}

pub fn recover(volume: &Arc<Volume>, log: &Arc<OwnLog>) -> Result<Recovered> {
    let mut files =
        Files { volume, lengths: log.backend.files()?.into_iter().collect(), opened: HashMap::new() };
    let (mut recovered, mut progress) = (Recovered::default(), 0);
    for (name, manifest) in log.backend.manifests()? {
        let state = recover_one(&name, &manifest, log, &mut files)?;
        progress += state.head.generation + 1;
        if state.is_removed {
            recovered.removed.insert(name, state.head.generation);
        } else {
            recovered.ledgers.insert(name.clone(), Ledger::new(&name, volume, Log::Own(log.clone()), state));
        }
    }
    log.recovered(progress)?;
    // If a file is missing, the log may have lost the manifest that named the others in its place.
    if files.opened.values().all(|file| file.pack().length() > 0) {
        recovered.orphans = files.lengths.into_keys().collect();
    }
    files.opened.into_values().for_each(Kept::release);
    Ok(recovered)
}

fn recover_one(name: &str, manifest: &[u8], log: &OwnLog, files: &mut Files<'_>) -> Result<State> {
    let mut state = State::default();
    let mut find = |file| files.claim(file, &mut state.files, 0);
    let (manifest, _) = format::unseal::<Manifest>(manifest, name, MANIFEST, &mut find)?;
    state.is_removed = manifest.is_removed;
    state.head = manifest.restore(&mut find)?;
    for (generation, record) in log.backend.read_log(name, state.head.generation)? {
        state.head.generation += 1;
        if generation != state.head.generation {
            return Err(format::missing(name, state.head.generation));
        }
        let mut find = |file| files.claim(file, &mut state.files, generation);
        let Recorded { changes, time, length } = format::unseal_record(&record, name, generation, &mut find)?;
        changes.iter().try_for_each(|change| state.head.catalog.apply(change))?;
        state.head.time = time;
        state.backlog.add(&changes, length);
    }
    Ok(state)
}
