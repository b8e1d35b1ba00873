//! Frames, choices, backtracking and cut.

use hornbase_terms::{Cell, Tag};

use super::{Machine, Outcome, Retained, Signal, Step, unchecked::Trusted};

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

    pub fn leads_to(&self, step: Step) -> bool {
        self.alternative as usize == step.address()
    }
}

/// Whether one attempt of a generator succeeded, and whether another may follow.
pub(crate) enum Attempt {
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

impl Machine {
    /// Frames and choices keep positions in 32 bits, and a level has 29. Only a memory limit of many
    /// gigabytes lets a query come near either. Half of each range is left for the calls between two checks.
    pub(super) fn has_positions_to_spare(&self) -> bool {
        let longest = self.stack.len().max(self.trail.len()).max(self.code.instructions.len());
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
            trail: self.trail.len() as u32,
            heap: self.heap.len(),
        });
        (self.protected, self.heap_mark) = (top, self.heap.len());
    }

    /// Returns to the state of the last choice, which stays, and gives its alternative.
    #[inline(always)]
    pub(super) fn backtrack(&mut self) -> usize {
        let choice = *self.choices.at(self.choices.len() - 1);
        self.undo(choice.trail as usize);
        self.heap.truncate(self.heap_mark);
        self.pending.clear();
        (self.frame, self.continuation) = (choice.frame as usize, choice.continuation as usize);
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
        (self.protected, self.heap_mark) = (last.top as usize, last.heap.max(self.frozen));
    }

    #[inline(always)]
    pub(super) fn pop_choice(&mut self) {
        self.drop_choices(self.choices.len() - 1);
    }

    /// Pops a choice together with what it retained.
    #[inline]
    pub(super) fn pop_retaining_choice(&mut self) {
        self.retained.pop();
        self.pop_choice();
    }

    pub(super) fn retain(&mut self, retained: Retained) {
        self.retained.push((self.choices.len() - 1, retained));
    }

    /// How many choices there are: the level that a later [`cut`](Self::cut) returns to.
    pub fn level(&self) -> usize {
        self.choices.len()
    }

    /// Drops the choices from `level` on, which is at least 1. Their cleanup handlers become pending.
    #[inline(always)]
    pub fn cut(&mut self, level: usize) {
        if self.retained.last().is_some_and(|(position, _)| *position >= level) {
            self.release(level);
        }
        self.drop_choices(level);
    }

    #[inline(never)]
    fn release(&mut self, level: usize) {
        while let Some((position, retained)) = self.retained.pop_if(|(position, _)| *position >= level) {
            match retained {
                Retained::Cleanup => {
                    self.pending.extend([Cell::NIL, self.stack[self.choices[position].arguments().start]]);
                    self.meter.interrupt();
                }
                Retained::Recorder(Some(recorder)) => self.release_recorder(recorder),
                Retained::Marker => self.release_marker(),
                _ => {}
            }
        }
    }

    /// Takes away the alternative of the choice at `level`, and leaves those after it.
    pub fn soft_cut(&mut self, level: usize) {
        if level + 1 == self.choices.len() {
            self.cut(level);
        } else if self.retained.binary_search_by_key(&level, |(position, _)| *position).is_err()
            && let Some(choice) = self.choices.get_mut(level)
        {
            choice.alternative = Step::Discard.address() as u32;
        }
    }

    /// Lets a built-in succeed many times. `attempt` runs now, and on each backtrack until it says
    /// that it was the last. It must keep no cell of the heap, which moves: it gets `arguments` anew
    /// each time. An atom that it keeps needs a holder, such as a `Term` or being in `arguments`.
    pub fn generate<const N: usize>(
        &mut self,
        arguments: [Cell; N],
        mut attempt: impl FnMut(&mut Machine, [Cell; N]) -> Result<Attempt, Signal> + Send + 'static,
    ) -> Outcome {
        self.registers[..N].copy_from_slice(&arguments);
        self.push_choice(Step::Regenerate.address(), N);
        match attempt(self, self.arguments()) {
            Ok(Attempt::More(succeeded)) => {
                self.retain(Retained::Generator(Some(Box::new(move |machine| {
                    attempt(machine, machine.arguments())
                }))));
                Ok(succeeded)
            }
            last => {
                self.pop_choice();
                last.map(|attempt| matches!(attempt, Attempt::Last(true)))
            }
        }
    }

    #[inline(always)]
    pub(super) fn regenerate(&mut self) -> Outcome {
        self.tick(1)?;
        let Some((_, Retained::Generator(place))) = self.retained.last_mut() else {
            unreachable!("a generator's choice retains it");
        };
        let mut generator = place.take().expect("a generator does not backtrack into itself");
        match generator(self) {
            Ok(Attempt::More(succeeded)) => {
                if let Some((_, Retained::Generator(place))) = self.retained.last_mut() {
                    *place = Some(generator);
                }
                Ok(succeeded)
            }
            last => {
                self.pop_retaining_choice();
                last.map(|attempt| matches!(attempt, Attempt::Last(true)))
            }
        }
    }
}
