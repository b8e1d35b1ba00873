//! Stopping a request from another thread.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use crate::error::{Code, Error, Result};

/// A handle that stops the requests that hold a clone of it. They then keep none of their changes.
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Arc<AtomicBool>);

impl Cancel {
    /// Stops them soon, and any that is given this handle later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called on any clone.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    #[doc(hidden)]
    pub fn on_drop(&self) -> CancelGuard {
        CancelGuard(Some(self.clone()))
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(cancelled()) } else { Ok(()) }
    }
}

/// Cancels when it is dropped, unless it was disarmed.
#[doc(hidden)]
#[must_use]
pub struct CancelGuard(Option<Cancel>);

impl CancelGuard {
    pub fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for CancelGuard {
    fn drop(&mut self) {
        self.0.iter().for_each(Cancel::cancel);
    }
}

pub fn cancelled() -> Error {
    Error::new(Code::Cancelled, "the request was cancelled")
}
