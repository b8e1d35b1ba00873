//! The predicates written in Rust, a file for each family.

mod arguments;
mod attributes;
mod clauses;
mod comparison;
mod control;
mod globals;
mod lists;
mod numbers;
mod resources;
mod sorting;
mod terms;
mod variables;

use crate::machine::Builtin;

/// Each family's built-ins, under the heading that the reference gives them.
pub(crate) static FAMILIES: &[(&str, &[Builtin])] = &[
    ("Control", control::TABLE),
    ("Unification and comparison", comparison::TABLE),
    ("Terms", terms::TABLE),
    ("Terms", variables::TABLE),
    ("Numbers", numbers::TABLE),
    ("Lists", lists::TABLE),
    ("Lists", sorting::TABLE),
    ("Clauses", clauses::TABLE),
    ("Coroutines", attributes::TABLE),
    ("Global variables and destructive assignment", globals::TABLE),
    ("Limits and statistics", resources::TABLE),
];
