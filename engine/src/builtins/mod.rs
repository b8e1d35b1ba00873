//! The predicates written in Rust, a file for each family.

mod arguments;
mod attributes;
mod clauses;
mod comparison;
mod control;
mod globals;
mod resources;

use crate::machine::Builtin;

/// Each family's built-ins, under the heading that the reference gives them.
pub(crate) static FAMILIES: &[(&str, &[Builtin])] = &[
    ("Control", control::TABLE),
    ("Unification and comparison", comparison::TABLE),
    ("Clauses", clauses::TABLE),
    ("Coroutines", attributes::TABLE),
    ("Global variables and destructive assignment", globals::TABLE),
    ("Limits and statistics", resources::TABLE),
];
