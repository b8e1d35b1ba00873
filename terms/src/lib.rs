//! Prolog terms for Hornbase: cells, atoms, reader, writer and JSON form.
//!
//! [`Term`] is the one type meant for programs outside Hornbase. The hidden items are shared
//! between Hornbase's own crates and may change in any release.

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod atom;
mod build;
mod cell;
mod copy;
mod number;
mod term;
mod view;

pub use term::Term;
#[doc(hidden)]
pub use {
    atom::{Atom, AtomSet},
    build::Build,
    cell::{BoxKind, Cell, Functor, Tag},
    copy::{Attributes, TooLarge, flatten, relocate},
    number::Number,
    view::{Cells, ListItems, View},
};
