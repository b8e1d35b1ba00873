//! Runs a built-in from Rust, outside the dispatch loop.

use hornbase_terms::Cell;

use super::{Machine, Routine, Signal};
use crate::machine::program::Builtin;

/// No built-in that may be run this way uses more registers.
const REGISTERS: usize = 16;

impl Machine {
    /// Calls `each` at every solution, until it says false, and then undoes all bindings. Says false if
    /// the built-in went on to other goals, which only the dispatch loop could run.
    pub fn run_directly(
        &mut self,
        builtin: &Builtin,
        args: &[Cell],
        mut each: impl FnMut(&[Cell]) -> bool,
    ) -> Result<bool, Signal> {
        let mut saved = [Cell::NIL; REGISTERS];
        saved.copy_from_slice(&self.core.registers[..REGISTERS]);
        // An alarm that went off here would be taken for the built-in's own error.
        let (alarms, pending) =
            (std::mem::take(&mut self.context.alarms), std::mem::take(&mut self.core.pending));
        let was_borrowed = std::mem::replace(&mut self.core.texts.is_heap_borrowed, true);
        let (level, trail) = (self.core.level(), self.core.trail.entries.len());
        self.core.registers[..args.len()].copy_from_slice(args);
        let mut outcome = (builtin.run)(self);
        while let Ok(succeeded) = outcome
            && self.core.control.jump.is_none()
            && (!succeeded || each(&self.core.heap))
            && self.core.level() > level
        {
            let next = self.core.backtrack();
            debug_assert_eq!(next, Routine::Regenerate.address());
            outcome = self.regenerate();
        }
        self.cut(level);
        self.core.undo(trail);
        self.core.registers[..REGISTERS].copy_from_slice(&saved);
        self.context.alarms = alarms;
        self.core.pending = pending;
        self.core.texts.is_heap_borrowed = was_borrowed;
        let has_finished = self.core.control.jump.take().is_none();
        outcome.map(|_| has_finished)
    }
}
