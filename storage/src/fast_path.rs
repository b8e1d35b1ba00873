//! The non-blocking fast path: work that gives up rather than wait, because its thread has other duties.
//!
//! Whatever may block or take long is given a [`RunMode`], and asks it first. Once the work has given up it may
//! fail in any way, as its outcome is thrown away. It must only leave nothing wrong behind for others.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::error::{Error, Result};

/// Whether a piece of work may hold up its thread.
#[derive(Clone, Debug, Default)]
pub enum RunMode {
    #[default]
    Blocking,
    /// All clones share the flag, which says that the work has given up. It is never lowered, so the outcome is
    /// thrown away even if some caller swallows the error, or a program catches it.
    FastPath(Arc<AtomicBool>),
}

impl RunMode {
    /// The mode for one try on the fast path.
    pub fn fast_path() -> RunMode {
        RunMode::FastPath(Arc::default())
    }

    #[inline]
    pub fn is_fast_path(&self) -> bool {
        matches!(self, RunMode::FastPath(_))
    }

    #[inline]
    pub fn has_given_up(&self) -> bool {
        matches!(self, RunMode::FastPath(given_up) if given_up.load(Relaxed))
    }

    /// Gives the work up if it is on the fast path, and says whether it is.
    pub fn give_up(&self) -> bool {
        if let RunMode::FastPath(given_up) = self {
            given_up.store(true, Relaxed);
        }
        self.is_fast_path()
    }

    /// Comes before a wait for the disk, the network or a lock.
    pub(crate) fn allow_blocking(&self) -> Result<()> {
        if self.give_up() { Err(Error::Interrupted) } else { Ok(()) }
    }
}
