//! The core: the memory in which goals are solved, and the loop that solves them.
//!
//! Its areas are vectors that are addressed by position, so a machine can be paused, moved to another
//! thread and grown without fixing a pointer:
//!
//! - the **heap** holds every term and every unbound variable, and is collected;
//! - the **stack** holds frames, and the arguments that choices will restore;
//! - **choices** say where to go on failure, and the **trail** which bindings to undo on the way.
//!
//! All four are private to this module, because the dispatch loop indexes them without bounds checks
//! ([`unchecked`] has the argument). Other code reads the [`Heap`] as a slice, adds whole terms to it,
//! and changes a term only by unifying it or through [`mutation`].
//!
//! A method that needs nothing else is one of [`Core`]. The methods of [`Machine`] here are those that
//! also fetch code, read storage or check a limit.
//!
//! Each call burns one unit of fuel. When it runs out the machine looks at the clock and at its
//! memory, collects garbage and runs woken goals, so the dispatch loop checks nothing else.

mod cache_frames;
mod call;
mod choices;
mod collect;
mod compare;
mod copy;
mod delimited;
mod direct;
mod exceptions;
mod heap;
mod memory;
mod meter;
mod mutation;
mod numeric;
mod routines;
mod run;
mod scan;
mod structures;
mod text_index;
mod unchecked;
mod unify;
mod wake;

use hashbrown::HashMap;
use hornbase_storage::Cursor;
use hornbase_terms::{Atom, AtomSet, Cell, Cells, Functor};

use self::{choices::Choice, copy::Bag, meter::Meter, text_index::TextIndexes};
pub(crate) use self::{
    choices::{Solved, is_level, level_cell},
    compare::order_numbers,
    copy::is_acyclic,
    delimited::Continuation,
    heap::{Heap, Location},
    text_index::STRIDE,
};
use super::{
    MAX_ARITY, Machine, Outcome, Signal, Stop,
    caching::{Recorder, Replay},
    program::{NO_PROCEDURE, Routine},
};

/// Finds the next solution of a built-in that has many.
type Redo = Box<dyn FnMut(&mut Machine) -> Result<Solved, Signal> + Send>;

/// What a choice keeps beside its arguments.
enum Retained {
    Cursor(Cursor),
    /// Empty while it runs.
    Redo(Option<Redo>),
    /// The choice's first argument is a handler that must run when the choice goes.
    Cleanup,
    Recorder {
        /// Empty while it is in use.
        recorder: Option<Box<Recorder>>,
        /// The recording frame. It is on the stack for as long as the recorder has a draft.
        frame: usize,
    },
    Replay(Replay),
    /// The choice is the marker of a table that is being filled.
    Marker,
}

/// The changes to the heap that backtracking will undo.
#[derive(Default)]
struct Trail {
    /// A variable to make unbound again, or, as an integer, a cell to give the last of `old_values`.
    entries: Vec<Cell>,
    old_values: Vec<Cell>,
}

/// Which call is under way, and where it goes next.
struct Control {
    /// The procedure last entered, and how many choices there were then.
    procedure: u32,
    barrier: usize,
    /// Set by a built-in that goes on to a procedure instead of returning.
    jump: Option<u32>,
    /// Set on the way to [`Routine::Raise`].
    signal: Option<Signal>,
    /// Where [`next`](Machine::next) goes on from.
    resume: Routine,
}

/// What the core keeps for [tabling](delimited).
struct Delimiters {
    /// How many choices are the markers of tables.
    markers: usize,
    /// Points at the heap cell that has the current derivation's delays.
    delays: Cell,
}

/// Vectors that are kept only for their capacity.
#[derive(Default)]
struct Buffers {
    pairs: Vec<(Cell, Cell)>,
    scratch: Vec<Cell>,
    /// The arguments of the stored fact being tried.
    row: Vec<Cell>,
}

pub(crate) struct Core {
    pub heap: Heap,
    /// Holds the atoms that the query has made or read from disk.
    pub atoms: AtomSet,
    pub meter: Meter,

    registers: [Cell; MAX_ARITY],
    stack: Vec<Cell>,
    /// Where the current frame ends. Its link to its caller is the cell before, and its slots below.
    frame: usize,
    /// Where to go when the current call succeeds.
    continuation: usize,
    control: Control,

    choices: Vec<Choice>,
    /// What some choices keep beside their arguments, with the position of each.
    retained: Vec<(usize, Retained)>,
    /// The stack below this belongs to a choice.
    protected: usize,
    trail: Trail,
    /// Goals woken by bindings or cuts, to be run before anything else.
    pending: Vec<Cell>,
    /// A copy of the flag, which every binding tests.
    occurs_check: bool,

