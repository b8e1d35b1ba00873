//! The numeric directives of `format/2`.

use hornbase_terms::{Number, Pace, TooLarge, big};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;

/// No float has a digit other than 0 this far after its point.
const EXACT_DIGITS: usize = 1100;

pub(super) fn as_integer(number: Number) -> Option<BigInt> {
    match number {
        Number::Int(value) => Some(value.into()),
        Number::Big(value) => Some(*value),
        _ => None,
    }
}

/// `value` with a point before its last `decimals` digits, and the others in groups.
pub(super) fn integer(
    value: &BigInt,
    decimals: usize,
    groups: Option<(char, usize)>,
    pace: Pace<'_>,
) -> Result<String, TooLarge> {
    let mut digits = big::to_digits(&value.abs(), 10, pace)?;
    digits.insert_str(0, &"0".repeat((decimals + 1).saturating_sub(digits.len())));
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let mut text = String::from(if value.is_negative() { "-" } else { "" });
    for (index, digit) in whole.char_indices() {
        let is_boundary =
            |&(_, size): &(char, usize)| index > 0 && (whole.len() - index).is_multiple_of(size);
        text.extend(groups.filter(is_boundary).map(|(separator, _)| separator));
        text.push(digit);
    }
    if decimals > 0 {
        text.extend([".", fraction]);
    }
    Ok(text)
}

/// `~Nf`, which is exact for integers and rationals.
pub(super) fn fixed(number: Number, decimals: usize, pace: Pace<'_>) -> Result<String, TooLarge> {
    let exact = match number {
        Number::Float(value) if !value.is_finite() => return Ok(special(value)),
        Number::Float(value) => {
            return Ok(format!("{value:.*}", decimals.min(EXACT_DIGITS))
                + &"0".repeat(decimals.saturating_sub(EXACT_DIGITS)));
        }
        Number::Rational(value) => *value,
        Number::Int(value) => BigRational::from(BigInt::from(value)),
        Number::Big(value) => BigRational::from(*value),
    };
    let scaled = big::product(exact.numer(), &num_traits::pow(BigInt::from(10), decimals), pace)?;
    let half = exact.denom() / 2 * scaled.signum();
    integer(&big::quotient(&(scaled + half), exact.denom(), pace)?.0, decimals, None, pace)
}

fn special(value: f64) -> String {
    value.to_string().to_lowercase()
}

/// The digits and the exponent of C's `%e`.
fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.*e}", decimals.min(EXACT_DIGITS));
    let (digits, exponent) = text.split_once('e').expect("a finite float has an exponent");
    let zeros = "0".repeat(decimals.saturating_sub(EXACT_DIGITS));
    (digits.to_string() + &zeros, exponent.parse().expect("an exponent is an integer"))
}

/// `~Ne`, as C's `%e`.
pub(super) fn exponential(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return special(value);
    }
    let (digits, exponent) = scientific(value, decimals);
    format!("{digits}e{exponent:+03}")
}

/// `~Ng`, as C's `%g`.
pub(super) fn general(value: f64, significant: usize) -> String {
    if !value.is_finite() {
        return special(value);
    }
    let decimals = significant.clamp(1, EXACT_DIGITS) - 1;
    let trimmed = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
            .to_string()
    };
    match scientific(value, decimals) {
        (_, exponent) if (-4..=decimals as i32).contains(&exponent) => {
            trimmed(&format!("{value:.*}", (decimals as i32 - exponent) as usize))
        }
        (digits, exponent) => format!("{}e{exponent:+03}", trimmed(&digits)),
    }
}
