//! Number tokens.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::{
    error::{Lines, Parsed, STOPPED, SyntaxError, fault},
    lexer::Lexer,
};
use crate::{Number, TooLarge, big, characters};

/// Converting digits takes more than linear time, and reducing a fraction far more. These leave
/// room for the largest numbers that arithmetic makes.
const MAX_INTEGER_DIGITS: usize = 5_100_000;
const MAX_RATIONAL_DIGITS: usize = 320_000;

/// The number that is all of `text`, with an optional sign and no blanks, as `atom_number/2` wants it.
pub fn parse_number(text: &str) -> Option<Number> {
    Lexer::new(text, false).bare_number().ok()?
}

/// The number in `text`, which layout may precede but not follow, as `number_codes/2` wants it.
pub fn read_number(text: &str, iso: bool) -> Result<Number, SyntaxError> {
    Lexer::new(text, iso).lone_number().map_err(|fault| Lines::new(text, 1).locate(*fault))
}

pub(super) fn negated(number: Number) -> Number {
    match number {
        Number::Int(value) => value.checked_neg().map_or_else(|| (-BigInt::from(value)).into(), Number::Int),
        Number::Big(value) => (-*value).into(),
        Number::Rational(value) => (-*value).into(),
        Number::Float(value) => Number::Float(-value),
    }
}

