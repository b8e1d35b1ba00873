//! The memory that a query holds, counted against its own limit and claimed from the store's pool.
//!
//! What a query holds between two calls must fit its limit. One step may take an eighth more for a moment, for
//! scratch space or for a copy whose original is about to go. The rest of the way to one and a half times the
//! limit is left for what is not counted: the collector's bitmaps, and the pages of areas that have shrunk.

use std::{rc::Rc, time::Duration};

use hornbase_terms::{Cell, STRIDE, read::Reader};

use super::{Context, Limits};
use crate::{
    machine::{Machine, Signal, Stop},
    memory::{Claim, UNCLAIMED},
};

/// Frames and the trail are addressed with 32 bits.
const MAX_MEMORY: usize = 16 << 30;
/// After so many checks at under half of its claim, a query gives the rest back.
const LEAN_CHECKS: u32 = 256;
/// What a paused query holds beside the areas that are counted.
const PAUSED_BYTES: usize = size_of::<Machine>() + (8 << 10);

pub(super) struct Account {
    /// The most that the query has held lately, as an area that shrinks keeps its pages.
    claim: Claim,
    lean_checks: u32,
    /// Bytes that the query holds to its end, and that no area counts.
    kept: usize,
    /// What the answers that it has given take, until their page is sent.
    reply: usize,
    /// How many more cells fitted the limit at the last check.
    spare_cells: usize,
    /// How much of its time the query has spent waiting for the writer's lock.
    lock_wait: Duration,
}

impl Account {
    pub fn new(limits: &Limits) -> Account {
        Account {
            claim: Claim::on(&limits.pool),
            lean_checks: 0,
            kept: 0,
            reply: 0,
            lock_wait: Duration::ZERO,
            spare_cells: limits.memory / size_of::<Cell>(),
        }
    }
}

impl Limits {
    /// The most that a query may take for a moment.
    pub fn peak_memory(&self) -> usize {
        self.memory.min(MAX_MEMORY) / 8 * 9
    }
}

impl Context {
    fn bytes(&self) -> usize {
        self.tables.as_ref().map_or(0, |tables| tables.bytes())
            + self.txn.bytes()
            + self.streams.bytes()
            + self.settings.flags.bytes()
            + self.account.kept
    }

    /// How many more cells fitted the limit at the last check.
    #[inline]
    pub(in crate::machine) fn spare_cells(&self) -> usize {
        self.account.spare_cells
    }

    /// A large reply leaves the query less than its own limit.
    pub(in crate::machine) fn memory_limit(&self) -> usize {
        let beside_reply = self.limits.peak_memory().saturating_sub(self.account.reply);
        self.limits.memory.min(MAX_MEMORY).min(beside_reply)
    }

    pub fn lock_wait(&self) -> Duration {
        self.account.lock_wait
    }

    pub fn note_lock_wait(&mut self, wait: Duration) {
        self.account.lock_wait += wait;
    }

    pub fn set_reply_bytes(&mut self, bytes: usize) {
        self.account.reply = bytes;
    }

    fn cover(&self, bytes: usize) -> Result<(), Signal> {
        if bytes >= self.memory_limit() {
            return Err(Stop::Memory.into());
        }
        if self.account.claim.cover(bytes) { Ok(()) } else { Err(Stop::Overloaded.into()) }
    }

    /// A further claim, for memory that is held apart from the machine.
    pub fn new_claim(&self) -> Claim {
        Claim::on(&self.limits.pool)
    }

    /// Counts memory that stays until the query ends.
    pub fn keep_bytes(&mut self, bytes: usize) {
        self.account.kept += bytes;
    }

    /// Why a reader or a writer was stopped.
    pub fn refusal(&self) -> Stop {
        let is_crowded = self.account.claim.ceiling() < self.limits.memory.min(MAX_MEMORY);
        self.limits.breach().unwrap_or(if is_crowded { Stop::Overloaded } else { Stop::Memory })
    }
}

impl Machine {
    pub(in crate::machine) fn check_memory(&mut self) -> Result<(), Signal> {
        let used = self.used_bytes();
        let held = used + self.fit_notes(used, |machine, bytes| machine.context.cover(bytes).is_ok());
        let is_lean = held < self.context.account.claim.held() / 2;
        self.context.account.lean_checks = if is_lean { self.context.account.lean_checks + 1 } else { 0 };
        if self.context.account.lean_checks > LEAN_CHECKS {
            self.give_back();
        }
        let limit = self.context.memory_limit();
        let spare = limit.saturating_sub(used);
        self.context.account.spare_cells = spare / size_of::<Cell>();
        // Each area may have been as large as the limit in its turn, and would keep those pages.
        let slack = (spare / 8).max(limit / 64).max(UNCLAIMED);
        self.core.trim_areas(slack);
        self.context.cover(held)
    }

