//! Time, memory and the right to write.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use hornbase_storage::Lock;
use hornbase_terms::{Cell, STRIDE, Term, read::Reader};

use super::{Bag, Choice, Machine, Signal, Step, Stop};
use crate::memory::{Claim, Pool, UNCLAIMED};

// A debug build collects far more often, so that short tests find a root or a holder that is missing.

/// Calls between two looks at the clock.
const FUEL: i64 = if cfg!(debug_assertions) { 101 } else { 4096 };
/// The least that the heap may grow between collections, in cells. It fits a second-level cache.
pub(super) const NURSERY: usize = if cfg!(debug_assertions) { 1 << 6 } else { 1 << 16 };
/// The same for the query's atoms, in bytes.
pub(super) const ATOM_NURSERY: usize = if cfg!(debug_assertions) { 0 } else { 1 << 20 };
/// Frames and the trail are addressed with 32 bits.
const MOST_MEMORY: usize = 16 << 30;
/// After so many checks at under half of its claim, a query gives the rest back.
const LEAN_CHECKS: u32 = 256;
/// About half a second's walk over the heap, in cells.
const MOST_EXPOSURE: usize = 1 << 28;
/// What a paused query holds beside the areas that are counted.
const PAUSED_BYTES: usize = size_of::<Machine>() + (8 << 10);

#[derive(Clone)]
pub(crate) struct Limits {
    pub deadline: Option<Instant>,
    /// In bytes, for everything that the query holds.
    pub memory: usize,
    /// What it shares with all other queries.
    pub pool: Arc<Pool>,
    /// Set from any thread to end the query.
    pub cancelled: Arc<AtomicBool>,
}

impl Limits {
    pub fn breach(&self) -> Option<Stop> {
        if self.cancelled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::Timeout)
        }
    }
}

/// What happens when the query changes the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    /// The first change takes the writer's lock, as it is meant to be committed.
    Commit,
    /// Changes stay in the transaction, which takes no lock.
    Private,
    Refuse,
}

/// An exception that a program has asked to get at a certain time, or after so many inferences.
pub(crate) struct Alarm {
    pub at: Option<Instant>,
    pub after_inferences: Option<u64>,
    /// Taken when it goes off.
    pub ball: Option<Term>,
}

pub(super) struct Meter {
    fuel: i64,
    /// What the count of inferences will be when the fuel is gone.
    inferences_when_empty: u64,
    /// Work done since the clock was last looked at, in units of about one inference.
    work: usize,
    earlier_work: u64,
    /// The count of inferences at the last refuelling.
    refuelled_at: u64,
    /// The size of the heap, in cells, at which to collect it.
    pub collect_at: usize,
    /// The same for the query's atoms, in bytes.
    pub sweep_at: usize,
    /// The most that the query has held lately, as an area that shrinks keeps its pages.
    claim: Claim,
    lean_checks: u32,
    /// Bytes that the query holds to its end, and that no area counts.
    kept: usize,
    /// How many cells the built-ins since the last look at the clock could have walked.
    exposure: usize,
}

impl Meter {
    pub fn new(limits: &Limits) -> Meter {
        Meter {
            fuel: FUEL,
            inferences_when_empty: FUEL as u64,
            work: 0,
            earlier_work: 0,
            refuelled_at: 0,
            collect_at: NURSERY,
            sweep_at: ATOM_NURSERY,
            claim: Claim::on(&limits.pool),
            lean_checks: 0,
            kept: 0,
            exposure: 0,
        }
    }

    /// Counts a call. False if the machine must refuel before making it.
    #[inline(always)]
    pub fn burn(&mut self) -> bool {
        self.fuel -= 1;
        if self.fuel < 0 {
            std::hint::cold_path();
        }
        self.fuel >= 0
    }

    #[inline]
    pub fn inferences(&self) -> u64 {
        self.inferences_when_empty.wrapping_add_signed(-self.fuel)
    }

    /// Inferences and other work together.
    pub fn effort(&self) -> u64 {
        self.inferences() + self.earlier_work + self.work as u64
    }

    fn fill(&mut self, fuel: i64) {
        self.inferences_when_empty = self.inferences() + fuel as u64;
        self.fuel = fuel;
    }

    /// Makes the next call refuel.
    pub fn interrupt(&mut self) {
        self.fill(0);
    }

    /// Brings the next check forward after one step has made many cells.
    #[inline]
    pub fn charge(&mut self, cells: usize) {
        if cells > 256 {
            self.interrupt();
        }
    }

    /// The same after a step that has walked many, where no signal can be raised.
    #[inline]
    pub fn count_walk(&mut self, cells: usize) {
        if cells > 256 {
            self.work += cells / 8;
            self.interrupt();
        }
    }
}

impl Machine {
    pub fn inferences(&self) -> u64 {
        self.meter.inferences()
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
        self.watch_scans();
    }

    /// Lets a long scan that finds nothing notice the deadline.
    pub(super) fn watch_scans(&mut self) {
        let limits = self.limits.clone();
        self.txn.interrupt_when(move || limits.breach().is_some());
    }

    /// Replaces storage's word that it was interrupted with the reason.
    pub(super) fn explain(&self, stop: Box<Stop>) -> Box<Stop> {
        match *stop {
            Stop::Storage(hornbase_storage::Error::Interrupted) => {
                self.limits.breach().map_or(stop, Box::new)
            }
            _ => stop,
        }
    }

