//! Checking a row that came from outside.
//!
//! Searches compare stored bytes, and unification compares boxes, so each term must have the one form
//! that we would have written ourselves.

use hornbase_terms::{BoxKind, Build, Cell, Cells, Number, View};

use crate::row::{Token, Tokens};

/// About twice what the reader or arithmetic can make.
const MAX_NUMBER_BYTES: usize = 4 << 20;
/// Past this it takes too long to see whether a fraction is in its lowest terms.
const MAX_REDUCED_BYTES: usize = 1 << 10;

/// What is known of a sound row.
#[derive(Default)]
pub struct RowShape {
    pub has_body: bool,
    pub variables: usize,
    tokens: usize,
}

impl RowShape {
    /// Copies a row of this arity over `out`. None if it is malformed.
    pub fn of(row: &[u8], arity: usize, out: &mut Vec<u8>) -> Option<RowShape> {
        let (mut shape, mut tokens) = (RowShape::default(), Tokens(row));
        out.clear();
        shape.copy_terms(&mut tokens, arity, out)?;
        if !tokens.0.is_empty() {
            let mut body = tokens;
            shape.has_body = body.read()? != Token::Atom(b"true");
            shape.copy_terms(&mut tokens, usize::from(shape.has_body), out)?;
        }
        tokens.0.is_empty().then_some(shape)
    }

    /// The least that the row takes as cells.
    pub fn cell_bytes(&self) -> usize {
        self.tokens * size_of::<Cell>()
    }

    fn copy_terms(&mut self, tokens: &mut Tokens<'_>, mut terms: usize, out: &mut Vec<u8>) -> Option<()> {
        while terms > 0 {
            let token = tokens.read().filter(|&token| self.admits(token))?;
            token.write(out);
            terms = terms - 1 + token.arity();
            self.tokens += 1;
        }
        Some(())
    }

    #[inline]
    fn admits(&mut self, token: Token<'_>) -> bool {
        match token {
            Token::Var(number) => {
                self.variables += usize::from(number == self.variables);
                number < self.variables
            }
            Token::Int(value) => Cell::try_int(value).is_some(),
            Token::Atom(text) | Token::Boxed(BoxKind::String, text) => is_text(text),
            Token::Boxed(kind, bytes) => is_number(kind, bytes),
            Token::Functor(name, arity) => is_text(name) && arity > 0 && (name, arity) != (b".", 2),
            Token::List => true,
            Token::Numbered(..) => false,
        }
    }
}

#[inline]
fn is_text(bytes: &[u8]) -> bool {
    bytes.is_ascii() || str::from_utf8(bytes).is_ok()
}

/// Whether building the number that a box stands for gives the same box.
fn is_number(kind: BoxKind, bytes: &[u8]) -> bool {
    match kind {
        BoxKind::Float if bytes.try_into().is_ok_and(|bits| !f64::from_le_bytes(bits).is_nan()) => {
            return true;
        }
        BoxKind::BigInt if bytes.len() > MAX_NUMBER_BYTES => return false,
        BoxKind::Rational if !has_fit_parts(bytes) => return false,
        _ => {}
    }
    let mut heap = Vec::new();
    let given = heap.boxed(kind, bytes);
    let View::Number(mut number) = heap.view(given) else { return false };
    if let Number::Rational(fraction) = &number {
        if fraction.denom().bits() < 2 {
            return false;
        } else if bytes.len() <= MAX_REDUCED_BYTES {
            number = fraction.reduced().into();
        }
    }
    let built = heap.number(&number);
    heap.as_box(built) == Some((kind, bytes))
}

/// Whether a fraction has a numerator and a denominator that is not negative, neither too long.
fn has_fit_parts(bytes: &[u8]) -> bool {
    let parts = bytes.split_first_chunk();
    let parts = parts.and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
    parts.is_some_and(|(numerator, denominator)| {
        let is_short = numerator.len().max(denominator.len()) <= MAX_NUMBER_BYTES;
        is_short && denominator.last().is_some_and(|&top| top < 0x80)
    })
}
