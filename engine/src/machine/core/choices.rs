//! Frames, choices, backtracking and cut.

use hornbase_terms::{Cell, Tag};

use super::{Core, Machine, Outcome, Retained, Routine, Signal, unchecked::Trusted};

#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// Where to go on failure.
    pub alternative: u32,
    pub continuation: u32,
    pub frame: u32,
    /// The end of the stack that it protects, where its arguments end.
    pub top: u32,
    pub arity: u32,
    pub trail: u32,
    pub heap: usize,
}

impl Choice {
    pub fn arguments(&self) -> std::ops::Range<usize> {
        (self.top - self.arity) as usize..self.top as usize
    }

    pub fn leads_to(&self, routine: Routine) -> bool {
        self.alternative as usize == routine.address()
    }
}

/// Whether one attempt of a built-in with many solutions succeeded, and whether another may follow.
pub(crate) enum Solved {
    More(bool),
    Last(bool),
}

/// A level as a term. It has the tag of an atom and bits that no atom has, so it can be told from any
/// of the program's terms when a continuation is captured. Its `address` is the level.
#[inline(always)]
pub(crate) fn level_cell(level: usize) -> Cell {
    Cell::pointer(Tag::Atom, level)
}

pub(crate) fn is_level(cell: Cell) -> bool {
    cell.as_atom().is_some_and(|atom| Cell::atom(atom) != cell)
}

/// The cell at the end of a frame.
#[inline(always)]
pub(super) fn unlink(link: Cell) -> (usize, usize) {
    ((link.bits() >> 32) as usize, link.bits() as u32 as usize)
}

impl Core {
    /// The addresses that the newest frames and choices lead to, from at most `count` of each.
    pub(in crate::machine) fn return_addresses(&self, count: usize) -> impl Iterator<Item = usize> {
        let callers = std::iter::successors(Some((self.frame, self.continuation)), |&(frame, _)| {
            frame.checked_sub(1).map(|link| unlink(self.stack[link]))
        });
        let choices = self.choices.iter().rev().take(count).flat_map(|at| [at.alternative, at.continuation]);
        callers.take(count).map(|(_, address)| address).chain(choices.map(|at| at as usize))
    }

    /// Frames and choices keep positions in 32 bits, and a level has 29. Only a memory limit of many
    /// gigabytes lets a query come near either. Half of each range is left for the calls between two checks.
    pub(super) fn has_positions_to_spare(&self, instructions: usize) -> bool {
        let longest = self.stack.len().max(self.trail.entries.len()).max(instructions);
        longest < 1 << 31 && self.choices.len() < 1 << 28
    }

    /// Makes room for `cells` on the stack, and returns where they end.
    #[inline(always)]
    fn extend_stack(&mut self, cells: usize) -> usize {
        let top = self.frame.max(self.protected) + cells;
        if top > self.stack.len() {
            self.grow_stack(top);
        }
        top
    }

    #[cold]
    fn grow_stack(&mut self, top: usize) {
        assert!(top < 3 << 30, "a position on the stack has 32 bits");
        self.stack.resize(top + (top / 4).min(1 << 20) + 128, Cell::NIL);
    }

    #[inline(always)]
    pub(super) fn allocate(&mut self, size: usize) {
        let top = self.extend_stack(size);
        self.stack.set(top - 1, Cell::from_bits((self.frame as u64) << 32 | self.continuation as u64));
        self.frame = top;
    }

    #[inline(always)]
    pub(super) fn deallocate(&mut self) {
        (self.frame, self.continuation) = unlink(*self.stack.at(self.frame - 1));
    }

    /// Pushes a choice that will restore the first `arity` registers.
    #[inline(always)]
    pub(super) fn push_choice(&mut self, alternative: usize, arity: usize) {
        let top = self.extend_stack(arity);
        self.stack.copy_few(top - arity, &self.registers, 0, arity);
        self.choices.push(Choice {
            alternative: alternative as u32,
            continuation: self.continuation as u32,
            frame: self.frame as u32,
            top: top as u32,
            arity: arity as u32,
            trail: self.trail.entries.len() as u32,
            heap: self.heap.len(),
        });
        self.protected = top;
        self.heap.boundary = self.heap.len();
    }

    /// Returns to the state of the last choice, which stays, and gives its alternative.
    #[inline(always)]
    pub(in crate::machine) fn backtrack(&mut self) -> usize {
        let choice = *self.choices.at(self.choices.len() - 1);
        self.undo(choice.trail as usize);
        self.heap.cells.truncate(self.heap.boundary);
        self.pending.clear();
        self.frame = choice.frame as usize;
        self.continuation = choice.continuation as usize;
        self.registers.copy_few(0, &self.stack, choice.arguments().start, choice.arity as usize);
        choice.alternative as usize
    }

