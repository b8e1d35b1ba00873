//! What tabling needs of the machine: a goal run under a delimiter, and continuations up to it.
//!
//! A table's clauses run above a *marker* choice and inside a *delimiter* frame. Each answer arrives
//! at that frame, and failing back to the marker shows that the clauses have no more. A call that must
//! wait for answers copies the frames between itself and the delimiter off the stack. They are plain
//! data, so that is an address and the live slots for each.
//!
//! The choices that those frames could cut back to are gone when they are resumed. A cut then reaches
//! only what the resumption itself has left. That will not do for the cut that commits an if-then-else
//! or a negation, whose other branch would have run by then.

use hornbase_terms::{Attributes, Cell, Cells, atom, relocate};
use smallvec::SmallVec;

use super::{
    Core, Machine, Outcome, Retained, Routine, Signal,
    choices::{is_level, level_cell, unlink},
    wake::PROCEDURE,
};
use crate::{
    compiler::{Instruction, Set},
    machine::program::{Scope, TABLE_SLOT, TERM_SLOT},
};

#[derive(Clone, Copy)]
struct Frame {
    resume_at: u32,
    size: u8,
    /// Whether it is that of a `catch/3` in force, whose arguments follow its slots.
    catches: bool,
}

pub(crate) struct Continuation {
    /// Innermost first. The last is the delimiter.
    frames: SmallVec<[Frame; 2]>,
    /// One flat term, whose arguments are a template, the delays and each frame's live slots.
    flat: Box<[Cell]>,
    pub has_cut: bool,
    /// Whether it is inside a condition, and so must not be resumed.
    pub has_condition: bool,
    /// The delimiter's table.
    pub owner: usize,
}

impl Continuation {
    pub fn cells(&self) -> &[Cell] {
        &self.flat
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.flat) + size_of_val(&self.frames[..])
    }

    /// Whether nothing in it can drop choices older than its resumption, so that one may serve many answers.
    pub fn is_plain(&self) -> bool {
        !self.has_cut && !self.frames.iter().any(|frame| frame.catches)
    }
}

/// The places in a flat term that hold levels.
fn levels(flat: &mut [Cell]) -> impl Iterator<Item = &mut Cell> {
    let mut raw = 0;
    flat.iter_mut().filter(move |cell| {
        let is_raw = raw > 0;
        raw = if is_raw {
            raw - 1
        } else if cell.is_box_header() {
            cell.box_cells()
        } else {
            0
        };
        !is_raw && is_level(**cell)
    })
}

impl Core {
    /// Whether any choice is the marker of a table.
    #[inline]
    pub(in crate::machine) fn is_filling_tables(&self) -> bool {
        self.delimiters.markers > 0
    }

    /// Pushes a marker, and returns its level.
    pub fn push_marker(&mut self, arguments: [Cell; 2]) -> usize {
        self.registers[..2].copy_from_slice(&arguments);
        self.push_choice(Routine::Schedule.address(), 2);
        self.attach_to_choice(Retained::Marker);
        self.delimiters.markers += 1;
        self.choices.len() - 1
    }

    pub fn pop_marker(&mut self) {
        self.check_last_choice(Routine::Schedule);
        self.pop_retaining_choice();
        self.delimiters.markers -= 1;
    }

    pub fn push_feed(&mut self, template: Cell) {
        self.registers[0] = template;
        self.push_choice(Routine::Feed.address(), 1);
    }

    pub fn pop_feed(&mut self) {
        self.check_last_choice(Routine::Feed);
        self.pop_choice();
    }

    /// Makes whatever is called next return to a delimiter.
    pub fn delimit(&mut self, table: usize, template: Cell) {
        self.allocate(TABLE_SLOT);
        self.stack[self.frame - TERM_SLOT] = template;
        self.stack[self.frame - TABLE_SLOT] = Cell::int(table as i64);
        self.continuation = Routine::Delimiter.address();
    }

    /// The table of the current frame, which is a delimiter.
    #[inline]
    pub fn delimited_table(&self) -> usize {
        self.stack[self.frame - TABLE_SLOT].address()
    }

    /// The table that the running built-in returns an answer to, if it is the last call before a delimiter.
    pub fn table_ahead(&self) -> Option<usize> {
        (self.continuation == Routine::Delimiter.address()).then(|| self.delimited_table())
    }

    /// The list of what the current derivation has assumed, and may turn out false or undefined.
    #[inline]
    pub fn delays(&self) -> Cell {
        self.value(self.delimiters.delays)
    }

    #[inline]
    pub fn set_delays(&mut self, delays: Cell) {
        if delays != self.delays() {
            self.assign(self.delimiters.delays.address(), delays);
        }
    }

    pub fn delay(&mut self, literal: Cell) {
        let delays = self.delays();
        let delays = self.heap.list_with_tail([literal], delays);
        self.set_delays(delays);
    }

    /// Whether answers are being collected by something that began after the choice at `level`.
    pub fn is_collecting_since(&self, level: usize) -> bool {
        self.bags.last().is_some_and(|bag| bag.level > level)
    }
}

impl Machine {
    /// The call that is being entered, as a term.
    pub(in crate::machine) fn current_goal(&mut self) -> Cell {
        self.core.build_call(self.program.procedures.functor(self.core.control.procedure))
    }

