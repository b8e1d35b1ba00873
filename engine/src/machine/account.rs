//! The memory that a query holds, counted against its own limit and claimed from the store's pool.
//!
//! What a query holds between two calls must fit its limit. One step may take an eighth more for a moment, for
//! scratch space or for a copy whose original is about to go. The rest of the way to one and a half times the
//! limit is left for what is not counted: the collector's bitmaps, and the pages of areas that have shrunk.

use std::{rc::Rc, time::Duration};

use hornbase_terms::{Cell, STRIDE, read::Reader};

use super::{Bag, Choice, Limits, Machine, Retained, Signal, Stop, limits::NURSERY};
use crate::memory::{Claim, UNCLAIMED};

/// Frames and the trail are addressed with 32 bits.
const MOST_MEMORY: usize = 16 << 30;
/// After so many checks at under half of its claim, a query gives the rest back.
const LEAN_CHECKS: u32 = 256;
/// With what a generator or a cursor usually keeps in a box.
const RETAINED_BYTES: usize = size_of::<Retained>() + 64;
/// An entry of a hash table that is about to grow.
const GLOBAL_BYTES: usize = 48;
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
    pub spare_cells: usize,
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
        self.memory.min(MOST_MEMORY) / 8 * 9
    }
}

/// Frees the pages past an area's end, if there are more than twice `slack` bytes of them.
fn trim<T>(area: &mut Vec<T>, slack: usize) {
    let slack = slack / size_of::<T>();
    if area.capacity() - area.len() > 2 * slack {
        area.shrink_to(area.len() + slack);
    }
}

impl Machine {
    pub(super) fn check_memory(&mut self) -> Result<(), Signal> {
        let used = self.used_bytes();
        let held = used + self.fit_notes(used, |machine, bytes| machine.cover(bytes).is_ok());
        let is_lean = held < self.account.claim.held() / 2;
        self.account.lean_checks = if is_lean { self.account.lean_checks + 1 } else { 0 };
        if self.account.lean_checks > LEAN_CHECKS {
            self.give_back();
        }
        let limit = self.memory_limit();
        let spare = limit.saturating_sub(used);
        self.account.spare_cells = spare / size_of::<Cell>();
        // Each area may have been as large as the limit in its turn, and would keep those pages.
        let slack = (spare / 8).max(limit / 64).max(UNCLAIMED);
        for area in [&mut self.heap, &mut self.trail, &mut self.old_values, &mut self.pending] {
            trim(area, slack);
        }
        trim(&mut self.choices, slack);
        trim(&mut self.retained, slack);
        trim(&mut self.pairs, slack);
        self.cover(held)
    }

    /// A large reply leaves the query less than its own limit.
    pub(super) fn memory_limit(&self) -> usize {
        let beside_reply = self.limits.peak_memory().saturating_sub(self.account.reply);
        self.limits.memory.min(MOST_MEMORY).min(beside_reply)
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

    /// Frees the pages that backtracking has left behind.
    fn give_back(&mut self) {
        for area in [&mut self.heap, &mut self.trail, &mut self.old_values] {
            area.shrink_to(area.len() + NURSERY);
        }
        self.choices.shrink_to(2 * self.choices.len());
        self.account.claim.shrink_to(self.used_bytes() + self.note_bytes());
    }

    /// Claims what the query holds while it waits to be asked for more. False if there is no room.
    #[must_use]
    pub fn pause(&mut self) -> bool {
        self.give_back();
        let used = self.used_bytes();
        let settle = |machine: &Machine, bytes| machine.account.claim.settle(bytes + PAUSED_BYTES);
        let notes = self.fit_notes(used, settle);
        settle(self, used + notes)
    }

    /// A further claim, for memory that is held apart from the machine.
    pub fn new_claim(&self) -> Claim {
        Claim::on(&self.limits.pool)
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
        if bytes > 1 << 12 { self.cover(self.used_bytes().saturating_add(bytes)) } else { Ok(()) }
    }

    /// Checks that one step may take this much more, if it gives it back before it ends.
    #[inline]
    pub fn make_scratch(&self, bytes: usize) -> Result<(), Signal> {
        if bytes > 1 << 12 { self.cover_peak(bytes) } else { Ok(()) }
    }

    fn cover_peak(&self, bytes: usize) -> Result<(), Signal> {
        let peak = self.used_bytes().saturating_add(bytes);
        if peak.saturating_add(self.account.reply) >= self.limits.peak_memory() {
            return Err(Stop::Memory.into());
        }
        // The pool has only to grant what the query could have held for good.
        self.cover(peak.min(self.memory_limit().saturating_sub(1)))
    }

    /// How much more memory the query may take, as far as its own limit goes.
    pub fn spare_bytes(&self) -> usize {
        self.memory_limit().saturating_sub(self.used_bytes())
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
            } else if let Some(stop) = self.limits.breach() {
                return Err(stop.into());
            }
            room = (8 * room).min(self.spare_bytes() - 1);
            self.make_room(room)?;
        }
    }

    /// How many bytes [`make_scratch`](Self::make_scratch) would grant, as far as the query's own limit goes.
    pub fn spare_scratch(&self) -> usize {
        self.limits.peak_memory().saturating_sub(self.used_bytes() + self.account.reply)
    }

    /// Counts memory that stays until the query ends.
    pub fn keep_bytes(&mut self, bytes: usize) {
        self.account.kept += bytes;
    }

    /// A [`Pace`](hornbase_terms::Pace) for a writer.
    pub fn allows(&self, bytes: usize) -> bool {
        self.limits.breach().is_none() && self.make_room(bytes).is_ok()
    }

    /// A reader that keeps to the query's limits.
    pub fn reader<'a>(&self, text: &'a str) -> Reader<'a> {
        let mut reader = Reader::at_line(text, 1);
        if text.len() > STRIDE {
            reader.set_pace(self.reading_pace());
        }
        reader
    }

    /// The same for a text in JSON, which needs none if it is short.
    pub fn json_pace(&self, text: &str) -> Option<Rc<dyn Fn(usize) -> bool>> {
        (text.len() > STRIDE).then(|| Rc::new(self.reading_pace()) as _)
    }

    fn reading_pace(&self) -> impl Fn(usize) -> bool + use<> {
        let (limits, spare, claim) = (self.limits.clone(), self.spare_bytes(), self.new_claim());
        move |bytes| limits.breach().is_none() && bytes < spare && claim.cover(bytes)
    }

    /// Why a reader or a writer was stopped.
    pub fn refusal(&self) -> Stop {
        let is_crowded = self.account.claim.ceiling() < self.limits.memory.min(MOST_MEMORY);
        self.limits.breach().unwrap_or(if is_crowded { Stop::Overloaded } else { Stop::Memory })
    }

    /// Leaves out the goal cache's notes, which give way to whatever the query itself needs.
    pub fn used_bytes(&self) -> usize {
        let cells = self.heap.len() + self.stack.len() + self.trail.len() + self.old_values.len();
        cells * size_of::<Cell>()
            + self.choices.len() * size_of::<Choice>()
            + self.retained.len() * RETAINED_BYTES
            + self.globals.len() * GLOBAL_BYTES
            + self.bags.iter().map(Bag::bytes).sum::<usize>()
            + self.tables.as_ref().map_or(0, |tables| tables.bytes())
            + self.atoms.bytes()
            + self.texts.bytes()
            + self.code.bytes()
            + self.procedures.bytes()
            + self.txn.bytes()
            + self.streams.bytes()
            + self.settings.flags.bytes()
            + self.account.kept
    }
}
