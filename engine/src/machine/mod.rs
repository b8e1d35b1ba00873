//! The machine that solves goals.
//!
//! It has four areas, all vectors that are addressed by position, so a machine can be paused,
//! moved to another thread and grown without fixing a pointer:
//!
//! - the **heap** holds every term and every unbound variable, and is collected;
//! - the **stack** holds frames, and the arguments that choices will restore;
//! - **choices** say where to go on failure, and the **trail** which bindings to undo on the way;
//! - the **code area** holds a private copy of each predicate that the query has called.
//!
//! A call names a *procedure*, whose entry starts as a step that links it: to a built-in, to compiled
//! clauses, or to a scan of storage. When the query changes a predicate its entry is reset, while
//! calls already under way go on in the code or the cursor that they started with. That is the
//! logical update view.
//!
//! Each call burns one unit of fuel. When it runs out the machine looks at the clock and at its
//! memory, collects garbage and runs woken goals, so the dispatch loop checks nothing else.

mod account;
mod caching;
mod call;
mod choices;
mod code_area;
mod collect;
mod compare;
mod consulting;
mod copy;
mod definition;
mod delimited;
mod direct;
mod errors;
mod exceptions;
mod limits;
mod link;
mod numeric;
mod recursion;
mod run;
mod scan;
mod sets;
mod shadowing;
mod signal;
mod source;
mod steps;
mod structures;
mod text_index;
mod trace;
mod unchecked;
mod unify;
mod update;
mod wake;

use hashbrown::HashMap;
use hornbase_storage::{Cursor, Origin, Transaction};
use hornbase_terms::{Atom, AtomSet, Build, Cell, Cells};

use self::{
    account::Account,
    caching::{Recorder, Replay},
    choices::Choice,
    code_area::CodeArea,
    consulting::Consultation,
    limits::Meter,
    link::Procedures,
    recursion::CallGraph,
    steps::Step,
    text_index::TextIndexes,
    trace::Trace,
};
pub(crate) use self::{
    caching::Caching,
    choices::{Attempt, is_level, level_cell},
    copy::{Bag, is_acyclic},
    definition::{
        Access, Assembled, Body, Builtin, Definition, Purity, System, TablingSteps, arity_of, builtins,
    },
    delimited::{Continuation, Tables},
    limits::{Alarm, Limits},
    link::Scope,
    sets::Keep,
    signal::{Outcome, Signal, Stop},
    text_index::STRIDE,
    trace::Entered,
    update::{MATCHING_RULE, Writes},
};
use crate::{cache::Tracker, catalog::Settings, streams::Streams};

pub(crate) use crate::catalog::parser::MAX_ARITY;

/// What has filled tables and solved `set_mode/2` in this query.
#[derive(Default)]
pub(crate) struct Evaluators {
    /// Only tests turn it off.
    pub may_use_set_mode: bool,
    pub set_mode: bool,
    pub slg: bool,
    /// Why set mode did not take the first goal that it was offered and refused.
    pub declined: Option<String>,
}

type Generator = Box<dyn FnMut(&mut Machine) -> Result<Attempt, Signal> + Send>;

/// What a choice keeps beside its arguments.
enum Retained {
    Cursor(Cursor),
    /// Empty while it runs.
    Generator(Option<Generator>),
    /// The choice's first argument is a handler that must run when the choice goes.
    Cleanup,
    /// Empty while it is in use.
    Recorder(Option<Box<Recorder>>),
    Replay(Replay),
    /// The choice is the marker of a table that is being filled.
    Marker,
}

pub(crate) struct Machine {
    pub heap: Vec<Cell>,
    /// Holds the atoms that the query has made or read from disk.
    pub atoms: AtomSet,
    pub txn: Transaction,
    pub settings: Settings,
    pub streams: Streams,
    pub system: &'static System,
    pub writes: Writes,
    pub caching: Caching,
    pub evaluators: Evaluators,
    pub consultation: Consultation,
    /// Only on a machine that explains goals.
    pub trace: Option<Box<Trace>>,
    /// Made by the first tabled call.
    pub tables: Option<Box<dyn Tables>>,
    /// How many times the query has gone to write.
    pub write_count: u64,
    /// Where the clauses that the goal asserts are said to come from.
    pub origin: Option<Origin>,
    /// Each global variable is a heap term with one argument, its value.
    pub globals: HashMap<Atom, Cell>,
    /// The answers that each running `findall` has so far, innermost last.
    pub bags: Vec<Bag>,
    pub alarms: Vec<Alarm>,
    pub random: fastrand::Rng,

    registers: [Cell; MAX_ARITY],
    stack: Vec<Cell>,
    /// Where the current frame ends. Its link to its caller is the cell before, and its slots below.
    frame: usize,
    /// Where to go when the current call succeeds.
    continuation: usize,
    /// The procedure last entered, and how many choices there were then.
    current: u32,
    barrier: usize,

    choices: Vec<Choice>,
    /// What some choices keep beside their arguments, with the position of each.
    retained: Vec<(usize, Retained)>,
    /// The stack below this belongs to a choice.
    protected: usize,
    /// Bindings below this are trailed.
    heap_mark: usize,
    /// Backtracking does not give back the heap below this, where values that outlive it are.
    frozen: usize,
    /// A variable to make unbound again, or, as an integer, a cell to give the last of `old_values`.
    trail: Vec<Cell>,
    old_values: Vec<Cell>,
    /// Goals woken by bindings or cuts, to be run before anything else.
    pending: Vec<Cell>,
    /// How many choices are the markers of tables.
    markers: usize,
    /// Points at the heap cell that has the current derivation's delays.
    delays: Cell,

