//! Between an integer and its digits, by halves.

use num_bigint::{BigInt, BigUint};
use num_traits::Signed;

use super::{PIECE_BITS, ask, divide, multiply};
use crate::{Pace, TooLarge};

/// The library's own reading of digits takes quadratic time, so it is given no more than these.
const READ_DIGITS: usize = if cfg!(test) { 32 } else { 4096 };
const WRITTEN_DIGITS: usize = PIECE_BITS as usize / 16;

/// Each digit is a value below the radix, the most significant first.
pub fn from_digits(digits: &[u8], radix: u32, pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    if digits.len() <= READ_DIGITS || radix.is_power_of_two() {
        return read(digits, radix, &[], pace);
    }
    read(digits, radix, &scales(radix, READ_DIGITS, digits.len(), pace)?, pace)
}

/// With a minus sign if it is negative, and small letters for the digits past 9.
pub fn to_digits(value: &BigInt, radix: u32, pace: Pace<'_>) -> Result<String, TooLarge> {
    if value.bits() <= PIECE_BITS / 2 || radix.is_power_of_two() {
        return Ok(value.to_str_radix(radix));
    }
    let most_digits = (value.bits() as f64 / f64::from(radix).log2()) as usize + 2;
    let (mut text, scales) = (String::new(), scales(radix, WRITTEN_DIGITS, most_digits, pace)?);
    write(&mut text, value.magnitude(), radix, &scales, pace)?;
    let zeros = text.len() - text.trim_start_matches('0').len();
    text.replace_range(..zeros, if value.is_negative() { "-" } else { "" });
    Ok(text)
}

/// The radix to the powers `unit`, 2 `unit`, 4 `unit` and so on, until the last covers half of `digits`.
fn scales(radix: u32, unit: usize, digits: usize, pace: Pace<'_>) -> Result<Vec<BigUint>, TooLarge> {
    ask(pace)?;
    let mut scales = vec![BigUint::from(radix).pow(unit as u32)];
    while let Some(last) = scales.last().filter(|_| unit << scales.len() < digits) {
        scales.push(multiply(last, last, pace)?);
    }
    Ok(scales)
}

fn read(digits: &[u8], radix: u32, scales: &[BigUint], pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    let Some((scale, smaller)) = scales.split_last() else {
        return Ok(BigUint::from_radix_be(digits, radix).expect("each digit is below the radix"));
    };
    ask(pace)?;
    let (high, low) = digits.split_at(digits.len().saturating_sub(READ_DIGITS << smaller.len()));
    let low = read(low, radix, smaller, pace)?;
    if high.is_empty() {
        return Ok(low);
    }
    Ok(multiply(&read(high, radix, smaller, pace)?, scale, pace)? + low)
}

/// Writes twice as many digits as the last scale has zeros, with zeros in front.
fn write(
    out: &mut String,
    value: &BigUint,
    radix: u32,
    scales: &[BigUint],
    pace: Pace<'_>,
) -> Result<(), TooLarge> {
    let Some((scale, smaller)) = scales.split_last() else {
        let digits = value.to_str_radix(radix);
        out.extend(std::iter::repeat_n('0', WRITTEN_DIGITS - digits.len()));
        out.push_str(&digits);
        return Ok(());
    };
    ask(pace)?;
    let (high, low) = divide(value, scale, pace)?;
    write(out, &high, radix, smaller, pace)?;
    write(out, &low, radix, smaller, pace)
}
