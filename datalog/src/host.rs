//! What the evaluator needs from the query that it runs in.

pub(crate) use hornbase_terms::write::indicator;
use hornbase_terms::{Atom, Cell, Functor, Term};

use crate::data::NumberOrder;

/// Why an evaluation has not given its answers.
#[derive(Debug)]
pub enum Failure {
    /// Set mode cannot give the exact answers.
    Declined(Box<Refusal>),
    /// The relations do not fit in the query's memory.
    OutOfMemory,
    /// The query must end. The host knows why.
    Stopped,
    /// The work that was allowed has been done. It can go on later.
    Paused,
}

#[derive(Debug)]
pub struct Refusal {
    pub reason: String,
    /// A predicate that could be left to the host, so that the rest may still be solved in set mode.
    pub culprit: Option<Functor>,
}

pub type Result<T> = std::result::Result<T, Failure>;

pub fn decline<T>(reason: impl Into<String>) -> Result<T> {
    Err(Failure::Declined(Box::new(Refusal { reason: reason.into(), culprit: None })))
}

/// `what` is said of the culprit.
pub(crate) fn blame<T>(culprit: Functor, what: &str) -> Result<T> {
    let reason = format!("{} {what}", indicator(culprit));
    Err(Failure::Declined(Box::new(Refusal { reason, culprit: Some(culprit) })))
}

/// What a name means when it is called.
pub enum Meaning {
    Builtin,
    Predicate(Clauses),
    /// Only the host can solve it. The text is said of the predicate, as in "is askable".
    Opaque(&'static str),
}

pub struct Clauses {
    pub is_tabled: bool,
    pub best: Option<Best>,
    /// Every clause that is not a ground fact.
    pub rules: Vec<Term>,
    pub facts: Facts,
}

/// Of the answers that agree in their other columns, a table keeps only the best in this one.
#[derive(Clone, Copy, PartialEq)]
pub struct Best {
    pub column: usize,
    /// Whether that is the least, and not the greatest.
    pub is_least: bool,
}

/// The ground facts of a predicate.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    pub count: u64,
    /// How many could be read in order for the price of looking up one key.
    pub probe_cost: u64,
}

/// The program's predicates that a goal calls, however indirectly.
#[derive(Clone, Default)]
pub struct Reach {
    pub predicates: Vec<Functor>,
    pub has_tables: bool,
}

/// The flags that bear on answers.
#[derive(Clone, Copy)]
pub struct Flags {
    /// Whether `/` on integers gives an integer when it is exact, and a float otherwise.
    pub divides_plainly: bool,
    pub number_order: NumberOrder,
}

/// How a goal ended that the host was given.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Finished,
    Raised,
    /// It cannot be run in that way. What it has given so far counts for nothing.
    Unfit,
}

/// Is given some terms, and the cells that they point into.
pub type Receiver<'a> = &'a mut dyn FnMut(&[Cell], &[Cell]) -> Result<()>;

pub trait Host {
    fn meaning(&mut self, functor: Functor) -> Result<Meaning>;

    /// What a goal's text shows it to reach. None if it shows a side effect. It may miss some of either, which only costs
    /// time.
    fn reach(&mut self, cells: &[Cell], goal: Cell) -> Result<Option<Reach>>;

    /// Gives the arguments of the ground facts that may match `pattern`, which points into `cells`, or of
    /// all if it is empty.
    fn scan(
        &mut self,
        functor: Functor,
        cells: &[Cell],
        pattern: &[Cell],
        receiver: Receiver<'_>,
    ) -> Result<()>;

    /// Runs a built-in, unless it is written in Prolog. `call` is `Goal-Wanted`, and each solution gives the arguments
    /// of `Wanted`.
    fn call(&mut self, call: &Term, receiver: Receiver<'_>) -> Result<Ending>;

    /// As [`call`](Self::call), for any goal. It is unfit if it has a side effect, or an answer that is undefined.
    fn solve(&mut self, call: &Term, receiver: Receiver<'_>) -> Result<Ending>;

    /// What it takes to keep the text of these atoms alive.
    fn text_bytes(&self, atoms: &mut dyn Iterator<Item = Atom>) -> usize;

    /// Whether the query has run out of time, or has been cancelled.
    fn is_over(&mut self) -> bool;

    /// The most bytes that the evaluation may hold.
    fn memory_limit(&self) -> usize;

    /// Claims this many bytes in all from the memory that queries share. False if there is no room.
    fn claim(&mut self, bytes: usize) -> bool;
}
