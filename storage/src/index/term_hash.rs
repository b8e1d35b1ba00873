//! The hash of a whole argument, by which a stored exact index finds compound terms.
//!
//! It is taken over the term's tokens in prefix order, so that a stored row and a goal on a heap give the same.
//! It reaches the disk, and must never change.

use hornbase_terms::{Cell, Cells};
use smallvec::SmallVec;

use super::shape::{arguments, stable_hash, top_key};
use crate::{hash, row::Tokens};

/// A goal that passes a large term must not pay for all of it at each call. A row with more tokens than this
/// cannot equal a goal with fewer, so what its hash is does not matter.
const MAX_TOKENS: usize = 1024;

/// None if the term has a variable, or too many tokens.
pub fn of_term(cells: &[Cell], term: Cell) -> Option<u64> {
    let mut waiting = SmallVec::<[Cell; 16]>::from_slice(&[term]);
    let (mut tokens, mut sum) = (1, 0);
    while let Some(term) = waiting.pop() {
        let term = Some(cells.resolve(term)).filter(|term| !term.is_var())?;
        sum = hash::pair(sum, stable_hash(top_key(cells, term)));
        let args = arguments(cells, term);
        tokens += args.len();
        if tokens > MAX_TOKENS {
            return None;
        }
        waiting.extend(args.iter().rev().copied());
    }
    Some(sum)
}

/// The hash of the next term of a row. None if it has a variable, and so may match a goal with any hash.
pub fn of_tokens(mut row: Tokens<'_>) -> Option<u64> {
    let (mut waiting, mut sum) = (1, 0);
    for _ in 0..MAX_TOKENS {
        let token = row.read()?;
        sum = hash::pair(sum, token.hash()?);
        waiting = waiting - 1 + token.arity();
        if waiting == 0 {
            break;
        }
    }
    Some(sum)
}
