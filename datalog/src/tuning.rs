//! The sizes at which the evaluator changes its method. None of them can change an answer.

#[derive(Clone, Copy)]
pub struct Tuning {
    /// How many bindings a join hands to its next step at once.
    pub(crate) batch: usize,
    /// A batch with this many lanes is shared between threads.
    pub(crate) shared_lanes: usize,
    /// Steps after which a pass is worth more threads.
    pub(crate) long_pass: usize,
    /// A component with no more rules than this runs them all in each round.
    pub(crate) few_rules: usize,
    /// A predicate with no more facts than this is always read whole.
    pub(crate) few_facts: u64,
    /// How many keys a relation answers by its shortcut.
    pub(crate) few_keys: u64,
    /// The joins before a test must have this many combinations for an early test to pay.
    pub(crate) fewest_combinations: u64,
}

impl Tuning {
    pub const USUAL: Tuning = Tuning {
        batch: 512,
        shared_lanes: 16,
        long_pass: 1 << 18,
        few_rules: 16,
        few_facts: 16,
        few_keys: 16,
        fewest_combinations: 16,
    };

    /// Brings every method into play on a few rows, for tests.
    pub const TINY: Tuning = Tuning {
        batch: 4,
        shared_lanes: 2,
        long_pass: 8,
        few_rules: 2,
        few_facts: 2,
        few_keys: 2,
        fewest_combinations: 2,
    };
}
