//! Reading a store that is not being served, and writing its journal anew: to upgrade it, or after damage.

use std::{path::Path, sync::Arc};

use crate::{
    backend::{
        Memory, Segments, StoredLog, format_1,
        journal::Journal,
        lock::StoreLock,
        migration::{Migration, MigrationStep, has_format},
        reserved_entry,
    },
    error::{Error, Result},
    file::Volume,
    layout::Residency,
    ledger::{OwnLog, Recovered, recover},
};

/// The first takes format 1 to format 2. `migrations/README.md` says how to add one.
pub const STEPS: &[MigrationStep] = &[to_format_2];

fn to_format_2(store: &Path, staging: &Path) -> Result<()> {
    // Format 1 had no use for these names, so whatever has one is somebody else's.
    if let Some(path) = reserved_entry(store, 2..=2) {
        return Err(Error::Io(format!(
            "cannot upgrade the store: move {} out of its folder",
            path.display()
        )));
    }
    let logs = format_1::read_logs(store, staging)?;
    write_journal(&logs, &recover_format_1(store, &logs)?, staging)
}

/// Locks a store that must be there already. That is tested first, as taking the lock may make a file, and a folder
/// that was named by mistake must be left as it is.
pub fn lock_existing(store: &Path, take: fn(&Path) -> Result<StoreLock>) -> Result<StoreLock> {
    if has_format(store) { take(store) } else { Err(Error::NotAStore(store.into())) }
}

/// Reads the databases of a store in any format, and changes nothing. The caller holds the lock.
pub fn examine(store: &Path, lock: &StoreLock) -> Result<Recovered> {
    let migration = Migration::new(store, STEPS);
    if migration.format()? == 1 {
        let scratch = tempfile::tempdir().map_err(|error| Error::io("make a temporary folder", &error))?;
        return recover_format_1(store, &format_1::read_logs(store, scratch.path())?);
    }
    recover_logs(store, &Journal::inspect(&migration.home_of(Journal::FOLDER), lock)?)
}

/// Replaces a damaged journal with what can be read of it, and says what is known to be lost. Each database
/// keeps its commits up to the first that is unreadable. A sound journal is left as it is.
pub fn accept_loss(store: &Path) -> Result<Vec<String>> {
    let lock = lock_existing(store, StoreLock::take)?;
    let mut migration = Migration::new(store, STEPS);
    match examine(store, &lock) {
        // Only the newest format has a journal to mend, and only once its upgrade has moved that into place.
        Err(Error::Corrupt(_)) if migration.is_done()? => {}
        other => return other.map(|_| Vec::new()),
    }
    let (logs, mut losses) = Journal::scavenge(store)?;
    if logs.is_empty() {
        return Err(Error::Corrupt("no database can be read from the journal; restore a backup".into()));
    }
    // The damaged journal is replaced only by one that is known to open.
    let recovered = recover_logs(store, &logs)?;
    migration.replace(|staging| write_journal(&logs, &recovered, staging))?;
    // What lay wholly in the damaged part has left no trace to report.
    losses.push("the journal was damaged: any database or commit that is not listed as kept is lost".into());
    if !recovered.orphans.is_empty() {
        let count = recovered.orphans.len();
        losses.push(format!(
            "nothing that is kept needs {count} of the files in segments/, which the next start deletes"
        ));
    }
    for (name, ledger) in &recovered.ledgers {
        losses.push(format!("the database {name} is kept up to generation {}", ledger.generation()));
    }
    Ok(losses)
}

/// sled takes damage for the torn end of its log, and silently goes back to before it. So format 1 kept a count.
fn recover_format_1(store: &Path, logs: &[StoredLog]) -> Result<Recovered> {
    let recovered = recover_logs(store, logs)?;
    let living = recovered.ledgers.values().map(|ledger| ledger.generation());
    let found: u64 = living.chain(recovered.removed.values().copied()).map(|last| last + 1).sum();
    match format_1::synced_generations(store).saturating_sub(found) {
        0 => Ok(recovered),
        lost => Err(Error::Corrupt(format!(
            "the log has lost {lost} of its commits; to go on without them, delete the file LOCK"
        ))),
    }
}

fn recover_logs(store: &Path, logs: &[StoredLog]) -> Result<Recovered> {
    let segments = Arc::new(Segments::for_reading(store));
    let files = segments.list()?;
    let volume = Volume::new(segments, Residency::Disk, 1 << 20);
    recover(&volume, &OwnLog::new(Arc::new(Memory::default())), logs, files)
}

/// Manifests and records go in as they are: those of format 1 are valid in format 2.
fn write_journal(logs: &[StoredLog], recovered: &Recovered, folder: &Path) -> Result<()> {
    let journal = Journal::create(folder)?;
    for StoredLog { database, manifest, records } in logs {
        let checkpointed = recovered.checkpointed[database];
        journal.append_manifest(database, checkpointed, manifest)?;
        for (&generation, record) in records.range(checkpointed + 1..) {
            journal.append_record(database, generation, record)?;
        }
    }
    journal.sync()
}
