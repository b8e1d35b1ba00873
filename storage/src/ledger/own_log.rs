//! Group commit, for the write-ahead log of a store that has one process to itself.
//!
//! Each write to a log or manifest takes a ticket. A thread that needs its ticket to be durable
//! syncs for everyone, or waits for the thread that is doing so; all the writes that arrive during
//! one sync share the next.

use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::{
    backend::Backend,
    error::{Error, Result},
};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

pub struct OwnLog {
    pub backend: Arc<dyn Backend>,
    state: Mutex<SyncState>,
    synced: Condvar,
}

#[derive(Default)]
struct SyncState {
    written: Ticket,
    synced: Ticket,
    is_syncing: bool,
    failure: Option<Error>,
}

impl OwnLog {
    pub fn new(backend: Arc<dyn Backend>) -> Arc<OwnLog> {
        Arc::new(OwnLog { backend, state: Mutex::default(), synced: Condvar::new() })
    }

    pub fn check_writable(&self) -> Result<()> {
        self.state.lock().failure.clone().map_or(Ok(()), Err)
    }

    /// Changes a log or a manifest. After a failure that may have written something,
    /// nobody knows what the next start will find, so writing ends.
    pub fn write(&self, write: impl FnOnce(&dyn Backend) -> Result<()>) -> Result<Ticket> {
        self.check_writable()?;
        let outcome = write(&*self.backend);
        let mut state = self.state.lock();
        match outcome {
            Ok(()) => {
                state.written.0 += 1;
                Ok(state.written)
            }
            // The back end promises that these wrote nothing. See `writes_work_again_once_there_is_room`.
            Err(error @ (Error::DiskFull | Error::Unreachable(_))) => Err(error),
            Err(error) => Err(in_doubt(state.fail(&error))),
        }
    }

    /// Returns once the write with this ticket is durable.
    pub fn sync(&self, ticket: Ticket) -> Result<()> {
        let mut state = self.state.lock();
        while state.synced < ticket {
            if state.is_syncing {
                self.synced.wait(&mut state);
                continue;
            }
            // A sync after a failed one can report success for bytes that are gone, so none is tried.
            // See `a_failed_sync_ends_writing_but_not_reading`.
            if let Some(failure) = &state.failure {
                return Err(in_doubt(failure.clone()));
            }
            // This is read before the sync begins, as a write that arrives during it may not be covered.
            let written = state.written;
            state.is_syncing = true;
            match MutexGuard::unlocked(&mut state, || self.backend.sync()) {
                Ok(()) => state.synced = written,
                Err(error) => drop(state.fail(&error)),
            }
            state.is_syncing = false;
            self.synced.notify_all();
        }
        Ok(())
    }

    /// Ends writing, and lets go of the back end.
    pub fn close(&self) -> Result<()> {
        let written = self.state.lock().written;
        let synced = self.sync(written);
        self.state.lock().failure.get_or_insert(Error::closed());
        self.backend.close();
        synced
    }
}

impl SyncState {
    fn fail(&mut self, cause: &Error) -> Error {
        tracing::error!(%cause, "the store takes no more writes");
        self.failure.get_or_insert_with(|| Error::Unavailable(format!("{cause}; restart it"))).clone()
    }
}

/// The next start may find the write that failed.
fn in_doubt(failure: Error) -> Error {
    Error::InDoubt(failure.to_string())
}
