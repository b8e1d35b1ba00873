//! The outcome of a commit that may not be durable yet, so that one thread can sync for many (group commit).
//!
//! Such a commit is in the log and later writers build on it. But no reader sees it, and no one may be told that
//! it was made, so its outcome can be taken out only by [`Unsynced::sync`].

use crate::error::Result;

/// A value that holds only once a commit has been synced. Dropping it syncs too.
#[must_use]
pub struct Unsynced<T> {
    value: T,
    pending: PendingSync,
}

/// Empty if there is nothing to wait for.
struct PendingSync(Option<Box<dyn FnOnce() -> Result<()> + Send>>);

impl Drop for PendingSync {
    fn drop(&mut self) {
        // Later writers build on the commit, so it must become visible even if no one wants its outcome.
        if let Some(sync) = self.0.take() {
            let _ = sync();
        }
    }
}

impl<T> Unsynced<T> {
    pub(crate) fn new(value: T, sync: impl FnOnce() -> Result<()> + Send + 'static) -> Unsynced<T> {
        Unsynced { value, pending: PendingSync(Some(Box::new(sync))) }
    }

    /// The outcome of work that committed nothing, or whose commit is durable already.
    pub fn ready(value: T) -> Unsynced<T> {
        Unsynced { value, pending: PendingSync(None) }
    }

    /// Whether [`sync`](Self::sync) has nothing to wait for.
    pub fn is_ready(&self) -> bool {
        self.pending.0.is_none()
    }

    /// Returns the value once the commit is durable and visible.
    pub fn sync(mut self) -> Result<T> {
        if let Some(sync) = self.pending.0.take() {
            sync()?;
        }
        Ok(self.value)
    }

    /// Prepares something from the value, such as a reply, which waits for the same commit.
    pub fn map<U>(self, prepare: impl FnOnce(T) -> U) -> Unsynced<U> {
        Unsynced { value: prepare(self.value), pending: self.pending }
    }

    /// Like [`map`](Self::map), for a preparation that can fail. The commit stands even then.
    pub fn try_map<U, E>(self, prepare: impl FnOnce(T) -> Result<U, E>) -> Result<Unsynced<U>, E> {
        Ok(Unsynced { value: prepare(self.value)?, pending: self.pending })
    }
}

#[cfg(test)]
mod tests {
    use hornbase_terms::{Functor, atom};

    use crate::Store;

    #[test]
    fn writers_build_on_an_unsynced_commit_and_readers_see_it_once_it_is_synced() {
        let db = Store::in_memory().database("default").unwrap();
        let change = |arity| {
            let mut txn = db.begin();
            txn.lock(|| false).unwrap();
            txn = txn.restart();
            txn.define(Functor::new(atom::TRUE, arity));
            txn
        };
        let first = change(1).commit_unsynced().unwrap();
        let second = change(2).commit_unsynced().unwrap();
        assert_eq!(db.generation(), 0);
        assert_eq!([first.sync().unwrap(), db.generation()], [1, 1]);
        drop(second);
        assert_eq!(db.generation(), 2);
        assert_eq!([change(3).commit().unwrap(), db.generation()], [3, 3]);
    }
}