impl Lexer<'_> {
    pub(super) fn bare_number(&mut self) -> Result<Option<Number>, TooLarge> {
        let sign = self.byte(0);
        self.at += usize::from(sign == b'-' || sign == b'+');
        match self.byte(0).is_ascii_digit().then(|| self.number()) {
            Some(Ok(number)) if self.rest().is_empty() => {
                Ok(Some(if sign == b'-' { negated(number) } else { number }))
            }
            Some(Err(fault)) if fault.kind == STOPPED => Err(TooLarge),
            _ => Ok(None),
        }
    }

    pub(super) fn lone_number(&mut self) -> Parsed<Number> {
        self.skip_layout()?;
        let sign = self.byte(0);
        if sign == b'-' || sign == b'+' && !self.iso {
            self.at += 1;
            if self.iso && self.byte(0) != b'/' {
                self.skip_layout()?;
            }
        }
        let number = self.byte(0).is_ascii_digit().then(|| self.number()).transpose()?;
        match number.filter(|_| self.rest().is_empty()) {
            Some(number) => Ok(if sign == b'-' { negated(number) } else { number }),
            None => Err(fault("illegal_number", self.at, "this is not a number")),
        }
    }

    /// Reads the number that starts at the current digit.
    #[inline]
    pub(super) fn number(&mut self) -> Parsed<Number> {
        let start = self.at;
        let mut value = 0i64;
        while let digit @ b'0'..=b'9' = self.byte(0) {
            value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            self.at += 1;
        }
        if self.at - start <= 18 && matches!(self.byte(0), b',' | b')' | b']') {
            return Ok(Number::Int(value));
        }
        self.general_number(start)
    }

    /// The first run of decimal digits has been passed.
    fn general_number(&mut self, start: usize) -> Parsed<Number> {
        let leading = &self.text[start..self.at];
        if leading == "0"
            && self.byte(0) == b'\''
            && let Some(character) = self.character_code()?
        {
            return Ok(Number::Int(character as i64));
        }
        let radix = match self.byte(0) {
            b'x' if leading == "0" => Some(16),
            b'o' if leading == "0" => Some(8),
            b'b' if leading == "0" => Some(2),
            b'\'' if !self.iso => leading.parse().ok().filter(|radix| (2..=36).contains(radix)),
            _ => None,
        };
        if let Some(radix) = radix.filter(|&radix| (self.byte(1) as char).is_digit(radix)) {
            self.at += 1;
            return self.integer(radix);
        }
        if self.byte(0) == b'.' && self.byte(1).is_ascii_digit() || !self.iso && self.exponent_length() > 0 {
            return self.float(start).map(Number::Float);
        }
        self.at = start;
        let integer = self.integer(10)?;
        if !self.iso && self.byte(0) == b'r' && self.byte(1).is_ascii_digit() {
            return self.rational(start, integer);
        }
        Ok(integer)
    }

    /// Reads what follows the zero of `0'c`. Gives nothing if the quote opens an atom instead.
    fn character_code(&mut self) -> Parsed<Option<char>> {
        let mut characters = self.rest()[1..].chars();
        let (character, length) = match (characters.next(), characters.next()) {
            (Some('\''), Some('\'')) => ('\'', 2),
            (Some('\''), _) if self.iso => return Ok(None),
            (None, _) | (Some('\\'), Some('\n' | '\r')) => return Ok(None),
            (Some('\\'), _) => {
                self.at += 2;
                let (character, message) = (self.escape()?, "`0'` needs a character after it");
                return character.map(Some).ok_or_else(|| fault("illegal_number", self.start, message));
            }
            (Some(character), _) if self.iso && character.is_control() => return Ok(None),
            (Some(character), _) => (character, character.len_utf8()),
        };
        self.at += 1 + length;
        Ok(Some(character))
    }

    fn integer(&mut self, radix: u32) -> Parsed<Number> {
        let start = self.at;
        loop {
            self.skip_while(|character| character.is_digit(radix));
            match self.group_separator_length(radix) {
                Some(length) => self.at += length,
                None => break,
            }
        }
        let text = &self.text[start..self.at];
        if let Ok(value) = i64::from_str_radix(text, radix) {
            return Ok(Number::Int(value));
        } else if text.len() > MAX_INTEGER_DIGITS {
            let message = format!("an integer can have at most {MAX_INTEGER_DIGITS} digits");
            return Err(fault("illegal_number", start, message));
        }
        let digits: Vec<u8> = text.chars().filter_map(|digit| Some(digit.to_digit(radix)? as u8)).collect();
        let value = big::from_digits(&digits, radix, &|bytes| self.may_go_on(bytes));
        Ok(BigInt::from(value.map_err(|_| fault(STOPPED, start, "this number is too long"))?).into())
    }

    /// Digits are grouped as `1_000`, with any blanks after the underscore, or in threes as `1 000`.
    fn group_separator_length(&self, radix: u32) -> Option<usize> {
        match self.byte(0) {
            _ if self.iso => None,
            b'_' => {
                let next = self.rest()[1..].trim_start_matches(characters::is_layout);
                next.starts_with(|digit: char| digit.is_digit(radix)).then(|| self.rest().len() - next.len())
            }
            b' ' if radix == 10 => {
                let digits = (1..=4).take_while(|&ahead| self.byte(ahead).is_ascii_digit()).count();
                (digits == 3).then_some(1)
            }
            _ => None,
        }
    }

    /// The length of `e`, `e+` or `e-` here, if a digit follows.
    fn exponent_length(&self) -> usize {
        let length = 1 + usize::from(matches!(self.byte(1), b'+' | b'-'));
        if matches!(self.byte(0), b'e' | b'E') && self.byte(length).is_ascii_digit() { length } else { 0 }
    }

    fn skip_digits(&mut self, after: usize) {
        self.at += after;
        while self.byte(0).is_ascii_digit() {
            self.at += 1;
        }
    }

    fn float(&mut self, start: usize) -> Parsed<f64> {
        if self.byte(0) == b'.' {
            self.skip_digits(1);
            let special = match self.byte(0) {
                b'I' => Some(("Inf", f64::INFINITY)),
                b'N' => Some(("NaN", f64::NAN)),
                _ => None,
            };
            // These are read under `iso` too, or a stored infinity could be written but not read.
            if let Some((suffix, value)) = special
                && self.rest().starts_with(suffix)
                && self.text[start..].starts_with("1.")
            {
                self.at += suffix.len();
                return Ok(value);
            }
        }
        self.skip_digits(self.exponent_length());
        let value = self.text[start..self.at].parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| fault("float_overflow", start, "this number is too large for a float"))
    }

    fn rational(&mut self, start: usize, numerator: Number) -> Parsed<Number> {
        self.at += 1;
        let denominator = self.integer(10)?;
        if self.at - start > MAX_RATIONAL_DIGITS {
            let message = format!("a rational can have at most {MAX_RATIONAL_DIGITS} digits");
            return Err(fault("illegal_number", start, message));
        } else if denominator == Number::Int(0) {
            return Err(fault("illegal_number", start, "the denominator of a rational cannot be 0"));
        }
        let [numerator, denominator] = [numerator, denominator].map(|part| match part {
            Number::Int(value) => BigInt::from(value),
            Number::Big(value) => *value,
            _ => unreachable!("both parts were read as integers"),
        });
        let divisor =
            big::gcd(numerator.magnitude(), denominator.magnitude(), &|bytes| self.may_go_on(bytes));
        let divisor = BigInt::from(divisor.map_err(|_| fault(STOPPED, start, "this number is too long"))?);
        Ok(BigRational::new_raw(numerator / &divisor, denominator / &divisor).into())
    }
}
