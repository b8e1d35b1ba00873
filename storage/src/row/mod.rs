//! Clauses as bytes: the form that they have in the log and in a segment's pages.
//!
//! A row is the arguments of a head, followed by the body if there is one. A term is its tokens in
//! prefix order. Atoms are spelled out, so a row can be read without a dictionary, and copied from
//! one segment to another without making an atom. `p(ada, f(X, 300)) :- q(X)` is
//!
//! ```text
//! Atom "ada"   Functor "f" 2   Var 0   Int 300   Functor "q" 1   Var 0
//! ```
//!
//! Only in a page may a number stand for one of the segment's commonest names.

mod batch;
mod decode;
mod dictionary;
mod encode;
mod names;
mod token;

pub use batch::Batch;
pub(crate) use {
    batch::Row,
    decode::Decoder,
    dictionary::Dictionary,
    encode::encode_ground,
    names::{Names, Numbering},
    token::{Token, Tokens},
};
