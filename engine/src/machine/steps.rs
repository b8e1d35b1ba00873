//! The machine's own steps: places at the start of the code area that calls, returns and choices can
//! lead to like any others, and at which Rust code takes over.

use super::{Machine, Purity, Signal, Stop};
use crate::compiler::{Instruction, Set};

/// The one slot that holds a term in a frame of the machine's own.
pub(super) const TERM_SLOT: usize = 2;
/// The other slot of a delimiter frame.
pub(super) const TABLE_SLOT: usize = TERM_SLOT + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    // Continuations.
    Answer,
    Resume,
    Record,
    Delimiter,
    // Entries of procedures.
    Link,
    Watch,
    Builtin,
    Scan,
    // Alternatives.
    Exhausted,
    Rescan,
    NextFact,
    Regenerate,
    Discard,
    Catch,
    Cleanup,
    Rerecord,
    Recorded,
    Replay,
    Schedule,
    Feed,
    // Detours.
    Query,
    Start,
    Enter,
    Refuel,
    WakeAndReturn,
    Backtrack,
    Raise,
}

#[rustfmt::skip]
const STEPS: [Step; 27] = {
    use Step::*;
    [
        Answer, Resume, Record, Delimiter, Link, Watch, Builtin, Scan, Exhausted, Rescan, NextFact,
        Regenerate, Discard, Catch, Cleanup, Rerecord, Recorded, Replay, Schedule, Feed, Query, Start, Enter,
        Refuel, WakeAndReturn, Backtrack, Raise,
    ]
};

impl Step {
    #[inline(always)]
    pub const fn address(self) -> usize {
        2 * self as usize + 1
    }
}

/// Each step, after the `Live` that a continuation needs.
pub(super) fn prelude() -> impl Iterator<Item = Instruction> {
    STEPS.into_iter().flat_map(|step| {
        let slots = match step {
            Step::Resume | Step::Record => Set::of(TERM_SLOT as u8),
            Step::Delimiter => Set::of(TERM_SLOT as u8) | Set::of(TABLE_SLOT as u8),
            _ => Set::EMPTY,
        };
        let instruction = match step {
            Step::Backtrack => Instruction::Fail,
            Step::Builtin => Instruction::Builtin,
            Step::Scan => Instruction::Scan,
            Step::Rescan => Instruction::Rescan,
            Step::NextFact => Instruction::NextFact,
            Step::Regenerate => Instruction::Regenerate,
            _ => Instruction::Native { step: step as u8 },
        };
        [Instruction::Live { slots: slots.into(), has_frame: true }, instruction]
    })
}

/// Why the dispatch loop ends.
pub(super) enum Exit {
    Answer,
    Exhausted,
    Stop(Box<Stop>),
}

impl Machine {
    /// Takes a step, and says where to go next.
    #[inline(never)]
    pub(super) fn step(&mut self, step: u8) -> Result<usize, Exit> {
        let next = match STEPS[step as usize] {
            Step::Answer => return Err(Exit::Answer),
            Step::Resume => Ok(self.resume_woken()),
            Step::Record => Ok(self.record()),
            Step::Delimiter => {
                let (table, template) =
                    (self.delimited_table(), self.value(self.stack[self.frame - TERM_SLOT]));
                (self.system.tabling.answer)(self, table, template)
                    .map(|succeeded| self.leave_builtin(succeeded))
            }
            Step::Link => self.link(),
            Step::Watch => self.watch(),
            Step::Backtrack
            | Step::Builtin
            | Step::Scan
            | Step::Rescan
            | Step::NextFact
            | Step::Regenerate => {
                unreachable!("it has its own instruction")
            }
            Step::Exhausted => return Err(Exit::Exhausted),
            Step::Discard | Step::Catch => {
                self.pop_choice();
                Ok(self.backtrack())
            }
            Step::Cleanup => Ok(self.clean_up_after_failure()),
            Step::Rerecord => Ok(self.rerecord()),
            Step::Recorded => Ok(self.recorded()),
            Step::Replay => self.replay_next(),
            Step::Schedule => (self.system.tabling.schedule)(self, self.arguments())
                .map(|succeeded| self.proceed_if(succeeded)),
            Step::Feed => (self.system.tabling.feed)(self, self.registers[0])
                .map(|succeeded| self.proceed_if(succeeded)),
            Step::Query => self.look_up_query(),
            Step::Start => self.tail_call(self.registers[0]).map(|succeeded| self.leave_builtin(succeeded)),
            Step::Enter => Ok(self.enter(self.current)),
            Step::Refuel => self.refuel(),
            Step::WakeAndReturn => Ok(self.wake_and_return()),
            Step::Raise => Err(self.signal.take().expect("a signal is set before it is raised")),
        };
        next.or_else(|signal| self.handle(signal).map_err(Exit::Stop))
    }

    /// Keeps a step out of the dispatch loop, and its result in a register.
    #[inline(never)]
    pub(super) fn or_raise(&mut self, step: impl FnOnce(&mut Machine) -> Result<usize, Signal>) -> usize {
        step(self).unwrap_or_else(|signal| self.raise(signal))
    }

    #[inline(always)]
    pub(super) fn call_builtin(&mut self) -> usize {
        self.or_raise(Machine::builtin)
    }

    #[inline(always)]
    pub(super) fn retry_builtin(&mut self) -> Result<usize, Signal> {
        self.regenerate().map(|succeeded| self.proceed_if(succeeded))
    }

    #[inline(always)]
    fn builtin(&mut self) -> Result<usize, Signal> {
        self.mind_the_clock()?;
        let builtin = self.procedures.builtin(self.current);
        match builtin.purity {
            Purity::Pure => {}
            Purity::Impure | Purity::Writes => self.caching.tracker.spoil(),
            Purity::Declares => self.note_new_settings()?,
        }
        (builtin.run)(self).map(|succeeded| self.leave_builtin(succeeded))
    }

    #[inline(always)]
    pub(super) fn leave_builtin(&mut self, succeeded: bool) -> usize {
        match self.jump.take() {
            Some(procedure) if succeeded => self.enter(procedure),
            _ => self.proceed_if(succeeded),
        }
    }

    #[inline(always)]
    pub(super) fn proceed_if(&mut self, succeeded: bool) -> usize {
        if succeeded { self.proceed() } else { Step::Backtrack.address() }
    }

    /// Where compiled code goes to raise a signal.
    #[cold]
    pub(super) fn raise(&mut self, signal: Signal) -> usize {
        self.signal = Some(signal);
        Step::Raise.address()
    }
}
