//! The memory that answers take once they have left the machine.

use std::{cell::Cell, time::Duration};

use crate::{
    cancel::cancelled,
    error::{Error, Result},
    explain,
    machine::{Limits, Stop},
    memory::{Claim, UNCLAIMED},
    session::Session,
};

/// For the answers of one page. They may take as much again as their query.
pub(super) struct Budget {
    limit: usize,
    timeout: Duration,
    spent: Cell<usize>,
    claim: Claim,
}

impl Budget {
    pub fn new(session: &Session) -> Budget {
        Budget {
            limit: session.memory(),
            timeout: session.timeout,
            spent: Cell::new(0),
            claim: Claim::on(&session.common.pool),
        }
    }

    /// The answers so far have been handed over, or dropped.
    pub fn renew(&self) {
        if self.spent.take() > UNCLAIMED {
            self.claim.shrink_to(0);
        }
    }

    pub fn left(&self) -> usize {
        self.limit.min(self.claim.ceiling()).saturating_sub(self.spent.get())
    }

    /// Checks that so many more bytes could be spent. Many take long to write, so that looks at the clock.
    pub fn allow(&self, bytes: usize, limits: &Limits) -> Result<()> {
        let total = self.spent.get() + bytes;
        if total > self.limit || !self.claim.cover(total) {
            return Err(self.refusal(bytes));
        }
        match (bytes > 1024 && !hornbase_storage::haste::is_on()).then(|| limits.breach()).flatten() {
            None => Ok(()),
            Some(Stop::Cancelled) => Err(cancelled()),
            Some(_) => Err(explain::timeout(self.timeout)),
        }
    }

    pub fn spend(&self, bytes: usize, limits: &Limits) -> Result<()> {
        self.allow(bytes, limits).map(|()| self.spent.set(self.spent.get() + bytes))
    }

    /// Why so many more bytes cannot be had.
    pub fn refusal(&self, bytes: usize) -> Error {
        if self.spent.get() + bytes <= self.limit {
            return explain::overloaded();
        }
        explain::memory_limit(self.limit)
            .with_hint("the answers are too large: lower `limit`, or stream them")
    }
}
