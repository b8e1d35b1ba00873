//! Numbers as tables spell them.

use hornbase_terms::Number;
use num_bigint::BigInt;

/// A longer run of digits is text. Reading one takes time that grows with its square.
const MAX_DIGITS: usize = 10_000;

/// Which spellings a column accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// `.` or `,`.
    pub decimal: char,
    /// Whether thousands may be set apart, as in `1.234,5`.
    pub grouping: bool,
    /// Whether `007` and `+49` are numbers. Unless the user says so, they are codes.
    pub codes: bool,
}

impl Spelling {
    pub const PLAIN: Spelling = Spelling { decimal: '.', grouping: false, codes: false };
    pub const COMMA: Spelling = Spelling { decimal: ',', ..Spelling::PLAIN };

    pub fn grouped(self) -> Spelling {
        Spelling { grouping: true, ..self }
    }

    #[inline]
    pub fn parse(self, text: &str) -> Option<Number> {
        match small_integer(text) {
            Some(value) => Some(Number::Int(value)),
            None => self.parse_any(text.trim_ascii()),
        }
    }

    fn parse_any(self, text: &str) -> Option<Number> {
        let unsigned = text.strip_prefix(['-', '−']).or(text.strip_prefix('+').filter(|_| self.codes));
        let is_negative = unsigned.is_some() && !text.starts_with('+');
        let unsigned = unsigned.unwrap_or(text);
        let is_code = matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9', ..]);
        let starts_well = unsigned.starts_with(|first: char| first.is_ascii_digit() || first == self.decimal);
        if !starts_well || is_code && !self.codes || unsigned.len() > MAX_DIGITS {
            return None;
        }
        let respelled;
        let plain = if self.grouping || self.decimal != '.' {
            respelled = self.respell(unsigned)?;
            &respelled
        } else {
            unsigned
        };
        if plain.bytes().all(|byte| byte.is_ascii_digit()) {
            let value: BigInt = plain.parse().ok()?;
            return Some(if is_negative { -value } else { value }.into());
        }
        // `1.` is more often an ordinal than a number, and `5e999` a hash.
        let value = plain.parse::<f64>().ok().filter(|value| value.is_finite() && !plain.ends_with('.'))?;
        Some(Number::Float(if is_negative { -value } else { value }))
    }

    /// A number as it is written with a decimal point, and no groups.
    fn respell(self, text: &str) -> Option<String> {
        let (whole, rest) = text.split_at(text.find([self.decimal, 'e', 'E']).unwrap_or(text.len()));
        let other = if self.decimal == '.' { ',' } else { '.' };
        let mut groups = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
        let mut plain = groups.next()?.to_string();
        let may_group = self.grouping && (1..=3).contains(&plain.len()) && plain != "0";
        for group in groups {
            (may_group && group.len() == 3).then(|| plain.push_str(group))?;
        }
        (!rest.contains(other)).then(|| plain + &rest.replace(self.decimal, "."))
    }
}

/// The common case: at most 18 digits, and no leading zero.
#[inline]
fn small_integer(text: &str) -> Option<i64> {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 18 {
        return None;
    }
    let value = digits
        .iter()
        .try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + i64::from(byte - b'0')))?;
    Some(if digits.len() < text.len() { -value } else { value })
}

/// The floats that are spelled with letters. They are numbers only among other numbers.
pub fn special_float(text: &str) -> Option<f64> {
    let letters = text.strip_prefix(['-', '+']).unwrap_or(text);
    letters.starts_with(['i', 'I', 'n', 'N']).then(|| text.parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_and_dates_are_not_numbers() {
        for text in
            ["007", "+49", "00.5", "1.", ".", "-", "", "1_000", "2024-01-31", "1.2.3", "5e999", "0x1f", "1,5"]
        {
            assert_eq!(Spelling::PLAIN.parse(text), None, "{text}");
        }
        assert_eq!(Spelling { codes: true, ..Spelling::PLAIN }.parse("007"), Some(Number::Int(7)));
    }

    #[test]
    fn marks_follow_the_spelling() {
        assert_eq!(Spelling::PLAIN.parse("−1.5E+03"), Some(Number::Float(-1500.0)));
        assert_eq!(Spelling::PLAIN.parse("-9223372036854775808"), Some(Number::Int(i64::MIN)));
        assert_eq!(Spelling::COMMA.parse("-12,5"), Some(Number::Float(-12.5)));
        assert_eq!(Spelling::COMMA.parse("1.234"), None);
        assert_eq!(Spelling::COMMA.grouped().parse("1.234,5"), Some(Number::Float(1234.5)));
        assert_eq!(Spelling::COMMA.grouped().parse("1.23,5"), None);
        assert_eq!(Spelling::PLAIN.grouped().parse("1,234,567"), Some(Number::Int(1_234_567)));
    }
}
