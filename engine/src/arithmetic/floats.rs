//! Functions on floats, and the ways from floats to exact numbers.

use hornbase_terms::Number::{self, Float, Int, Rational};
use hornbase_terms::big;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, ToPrimitive, Zero};

use super::{
    exact::quotient,
    fault::{ArithmeticFault, Rules, Value},
    general::{divide, float, is_zero, subtract},
};

#[inline]
pub(super) fn unary(rules: Rules, number: &Number, function: fn(f64) -> f64) -> Value {
    rules.checked(function(float(rules, number)?))
}

/// For a function with a pole at zero, where ISO calls it undefined rather than too large.
pub(super) fn off_zero(rules: Rules, number: &Number, function: fn(f64) -> f64) -> Value {
    match is_zero(number) {
        true if rules.allow_zero_divisor => Ok(Float(function(0.0))),
        true => Err(ArithmeticFault::UNDEFINED),
        false => unary(rules, number, function),
    }
}

pub(super) fn logarithm(rules: Rules, base: Number, number: Number) -> Value {
    divide(rules, off_zero(rules, &number, f64::ln)?, off_zero(rules, &base, f64::ln)?)
}

pub(super) fn angle(rules: Rules, y: Number, x: Number) -> Value {
    if rules.iso && is_zero(&y) && is_zero(&x) {
        return Err(ArithmeticFault::UNDEFINED);
    }
    rules.checked(float(rules, &y)?.atan2(float(rules, &x)?))
}

pub(super) fn next_toward(rules: Rules, from: Number, to: Number) -> Value {
    rules.checked(libm::nextafter(float(rules, &from)?, float(rules, &to)?))
}

/// Rounds to an integer. Infinities and NaN stay as they are.
#[inline]
pub(super) fn whole(
    number: Number,
    inexact: fn(f64) -> f64,
    exact: impl FnOnce(&BigRational) -> Result<BigInt, ArithmeticFault>,
) -> Value {
    Ok(match number {
        Float(value) if value.abs() < 9e18 => Int(inexact(value) as i64),
        Float(value) => BigInt::from_f64(value).map_or(number, Number::from),
        Rational(value) => exact(&value)?.into(),
        integer => integer,
    })
}

pub(super) fn truncate(rules: Rules, number: Number) -> Value {
    whole(number, f64::trunc, |value| quotient(rules, value.numer(), value.denom()))
}

pub(super) fn floor(rules: Rules, number: Number) -> Value {
    whole(number, f64::floor, |value| Ok(big::floor_quotient(value.numer(), value.denom(), &rules.pace())?.0))
}

pub(super) fn ceiling(rules: Rules, number: Number) -> Value {
    whole(number, f64::ceil, |value| {
        Ok(-big::floor_quotient(&-value.numer(), value.denom(), &rules.pace())?.0)
    })
}

/// Halves go away from zero.
pub(super) fn round(rules: Rules, number: Number) -> Value {
    whole(number, f64::round, |value| {
        let half = BigInt::from_biguint(value.numer().sign(), value.denom().magnitude().clone());
        quotient(rules, &(value.numer() * 2 + half), &(value.denom() * 2))
    })
}

pub(super) fn integer_part(rules: Rules, number: Number) -> Value {
    match number {
        Float(value) => rules.checked(value.trunc()),
        exact if rules.iso => Err(ArithmeticFault::Type("float", exact)),
        exact => truncate(rules, exact),
    }
}

pub(super) fn fractional_part(rules: Rules, number: Number) -> Value {
    match number {
        Float(value) => rules.checked(libm::modf(value).0),
        exact => subtract(rules, exact.clone(), integer_part(rules, exact)?),
    }
}

fn exactly(value: f64) -> Result<BigRational, ArithmeticFault> {
    let fault = if value.is_nan() {
        ArithmeticFault::UNDEFINED
    } else {
        ArithmeticFault::Evaluation("rational_overflow")
    };
    BigRational::from_float(value).ok_or(fault)
}

pub(super) fn rational(_: Rules, number: Number) -> Value {
    if let Float(value) = number { Ok(exactly(value)?.into()) } else { Ok(number) }
}

/// The first convergent of the float's continued fraction that rounds to it.
pub(super) fn rationalize(_: Rules, number: Number) -> Value {
    let Float(value) = number else { return Ok(number) };
    let (mut above, mut below) = exactly(value)?.into_raw();
    let mut earlier = (BigInt::zero(), BigInt::one());
    let mut latest = (BigInt::one(), BigInt::zero());
    loop {
        let (term, remainder) = above.div_mod_floor(&below);
        let next = (&term * &latest.0 + earlier.0, &term * &latest.1 + earlier.1);
        let convergent = BigRational::new_raw(next.0.clone(), next.1.clone());
        if remainder.is_zero() || convergent.to_f64() == Some(value) {
            return Ok(convergent.into());
        }
        (earlier, latest, above, below) = (latest, next, below, remainder);
    }
}
