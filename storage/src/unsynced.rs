//! Lets a thread leave the wait for its commit's sync to another, so that one thread waits for many.
//!
//! Until it is finished, such a commit is like any whose thread has yet to sync: it is in the log and later
//! writers build on it, but no reader sees it, and no one may be told that it was made.

use std::cell::RefCell;

use crate::error::Result;

type Finish = Box<dyn FnOnce() -> Result<()> + Send>;

/// The rest of a commit. Dropping it finishes it too.
#[must_use]
pub struct Unsynced(Option<Finish>);

impl Unsynced {
    /// Returns once the commit is durable and visible.
    pub fn finish(mut self) -> Result<()> {
        self.0.take().map_or(Ok(()), |finish| finish())
    }
}

impl Drop for Unsynced {
    fn drop(&mut self) {
        // Whoever needs to know of a failure calls `finish`.
        let _ = self.0.take().map(|finish| finish());
    }
}

thread_local! {
    /// There while [`defer`] runs, and empty until its work commits.
    static SLOT: RefCell<Option<Unsynced>> = const { RefCell::new(None) };
}

/// Ends the deferring, even if the work panics.
struct Ending;

impl Drop for Ending {
    fn drop(&mut self) {
        SLOT.take();
    }
}

/// Runs `work`, whose last act on the store may be a commit. Its outcome holds only once the rest of that
/// commit, if there is any, has been finished without an error.
pub fn defer<T>(work: impl FnOnce() -> T) -> (T, Option<Unsynced>) {
    SLOT.set(Some(Unsynced(None)));
    let _ending = Ending;
    (work(), SLOT.take().filter(|rest| rest.0.is_some()))
}

/// Runs `finish` now, unless this is the first commit under [`defer`].
pub(crate) fn finish_or_defer(finish: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
    if !SLOT.with_borrow(|slot| slot.as_ref().is_some_and(|rest| rest.0.is_none())) {
        return finish();
    }
    SLOT.set(Some(Unsynced(Some(Box::new(finish)))));
    Ok(())
}

#[cfg(test)]
mod tests {
    use hornbase_terms::{Functor, atom};

    use super::*;
    use crate::Store;

    #[test]
    fn writers_build_on_a_deferred_commit_and_readers_see_it_once_it_is_finished() {
        let db = Store::in_memory().database("default").unwrap();
        let commit = |arity| {
            let mut txn = db.begin();
            txn.lock(|| false).unwrap();
            txn = txn.restart();
            txn.define(Functor::new(atom::TRUE, arity));
            txn.commit().unwrap()
        };
        let [(first, rest_of_first), (second, rest_of_second)] = [1, 2].map(|arity| defer(|| commit(arity)));
        assert_eq!([first, second, db.generation()], [1, 2, 0]);
        rest_of_first.unwrap().finish().unwrap();
        assert_eq!(db.generation(), 1);
        drop(rest_of_second);
        assert_eq!(db.generation(), 2);
        assert_eq!([commit(3), db.generation()], [3, 3]);
    }
}
