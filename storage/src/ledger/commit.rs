//! Making a generation: by a commit, or by creating or removing the database.

use std::sync::Arc;

use super::{
    feed::{Changed, Commit},
    format::{self, MANIFEST, Manifest, Record, Sealed},
    state::{Ledger, Pending, Snapshot, State, WriterLock},
};
use crate::{
    error::{Error, Result},
    file::{Kept, Ticket, Volume},
    relation::Change,
};

/// About what a clause takes in the log, for a store that keeps none.
const USUAL_CLAUSE_BYTES: usize = 32;

impl Ledger {
    /// Makes an empty database, durably. `generation` is past any that its name has had.
    pub fn create(name: &str, volume: &Arc<Volume>, generation: u64) -> Result<Arc<Ledger>> {
        volume.sync(write_empty(name, volume, Manifest::empty(generation, false))?)?;
        Ok(Ledger::empty(name, volume, generation))
    }

    pub fn empty(name: &str, volume: &Arc<Volume>, generation: u64) -> Arc<Ledger> {
        let head = Snapshot { generation, ..Snapshot::default() };
        Ledger::new(name, volume, State { head, ..State::default() })
    }

    /// Ends this database with one more generation, which it returns. With `is_replaced`, an empty
    /// one takes its name in the same step.
    pub fn remove(&self, is_replaced: bool) -> Result<u64> {
        let mut state = self.state.lock();
        self.check_writable(&state)?;
        let generation = state.head.generation + 1;
        let ticket = write_empty(&self.name, &self.volume, Manifest::empty(generation, !is_replaced))?;
        state.is_removed = true;
        let commit = Commit { generation, changes: Vec::new(), is_removal: true };
        state.advance(Snapshot { generation, ..Snapshot::default() }, commit, ticket);
        drop(state);
        self.publish(generation, ticket)?;
        let files = self.state.lock().files.take(|_, _| true);
        files.into_iter().for_each(Kept::release);
        self.trim_log(generation);
        Ok(generation)
    }

    /// Commits changes to the head, which has generation `base`. Returns once they are visible.
    pub fn commit(self: &Arc<Ledger>, lock: WriterLock, base: u64, changes: Vec<Change>) -> Result<u64> {
        let (generation, ticket) = match changes.is_empty() {
            // The transaction may have read commits that are not durable yet.
            true => (base, self.state.lock().ticket),
            false => (base + 1, self.append(base + 1, changes)?),
        };
        drop(lock);
        self.publish(generation, ticket)?;
        Ok(generation)
    }

    fn append(self: &Arc<Ledger>, generation: u64, changes: Vec<Change>) -> Result<Ticket> {
        let attached =
            || changes.iter().flat_map(|change| &change.attached).map(|(segment, _)| &segment.pack);
        attached().try_for_each(|pack| pack.sync())?;
        let record = self.seal_record(generation, &changes)?;
        let mut state = self.state.lock();
        self.check_writable(&state)?;
        if state.head.generation + 1 != generation {
            return Err(Error::Conflict);
        }
        let mut catalog = state.head.catalog.clone();
        changes.iter().try_for_each(|change| catalog.apply(change))?;
        let heard = changes.iter().filter(|_| !state.listeners.is_empty());
        let described =
            heard.map(|change| Changed::describe(&state.head.catalog, change)).collect::<Result<_>>()?;
        let written = self.volume.write(1, |backend| backend.append(&self.name, generation, &record.bytes));
        // A write that failed in an unknown way may yet be in the log, and so needs its files.
        if !matches!(written, Err(Error::DiskFull | Error::Conflict)) {
            attached().chain(&record.file).for_each(|pack| state.files.claim(pack, generation));
        }
        let ticket = written?;
        let commit = Commit { generation, changes: described, is_removal: false };
        state.advance(Snapshot { generation, catalog }, commit, ticket);
        state.backlog.add(&changes, record.length);
        if let Some(journal) = &mut state.journal {
            journal.extend(changes);
        }
        self.schedule_checkpoint(&mut state);
        Ok(ticket)
    }

    fn seal_record(&self, generation: u64, changes: &[Change]) -> Result<Sealed> {
        if self.volume.backend.is_durable() {
            return format::seal(&self.volume, &self.name, generation, &Record::new(changes));
        }
        let clauses: usize = changes.iter().map(|change| change.added.len() + change.removed.len()).sum();
        Ok(Sealed { bytes: Vec::new(), length: clauses * USUAL_CLAUSE_BYTES, file: None })
    }

    /// Syncs, and shows the commits up to a generation, unless another thread has done so.
    fn publish(&self, generation: u64, ticket: Ticket) -> Result<()> {
        self.volume.sync(ticket)?;
        if self.generation() >= generation {
            return Ok(());
        }
        let _in_order = self.publishing.lock();
        loop {
            let next = self.state.lock().pending.pop_front_if(|next| next.commit.generation <= generation);
            let Some(Pending { snapshot, commit, listeners }) = next else { return Ok(()) };
            listeners.iter().for_each(|listener| listener(&commit));
            self.show(snapshot);
        }
    }
}

impl State {
    fn advance(&mut self, snapshot: Snapshot, commit: Commit, ticket: Ticket) {
        (self.head, self.ticket) = (snapshot.clone(), ticket);
        self.pending.push_back(Pending { snapshot, commit, listeners: self.listeners.clone() });
    }
}

fn write_empty(name: &str, volume: &Arc<Volume>, manifest: Manifest) -> Result<Ticket> {
    let sealed = format::seal(volume, name, MANIFEST, &manifest)?;
    volume.write(1, |backend| backend.swap_manifest(name, &sealed.bytes))
}
