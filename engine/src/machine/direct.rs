//! Runs a built-in from Rust, outside the dispatch loop.

use hornbase_terms::Cell;

use super::{Builtin, Machine, Signal, Step};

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
        saved.copy_from_slice(&self.registers[..REGISTERS]);
        // An alarm that went off here would be taken for the built-in's own error.
        let (alarms, pending) = (std::mem::take(&mut self.alarms), std::mem::take(&mut self.pending));
        let was_borrowed = std::mem::replace(&mut self.texts.is_heap_borrowed, true);
        let (level, trail) = (self.level(), self.trail.len());
        self.registers[..args.len()].copy_from_slice(args);
        let mut outcome = (builtin.run)(self);
        while let Ok(succeeded) = outcome
            && self.jump.is_none()
            && (!succeeded || each(&self.heap))
            && self.level() > level
        {
            let next = self.backtrack();
            debug_assert_eq!(next, Step::Regenerate.address());
            outcome = self.regenerate();
        }
        self.cut(level);
        self.undo(trail);
        self.registers[..REGISTERS].copy_from_slice(&saved);
        (self.alarms, self.pending) = (alarms, pending);
        self.texts.is_heap_borrowed = was_borrowed;
        let has_finished = self.jump.take().is_none();
        outcome.map(|_| has_finished)
    }
}
