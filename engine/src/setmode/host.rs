//! What the evaluator needs from the query that it runs in.

use hornbase_terms::{Cell, Functor, Term};

use crate::memory::Claim;
pub use crate::naming::indicator;

/// Why an evaluation ended early.
#[derive(Debug)]
pub enum Failure {
    /// Set mode cannot give the exact answers, for this reason.
    Declined(String),
    /// The query must end. The host knows why.
    Stopped,
}

pub type Result<T> = std::result::Result<T, Failure>;

pub fn decline<T>(reason: impl Into<String>) -> Result<T> {
    Err(Failure::Declined(reason.into()))
}

/// What a name means when it is called.
pub enum Meaning {
    Builtin,
    Predicate(Clauses),
}

pub struct Clauses {
    pub is_tabled: bool,
    /// Every clause that is not a ground fact.
    pub rules: Vec<Term>,
    pub facts: Facts,
}

/// The ground facts of a predicate.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    pub count: u64,
    /// How many could be read in order for the price of looking up one key.
    pub probe_cost: u64,
}

/// Is given some terms, and the cells that they point into.
pub type Receiver<'a> = &'a mut dyn FnMut(&[Cell], &[Cell]) -> Result<()>;

/// How long a join may go on, and how much it may make, in a form that any thread can check.
pub struct Allowance {
    pub is_over: Box<dyn Fn() -> bool + Sync>,
    pub bytes: usize,
    /// Has to cover those of the bytes that are in use.
    pub claim: Claim,
}

impl Allowance {
    /// How many more steps can be taken, with so many bytes in use, before they must be measured again.
    /// `None` if they are too many.
    pub fn steps_left(&self, bytes: usize) -> Option<usize> {
        // A step seldom takes as much as this.
        const BYTES_A_STEP: usize = 64;
        let spare = self.bytes.checked_sub(bytes).filter(|_| self.claim.cover(bytes))?;
        Some(spare.min(bytes + (16 << 20)) / BYTES_A_STEP)
    }
}

pub trait Host {
    fn meaning(&mut self, functor: Functor) -> Result<Meaning>;

    /// The goal is being declined, and any call of this tabled predicate would be too.
    fn note_hopeless(&mut self, functor: Functor);

    /// Where the arguments of `scan` and `call` are built. The caller takes them off again.
    fn heap(&mut self) -> &mut Vec<Cell>;

    /// Gives the arguments of the ground facts that may match `pattern`, or of all if it is empty.
    fn scan(&mut self, functor: Functor, pattern: &[Cell], receiver: Receiver<'_>) -> Result<()>;

    /// Runs a built-in, and gives `wanted` as each solution has bound them.
    fn call(
        &mut self,
        functor: Functor,
        args: &[Cell],
        wanted: &[Cell],
        receiver: Receiver<'_>,
    ) -> Result<()>;

    /// Whether `/` on integers gives an integer when it is exact, and a float otherwise.
    fn divides_plainly(&self) -> bool;

    fn allowance(&self) -> Allowance;
}
