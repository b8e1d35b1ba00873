//! The memory that answers take once they have left the machine.

use std::{cell::Cell, time::Duration};

use crate::{
    cancel::cancelled,
    diagnostics,
    error::{Error, Result},
    machine::{Limits, Machine, Stop},
    memory::{Claim, UNCLAIMED},
    session::Session,
};

/// For the answers of one page. They may take as much as a query, and together with theirs an eighth more.
pub(super) struct Budget {
    limit: usize,
    timeout: Duration,
    spent: Cell<usize>,
    /// What the query's own memory leaves for them.
    room: Cell<usize>,
    claim: Claim,
}

impl Budget {
    pub fn new(session: &Session) -> Budget {
        Budget {
            limit: session.memory(),
            timeout: session.timeout,
            spent: Cell::new(0),
            room: Cell::new(session.memory()),
            claim: Claim::on(&session.common.pool),
        }
    }

    /// The answers so far have been handed over, or dropped.
    pub fn renew(&self) {
        if self.spent.take() > UNCLAIMED {
            self.claim.shrink_to(0);
        }
    }

    pub fn spent(&self) -> usize {
        self.spent.get()
    }

    /// Must come before each answer is written.
    pub fn make_way_for(&self, machine: &Machine) {
        self.room
            .set(self.limit.min(machine.context.limits().peak_memory().saturating_sub(machine.used_bytes())));
    }

    pub fn left(&self) -> usize {
        self.room.get().min(self.claim.ceiling()).saturating_sub(self.spent.get())
    }

    /// Checks that so many more bytes could be spent. Many take long to write, so that looks at the clock.
    pub fn allow(&self, bytes: usize, limits: &Limits) -> Result<()> {
        let total = self.spent.get() + bytes;
        if total > self.room.get() || !self.claim.cover(total) {
            return Err(self.refusal(bytes));
        }
        if bytes > 1024 { self.check_time(limits) } else { Ok(()) }
    }

    pub fn check_time(&self, limits: &Limits) -> Result<()> {
        // A reply on the fast path is too small to take long.
        match limits.breach() {
            None | Some(Stop::LeftFastPath) => Ok(()),
            Some(Stop::Cancelled) => Err(cancelled()),
            Some(_) => Err(diagnostics::timeout(self.timeout)),
        }
    }

    pub fn spend(&self, bytes: usize, limits: &Limits) -> Result<()> {
        self.allow(bytes, limits).map(|()| self.spent.set(self.spent.get() + bytes))
    }

    /// Why so many more bytes cannot be had.
    pub fn refusal(&self, bytes: usize) -> Error {
        if self.spent.get() + bytes <= self.room.get() {
            return diagnostics::overloaded();
        }
        diagnostics::memory_limit(self.limit)
            .with_hint("the answers are too large: lower `limit`, or stream them")
    }
}
