//! Runs the machine's own [routines](Routine), and calls built-ins.

use super::{Core, Machine, Routine, Signal, Stop};
use crate::machine::program::{Purity, TERM_SLOT};

/// Why the dispatch loop ends.
pub(super) enum Exit {
    Answer,
    Exhausted,
    Stop(Box<Stop>),
}

impl Core {
    #[inline(always)]
    pub(in crate::machine) fn proceed_if(&mut self, succeeded: bool) -> usize {
        if succeeded { self.proceed() } else { Routine::Backtrack.address() }
    }

    /// Where compiled code goes to raise a signal.
    #[cold]
    pub(super) fn raise(&mut self, signal: Signal) -> usize {
        self.control.signal = Some(signal);
        Routine::Raise.address()
    }
}

impl Machine {
    /// Runs a routine, and says where to go next.
    #[inline(never)]
    pub(super) fn run_routine(&mut self, routine: u8) -> Result<usize, Exit> {
        let next = match Routine::numbered(routine) {
            Routine::Answer => return Err(Exit::Answer),
            Routine::Resume => Ok(self.core.resume_woken()),
            Routine::Record => {
                let marker = self.core.recording_marker();
                let answer = self.record_answer(marker);
                Ok(self.core.leave_recording(marker, answer))
            }
            Routine::Delimiter => {
                let (table, template) = (
                    self.core.delimited_table(),
                    self.core.value(self.core.stack[self.core.frame - TERM_SLOT]),
                );
                (self.program.system.tabling.answer)(self, table, template)
                    .map(|succeeded| self.leave_builtin(succeeded))
            }
            Routine::Link => self.link(),
            Routine::Trap => self.spring_trap(),
            Routine::Backtrack
            | Routine::Builtin
            | Routine::Scan
            | Routine::Rescan
            | Routine::NextFact
            | Routine::Regenerate => {
                unreachable!("it has its own instruction")
            }
            Routine::Exhausted => return Err(Exit::Exhausted),
            Routine::Discard | Routine::Catch => {
                self.core.pop_choice();
                Ok(self.core.backtrack())
            }
            Routine::Cleanup => Ok(self.clean_up_after_failure()),
            Routine::Rerecord => {
                self.core.pop_choice();
                self.resume_recording(self.core.registers[0].address());
                Ok(self.core.backtrack())
            }
            Routine::Recorded => {
                self.end_recording(self.core.choices.len() - 1);
                self.core.pop_retaining_choice();
                Ok(self.core.backtrack())
            }
            Routine::Replay => self.replay_next(self.core.registers[0], self.core.registers[1]),
            Routine::Schedule => (self.program.system.tabling.schedule)(self, self.core.arguments())
                .map(|succeeded| self.core.proceed_if(succeeded)),
            Routine::Feed => (self.program.system.tabling.feed)(self, self.core.registers[0])
                .map(|succeeded| self.core.proceed_if(succeeded)),
            Routine::Query => self.look_up_query(),
            Routine::Start => {
                self.tail_call(self.core.registers[0]).map(|succeeded| self.leave_builtin(succeeded))
            }
            Routine::Enter => Ok(self.enter(self.core.control.procedure)),
            Routine::Refuel => self.refuel(),
            Routine::WakeAndReturn => Ok(self.wake_and_return()),
            Routine::Raise => {
                Err(self.core.control.signal.take().expect("a signal is set before it is raised"))
            }
        };
        let next = next.or_else(|signal| self.handle(signal).map_err(Exit::Stop))?;
        // Linking and the cache are outside the core, and the loop fetches from their address unchecked.
        assert!(next < self.program.instructions().len(), "a routine leads into the code area");
        Ok(next)
    }

    /// Keeps a step out of the dispatch loop, and its result in a register.
    #[inline(never)]
    pub(super) fn or_raise(&mut self, step: impl FnOnce(&mut Machine) -> Result<usize, Signal>) -> usize {
        step(self).unwrap_or_else(|signal| self.core.raise(signal))
    }

    #[inline(always)]
    pub(super) fn call_builtin(&mut self) -> usize {
        self.or_raise(Machine::builtin)
    }

    #[inline(always)]
    pub(super) fn retry_builtin(&mut self) -> Result<usize, Signal> {
        self.regenerate().map(|succeeded| self.core.proceed_if(succeeded))
    }

    #[inline(always)]
    fn builtin(&mut self) -> Result<usize, Signal> {
        self.mind_the_clock()?;
        let builtin = self.program.procedures.builtin(self.core.control.procedure);
        match builtin.purity {
            Purity::Pure => {}
            Purity::Impure | Purity::Writes => self.context.caching.mark_uncacheable(),
            Purity::Declares => self.context.caching.note_new_settings(),
        }
        (builtin.run)(self).map(|succeeded| self.leave_builtin(succeeded))
    }

    #[inline(always)]
    pub(in crate::machine) fn leave_builtin(&mut self, succeeded: bool) -> usize {
        match self.core.control.jump.take() {
            Some(procedure) if succeeded => self.enter(procedure),
            _ => self.core.proceed_if(succeeded),
        }
    }
}
