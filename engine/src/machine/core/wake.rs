//! Runs goals in the middle of other code: those that attributed variables and cuts wake.
//!
//! The interrupted code's registers go in a frame of their own, whose continuation puts them back.

use hornbase_terms::{Cell, Cells, Tag, atom};

use super::{Core, Machine, Routine, level_cell};
use crate::{
    compiler::{Instruction, Set},
    machine::program::TERM_SLOT,
};

/// The slots of that frame, after the registers'.
pub(super) const RESUME_AT: usize = TERM_SLOT + 1;
const BARRIER: usize = TERM_SLOT + 2;
pub(super) const PROCEDURE: usize = TERM_SLOT + 3;

impl Core {
    /// Notes that the hooks of a variable that has just been bound must run. The occurs check is one
    /// more hook, with `true` for attributes, since the value may not have been built yet.
    #[cold]
    pub(super) fn schedule(&mut self, variable: Cell, value: Cell) {
        if self.occurs_check && value.is_compound() {
            self.pending.extend([atom::TRUE.into(), value]);
            self.meter.interrupt();
        }
        if !variable.is(Tag::Attributed) {
            return;
        }
        let attributes = self.heap[variable.address() + 1];
        if attributes != Cell::NIL {
            // The heap may be in the middle of a term, so the goal is built when it is run.
            self.pending.extend([attributes, value]);
            self.meter.interrupt();
        }
    }

    /// The pending goals as a list of `Attributes-Value` for a binding, and `[Handler]` for a cleanup.
    fn take_pending(&mut self) -> Cell {
        let pending = std::mem::take(&mut self.pending);
        // The cell is compared as it is. A program's attributes may be a variable that is bound to `[]`, and
        // must not pass for a handler, which can name private predicates.
        let event = |pair: &[Cell]| match *pair {
            [Cell::NIL, handler] => self.heap.list([handler]),
            _ => self.heap.compound(atom::MINUS, pair),
        };
        let events: Vec<Cell> = pending.chunks(2).map(event).collect();
        self.heap.list(events)
    }

    /// Makes whatever is called next go on at `resume_at`, with the first `count` registers as now.
    pub(super) fn push_resumption(&mut self, count: usize, resume_at: usize) {
        let registers = self.heap.compound(atom::CALL, &self.registers[..count]);
        self.allocate(PROCEDURE);
        self.stack[self.frame - TERM_SLOT] = registers;
        self.stack[self.frame - RESUME_AT] = Cell::int(resume_at as i64);
        self.stack[self.frame - BARRIER] = level_cell(self.control.barrier);
        self.stack[self.frame - PROCEDURE] = Cell::int(self.control.procedure.into());
        self.continuation = Routine::Resume.address();
    }

    pub(super) fn resume_woken(&mut self) -> usize {
        let saved = |slot: usize| self.stack[self.frame - slot];
        let [resume_at, barrier, procedure] =
            [RESUME_AT, BARRIER, PROCEDURE].map(|slot| saved(slot).address());
        let registers = self.heap.as_callable(saved(TERM_SLOT)).map_or(&[][..], |(_, args)| args);
        self.registers[..registers.len()].copy_from_slice(registers);
        self.control.barrier = barrier;
        self.control.procedure = procedure as u32;
        self.deallocate();
        resume_at
    }
}

impl Machine {
    /// Runs the pending goals from the instruction at `position`, and then goes on at `resume_at`.
    #[cold]
    pub(super) fn wake_in_clause(&mut self, position: usize, live: Set, resume_at: usize) -> usize {
        if let Instruction::Live { has_frame: true, .. } = self.program.instructions()[position + 1] {
            self.core.continuation = position + 2;
        }
        let count = live.iter().last().map_or(0, |last| last + 1);
        for register in (0..count).filter(|&register| !live.contains(register)) {
            self.core.registers[register as usize] = Cell::NIL;
        }
        self.wake(count as usize, resume_at)
    }

    /// Runs the pending goals, and then goes on at `resume_at` with the first `count` registers as now.
    pub(super) fn wake(&mut self, count: usize, resume_at: usize) -> usize {
        self.core.push_resumption(count, resume_at);
        self.wake_and_return()
    }

    pub(super) fn wake_and_return(&mut self) -> usize {
        self.core.registers[0] = self.core.take_pending();
        let procedure = self.library_procedure("wake", 1);
        self.enter(procedure)
    }
}
