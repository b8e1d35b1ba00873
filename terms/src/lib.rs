//! Prolog terms for Hornbase: cells, atoms, reader, writer and JSON form.
//!
//! Only [`Term`] and its [`SyntaxError`] are meant for programs outside Hornbase, which get them from
//! `hornbase-engine` or `hornbase-client`. The hidden items are shared between Hornbase's own crates, and
//! may change in any release.

#![forbid(unsafe_code)]

mod address_map;
#[doc(hidden)]
pub mod atom;
#[doc(hidden)]
pub mod big;
mod build;
mod cell;
#[doc(hidden)]
pub mod characters;
mod copy;
mod cycle;
mod interface;
#[doc(hidden)]
pub mod json;
mod number;
mod operators;
mod pace;
#[doc(hidden)]
pub mod read;
mod syntax;
mod term;
mod term_list;
mod view;
#[doc(hidden)]
pub mod write;

pub use read::SyntaxError;
pub use term::Term;
#[doc(hidden)]
pub use {
    address_map::AddressMap,
    atom::{Atom, AtomSet},
    build::Build,
    cell::{BoxKind, Cell, Functor, Tag},
    copy::{Attributes, TooLarge, atoms_in, flatten, rebase, relocate, tagged},
    number::Number,
    operators::{Fixity, Operator, Operators, Specifier},
    pace::{Pace, STRIDE},
    syntax::{Quotes, Syntax},
    term_list::TermList,
    view::{Cells, ListItems, View},
};
