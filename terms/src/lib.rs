//! Prolog terms for Hornbase: cells, atoms, reader, writer and JSON form.
//!
//! [`Term`] is the one type meant for programs outside Hornbase. The hidden items are shared
//! between Hornbase's own crates and may change in any release.

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod atom;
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
    atom::{Atom, AtomSet},
    build::Build,
    cell::{BoxKind, Cell, Functor, Tag},
    copy::{Attributes, TooLarge, atoms_in, flatten, relocate, tagged},
    number::Number,
    operators::{Fixity, Operator, Operators, Specifier},
    syntax::{Quotes, Syntax},
    term_list::TermList,
    view::{Cells, ListItems, View},
};
