//! Arithmetic on huge integers that can be stopped.
//!
//! One call of `num-bigint` on millions of digits takes seconds, and cannot be interrupted. So each operation
//! here halves its operands until the library takes some tens of milliseconds, and asks a [`Pace`] between the
//! pieces. Smaller numbers go straight to the library, and ask nothing.

mod digits;
mod divisor;

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Zero};

pub use self::{
    digits::{from_digits, to_digits},
    divisor::gcd,
};
use crate::{Pace, TooLarge};

/// The size of the operands of one piece of work. Tests and debug builds split far smaller numbers.
const PIECE_BITS: u64 = match (cfg!(test), cfg!(debug_assertions)) {
    (true, _) => 1 << 9,
    (false, true) => 1 << 16,
    (false, false) => 1 << 20,
};
const WORD_BITS: u64 = 64;

fn ask(pace: Pace<'_>) -> Result<(), TooLarge> {
    if pace(0) { Ok(()) } else { Err(TooLarge) }
}

/// The bits from `position` on, and those below.
fn split(value: &BigUint, position: u64) -> (BigUint, BigUint) {
    let high = value >> position;
    let low = value - (&high << position);
    (high, low)
}

#[inline]
pub fn product(left: &BigInt, right: &BigInt, pace: Pace<'_>) -> Result<BigInt, TooLarge> {
    let size = multiply(left.magnitude(), right.magnitude(), pace)?;
    Ok(BigInt::from_biguint(left.sign() * right.sign(), size))
}

/// The quotient rounded toward zero, and its remainder. The divisor is not zero.
#[inline]
pub fn quotient(dividend: &BigInt, divisor: &BigInt, pace: Pace<'_>) -> Result<(BigInt, BigInt), TooLarge> {
    let (quotient, remainder) = divide(dividend.magnitude(), divisor.magnitude(), pace)?;
    let quotient = BigInt::from_biguint(dividend.sign() * divisor.sign(), quotient);
    Ok((quotient, BigInt::from_biguint(dividend.sign(), remainder)))
}

/// As [`quotient`], rounded down.
pub fn floor_quotient(
    dividend: &BigInt,
    divisor: &BigInt,
    pace: Pace<'_>,
) -> Result<(BigInt, BigInt), TooLarge> {
    let (quotient, remainder) = quotient(dividend, divisor, pace)?;
    if remainder.is_zero() || remainder.sign() == divisor.sign() {
        return Ok((quotient, remainder));
    }
    Ok((quotient - 1, remainder + divisor))
}

/// Karatsuba's method.
fn multiply(left: &BigUint, right: &BigUint, pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    if left.bits().saturating_mul(right.bits()) <= PIECE_BITS * PIECE_BITS {
        return Ok(left * right);
    }
    ask(pace)?;
    let (long, short) = if left.bits() < right.bits() { (right, left) } else { (left, right) };
    let half = (long.bits() / 2).next_multiple_of(WORD_BITS);
    let (long_high, long_low) = split(long, half);
    if short.bits() <= half {
        return Ok((multiply(&long_high, short, pace)? << half) + multiply(&long_low, short, pace)?);
    }
    let (short_high, short_low) = split(short, half);
    let high = multiply(&long_high, &short_high, pace)?;
    let low = multiply(&long_low, &short_low, pace)?;
    let middle = multiply(&(long_high + long_low), &(short_high + short_low), pace)? - &high - &low;
    Ok((high << (2 * half)) + (middle << half) + low)
}

fn divide(dividend: &BigUint, divisor: &BigUint, pace: Pace<'_>) -> Result<(BigUint, BigUint), TooLarge> {
    if dividend.bits() <= PIECE_BITS || divisor.bits() <= PIECE_BITS / 256 || dividend < divisor {
        return Ok(dividend.div_rem(divisor));
    }
    ask(pace)?;
    let quotient_bits = dividend.bits() - divisor.bits() + 1;
    if divisor.bits() <= quotient_bits + WORD_BITS {
        // Long division, with two digits.
        let half = quotient_bits / 2;
        let (high, low) = split(dividend, half);
        let (upper, carried) = divide(&high, divisor, pace)?;
        let (lower, remainder) = divide(&((carried << half) + low), divisor, pace)?;
        return Ok(((upper << half) + lower, remainder));
    }
    // The leading bits give the quotient, or one more. It is never less, as a shorter divisor goes no fewer
    // times into the dividend's leading bits.
    let dropped = divisor.bits() - quotient_bits - WORD_BITS;
    let (mut quotient, _) = divide(&(dividend >> dropped), &(divisor >> dropped), pace)?;
    let mut multiple = multiply(&quotient, divisor, pace)?;
    while multiple > *dividend {
        quotient -= 1_u8;
        multiple -= divisor;
    }
    Ok((quotient, dividend - multiple))
}

pub fn power(base: &BigUint, exponent: u32, pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    if exponent <= 1 || base.bits().saturating_mul(exponent.into()) <= PIECE_BITS {
        return Ok(base.pow(exponent));
    }
    let half = power(base, exponent / 2, pace)?;
    let square = multiply(&half, &half, pace)?;
    if exponent.is_even() { Ok(square) } else { multiply(&square, base, pace) }
}

