//! Unbounded integers and rationals, and the limits on their size.
//!
//! One multiplication cannot be interrupted, so each operation first works out how large its result
//! can be, and refuses what would take more than about a second.

use hornbase_terms::Number;
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::fault::{Fault, Value};

/// About five million decimal digits.
const MOST_BITS: u64 = 1 << 24;
/// The time to find a common divisor grows with the square of the smaller number.
const MOST_GCD_BITS: u64 = 1 << 19;

pub(super) fn allow_bits(bits: u64) -> Result<(), Fault> {
    if bits <= MOST_BITS { Ok(()) } else { Err(Fault::TooLarge) }
}

/// The size of an exact number. That of a float counts as one word.
pub(super) fn bits(number: &Number) -> u64 {
    match number {
        Number::Int(_) | Number::Float(_) => 64,
        Number::Big(value) => value.bits(),
        Number::Rational(value) => value.numer().bits().max(value.denom().bits()),
    }
}

pub(crate) fn integer(number: Number) -> Result<BigInt, Fault> {
    match number {
        Number::Int(value) => Ok(value.into()),
        Number::Big(value) => Ok(*value),
        other => Err(Fault::Type("integer", other)),
    }
}

/// The numerator, and the denominator, which is positive.
pub(crate) fn fraction(number: Number) -> Result<(BigInt, BigInt), Fault> {
    match number {
        Number::Rational(value) => Ok(value.into_raw()),
        Number::Float(_) => Err(Fault::Type("rational", number)),
        whole => Ok((integer(whole)?, BigInt::one())),
    }
}

/// The quotient in lowest terms.
pub(super) fn ratio(numerator: BigInt, denominator: BigInt) -> Value {
    if denominator.is_zero() {
        return Err(Fault::ZERO_DIVISOR);
    }
    if denominator.is_one() {
        return Ok(numerator.into());
    }
    let divisor =
        BigInt::from_biguint(denominator.sign(), gcd(numerator.magnitude(), denominator.magnitude())?);
    Ok(BigRational::new_raw(numerator / &divisor, denominator / &divisor).into())
}

pub(super) fn product(left: &BigInt, right: &BigInt) -> Result<BigInt, Fault> {
    allow_bits(left.bits() + right.bits())?;
    Ok(left * right)
}

pub(super) fn power(base: &BigInt, exponent: &BigUint) -> Result<BigInt, Fault> {
    if base.bits() <= 1 {
        return Ok(match () {
            () if exponent.is_zero() => BigInt::one(),
            () if exponent.is_even() => base.abs(),
            () => base.clone(),
        });
    }
    let exponent = exponent.to_u32().ok_or(Fault::TooLarge)?;
    let base_bits =
        base.to_f64().filter(|size| size.is_finite()).map_or(base.bits() as f64, |size| size.abs().log2());
    allow_bits((base_bits * f64::from(exponent)) as u64)?;
    Ok(base.pow(exponent))
}

/// The root rounded toward zero. An even root needs a value that is not negative.
pub(crate) fn root(value: &BigInt, degree: &BigInt) -> Result<BigInt, Fault> {
    match degree.to_u32().filter(|&degree| u64::from(degree) <= value.bits()) {
        None => Ok(value.signum()),
        Some(degree) if value.bits() * u64::from(degree) > MOST_BITS => Err(Fault::TooLarge),
        Some(degree) => Ok(value.nth_root(degree)),
    }
}

/// Lehmer's method: Euclid's steps are run on the leading bits alone for as long as their quotients
/// are certain, and then applied to the whole numbers at once. The binary method of `num-bigint`
/// makes a pass over the numbers for every bit.
pub(super) fn gcd(left: &BigUint, right: &BigUint) -> Result<BigUint, Fault> {
    if left.bits().min(right.bits()) > MOST_GCD_BITS {
        return Err(Fault::TooLarge);
    }
    let mut large = BigInt::from(left.max(right).clone());
    let mut small = BigInt::from(left.min(right).clone());
    while !small.is_zero() {
        if let (Some(large), Some(small)) = (large.to_u128(), small.to_u128()) {
            return Ok(large.gcd(&small).into());
        }
        let dropped = large.bits() - 120;
        let leading = |value: &BigInt| (value >> dropped).to_i128().expect("120 bits fit");
        (large, small) = match certain_steps(leading(&large), leading(&small)) {
            [_, 0, _, _] => {
                let remainder = &large % &small;
                (small, remainder)
            }
            [a, b, c, d] => (&large * a + &small * b, &large * c + &small * d),
        };
    }
    Ok(large.into_parts().1)
}

/// The matrix of the steps whose quotient is the same whatever bits follow.
fn certain_steps(mut large: i128, mut small: i128) -> [i128; 4] {
    let [mut a, mut b, mut c, mut d] = [1, 0, 0, 1];
    while small + c > 0 && small + d > 0 {
        let quotient = (large + a) / (small + c);
        if quotient != (large + b) / (small + d) {
            break;
        }
        [a, b, c, d] = [c, d, a - quotient * c, b - quotient * d];
        (large, small) = (small, large - quotient * small);
    }
    [a, b, c, d]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lehmer_agrees_with_the_binary_method() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut number = |most: usize| {
            let digits: Vec<u8> = (0..random.usize(0..most)).map(|_| random.u8(..)).collect();
            BigUint::from_bytes_le(&digits)
        };
        for _ in 0..500 {
            let common = number(40);
            let (left, right) = (number(90) * &common, number(90) * &common);
            assert_eq!(gcd(&left, &right), Ok(left.gcd(&right)));
        }
    }

    #[test]
    fn a_huge_power_is_refused_before_the_work() {
        assert_eq!(power(&BigInt::from(9), &BigUint::from(387_420_489_u32)), Err(Fault::TooLarge));
    }
}
