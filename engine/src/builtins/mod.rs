//! The predicates written in Rust, a file for each family.

mod arguments;
mod attributes;
mod clauses;
mod comparison;
mod control;
mod declarations;
mod descriptors;
mod globals;
mod help;
mod io;
mod lists;
mod numbers;
mod proofs;
mod resources;
mod set_mode;
mod sorting;
mod terms;
mod text;
mod time;
mod variables;

pub(crate) use self::sorting::sorted_by_key;
use crate::machine::Builtin;

/// Each family's built-ins, under the heading that the reference gives them.
pub(crate) static FAMILIES: &[(&str, &[Builtin])] = &[
    ("Control", control::TABLE),
    ("Unification and comparison", comparison::TABLE),
    ("Terms", terms::TABLE),
    ("Terms", variables::TABLE),
    ("Help", help::TABLE),
    ("Numbers", numbers::TABLE),
    ("Lists", lists::TABLE),
    ("Lists", sorting::TABLE),
    ("Clauses", clauses::TABLE),
    ("Declarations", declarations::TABLE),
    ("Declarations", proofs::TABLE),
    ("Operators and flags", declarations::operators::TABLE),
    ("Operators and flags", declarations::flags::TABLE),
    ("Loading", declarations::loading::TABLE),
    ("Tabling", set_mode::TABLE),
    ("Descriptor sets", descriptors::TABLE),
    ("Coroutines", attributes::TABLE),
    ("Global variables and destructive assignment", globals::TABLE),
    ("Limits and statistics", resources::TABLE),
    ("Atoms and strings", text::conversions::TABLE),
    ("Atoms and strings", text::parts::TABLE),
    ("Atoms and strings", text::joining::TABLE),
    ("Atoms and strings", text::classes::TABLE),
    ("Regular expressions", text::regex::TABLE),
    ("Regular expressions", text::patterns::TABLE),
    ("Hashes", text::hashes::TABLE),
    ("Streams", io::streams::TABLE),
    ("Streams", io::characters::TABLE),
    ("Reading and writing terms", io::read::TABLE),
    ("Reading and writing terms", io::write::TABLE),
    ("Reading and writing terms", io::format::TABLE),
    ("Reading and writing terms", io::listing::TABLE),
    ("Dates and times", time::TABLE),
];
