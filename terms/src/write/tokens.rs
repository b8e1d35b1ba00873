//! Joining tokens, with a space only where two would otherwise read as something else.

use super::constants::{needs_quotes, write_number_paced, write_quoted};
use crate::{Number, Pace, TooLarge, characters};

pub(super) struct TokenJoiner<'a> {
    pub out: &'a mut String,
    /// Text before this offset is not ours, and is not kept apart from.
    pub start: usize,
    /// The last token is a prefix operator, which a bracket would turn into a functor.
    pub after_prefix: bool,
    pub quoted: bool,
    pub iso: bool,
}

/// Whether a token that ends with `last` needs a space before one that starts with `next`.
pub fn would_join(last: char, next: char) -> bool {
    characters::is_word(last) && characters::is_word(next)
        || characters::is_symbol(last) && characters::is_symbol(next)
        || next == '\'' && last.is_ascii_digit()
        || next == last && matches!(next, '\'' | '"')
}

impl TokenJoiner<'_> {
    /// Prepares for a token that starts with `next`, and says whether that took a space.
    #[inline]
    fn separate(&mut self, next: char) -> bool {
        let last = self.out[self.start..].chars().next_back();
        let is_needed = std::mem::take(&mut self.after_prefix) && (next == '(' || next == '{' && !self.iso)
            || last.is_some_and(|last| would_join(last, next));
        if is_needed {
            self.out.push(' ');
        }
        is_needed
    }

    /// Says whether a space was put before it.
    #[inline]
    pub fn token(&mut self, text: &str) -> bool {
        let spaced = text.chars().next().is_some_and(|next| self.separate(next));
        self.out.push_str(text);
        spaced
    }

    /// Says whether a space was put before it.
    pub fn atom(&mut self, text: &str) -> bool {
        if self.quoted && needs_quotes(text) { self.in_quotes(text, '\'') } else { self.token(text) }
    }

    pub fn string(&mut self, text: &str) {
        if self.quoted {
            self.in_quotes(text, '"');
        } else {
            self.token(text);
        }
    }

    fn in_quotes(&mut self, text: &str, quote: char) -> bool {
        let spaced = self.separate(quote);
        write_quoted(self.out, text, quote, self.iso);
        spaced
    }

    pub fn number(&mut self, number: &Number, pace: Pace<'_>) -> Result<(), TooLarge> {
        self.separate(if is_negative(number) { '-' } else { '0' });
        write_number_paced(self.out, number, pace)
    }
}

pub(super) fn is_negative(number: &Number) -> bool {
    use num_traits::Signed;
    match number {
        Number::Int(value) => *value < 0,
        Number::Big(value) => value.is_negative(),
        Number::Rational(value) => value.is_negative(),
        Number::Float(value) => value.is_sign_negative() && !value.is_nan(),
    }
}