/// The root rounded down. The degree is not zero.
pub fn root(value: &BigUint, degree: u32, pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    let dropped = value.bits() / (2 * u64::from(degree));
    if value.bits() <= PIECE_BITS / 8 || degree == 1 || dropped == 0 {
        return Ok(value.nth_root(degree));
    }
    // Newton's steps fall from any guess that is too large, and first fail to fall at the root.
    let mut guess = (root(&(value >> (dropped * u64::from(degree))), degree, pace)? + 1_u8) << dropped;
    loop {
        ask(pace)?;
        let (share, _) = divide(value, &power(&guess, degree - 1, pace)?, pace)?;
        let better = (&guess * (degree - 1) + share) / degree;
        if better >= guess {
            return Ok(guess);
        }
        guess = better;
    }
}

/// The modulus is not zero.
pub fn modular_power(
    base: &BigUint,
    exponent: &BigUint,
    modulus: &BigUint,
    pace: Pace<'_>,
) -> Result<BigUint, TooLarge> {
    let reduce = |value: &BigUint| divide(value, modulus, pace).map(|(_, remainder)| remainder);
    let base = reduce(base)?;
    // Beside its products of words, each step has a fixed cost of about as many as a word has bits.
    let step_cost = modulus.bits().div_ceil(WORD_BITS).pow(2) + WORD_BITS;
    if modulus.bits() <= PIECE_BITS / 16 && exponent.bits().saturating_mul(step_cost) <= 32 * PIECE_BITS {
        return Ok(base.modpow(exponent, modulus));
    }
    let mut result = reduce(&BigUint::one())?;
    for position in (0..exponent.bits()).rev() {
        ask(pace)?;
        result = reduce(&multiply(&result, &result, pace)?)?;
        if exponent.bit(position) {
            result = reduce(&multiply(&result, &base, pace)?)?;
        }
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    const GO: Pace<'static> = &|_| true;

    /// Long runs of ones and zeros are where a guessed quotient is wrong.
    fn number(random: &mut fastrand::Rng, most_bytes: usize) -> BigUint {
        let (length, mut bytes) = (random.usize(1..most_bytes), Vec::new());
        while bytes.len() < length {
            let run = random.usize(1..=length);
            match random.u8(..3) {
                0 => bytes.extend(std::iter::repeat_n(0, run)),
                1 => bytes.extend(std::iter::repeat_n(255, run)),
                _ => bytes.extend((0..run).map(|_| random.u8(..))),
            }
        }
        BigUint::from_bytes_le(&bytes[..length])
    }

    #[test]
    fn work_in_pieces_agrees_with_the_library() {
        let random = &mut fastrand::Rng::with_seed(5);
        for round in 0..300_u32 {
            let (one, other) = (number(random, 900), number(random, 500) + 1_u8);
            let left = BigInt::from(one.clone()) * if random.bool() { 1 } else { -1 };
            let right = BigInt::from(other.clone()) * if random.bool() { 1 } else { -1 };
            assert_eq!(product(&left, &right, GO), Ok(&left * &right));
            for dividend in [left.clone(), &left * &right, &left * &right - 1] {
                assert_eq!(quotient(&dividend, &right, GO), Ok(dividend.div_rem(&right)));
                assert_eq!(floor_quotient(&dividend, &right, GO), Ok(dividend.div_mod_floor(&right)));
            }
            let degree = 1 + round % 7;
            let whole = other.pow(degree);
            assert_eq!(power(&other, degree, GO).as_ref(), Ok(&whole));
            assert_eq!(root(&whole, degree, GO).as_ref(), Ok(&other));
            assert_eq!(root(&(whole - 1_u8), degree, GO), Ok(&other - 1_u8));
            let (exponent, modulus) = (number(random, 8), number(random, 90) + 1_u8);
            assert_eq!(modular_power(&one, &exponent, &modulus, GO), Ok(one.modpow(&exponent, &modulus)));

            let radix = 2 + round % 35;
            assert_eq!(to_digits(&left, radix, GO), Ok(left.to_str_radix(radix)));
            assert_eq!(from_digits(&one.to_radix_be(radix), radix, GO), Ok(one));
        }
    }

    #[test]
    fn only_huge_operands_are_stopped() {
        let stop: Pace<'_> = &|_| false;
        for (value, is_stopped) in [(BigUint::from(u16::MAX), false), (BigUint::from(7_u8).pow(9000), true)] {
            let (signed, square) = (BigInt::from(value.clone()), &value * &value);
            let outcomes = [
                product(&signed, &signed, stop).is_err(),
                quotient(&square.clone().into(), &signed, stop).is_err(),
                power(&value, 2, stop).is_err(),
                root(&value, 2, stop).is_err(),
                modular_power(&(&value - 2_u8), &BigUint::from(3_u8), &value, stop).is_err(),
                gcd(&value, &(&value + 2_u8), stop).is_err(),
                to_digits(&signed, 10, stop).is_err(),
                from_digits(&value.to_radix_be(10), 10, stop).is_err(),
            ];
            assert_eq!(outcomes, [is_stopped; 8]);
        }
    }
}