    code: CodeArea,
    procedures: Procedures,
    call_graph: CallGraph,
    texts: TextIndexes,
    /// Set by a built-in that goes on to a procedure instead of returning.
    jump: Option<u32>,
    /// Set on the way to [`Step::Raise`].
    signal: Option<Signal>,
    /// Where [`next`](Machine::next) goes on from.
    resume: Step,

    limits: Limits,
    meter: Meter,
    account: Account,
    /// Buffers kept for their capacity.
    pairs: Vec<(Cell, Cell)>,
    scratch: Vec<Cell>,
    /// The arguments of the stored fact being tried.
    row: Vec<Cell>,
}

impl Machine {
    pub fn new(
        system: &'static System,
        txn: Transaction,
        limits: Limits,
        settings: Settings,
    ) -> Box<Machine> {
        let mut machine = Box::new(Machine {
            heap: Vec::with_capacity(256),
            atoms: AtomSet::of_query(),
            caching: Caching::new(Tracker::new(None, txn.generation())),
            txn,
            settings,
            streams: Streams::default(),
            system,
            writes: Writes::Commit,
            evaluators: Evaluators::default(),
            consultation: Consultation::default(),
            trace: None,
            write_count: 0,
            origin: None,
            globals: HashMap::new(),
            bags: Vec::new(),
            alarms: Vec::new(),
            random: fastrand::Rng::new(),
            registers: [Cell::NIL; MAX_ARITY],
            stack: vec![Cell::NIL; 128],
            frame: 0,
            continuation: Step::Answer.address(),
            current: 0,
            barrier: 0,
            choices: Vec::with_capacity(8),
            retained: Vec::new(),
            protected: 0,
            heap_mark: 0,
            frozen: 0,
            trail: Vec::new(),
            old_values: Vec::new(),
            pending: Vec::new(),
            markers: 0,
            delays: Cell::NIL,
            tables: None,
            code: CodeArea::new(steps::prelude()),
            procedures: Procedures::new(),
            call_graph: CallGraph::default(),
            texts: TextIndexes::default(),
            jump: None,
            signal: None,
            resume: Step::Exhausted,
            meter: Meter::new(),
            account: Account::new(&limits),
            limits,
            pairs: Vec::new(),
            scratch: Vec::new(),
            row: Vec::new(),
        });
        machine.watch_scans();
        machine
    }

    /// Sets out to solve `goal`, and abandons any goal before it. Both terms are on the heap.
    ///
    /// Solving moves terms, so no cell held from before [`next`](Self::next) is good after it.
    pub fn start(&mut self, goal: Cell, template: Cell) {
        self.choices.clear();
        self.retained.clear();
        self.trail.clear();
        self.old_values.clear();
        self.pending.clear();
        self.bags.clear();
        self.alarms.clear();
        self.caching.tracker.abandon_all();
        self.caching.revivals.clear();
        (self.tables, self.markers, self.delays) = (None, 0, Cell::var(self.heap.len()));
        self.heap.push(Cell::NIL);
        (self.frame, self.protected, self.continuation) = (0, 0, Step::Answer.address());
        self.registers[0] = template;
        self.push_choice(Step::Exhausted.address(), 1);
        self.registers[0] = goal;
        self.resume = Step::Start;
    }

    /// Replaces the goal that was just started with a call of the library's predicate, which may be private.
    pub fn redirect_to_library(&mut self, name: &str, args: &[Cell]) {
        self.registers[..args.len()].copy_from_slice(args);
        self.current = self.library_procedure(name, args.len());
        self.resume = Step::Enter;
    }

    /// Finds the next answer, and returns the template with its bindings.
    pub fn next(&mut self) -> Result<Option<Cell>, Stop> {
        let from = std::mem::replace(&mut self.resume, Step::Exhausted);
        if !self.run(from.address())? {
            return Ok(None);
        }
        self.resume = Step::Backtrack;
        Ok(Some(self.heap.resolve(self.stack[0])))
    }

    /// False if it is certain that [`next`](Self::next) would find nothing.
    pub fn may_have_more(&self) -> bool {
        matches!(self.resume, Step::Start | Step::Query | Step::Enter)
            || self.resume == Step::Backtrack && self.choices.len() > 1
    }

    /// Gives up the goal's further answers, and runs the cleanup handlers that were waiting for them.
    pub fn close(&mut self) -> Result<(), Stop> {
        if self.resume == Step::Backtrack {
            self.cut(1);
            if !self.pending.is_empty() {
                self.run(Step::WakeAndReturn.address())?;
            }
        }
        self.resume = Step::Exhausted;
        Ok(())
    }

    /// The atom with this text, held for as long as the query can reach it.
    #[inline]
    pub fn atom(&mut self, text: &str) -> Cell {
        Cell::atom(self.atoms.intern(text))
    }

    /// `name(args...)`.
    pub fn compound(&mut self, name: &str, args: &[Cell]) -> Cell {
        let name = self.atoms.intern(name);
        self.heap.compound(name, args)
    }

    /// The arguments of the built-in being called, with their bindings followed.
    #[inline(always)]
    pub fn arguments<const N: usize>(&self) -> [Cell; N] {
        std::array::from_fn(|position| self.value(self.registers[position]))
    }
}
