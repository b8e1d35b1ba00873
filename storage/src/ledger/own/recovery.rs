//! Reading a store's databases back: each manifest, and the log after it. Nothing is written.

use std::{collections::BTreeMap, sync::Arc};

use hashbrown::HashMap;

use crate::{
    backend::StoredLog,
    error::{Error, Result},
    file::{Kept, Pack, Volume},
    ledger::{
        format::{self, MANIFEST, Manifest, Recorded},
        own_log::OwnLog,
        state::{Claims, Ledger, LedgerState, Log},
    },
};

#[derive(Default)]
pub struct Recovered {
    pub ledgers: BTreeMap<String, Arc<Ledger>>,
    /// The last generation of each removed database.
    pub removed: HashMap<String, u64>,
    /// The generation of each manifest.
    pub checkpointed: HashMap<String, u64>,
    /// Files that nothing names: those of loads and checkpoints that did not finish.
    pub orphans: Vec<u64>,
}

/// The files of the store. Each stays claimed until recovery has succeeded, so that a store that
/// fails to open loses none.
struct ClaimedFiles<'a> {
    volume: &'a Arc<Volume>,
    lengths: HashMap<u64, u64>,
    opened: HashMap<u64, Kept>,
}

impl ClaimedFiles<'_> {
    /// One that is missing is opened all the same, and is reported when it is read.
    fn claim(&mut self, file: u64, claims: &mut Claims, generation: u64) -> Arc<Pack> {
        let open = || Pack::open(self.volume, file, self.lengths.remove(&file).unwrap_or(0));
        let pack = self.opened.entry(file).or_insert_with(open).pack();
        claims.claim(pack, generation);
        pack.clone()
    }
}

/// `files` has the number and the length of each file.
pub fn recover(
    volume: &Arc<Volume>,
    log: &Arc<OwnLog>,
    logs: &[StoredLog],
    files: Vec<(u64, u64)>,
) -> Result<Recovered> {
    // Every segment would be taken for a leftover, and deleted. See `segments_outlive_the_loss_of_the_whole_log`.
    if logs.is_empty() && !files.is_empty() {
        return Err(Error::Corrupt("there are segments, but the log is empty or missing".into()));
    }
    let mut files = ClaimedFiles { volume, lengths: files.into_iter().collect(), opened: HashMap::new() };
    let mut recovered = Recovered::default();
    for stored in logs {
        let name = &stored.database;
        let mut state = restore_manifest(stored, &mut files)?;
        recovered.checkpointed.insert(name.clone(), state.head.generation);
        replay_records(stored, &mut state, &mut files)?;
        if state.is_removed {
            recovered.removed.insert(name.clone(), state.head.generation);
        } else {
            recovered.ledgers.insert(name.clone(), Ledger::new(name, volume, Log::Own(log.clone()), state));
        }
    }
    // If a file is missing, the log may have lost the manifest that named the others in its place.
    // See `a_log_that_loses_its_last_manifest_costs_no_files`.
    if files.opened.values().all(|file| file.pack().length() > 0) {
        recovered.orphans = files.lengths.into_keys().collect();
    }
    files.opened.into_values().for_each(Kept::release);
    Ok(recovered)
}

fn restore_manifest(stored: &StoredLog, files: &mut ClaimedFiles<'_>) -> Result<LedgerState> {
    let mut state = LedgerState::default();
    let mut find = |file| files.claim(file, &mut state.files, 0);
    let (manifest, _) = format::unseal::<Manifest>(&stored.manifest, &stored.database, MANIFEST, &mut find)?;
    state.is_removed = manifest.is_removed;
    state.head = manifest.restore(&mut find)?;
    Ok(state)
}

fn replay_records(stored: &StoredLog, state: &mut LedgerState, files: &mut ClaimedFiles<'_>) -> Result<()> {
    let name = &stored.database;
    // The manifest covers any earlier records, and to apply one again would add its clauses twice.
    for (&generation, record) in stored.records.range(state.head.generation + 1..) {
        state.head.generation += 1;
        // A crash loses only the end of a log, so a gap is damage, and later records build on what is missing.
        if generation != state.head.generation {
            return Err(format::missing(name, state.head.generation));
        }
        let mut find = |file| files.claim(file, &mut state.files, generation);
        let Recorded { changes, time, length } = format::unseal_record(record, name, generation, &mut find)?;
        changes.iter().try_for_each(|change| state.head.relation_map.apply(change))?;
        state.head.time = time;
        state.backlog.add(&changes, length);
    }
    Ok(())
}