    /// Counts work done in a built-in, in units of about one inference, and now and then checks the
    /// limits.
    #[inline(always)]
    pub fn tick(&mut self, work: usize) -> Result<(), Signal> {
        self.meter.work += work;
        if self.meter.work < FUEL as usize {
            return Ok(());
        }
        // The collector can only run between calls.
        self.meter.interrupt();
        self.check_limits()
    }

    /// Any built-in may walk the whole heap, whether or not it counts that as work. So the larger the heap,
    /// the fewer of them may run between two looks at the clock.
    #[inline(always)]
    pub(super) fn mind_the_clock(&mut self) -> Result<(), Signal> {
        self.meter.exposure += self.heap.len();
        if self.meter.exposure < MOST_EXPOSURE {
            return Ok(());
        }
        std::hint::cold_path();
        self.meter.exposure = 0;
        self.limits.breach().map_or(Ok(()), |stop| Err(stop.into()))
    }

    #[cold]
    pub fn check_limits(&mut self) -> Result<(), Signal> {
        self.meter.earlier_work += std::mem::take(&mut self.meter.work) as u64;
        if let Some(stop) = self.limits.breach() {
            return Err(stop.into());
        }
        self.check_memory()?;
        let inferences = self.inferences();
        let is_due = |alarm: &&mut Alarm| {
            alarm.at.is_some_and(|at| Instant::now() >= at)
                || alarm.after_inferences.is_some_and(|most| inferences > most)
        };
        match self.alarms.iter_mut().filter(is_due).find_map(|alarm| alarm.ball.take()) {
            Some(ball) => Err(Signal::Throw(self.import(&ball))),
            None => Ok(()),
        }
    }

    /// Tells, on any thread, whether [`check_limits`](Self::check_limits) would find that time is up.
    pub fn watchdog(&self) -> impl Fn() -> bool + Sync + use<> {
        let alarms = self.alarms.iter().filter(|alarm| alarm.ball.is_some()).filter_map(|alarm| alarm.at);
        let limits = Limits { deadline: alarms.chain(self.limits.deadline).min(), ..self.limits.clone() };
        move || limits.breach().is_some()
    }

    pub fn set_alarm(&mut self, alarm: Alarm) {
        self.alarms.push(alarm);
        self.meter.interrupt();
    }

    fn check_memory(&mut self) -> Result<(), Signal> {
        let used = self.used_bytes();
        let is_lean = used < self.meter.claim.held() / 2;
        self.meter.lean_checks = if is_lean { self.meter.lean_checks + 1 } else { 0 };
        if self.meter.lean_checks > LEAN_CHECKS {
            self.give_back();
        }
        self.cover(used)
    }

    fn cover(&self, bytes: usize) -> Result<(), Signal> {
        if bytes >= self.limits.memory.min(MOST_MEMORY) {
            return Err(Stop::Memory.into());
        }
        if self.meter.claim.cover(bytes) { Ok(()) } else { Err(Stop::Overloaded.into()) }
    }

    /// Frees the pages that backtracking has left behind.
    fn give_back(&mut self) {
        for area in [&mut self.heap, &mut self.trail, &mut self.old_values] {
            area.shrink_to(area.len() + NURSERY);
        }
        self.choices.shrink_to(2 * self.choices.len());
        self.meter.claim.shrink_to(self.used_bytes());
    }

    /// Claims what the query holds while it waits to be asked for more. False if there is no room.
    #[must_use]
    pub fn pause(&mut self) -> bool {
        self.give_back();
        self.meter.claim.settle(self.used_bytes() + PAUSED_BYTES)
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
        self.meter.kept += bytes;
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
        let is_crowded = self.meter.claim.ceiling() < self.limits.memory.min(MOST_MEMORY);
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
            + self.meter.kept
    }

    /// Runs between two calls, when every term that is still needed can be found.
    pub(super) fn refuel(&mut self) -> Result<usize, Signal> {
        let arity = self.procedures.functor(self.current).arity();
        if self.heap.len() > self.meter.collect_at
            || self.atoms.bytes() > self.meter.sweep_at
            || self.is_code_due()
        {
            self.collect(arity);
        }
        let inferences = self.inferences();
        let calls = inferences - std::mem::replace(&mut self.meter.refuelled_at, inferences);
        self.sample(calls);
        let until_alarm =
            self.alarms.iter().filter_map(|alarm| alarm.after_inferences?.checked_sub(inferences));
        self.meter.fill(until_alarm.fold(FUEL as u64, u64::min) as i64);
        self.check_limits()?;
        Ok(if self.pending.is_empty() {
            self.procedures.entries[self.current as usize] as usize
        } else {
            self.wake(arity, Step::Enter.address())
        })
    }

    /// Must come before each change to the database.
    #[inline]
    pub fn begin_write(&mut self) -> Result<(), Signal> {
        self.write_count += 1;
        self.check_replays_before_write()?;
        match self.writes {
            Writes::Commit if !self.txn.is_locked() => {
                match self.txn.lock(|| self.limits.breach().is_some())? {
                    Lock::Fresh => Ok(()),
                    Lock::Stale => Err(Stop::Stale.into()),
                    Lock::TimedOut => Err(self.limits.breach().unwrap_or(Stop::Timeout).into()),
                }
            }
            Writes::Commit | Writes::Private => Ok(()),
            Writes::Refuse => Err(Stop::ReadOnly.into()),
        }
    }
}