    delimiters: Delimiters,
    /// Each global variable is a heap term with one argument, its value. The collector moves them.
    globals: HashMap<Atom, Cell>,
    /// The answers that each running `findall` has so far, innermost last.
    bags: Vec<Bag>,
    texts: TextIndexes,
    buffers: Buffers,
}

impl Core {
    #[inline]
    pub(super) fn new() -> Core {
        Core {
            heap: Heap::new(),
            atoms: AtomSet::of_query(),
            meter: Meter::new(),
            registers: [Cell::NIL; MAX_ARITY],
            stack: vec![Cell::NIL; 128],
            frame: 0,
            continuation: Routine::Answer.address(),
            control: Control {
                procedure: NO_PROCEDURE,
                barrier: 0,
                jump: None,
                signal: None,
                resume: Routine::Exhausted,
            },
            choices: Vec::with_capacity(8),
            retained: Vec::new(),
            protected: 0,
            trail: Trail::default(),
            pending: Vec::new(),
            occurs_check: false,
            delimiters: Delimiters { markers: 0, delays: Cell::NIL },
            globals: HashMap::new(),
            bags: Vec::new(),
            texts: TextIndexes::default(),
            buffers: Buffers::default(),
        }
    }

    /// Drops the frames and choices of any goal before, and makes the first choice, which holds the template.
    pub(super) fn start(&mut self, goal: Cell, template: Cell) {
        self.choices.clear();
        self.retained.clear();
        self.trail.entries.clear();
        self.trail.old_values.clear();
        self.pending.clear();
        self.bags.clear();
        self.delimiters = Delimiters { markers: 0, delays: Cell::var(self.heap.len()) };
        self.heap.cells.push(Cell::NIL);
        self.frame = 0;
        self.protected = 0;
        self.continuation = Routine::Answer.address();
        self.registers[0] = template;
        self.push_choice(Routine::Exhausted.address(), 1);
        self.registers[0] = goal;
        self.control.resume = Routine::Start;
    }

    pub(super) fn set_occurs_check(&mut self, is_on: bool) {
        self.occurs_check = is_on;
    }

    /// The template of the goal that was started.
    #[inline(always)]
    pub(super) fn template(&self) -> Cell {
        self.stack[0]
    }

    /// The number of the procedure that was last entered.
    #[inline(always)]
    pub(super) fn procedure(&self) -> u32 {
        self.control.procedure
    }

    /// The arguments of the call that is being entered, as they were passed.
    #[inline(always)]
    pub(super) fn passed_arguments(&self, arity: usize) -> &[Cell] {
        &self.registers[..arity]
    }

    /// The call that is being entered, as a term.
    pub(super) fn build_call(&mut self, functor: Functor) -> Cell {
        self.heap.compound(functor.name(), &self.registers[..functor.arity()])
    }

    /// The arguments of the built-in being called, with their bindings followed.
    #[inline(always)]
    pub fn arguments<const N: usize>(&self) -> [Cell; N] {
        std::array::from_fn(|position| self.value(self.registers[position]))
    }

    /// False if it is certain that [`next`](Machine::next) would find nothing.
    pub fn may_have_more(&self) -> bool {
        matches!(self.control.resume, Routine::Start | Routine::Query | Routine::Enter)
            || self.control.resume == Routine::Backtrack && self.choices.len() > 1
    }
}

impl Machine {
    /// Replaces the goal that was just started with a call of the library's predicate, which may be private.
    pub fn redirect_to_library(&mut self, name: &str, args: &[Cell]) {
        self.core.registers[..args.len()].copy_from_slice(args);
        self.core.control.procedure = self.library_procedure(name, args.len());
        self.core.control.resume = Routine::Enter;
    }

    /// Finds the next answer, and returns the template with its bindings.
    pub fn next(&mut self) -> Result<Option<Cell>, Stop> {
        let from = std::mem::replace(&mut self.core.control.resume, Routine::Exhausted);
        if !self.run(from.address())? {
            return Ok(None);
        }
        self.core.control.resume = Routine::Backtrack;
        Ok(Some(self.core.heap.resolve(self.core.stack[0])))
    }

    /// Gives up the goal's further answers, and runs the cleanup handlers that were waiting for them.
    pub fn close(&mut self) -> Result<(), Stop> {
        if self.core.control.resume == Routine::Backtrack {
            self.cut(1);
            if !self.core.pending.is_empty() {
                self.run(Routine::WakeAndReturn.address())?;
            }
        }
        self.core.control.resume = Routine::Exhausted;
        Ok(())
    }
}