    /// Frees the pages that backtracking has left behind.
    fn give_back(&mut self) {
        self.core.shrink_areas();
        self.context.account.claim.shrink_to(self.used_bytes() + self.context.caching.note_bytes());
    }

    /// Claims what the query holds while it waits to be asked for more. False if there is no room.
    #[must_use]
    pub fn pause(&mut self) -> bool {
        self.give_back();
        let used = self.used_bytes();
        let settle = |machine: &Machine, bytes| machine.context.account.claim.settle(bytes + PAUSED_BYTES);
        let notes = self.fit_notes(used, settle);
        settle(self, used + notes)
    }

    /// Checks that the query may take this much more memory, before it does.
    #[inline]
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Signal> {
        self.make_room(bytes)?;
        self.tick(bytes / 64)
    }

    /// As [`reserve`](Self::reserve), without counting work: for the whole of a buffer, each time it grows.
    #[inline]
    pub fn make_room(&self, bytes: usize) -> Result<(), Signal> {
        if bytes > 1 << 12 { self.context.cover(self.used_bytes().saturating_add(bytes)) } else { Ok(()) }
    }

    /// Checks that one step may take this much more, if it gives it back before it ends.
    #[inline]
    pub fn make_scratch(&self, bytes: usize) -> Result<(), Signal> {
        if bytes > 1 << 12 { self.cover_peak(bytes) } else { Ok(()) }
    }

    fn cover_peak(&self, bytes: usize) -> Result<(), Signal> {
        let peak = self.used_bytes().saturating_add(bytes);
        if peak.saturating_add(self.context.account.reply) >= self.context.limits.peak_memory() {
            return Err(Stop::Memory.into());
        }
        // The pool has only to grant what the query could have held for good.
        self.context.cover(peak.min(self.context.memory_limit().saturating_sub(1)))
    }

    /// How much more memory the query may take, as far as its own limit goes.
    pub fn spare_bytes(&self) -> usize {
        self.context.memory_limit().saturating_sub(self.used_bytes())
    }

    /// Runs something that gives up when it has made as many bytes as it is told. It is told more each
    /// time, so that it never takes much more than has been claimed for it.
    pub fn with_room<T>(&self, mut attempt: impl FnMut(usize) -> Option<T>) -> Result<T, Signal> {
        let mut room = UNCLAIMED;
        loop {
            if let Some(made) = attempt(room) {
                return Ok(made);
            } else if room + 1 >= self.spare_bytes() {
                return Err(Stop::Memory.into());
            } else if let Some(stop) = self.context.limits.breach() {
                return Err(stop.into());
            }
            room = (8 * room).min(self.spare_bytes() - 1);
            self.make_room(room)?;
        }
    }

    /// How many bytes [`make_scratch`](Self::make_scratch) would grant, as far as the query's own limit goes.
    pub fn spare_scratch(&self) -> usize {
        self.context.limits.peak_memory().saturating_sub(self.used_bytes() + self.context.account.reply)
    }

    /// A [`Pace`](hornbase_terms::Pace) for a writer.
    pub fn allows(&self, bytes: usize) -> bool {
        self.context.limits.breach().is_none() && self.make_room(bytes).is_ok()
    }

    /// A reader that keeps to the query's limits.
    pub fn reader<'a>(&self, text: &'a str) -> Reader<'a> {
        let mut reader = Reader::at_line(text, 1);
        if text.len() > STRIDE {
            reader.set_pace(self.reading_pace());
        }
        reader
    }

    /// What keeps a reader of JSON to the query's limits. A short text needs nothing.
    pub fn json_pace(&self, text: &str) -> Option<Rc<dyn Fn(usize) -> bool>> {
        (text.len() > STRIDE).then(|| Rc::new(self.reading_pace()) as _)
    }

    fn reading_pace(&self) -> impl Fn(usize) -> bool + use<> {
        let (limits, spare, claim) =
            (self.context.limits.clone(), self.spare_bytes(), self.context.new_claim());
        move |bytes| limits.breach().is_none() && bytes < spare && claim.cover(bytes)
    }

    /// Leaves out the goal cache's notes, which give way to whatever the query itself needs.
    pub fn used_bytes(&self) -> usize {
        self.core.bytes() + self.program.bytes() + self.context.bytes()
    }
}
