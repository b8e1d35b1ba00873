//! What the evaluator needs from the query that it runs in.

pub(crate) use hornbase_terms::write::indicator;
use hornbase_terms::{Atom, Cell, Functor, Term};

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
    /// Claims this many bytes in all from the memory that queries share. False if there is no room.
    pub claim: Box<dyn Fn(usize) -> bool + Sync>,
}

impl Allowance {
    /// How many more steps can be taken, with so many bytes in use, before they must be measured again.
    /// `None` if they are too many.
    pub fn steps_left(&self, bytes: usize) -> Option<usize> {
        // A step seldom takes as much as this.
        const BYTES_A_STEP: usize = 64;
        let spare = self.bytes.checked_sub(bytes).filter(|_| (self.claim)(bytes))?;
        Some(spare.min(bytes + (16 << 20)) / BYTES_A_STEP)
    }
}

pub trait Host {
    fn meaning(&mut self, functor: Functor) -> Result<Meaning>;

    /// The goal is being declined, and any call of this tabled predicate would be too.
    fn note_hopeless(&mut self, functor: Functor);

    /// Gives the arguments of the ground facts that may match `pattern`, which points into `cells`, or of
    /// all if it is empty.
    fn scan(
        &mut self,
        functor: Functor,
        cells: &[Cell],
        pattern: &[Cell],
        receiver: Receiver<'_>,
    ) -> Result<()>;

    /// Runs a built-in, and gives `wanted` as each solution has bound them. `terms` has the built-in's
    /// arguments and then the wanted variables as its own arguments.
    fn call(&mut self, functor: Functor, terms: &Term, receiver: Receiver<'_>) -> Result<()>;

    /// Sorts positions in `terms`, which point into `cells`, by the standard order of terms.
    fn sort(&mut self, cells: &[Cell], terms: &[Cell], positions: &mut [u32]);

    /// What it takes to keep the text of these atoms alive.
    fn text_bytes(&self, atoms: &mut dyn Iterator<Item = Atom>) -> usize;

    /// Whether `/` on integers gives an integer when it is exact, and a float otherwise.
    fn divides_plainly(&self) -> bool;

    fn allowance(&self) -> Allowance;
}
