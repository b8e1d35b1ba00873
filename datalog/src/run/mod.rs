//! Fills relations as they are asked for.
//!
//! A join that needs rows which are not there puts its bindings aside, and the relation is *asked* for their keys all
//! at once ([`supply`]). For a derived predicate that runs a [`component`] to its [`fixpoint`], whose joins ask
//! lower relations in turn. All of this can be paused and gone on with, which lets several ways of answering one call
//! take turns until one has finished ([`demand`]).

mod aggregate;
mod batch;
mod builtin;
mod component;
mod demand;
mod derivation;
mod emit;
pub mod explain;
mod fixpoint;
mod lanes;
mod layers;
mod planning;
mod review;
mod shared;
mod split;
mod stored;
mod supply;
mod threads;
mod triggers;
mod typing;
mod worker;

use hashbrown::HashMap;
use parking_lot::RwLock;

use self::{component::Component, derivation::Derivation, typing::Typing, worker::Buffers};
use crate::{
    data::{Mask, Values},
    host::{Failure, Flags, Host, Result, decline},
    rules::Rules,
    table::Table,
    tuning::Tuning,
};

/// Steps between two looks at the clock.
const PATIENCE: u64 = 1 << 16;
/// A step seldom takes as many bytes as this.
const BYTES_A_STEP: usize = 64;
/// The most native stack that nested calls may take.
const MAX_STACK: usize = 400 << 10;

/// All that has been read, planned and derived. It outlives a call, so that the next can build on it.
pub struct State {
    pub rules: Rules,
    pub values: RwLock<Values>,
    pub tables: Vec<Table>,
    derivations: Vec<Derivation>,
    /// The relation for a predicate, the columns that it is asked by, and a world.
    entries: HashMap<(usize, Mask, usize), usize>,
    /// The relations for the parts of rules that are joined only once.
    subplans: HashMap<split::Subplan, usize>,
    typing: Typing,
    pub flags: Flags,
    pub tuning: Tuning,
    /// By thread.
    buffers: Vec<Buffers>,
    pub meter: Meter,
    /// Whether ways of answering may be tried that resolution would not take, and whether any has been.
    pub may_speculate: bool,
    pub has_speculated: bool,
}

#[derive(Default)]
pub struct Meter {
    /// The steps so far, and those of them that went to rivals.
    pub work: u64,
    speculated: u64,
    /// As last measured.
    pub bytes: usize,
    /// The work at which to look at the clock, and at which to measure memory too.
    check_at: u64,
    measure_at: u64,
    measured_at: u64,
}

impl State {
    pub fn new(flags: Flags, tuning: Tuning) -> State {
        State {
            rules: Rules::default(),
            values: RwLock::new(Values::new(flags.number_order)),
            tables: Vec::new(),
            derivations: Vec::new(),
            entries: HashMap::new(),
            subplans: HashMap::new(),
            typing: Typing::default(),
            flags,
            tuning,
            buffers: vec![Buffers::default()],
            meter: Meter { check_at: PATIENCE, measure_at: PATIENCE / 16, ..Meter::default() },
            may_speculate: true,
            has_speculated: false,
        }
    }

    /// What it holds between two calls. Measuring again waits for work in proportion to that.
    pub fn bytes(&mut self) -> usize {
        if self.meter.work - self.meter.measured_at > (self.meter.bytes / 512).max(1024) as u64 {
            self.meter.bytes = self.measure().0;
            self.meter.measured_at = self.meter.work;
        }
        self.meter.bytes
    }

    /// The bytes that it holds, but for those of components that are running, and how many groups that visited.
    fn measure(&mut self) -> (usize, usize) {
        let components = || self.derivations.iter().flat_map(Derivation::components);
        let bytes = self.tables.iter().map(Table::bytes).sum::<usize>()
            + components().map(Component::bytes).sum::<usize>();
        let groups = self.tables.iter().map(|table| 16 + table.relation.groups()).sum::<usize>()
            + components().map(Component::groups).sum::<usize>();
        (bytes + self.values.get_mut().bytes() + 1024 * self.rules.predicates.len(), groups)
    }
}

pub struct Evaluator<'a> {
    pub host: &'a mut dyn Host,
    pub state: &'a mut State,
    /// The work at which to pause.
    pause_at: u64,
    /// Whether a rival is running.
    is_speculating: bool,
    /// What the components hold that are waiting for the one that runs.
    bytes_above: usize,
    stack_start: usize,
}

fn stack_position() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl<'a> Evaluator<'a> {
    pub fn new(host: &'a mut dyn Host, state: &'a mut State) -> Evaluator<'a> {
        Evaluator {
            host,
            state,
            pause_at: u64::MAX,
            is_speculating: false,
            bytes_above: 0,
            stack_start: stack_position(),
        }
    }

    fn check_stack(&self) -> Result<()> {
        if stack_position().abs_diff(self.stack_start) > MAX_STACK {
            decline("the goal's rules have too many levels")
        } else {
            Ok(())
        }
    }

    /// The steps that may still be taken before a pause.
    fn allowed(&self) -> u64 {
        self.pause_at.saturating_sub(self.state.meter.work)
    }

    fn pause_if_due(&self) -> Result<()> {
        if self.allowed() == 0 { Err(Failure::Paused) } else { Ok(()) }
    }

    /// `running` is the component that the work was for, if it was for one.
    #[inline]
    fn spend(&mut self, work: u64, running: Option<&Component>) -> Result<()> {
        self.state.meter.work += work;
        let Meter { work, check_at, measure_at, .. } = self.state.meter;
        if work >= check_at.min(measure_at) { self.check_limits(running) } else { Ok(()) }
    }

    /// Measuring visits every group, so it waits for work in proportion to them.
    #[cold]
    fn check_limits(&mut self, running: Option<&Component>) -> Result<()> {
        let meter = &mut self.state.meter;
        if meter.work >= meter.check_at {
            meter.check_at = meter.work + PATIENCE;
            if self.host.is_over() {
                return Err(Failure::Stopped);
            }
        }
        if meter.work < meter.measure_at {
            return Ok(());
        }
        meter.measured_at = meter.work;
        let (bytes, groups) = self.state.measure();
        self.state.meter.bytes = bytes + self.bytes_above + running.map_or(0, Component::bytes);
        let room = self.make_room(0)?.min(2 * self.state.meter.bytes + (1 << 20));
        let groups = groups + running.map_or(0, Component::groups);
        // Near the limit, it is better to measure often than to pass it.
        let patience = if room > 2 * self.state.meter.bytes { 16 * groups } else { groups / 2 };
        self.state.meter.measure_at =
            self.state.meter.work + (room / BYTES_A_STEP).max(patience).max(1) as u64;
        Ok(())
    }

    /// Counts bytes that are about to be taken, and returns how many more are free.
    fn make_room(&mut self, bytes: usize) -> Result<usize> {
        let total = self.state.meter.bytes + bytes;
        let room = self.host.memory_limit().checked_sub(total).filter(|_| self.host.claim(total));
        room.ok_or(Failure::OutOfMemory)
    }
}