    #[inline(always)]
    pub(super) fn set_alternative(&mut self, alternative: usize) {
        if let Some(choice) = self.choices.last_mut() {
            choice.alternative = alternative as u32;
        }
    }

    /// Drops the choices from `level` on, none of which may have retained anything.
    #[inline(always)]
    pub(super) fn drop_choices(&mut self, level: usize) {
        self.choices.truncate(level);
        let last = self.choices.at(self.choices.len() - 1);
        self.protected = last.top as usize;
        self.heap.boundary = last.heap.max(self.heap.frozen);
    }

    #[inline(always)]
    pub(super) fn pop_choice(&mut self) {
        self.drop_choices(self.choices.len() - 1);
    }

    /// Code outside the core may pop only a choice of its own kind, and so never the first.
    #[inline]
    pub(super) fn check_last_choice(&self, routine: Routine) {
        assert!(
            self.choices.last().is_some_and(|choice| choice.leads_to(routine)),
            "the last choice is another's"
        );
    }

    /// Pops a choice together with what it retained.
    #[inline]
    pub(super) fn pop_retaining_choice(&mut self) {
        self.retained.pop();
        self.pop_choice();
    }

    pub(super) fn attach_to_choice(&mut self, retained: Retained) {
        self.retained.push((self.choices.len() - 1, retained));
    }

    /// How many choices there are: the level that a later [`cut`](Machine::cut) returns to.
    pub fn level(&self) -> usize {
        self.choices.len()
    }
}

impl Machine {
    /// Drops the choices from `level` on, which is at least 1. Their cleanup handlers become pending.
    #[inline(always)]
    pub(super) fn cut(&mut self, level: usize) {
        // The first choice holds the template, and backtracking reads the last one unchecked.
        debug_assert!(level >= 1);
        if self.core.retained.last().is_some_and(|(position, _)| *position >= level) {
            self.release(level);
        }
        self.core.drop_choices(level);
    }

    #[inline(never)]
    fn release(&mut self, level: usize) {
        while let Some((position, retained)) = self.core.retained.pop_if(|(position, _)| *position >= level) {
            match retained {
                Retained::Cleanup => {
                    self.core
                        .pending
                        .extend([Cell::NIL, self.core.stack[self.core.choices[position].arguments().start]]);
                    self.core.meter.interrupt();
                }
                Retained::Recorder { recorder: Some(recorder), .. } => self.release_recorder(recorder),
                Retained::Marker => self.release_marker(),
                _ => {}
            }
        }
    }

    /// Takes away the alternative of the choice at `level`, and leaves those after it.
    pub(super) fn soft_cut(&mut self, level: usize) {
        if level + 1 == self.core.choices.len() {
            self.cut(level);
        } else if self.core.retained.binary_search_by_key(&level, |(position, _)| *position).is_err()
            && let Some(choice) = self.core.choices.get_mut(level)
        {
            choice.alternative = Routine::Discard.address() as u32;
        }
    }

    /// Lets a built-in succeed many times. `attempt` runs now, and on each backtrack until it says
    /// that it was the last. It must keep no cell of the heap, which moves: it gets `arguments` anew
    /// each time. An atom that it keeps needs a holder, such as a `Term` or being in `arguments`.
    pub fn generate<const N: usize>(
        &mut self,
        arguments: [Cell; N],
        mut attempt: impl FnMut(&mut Machine, [Cell; N]) -> Result<Solved, Signal> + Send + 'static,
    ) -> Outcome {
        self.core.registers[..N].copy_from_slice(&arguments);
        self.core.push_choice(Routine::Regenerate.address(), N);
        match attempt(self, self.core.arguments()) {
            Ok(Solved::More(succeeded)) => {
                self.core.attach_to_choice(Retained::Redo(Some(Box::new(move |machine| {
                    attempt(machine, machine.core.arguments())
                }))));
                Ok(succeeded)
            }
            last => {
                self.core.pop_choice();
                last.map(|attempt| matches!(attempt, Solved::Last(true)))
            }
        }
    }

    #[inline(always)]
    pub(super) fn regenerate(&mut self) -> Outcome {
        self.tick(1)?;
        let Some((_, Retained::Redo(place))) = self.core.retained.last_mut() else {
            unreachable!("a built-in's choice retains it");
        };
        let mut redo = place.take().expect("a built-in does not backtrack into itself");
        match redo(self) {
            Ok(Solved::More(succeeded)) => {
                if let Some((_, Retained::Redo(place))) = self.core.retained.last_mut() {
                    *place = Some(redo);
                }
                Ok(succeeded)
            }
            last => {
                self.core.pop_retaining_choice();
                last.map(|attempt| matches!(attempt, Solved::Last(true)))
            }
        }
    }
}
