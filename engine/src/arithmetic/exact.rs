//! Unbounded integers and rationals, and the limits on their size.
//!
//! Each operation first works out how large its result can be, and refuses what would pass the limit. The
//! work itself is done by [`big`], which stops when the query's time is up.

use hornbase_terms::{Number, big};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::fault::{ArithmeticFault, Rules, Value};

/// About five million decimal digits.
const MAX_BITS: u64 = 1 << 24;
/// The most that is worked out on the fast path.
const MAX_FAST_PATH_BITS: u64 = 1 << 10;
/// The time to find a common divisor grows with the square of the smaller number.
const MAX_GCD_BITS: u64 = 1 << 19;

pub(super) fn allow_bits(rules: Rules, bits: u64) -> Result<(), ArithmeticFault> {
    let is_put_off = bits > MAX_FAST_PATH_BITS && rules.limits.is_some_and(|limits| limits.mode.give_up());
    if bits <= MAX_BITS && !is_put_off { Ok(()) } else { Err(ArithmeticFault::TooLarge) }
}

/// The size of an exact number. That of a float counts as one word.
pub(super) fn bits(number: &Number) -> u64 {
    match number {
        Number::Int(_) | Number::Float(_) => 64,
        Number::Big(value) => value.bits(),
        Number::Rational(value) => value.numer().bits().max(value.denom().bits()),
    }
}

pub(crate) fn integer(number: Number) -> Result<BigInt, ArithmeticFault> {
    match number {
        Number::Int(value) => Ok(value.into()),
        Number::Big(value) => Ok(*value),
        other => Err(ArithmeticFault::Type("integer", other)),
    }
}

/// The numerator, and the denominator, which is positive.
pub(crate) fn fraction(number: Number) -> Result<(BigInt, BigInt), ArithmeticFault> {
    match number {
        Number::Rational(value) => Ok(value.into_raw()),
        Number::Float(_) => Err(ArithmeticFault::Type("rational", number)),
        whole => Ok((integer(whole)?, BigInt::one())),
    }
}

/// The quotient in lowest terms.
pub(super) fn ratio(rules: Rules, numerator: BigInt, denominator: BigInt) -> Value {
    if denominator.is_zero() {
        return Err(ArithmeticFault::ZERO_DIVISOR);
    }
    if denominator.is_one() {
        return Ok(numerator.into());
    }
    let divisor =
        BigInt::from_biguint(denominator.sign(), gcd(rules, numerator.magnitude(), denominator.magnitude())?);
    Ok(BigRational::new_raw(quotient(rules, &numerator, &divisor)?, quotient(rules, &denominator, &divisor)?)
        .into())
}

pub(super) fn product(rules: Rules, left: &BigInt, right: &BigInt) -> Result<BigInt, ArithmeticFault> {
    allow_bits(rules, left.bits() + right.bits())?;
    Ok(big::product(left, right, &rules.pace())?)
}

/// Rounded toward zero. The divisor is not zero.
pub(super) fn quotient(rules: Rules, dividend: &BigInt, divisor: &BigInt) -> Result<BigInt, ArithmeticFault> {
    Ok(big::quotient(dividend, divisor, &rules.pace())?.0)
}

pub(crate) fn power(rules: Rules, base: &BigInt, exponent: &BigUint) -> Result<BigInt, ArithmeticFault> {
    if base.bits() <= 1 {
        return Ok(match () {
            () if exponent.is_zero() => BigInt::one(),
            () if exponent.is_even() => base.abs(),
            () => base.clone(),
        });
    }
    let exponent = exponent.to_u32().ok_or(ArithmeticFault::TooLarge)?;
    let base_bits =
        base.to_f64().filter(|size| size.is_finite()).map_or(base.bits() as f64, |size| size.abs().log2());
    allow_bits(rules, (base_bits * f64::from(exponent)) as u64)?;
    let size = BigInt::from(big::power(base.magnitude(), exponent, &rules.pace())?);
    Ok(if base.is_negative() && exponent.is_odd() { -size } else { size })
}

/// The root rounded toward zero. An even root needs a value that is not negative.
pub(crate) fn root(rules: Rules, value: &BigInt, degree: &BigInt) -> Result<BigInt, ArithmeticFault> {
    match degree.to_u32().filter(|&degree| u64::from(degree) <= value.bits()) {
        None => Ok(value.signum()),
        Some(degree) if value.bits() * u64::from(degree) > MAX_BITS / 2 => Err(ArithmeticFault::TooLarge),
        Some(degree) => {
            Ok(BigInt::from_biguint(value.sign(), big::root(value.magnitude(), degree, &rules.pace())?))
        }
    }
}

pub(super) fn gcd(rules: Rules, left: &BigUint, right: &BigUint) -> Result<BigUint, ArithmeticFault> {
    if left.bits().min(right.bits()) > MAX_GCD_BITS {
        return Err(ArithmeticFault::TooLarge);
    }
    Ok(big::gcd(left, right, &rules.pace())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_power_is_refused_before_the_work() {
        assert_eq!(
            power(Rules::default(), &BigInt::from(9), &BigUint::from(387_420_489_u32)),
            Err(ArithmeticFault::TooLarge)
        );
    }
}
