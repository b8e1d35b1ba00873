//! A simulated disk for tests. It can fail any operation, and in a crash it keeps only what
//! [`Backend`] promises.

use std::collections::BTreeMap;

use parking_lot::{Mutex, MutexGuard};

use super::{Backend, Files, Memory, StoredLog};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InjectedFault {
    /// The operation fails and does nothing.
    Refuse,
    /// It takes effect, and reports a failure all the same.
    Mislead,
    /// It and all after it fail, as if the power had gone.
    Halt,
    /// It and all after it find no room, until the fault is lifted.
    Full,
    /// The read fails. For this fault only reads are counted, and for the others only changes.
    Unreadable,
}

#[derive(Default)]
pub struct Faulty {
    files: Memory,
    state: Mutex<DiskState>,
    /// A sync waits for this, so that a test can hold one up.
    pub gate: Mutex<()>,
}

#[derive(Default)]
struct DiskState {
    /// Every change to logs and manifests, in order.
    edits: Vec<Edit>,
    synced_edits: usize,
    synced_lengths: BTreeMap<u64, u64>,
    /// Files that have been deleted. Nothing makes that durable.
    deleted: Vec<(u64, Vec<u8>)>,
    operations: usize,
    syncs: usize,
    /// With the number of the operation at which it strikes.
    fault: Option<(usize, InjectedFault)>,
}

#[derive(Clone)]
enum Edit {
    Manifest(String, u64, Vec<u8>),
    Record(String, u64, Vec<u8>),
}

impl Faulty {
    /// Counts operations from now.
    pub fn set_fault(&self, fault: Option<(usize, InjectedFault)>) {
        let mut state = self.state.lock();
        state.operations = 0;
        state.fault = fault;
    }

    pub fn operations(&self) -> usize {
        self.state.lock().operations
    }

    pub fn syncs(&self) -> usize {
        self.state.lock().syncs
    }

    /// What the next start finds: a prefix of the unsynced edits, and files whose unsynced bytes are
    /// cut short, damaged or gone. Deleted files may be back.
    #[cfg(test)]
    pub fn crash(&self, random: &mut fastrand::Rng) -> std::sync::Arc<Faulty> {
        let (state, mut after) = (self.state.lock(), Faulty::default());
        let kept = random.usize(state.synced_edits..=state.edits.len());
        let mut synced_lengths = BTreeMap::new();
        for (file, length) in self.files.files().unwrap() {
            let synced = state.synced_lengths.get(&file).copied().unwrap_or(0);
            let mut bytes = vec![0; random.u64(synced..=length) as usize];
            self.files.read_file(file, 0, &mut bytes).unwrap();
            bytes[synced as usize..].iter_mut().step_by(97).for_each(|byte| *byte = random.u8(..));
            if synced > 0 || random.bool() {
                after.files.write_file(file, 0, &bytes).unwrap();
                synced_lengths.insert(file, bytes.len() as u64);
            }
        }
        for (file, bytes) in state.deleted.iter().filter(|_| random.bool()) {
            after.files.write_file(*file, 0, bytes).unwrap();
            synced_lengths.insert(*file, bytes.len() as u64);
        }
        let edits = state.edits[..kept].to_vec();
        *after.state.get_mut() =
            DiskState { edits, synced_edits: kept, synced_lengths, ..DiskState::default() };
        after.into()
    }

    /// Does an operation that changes something, unless the fault strikes.
    fn attempt(&self, needs_room: bool, act: impl FnOnce(&mut DiskState) -> Result<()>) -> Result<()> {
        let mut state = self.state.lock();
        let (number, injected) = (state.operations, Err(Error::Io("an injected fault".into())));
        state.operations += usize::from(!matches!(state.fault, Some((_, InjectedFault::Unreadable))));
        match state.fault {
            Some((at, InjectedFault::Refuse)) if number == at => injected,
            Some((at, InjectedFault::Mislead)) if number == at => act(&mut state).and(injected),
            Some((at, InjectedFault::Halt)) if number >= at => injected,
            Some((at, InjectedFault::Full)) if number >= at && needs_room => Err(Error::DiskFull),
            _ => act(&mut state),
        }
    }

    fn read(&self) -> Result<()> {
        let mut state = self.state.lock();
        let Some((at, InjectedFault::Unreadable)) = state.fault else { return Ok(()) };
        state.operations += 1;
        if state.operations == at + 1 { Err(Error::Io("an injected fault".into())) } else { Ok(()) }
    }

    fn edit(&self, edit: Edit) -> Result<()> {
        self.attempt(true, |state| {
            state.edits.push(edit);
            Ok(())
        })
    }

    fn edits(&self) -> Vec<Edit> {
        MutexGuard::map(self.state.lock(), |state| &mut state.edits).clone()
    }
}

impl Backend for Faulty {
    fn logs(&self) -> Result<Vec<StoredLog>> {
        self.read()?;
        let mut logs = BTreeMap::<String, StoredLog>::new();
        for edit in self.edits() {
            match edit {
                Edit::Manifest(database, generation, manifest) => {
                    let records =
                        logs.remove(&database).unwrap_or_default().records.split_off(&(generation + 1));
                    logs.insert(database.clone(), StoredLog { database, manifest, records });
                }
                Edit::Record(database, generation, record) => {
                    logs.entry(database).or_default().records.insert(generation, record);
                }
            }
        }
        Ok(logs.into_values().collect())
    }

    fn swap_manifest(&self, database: &str, generation: u64, manifest: &[u8]) -> Result<()> {
        self.edit(Edit::Manifest(database.into(), generation, manifest.into()))
    }

    fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()> {
        self.edit(Edit::Record(database.into(), generation, record.into()))
    }

    fn sync(&self) -> Result<()> {
        let edits = self.state.lock().edits.len();
        drop(self.gate.lock());
        self.attempt(false, |state| {
            state.synced_edits = edits;
            state.syncs += 1;
            Ok(())
        })
    }

    fn files(&self) -> Result<Vec<(u64, u64)>> {
        self.read().and_then(|()| self.files.files())
    }
}

impl Files for Faulty {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        self.attempt(true, |_| self.files.write_file(file, offset, bytes))
    }

    fn sync_file(&self, file: u64) -> Result<()> {
        self.attempt(false, |state| {
            state.synced_lengths.extend(self.files.files()?.into_iter().filter(|found| found.0 == file));
            Ok(())
        })
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.read().and_then(|()| self.files.read_file(file, offset, into))
    }

    fn delete_file(&self, file: u64) -> Result<()> {
        self.attempt(false, |state| {
            let mut bytes = vec![0; state.synced_lengths.get(&file).map_or(0, |&length| length as usize)];
            if self.files.read_file(file, 0, &mut bytes).is_ok() {
                state.deleted.push((file, bytes));
            }
            self.files.delete_file(file)
        })
    }
}