    pub(super) fn release_marker(&mut self) {
        self.core.delimiters.markers -= 1;
        if let Some(tables) = &mut self.context.tables {
            tables.abandon(&mut self.context.caching);
        }
    }

    /// Ends a built-in by running the clauses of a tabled predicate.
    pub fn tail_call_clauses(&mut self, goal: Cell) -> Outcome {
        self.tail_call_in(goal, Scope::Clauses)
    }

    /// Ends a built-in by dropping the choices from `level` on, and failing.
    pub fn cut_and_fail(&mut self, level: usize) -> Outcome {
        assert!(level >= 1, "the first choice is never dropped");
        self.cut(level);
        // Cleanup handlers run at the next call.
        if self.core.pending.is_empty() { Ok(false) } else { self.tail_call(atom::FAIL.into()) }
    }

    fn slots_at(&self, resume_at: usize) -> Set {
        match self.program.instructions()[resume_at - 1] {
            _ if resume_at == Routine::Resume.address() => (TERM_SLOT as u8..=PROCEDURE as u8).collect(),
            Instruction::Live { slots, .. } => slots.into(),
            _ => unreachable!("every continuation says what is live"),
        }
    }

    /// Copies what the running built-in would go on to, as far as the delimiter above the marker at `level`.
    pub fn capture(&mut self, template: Cell, level: usize) -> Result<Continuation, Signal> {
        let mut catches =
            (level..self.core.choices.len()).rev().filter(|&at| self.core.is_catch_in_force(at)).peekable();
        let mut values: SmallVec<[Cell; 16]> = SmallVec::from_slice(&[template, self.core.delays()]);
        let (mut frames, mut frame, mut resume_at) =
            (SmallVec::new(), self.core.frame, self.core.continuation);
        let owner = loop {
            let (caller, returns_to) = unlink(self.core.stack[frame - 1]);
            values.extend(self.slots_at(resume_at).iter().map(|slot| self.core.stack[frame - slot as usize]));
            let catch = catches.next_if(|&at| self.core.choices[at].frame as usize == frame);
            values.extend(
                catch.iter().flat_map(|&at| &self.core.stack[self.core.choices[at].arguments()]).copied(),
            );
            // A frame does not record its size, but it ends above its caller's.
            let size = u8::try_from(frame - caller).unwrap_or(u8::MAX);
            frames.push(Frame { resume_at: resume_at as u32, size, catches: catch.is_some() });
            if resume_at == Routine::Delimiter.address() {
                break self.core.stack[frame - TABLE_SLOT].address();
            }
            (frame, resume_at) = (caller, returns_to);
        };
        let term = self.core.heap.compound(atom::MINUS, &values);
        let mut flat: Box<[Cell]> =
            self.with_scratch(|m, flat| m.flatten(term, Attributes::Keep, flat).map(|()| flat[..].into()))?;
        let has_cut = levels(&mut flat).next().is_some();
        let has_condition = has_cut && levels(&mut flat).any(|level| self.is_condition(level.address()));
        Ok(Continuation { frames, flat, has_cut, has_condition, owner })
    }

    /// Whether the choice at `level` is that of a condition whose failure leads anywhere.
    fn is_condition(&self, level: usize) -> bool {
        let Some(choice) = self.core.choices.get(level) else { return false };
        let at = |address: u32| self.program.instructions().get(address as usize);
        match (at(choice.alternative), choice.continuation.checked_sub(2).and_then(at)) {
            (Some(Instruction::Otherwise), Some(Instruction::Branch { level: 1.., .. })) => {
                !matches!(at(choice.alternative + 1), Some(Instruction::Fail))
            }
            _ => false,
        }
    }

    /// Makes the running built-in go on to a continuation, and returns the copy of its template.
    pub fn resume(&mut self, continuation: &Continuation) -> Cell {
        let start = self.core.heap.len();
        let term = relocate(&continuation.flat, &mut self.core.heap.cells);
        let first = term.address() + 1;
        self.core.meter.charge(self.core.heap.len() - start);
        if continuation.has_cut {
            let catches = continuation.frames.iter().filter(|frame| frame.catches).count();
            let level = level_cell(self.core.choices.len() + catches);
            levels(&mut self.core.heap.cells[start..]).for_each(|place| *place = level);
        }
        let mut end = first + self.core.heap[term.address()].functor().arity();
        for frame in continuation.frames.iter().rev() {
            self.core.allocate(frame.size as usize);
            self.core.continuation = frame.resume_at as usize;
            let (slots, catch) =
                (self.slots_at(self.core.continuation), end - if frame.catches { 3 } else { 0 });
            end = catch - slots.iter().count();
            for (value, slot) in (end..).zip(slots.iter()) {
                self.core.stack[self.core.frame - slot as usize] = self.core.heap[value];
            }
            if frame.catches {
                self.core.enter_catch(
                    self.core.heap[catch],
                    self.core.heap[catch + 1],
                    self.core.heap[catch + 2],
                );
            }
        }
        self.core.set_delays(self.core.heap[first + 1]);
        if continuation.has_cut {
            // A soft cut needs a choice to take away.
            self.core.push_choice(Routine::Discard.address(), 0);
        }
        self.core.heap.resolve(self.core.heap[first])
    }
}
