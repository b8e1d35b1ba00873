//! The spelling of numbers, atoms and strings.

use std::{fmt::Write as _, io::Write as _};

use crate::{Number, Pace, TooLarge, big, characters};

const INFALLIBLE: &str = "writing to a string cannot fail";

pub fn write_number(out: &mut String, number: &Number) {
    match number {
        Number::Int(value) => out.push_str(itoa::Buffer::new().format(*value)),
        Number::Big(value) => write!(out, "{value}").expect(INFALLIBLE),
        Number::Rational(value) => write!(out, "{}r{}", value.numer(), value.denom()).expect(INFALLIBLE),
        Number::Float(value) => write_float(out, *value),
    }
}

/// As [`write_number`], and it gives up on a huge number when `pace` says so.
#[inline]
pub fn write_number_paced(out: &mut String, number: &Number, pace: Pace<'_>) -> Result<(), TooLarge> {
    match number {
        Number::Big(value) => out.push_str(&big::to_digits(value, 10, pace)?),
        Number::Rational(value) => {
            out.extend([
                &big::to_digits(value.numer(), 10, pace)?,
                "r",
                &big::to_digits(value.denom(), 10, pace)?,
            ]);
        }
        small => write_number(out, small),
    }
    Ok(())
}

/// At least so many digits spell a number.
#[inline]
pub(super) fn fewest_digits(number: &Number) -> usize {
    let bits = match number {
        Number::Big(value) => value.bits(),
        Number::Rational(value) => value.numer().bits() + value.denom().bits(),
        Number::Int(_) | Number::Float(_) => 0,
    };
    bits as usize * 3 / 10
}

/// About how long a text is in quotes.
pub(super) fn quoted_length(text: &str) -> usize {
    let escapes = text.chars().map(|character| match character {
        '\\' | '\'' | '"' | '\x07'..='\r' => 1,
        _ if characters::is_printable(character) => 0,
        _ => 4,
    });
    text.len() + escapes.sum::<usize>()
}

/// Writes the fewest digits that read back as the same float, always with a point.
pub fn write_float(out: &mut String, value: f64) {
    if value.is_nan() {
        out.push_str("1.5NaN");
    } else if value.is_infinite() {
        out.push_str(if value < 0.0 { "-1.0Inf" } else { "1.0Inf" });
    } else if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        write!(out, "{value}{}", if value.fract() == 0.0 { ".0" } else { "" }).expect(INFALLIBLE);
    } else {
        let mut buffer = std::io::Cursor::new([0; 32]);
        write!(buffer, "{value:e}").expect("a float has at most 17 digits");
        let text = str::from_utf8(&buffer.get_ref()[..buffer.position() as usize]).expect("digits are ASCII");
        let (digits, exponent) = text.split_once('e').expect("the format has an exponent");
        let point = if digits.contains('.') { "" } else { ".0" };
        out.extend([digits, point, if exponent.starts_with('-') { "e" } else { "e+" }, exponent]);
    }
}

/// Whether an atom must be quoted to read back.
pub fn needs_quotes(text: &str) -> bool {
    match text {
        "[]" | "{}" | "!" | ";" => false,
        "" | "." => true,
        _ if text.starts_with(characters::starts_name) => !text.chars().all(characters::is_word),
        _ => text.starts_with("/*") || !text.chars().all(characters::is_symbol),
    }
}

/// Writes an atom as `writeq/1` does.
pub fn write_atom(out: &mut String, text: &str) {
    if needs_quotes(text) { write_quoted(out, text, '\'', false) } else { out.push_str(text) }
}

pub(super) fn write_quoted(out: &mut String, text: &str, quote: char, iso: bool) {
    out.push(quote);
    for character in text.chars() {
        match character {
            '\\' => out.push_str("\\\\"),
            '\x07'..='\r' => out.extend(['\\', b"abtnvfr"[character as usize - 7] as char]),
            _ if character == quote => out.extend([if iso { quote } else { '\\' }, quote]),
            _ if characters::is_printable(character) => out.push(character),
            _ if iso => write!(out, "\\{:o}\\", character as u32).expect(INFALLIBLE),
            _ => write!(out, "\\x{:X}\\", character as u32).expect(INFALLIBLE),
        }
    }
    out.push(quote);
}
