//! The sizes at which the evaluator changes its method. None of them can change an answer.
//!
//! Work is counted in *steps*. One is about what it takes to pass a binding through a simple part of a join.

#[derive(Clone, Copy)]
pub struct Tuning {
    /// How many bindings a join hands to its next step at once.
    pub(crate) batch: usize,
    /// The steps of a round after which it is worth more threads.
    pub(crate) long_round: u64,
    /// The most steps that a thread takes between two looks at the limits.
    pub(crate) slice: u64,
    /// How many bindings may wait for rows before those are got.
    pub(crate) waiting_lanes: usize,
    /// The steps of a join after which it is first planned again, and after which plans are tried on a sample.
    pub(crate) first_review: u64,
    pub(crate) first_trial: u64,
    /// The steps that a way of answering a call gets before its rivals have a turn.
    pub(crate) first_turn: u64,
    /// A component with no more rules than this does not index them.
    pub(crate) few_rules: usize,
    /// A predicate with no more facts than this is always read whole.
    pub(crate) few_facts: u64,
    /// Up to this many keys, factoring has no rival in magic sets.
    pub(crate) few_keys: u64,
    /// The joins before a test must have this many combinations for an early test to pay.
    pub(crate) fewest_combinations: usize,
    /// Plans are chosen at random, with this seed, and not by their cost.
    pub(crate) shuffle: Option<u64>,
}

impl Tuning {
    pub const USUAL: Tuning = Tuning {
        batch: 512,
        long_round: 1 << 15,
        slice: 1 << 21,
        waiting_lanes: 1 << 16,
        first_review: 1 << 11,
        first_trial: 1 << 18,
        first_turn: 1 << 12,
        few_rules: 16,
        few_facts: 16,
        few_keys: 16,
        fewest_combinations: 16,
        shuffle: None,
    };

    /// Brings every method into play on a few rows, for tests.
    pub const TINY: Tuning = Tuning {
        batch: 4,
        long_round: 32,
        slice: 128,
        waiting_lanes: 6,
        first_review: 16,
        first_trial: 64,
        first_turn: 64,
        few_rules: 2,
        few_facts: 2,
        few_keys: 2,
        fewest_combinations: 2,
        shuffle: None,
    };

    /// For tests of the plans that would seldom be chosen.
    pub fn shuffled(self, seed: u64) -> Tuning {
        Tuning { shuffle: Some(seed), ..self }
    }
}
