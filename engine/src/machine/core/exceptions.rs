//! Catching exceptions, and the cleanup handlers that must run however a goal ends.
//!
//! `catch/3` pushes a choice that holds its catcher, its recovery goal and a variable. If its goal
//! succeeds and leaves choices, the variable is bound: the catch is then out of force, until
//! backtracking into the goal undoes the binding.

use hornbase_terms::{Attributes, Cell, Term};

use super::{Core, Machine, Outcome, Retained, Routine, Signal, Stop};

impl Core {
    /// Whether the running built-in was called from a clause that has more to do.
    pub fn has_caller(&self) -> bool {
        self.frame > 0 && self.continuation > Routine::Raise.address()
    }

    /// Called from a clause with a frame, which the recovery goal will leave in its place.
    pub fn enter_catch(&mut self, catcher: Cell, recovery: Cell, exited: Cell) {
        assert!(self.frame > 0, "a catch needs a frame");
        self.registers[..3].copy_from_slice(&[catcher, recovery, exited]);
        self.push_choice(Routine::Catch.address(), 3);
    }

    pub fn exit_catch(&mut self, exited: Cell) -> Outcome {
        let position = self.choices.len() - 1;
        if self.choices[position].leads_to(Routine::Catch) && self.saved_argument(position, 2) == exited {
            self.pop_choice();
            return Ok(true);
        }
        Ok(self.unify_cells(exited, Cell::NIL))
    }

    /// `handler` is for the library's `clean_up/2`.
    pub fn enter_cleanup(&mut self, handler: Cell) {
        self.registers[0] = handler;
        self.push_choice(Routine::Cleanup.address(), 1);
        self.attach_to_choice(Retained::Cleanup);
    }

    /// Whether the goal left no choice, so that its handler is due now and will not run by itself.
    pub fn exit_cleanup(&mut self, handler: Cell) -> bool {
        let position = self.choices.len() - 1;
        let is_due =
            self.choices[position].leads_to(Routine::Cleanup) && self.saved_argument(position, 0) == handler;
        if is_due {
            self.pop_retaining_choice();
        }
        is_due
    }

    fn saved_argument(&self, choice: usize, argument: usize) -> Cell {
        self.value(self.stack[self.choices[choice].arguments().start + argument])
    }

    /// The position of the last catch that is in force, or 0.
    fn innermost_catch(&self) -> usize {
        (1..self.choices.len()).rev().find(|&position| self.is_catch_in_force(position)).unwrap_or(0)
    }

    pub(super) fn is_catch_in_force(&self, position: usize) -> bool {
        self.choices[position].leads_to(Routine::Catch) && self.saved_argument(position, 2).is_var()
    }
}

impl Machine {
    pub(super) fn clean_up_after_failure(&mut self) -> usize {
        self.core.pop_retaining_choice();
        let procedure = self.library_procedure("clean_up_and_fail", 1);
        self.enter(procedure)
    }

    /// Finds where to go on after a signal, unless it ends the query.
    #[cold]
    pub(super) fn handle(&mut self, signal: Signal) -> Result<usize, Box<Stop>> {
        self.core.control.jump = None;
        let mut signal = signal;
        loop {
            let ball = match signal {
                Signal::Throw(ball) => ball,
                Signal::Stop(stop) => return Err(self.context.diagnose_interruption(stop)),
            };
            signal = match self.export_with(ball, Attributes::Keep).and_then(|ball| self.unwind(ball)) {
                Ok(next) => return Ok(next),
                Err(signal) => signal,
            };
        }
    }

    /// Goes back to the innermost catch that takes the ball, or to a cleanup handler on the way.
    fn unwind(&mut self, ball: Term) -> Result<usize, Signal> {
        ball.atoms().for_each(|atom| self.core.atoms.hold(atom));
        let bytes = size_of_val(ball.cells());
        loop {
            let catch = self.core.innermost_catch();
            let is_cleanup = |(_, retained): &&(usize, Retained)| matches!(retained, Retained::Cleanup);
            let above = self.core.retained.iter().rev().take_while(|(position, _)| *position > catch);
            if let Some(&(position, _)) = above.into_iter().find(is_cleanup) {
                return self.clean_up_and_throw(position, catch, &ball);
            }
            if catch == 0 {
                // The heap still has the original, beside the ball and this copy without attributes.
                self.make_scratch(2 * bytes)?;
                return Err(Stop::Exception(Term::copy(ball.cells(), ball.root())).into());
            }
            self.return_to(catch);
            self.make_scratch(2 * bytes)?;
            let copy = self.core.heap.term(&ball);
            let is_caught = self.core.unify_cells(self.core.registers[0], copy);
            if !is_caught {
                self.core.backtrack();
            }
            self.core.pop_choice();
            if is_caught {
                self.core.deallocate();
                self.core.registers[0] = self.core.registers[1];
                return Ok(Routine::Start.address());
            }
        }
    }

    /// Restores the state of the choice at `position`, which becomes the last.
    fn return_to(&mut self, position: usize) {
        while self.core.bags.pop_if(|bag| bag.level > position).is_some() {}
        self.cut(position + 1);
        self.core.backtrack();
    }

    fn clean_up_and_throw(&mut self, position: usize, catch: usize, ball: &Term) -> Result<usize, Signal> {
        self.return_to(position);
        self.make_scratch(2 * size_of_val(ball.cells()))?;
        self.core.pop_retaining_choice();
        // Going back may have undone the exits of catches that the ball has passed.
        for passed in
            self.core.choices[catch + 1..].iter_mut().filter(|choice| choice.leads_to(Routine::Catch))
        {
            passed.alternative = Routine::Discard.address() as u32;
        }
        self.core.registers[1] = self.core.heap.term(ball);
        let procedure = self.library_procedure("clean_up_and_throw", 2);
        Ok(self.enter(procedure))
    }
}
