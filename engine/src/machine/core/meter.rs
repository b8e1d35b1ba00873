//! Counts a query's work, and stops now and then to check its limits and collect its garbage.

use super::{Machine, Routine, Signal, Stop};

// A debug build collects far more often, so that short tests find a root or a holder that is missing.

/// Calls between two looks at the clock.
const FUEL: i64 = if cfg!(debug_assertions) { 101 } else { 4096 };

/// The least that the heap may grow between collections, in cells. It fits a second-level cache.
pub(super) const NURSERY: usize = if cfg!(debug_assertions) { 1 << 6 } else { 1 << 16 };

/// The least that the query's atoms may grow between sweeps, in bytes.
pub(super) const ATOM_NURSERY: usize = if cfg!(debug_assertions) { 0 } else { 1 << 20 };

/// About half a second's walk over the heap, in cells.
const MAX_EXPOSURE: usize = 1 << 28;

/// Counts calls and work, and so decides when the limits are next checked.
pub(crate) struct Meter {
    fuel: i64,
    /// What the count of inferences will be when the fuel is gone.
    inferences_when_empty: u64,
    /// Work done since the clock was last looked at, in units of about one inference.
    work: usize,
    earlier_work: u64,
    /// The count of inferences at the last refuelling.
    refuelled_at: u64,
    /// The size of the heap, in cells, at which to collect it.
    pub(super) collect_at: usize,
    /// The size of the query's atoms, in bytes, at which to sweep them.
    pub(super) sweep_at: usize,
    /// How many cells the built-ins since the last look at the clock could have walked.
    exposure: usize,
}

impl Meter {
    pub(super) fn new() -> Meter {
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
    pub(super) fn burn(&mut self) -> bool {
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

    /// Counts the calls that another machine has made for this one.
    pub fn add_inferences(&mut self, count: u64) {
        self.inferences_when_empty += count;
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

    /// Counts a walk over many cells as work, and brings the next check forward. It is for places where no
    /// signal can be raised.
    #[inline]
    pub fn count_walk(&mut self, cells: usize) {
        if cells > 256 {
            self.work += cells / 8;
            self.interrupt();
        }
    }
}

impl Machine {
    /// Counts work done in a built-in, in units of about one inference, and now and then checks the
    /// limits.
    #[inline(always)]
    pub fn tick(&mut self, work: usize) -> Result<(), Signal> {
        self.core.meter.work += work;
        if self.core.meter.work < FUEL as usize {
            return Ok(());
        }
        // The collector can only run between calls.
        self.core.meter.interrupt();
        self.check_limits()
    }

    /// Any built-in may walk the whole heap, whether or not it counts that as work. So the larger the heap,
    /// the fewer of them may run between two looks at the clock.
    #[inline(always)]
    pub(super) fn mind_the_clock(&mut self) -> Result<(), Signal> {
        self.core.meter.exposure += self.core.heap.len();
        if self.core.meter.exposure < MAX_EXPOSURE {
            return Ok(());
        }
        std::hint::cold_path();
        self.core.meter.exposure = 0;
        self.context.limits.breach().map_or(Ok(()), |stop| Err(stop.into()))
    }

    #[cold]
    pub fn check_limits(&mut self) -> Result<(), Signal> {
        self.core.meter.earlier_work += std::mem::take(&mut self.core.meter.work) as u64;
        if let Some(stop) = self.context.limits.breach() {
            return Err(stop.into());
        }
        self.check_memory()?;
        if !self.core.has_positions_to_spare(self.program.instructions().len()) {
            return Err(Stop::Memory.into());
        }
        self.review_replays()?;
        let inferences = self.core.meter.inferences();
        match self.context.take_due_alarm(inferences) {
            Some(ball) => Err(Signal::Throw(self.core.import(&ball))),
            None => Ok(()),
        }
    }

    /// Runs between two calls, when every term that is still needed can be found.
    pub(super) fn refuel(&mut self) -> Result<usize, Signal> {
        debug_assert_eq!(self.core.occurs_check, self.context.settings.flags.occurs_check);
        let arity = self.program.procedures.functor(self.core.control.procedure).arity();
        if self.core.heap.len() > self.core.meter.collect_at
            || self.core.atoms.bytes() > self.core.meter.sweep_at
            || self.is_code_due()
        {
            self.collect(arity);
        }
        let inferences = self.core.meter.inferences();
        let calls = inferences - std::mem::replace(&mut self.core.meter.refuelled_at, inferences);
        self.sample(calls);
        let until_alarm =
            self.context.alarms.iter().filter_map(|alarm| alarm.after_inferences?.checked_sub(inferences));
        self.core.meter.fill(until_alarm.fold(FUEL as u64, u64::min) as i64);
        self.check_limits()?;
        Ok(if self.core.pending.is_empty() {
            self.program.entries()[self.core.control.procedure as usize] as usize
        } else {
            self.wake(arity, Routine::Enter.address())
        })
    }
}
