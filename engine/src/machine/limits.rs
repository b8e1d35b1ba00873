//! The limits of a query, and when they are looked at.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use hornbase_storage::RunMode;
use hornbase_terms::Term;

use super::{Machine, Signal, Step, Stop};
use crate::memory::Pool;

// A debug build collects far more often, so that short tests find a root or a holder that is missing.

/// Calls between two looks at the clock.
const FUEL: i64 = if cfg!(debug_assertions) { 101 } else { 4096 };
/// The least that the heap may grow between collections, in cells. It fits a second-level cache.
pub(super) const NURSERY: usize = if cfg!(debug_assertions) { 1 << 6 } else { 1 << 16 };
/// The same for the query's atoms, in bytes.
pub(super) const ATOM_NURSERY: usize = if cfg!(debug_assertions) { 0 } else { 1 << 20 };
/// About half a second's walk over the heap, in cells.
const MOST_EXPOSURE: usize = 1 << 28;
#[derive(Clone)]
pub(crate) struct Limits {
    pub deadline: Option<Instant>,
    /// In bytes, for everything that the query holds.
    pub memory: usize,
    /// What it shares with all other queries.
    pub pool: Arc<Pool>,
    /// Set from any thread to end the query.
    pub cancelled: Arc<AtomicBool>,
    /// Whatever may block, or run long without a look at these limits, must ask this first.
    pub mode: RunMode,
}

impl Limits {
    /// Why the query must stop, if it must. Only work that has run for a while asks, and on the fast path
    /// that is already too long.
    pub fn breach(&self) -> Option<Stop> {
        if self.mode.is_fast_path() {
            Some(Stop::LeftFastPath)
        } else if self.cancelled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::Timeout)
        }
    }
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
    /// How many cells the built-ins since the last look at the clock could have walked.
    exposure: usize,
}

impl Meter {
    pub fn new() -> Meter {
        Meter {
            fuel: FUEL,
            inferences_when_empty: FUEL as u64,
            work: 0,
            earlier_work: 0,
            refuelled_at: 0,
            collect_at: NURSERY,
            sweep_at: ATOM_NURSERY,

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
        if !self.has_positions_to_spare() {
            return Err(Stop::Memory.into());
        }
        self.review_replays()?;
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
}
