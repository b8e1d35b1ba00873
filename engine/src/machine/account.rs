//! The memory that a query holds, counted against its own limit and claimed from the store's pool.

use hornbase_terms::{Cell, STRIDE, read::Reader};

use super::{Bag, Choice, Limits, Machine, Signal, Stop, limits::NURSERY};
use crate::memory::{Claim, UNCLAIMED};

/// Frames and the trail are addressed with 32 bits.
const MOST_MEMORY: usize = 16 << 30;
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
}

impl Account {
    pub fn new(limits: &Limits) -> Account {
        Account { claim: Claim::on(&limits.pool), lean_checks: 0, kept: 0 }
    }
}

impl Machine {
    pub(super) fn check_memory(&mut self) -> Result<(), Signal> {
        let used = self.used_bytes();
        let is_lean = used < self.account.claim.held() / 2;
        self.account.lean_checks = if is_lean { self.account.lean_checks + 1 } else { 0 };
        if self.account.lean_checks > LEAN_CHECKS {
            self.give_back();
        }
        self.cover(used)
    }

    fn cover(&self, bytes: usize) -> Result<(), Signal> {
        if bytes >= self.limits.memory.min(MOST_MEMORY) {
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
        self.account.claim.shrink_to(self.used_bytes());
    }

    /// Claims what the query holds while it waits to be asked for more. False if there is no room.
    #[must_use]
    pub fn pause(&mut self) -> bool {
        self.give_back();
        self.account.claim.settle(self.used_bytes() + PAUSED_BYTES)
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

    /// How much more memory the query may take, as far as its own limit goes.
    pub fn spare_bytes(&self) -> usize {
        self.limits.memory.min(MOST_MEMORY).saturating_sub(self.used_bytes())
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
            let (limits, spare, claim) = (self.limits.clone(), self.spare_bytes(), self.new_claim());
            reader.set_pace(move |bytes| limits.breach().is_none() && bytes < spare && claim.cover(bytes));
        }
        reader
    }

    /// Why a reader or a writer was stopped.
    pub fn refusal(&self) -> Stop {
        let is_crowded = self.account.claim.ceiling() < self.limits.memory.min(MOST_MEMORY);
        self.limits.breach().unwrap_or(if is_crowded { Stop::Overloaded } else { Stop::Memory })
    }

    pub fn used_bytes(&self) -> usize {
        let cells = self.heap.len() + self.stack.len() + self.trail.len() + self.old_values.len();
        cells * size_of::<Cell>()
            + self.choices.len() * size_of::<Choice>()
            + size_of_val(&self.retained[..])
            + self.bags.iter().map(Bag::bytes).sum::<usize>()
            + self.tables.as_ref().map_or(0, |tables| tables.bytes())
            + self.atoms.bytes()
            + self.code.bytes()
            + self.procedures.bytes()
            + self.txn.bytes()
            + self.streams.bytes()
            + self.settings.flags.bytes()
            + self.account.kept
    }
}
