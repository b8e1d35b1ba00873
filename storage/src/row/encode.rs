//! From cells to tokens.

use hashbrown::HashMap;
use hornbase_terms::{Cell, Cells, Tag};
use smallvec::SmallVec;

use super::token::Token;

/// Writes the terms of one row, which share their variables.
#[derive(Default)]
pub struct Encoder {
    /// The number of each variable, by its address.
    variables: Option<HashMap<usize, usize>>,
}

impl Encoder {
    pub fn has_variables(&self) -> bool {
        self.variables.is_some()
    }

    /// Stops, and says false, once `out` is longer than `limit`.
    #[inline]
    pub fn write(&mut self, cells: &[Cell], terms: &[Cell], limit: usize, out: &mut Vec<u8>) -> bool {
        let mut waiting = SmallVec::<[&[Cell]; 8]>::new();
        let mut terms = terms;
        loop {
            while let Some(&cell) = terms.split_off_first() {
                let args = self.write_top(cells, cells.resolve(cell), out);
                if out.len() > limit {
                    return false;
                }
                if !args.is_empty() {
                    waiting.extend(Some(terms).filter(|rest| !rest.is_empty()));
                    terms = args;
                }
            }
            let Some(rest) = waiting.pop() else { return true };
            terms = rest;
        }
    }

    /// Writes one token, and returns the arguments that must follow it.
    #[inline]
    fn write_top<'a>(&mut self, cells: &'a [Cell], cell: Cell, out: &mut Vec<u8>) -> &'a [Cell] {
        if let Some(value) = cell.as_int() {
            Token::Int(value).write(out);
        } else if let Some((name, args)) = cells.as_callable(cell) {
            match cell.tag() {
                Tag::List => Token::List.write(out),
                Tag::Struct => Token::Functor(name.text().as_bytes(), args.len()).write(out),
                _ => Token::Atom(name.text().as_bytes()).write(out),
            }
            return args;
        } else if let Some((kind, bytes)) = cells.as_box(cell) {
            Token::Boxed(kind, bytes).write(out);
        } else {
            let variables = self.variables.get_or_insert_default();
            let next = variables.len();
            Token::Var(*variables.entry(cell.address()).or_insert(next)).write(out);
        }
        &[]
    }
}

/// The tokens of a term from a goal, unless it has variables or is very large, as a cyclic one is.
pub fn encode_ground(cells: &[Cell], term: Cell) -> Option<Vec<u8>> {
    let (mut encoder, mut bytes) = (Encoder::default(), Vec::new());
    (encoder.write(cells, &[term], 1 << 16, &mut bytes) && !encoder.has_variables()).then_some(bytes)
}
