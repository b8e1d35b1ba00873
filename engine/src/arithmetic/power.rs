//! `**/2` and `^/2`, which are one function unless the flag `iso` is set.

use hornbase_terms::Number::{self, Big, Float, Int, Rational};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{
    exact::{self, fraction},
    fault::{ArithmeticFault, Rules, Value},
    general::{float, is_negative, is_zero, negate},
};

pub(super) fn double_star(rules: Rules, base: Number, exponent: Number) -> Value {
    if rules.iso { inexact(rules, &base, &exponent) } else { caret(rules, base, exponent) }
}

pub(super) fn caret(rules: Rules, base: Number, exponent: Number) -> Value {
    if let (Int(base), Int(exponent @ 0..64)) = (&base, &exponent)
        && let Some(result) = base.checked_pow(*exponent as u32)
    {
        return Ok(Int(result));
    }
    match (&base, &exponent) {
        (Float(_), _) | (_, Float(_)) if rules.iso => inexact(rules, &base, &exponent),
        _ if is_zero(&exponent) => Ok(Int(1)),
        (Int(1), _) => Ok(base),
        (Int(0), _) if is_negative(&exponent) => Err(ArithmeticFault::ZERO_DIVISOR),
        (Int(0), _) => Ok(base),
        (_, Rational(power)) => fractional(rules, &base, power),
        (Float(_), _) | (_, Float(_)) => inexact(rules, &base, &exponent),
        (Int(-1) | Rational(_), _) => whole(rules, base, &exact::integer(exponent)?),
        (Int(_) | Big(_), _) if !is_negative(&exponent) || rules.prefer_rationals => {
            whole(rules, base, &exact::integer(exponent)?)
        }
        _ if rules.iso => Err(ArithmeticFault::Type("float", base)),
        _ => inexact(rules, &base, &exponent),
    }
}

fn inexact(rules: Rules, base: &Number, exponent: &Number) -> Value {
    let (base, exponent) = (float(rules, base)?, float(rules, exponent)?);
    let result = base.powf(exponent);
    if base == 0.0 { rules.divided_by_zero(result) } else { rules.checked(result) }
}

/// The base is not zero. Powers of a fraction in lowest terms are in lowest terms.
fn whole(rules: Rules, base: Number, exponent: &BigInt) -> Value {
    let (above, below) = fraction(base)?;
    let (above, below) = (
        exact::power(rules, &above, exponent.magnitude())?,
        exact::power(rules, &below, exponent.magnitude())?,
    );
    let result = BigRational::new_raw(above, below);
    Ok(if exponent.is_negative() { result.recip() } else { result }.into())
}

/// Exact where the root is. A negative base has odd roots.
fn fractional(rules: Rules, base: &Number, exponent: &BigRational) -> Value {
    if is_negative(base) {
        if exponent.denom().is_even() {
            return rules.checked(f64::NAN);
        }
        let size = fractional(rules, &negate(base.clone()), exponent)?;
        return Ok(if exponent.numer().is_odd() { negate(size) } else { size });
    }
    if let Ok((above, below)) = fraction(base.clone())
        && let Some(above) = exact_root(rules, &above, exponent.denom())?
        && let Some(below) = exact_root(rules, &below, exponent.denom())?
    {
        return whole(rules, BigRational::new_raw(above, below).into(), exponent.numer());
    }
    inexact(rules, base, &exponent.clone().into())
}

/// None if the root is not a whole number above zero, or is past the limits.
fn exact_root(rules: Rules, value: &BigInt, degree: &BigInt) -> Result<Option<BigInt>, ArithmeticFault> {
    let checked = exact::root(rules, value, degree).and_then(|root| {
        let is_exact = exact::power(rules, &root, degree.magnitude())? == *value && !root.is_zero();
        Ok(is_exact.then_some(root))
    });
    // To be stopped says nothing about the root, so it must not lead on to an inexact answer.
    if checked == Err(ArithmeticFault::TooLarge) { Ok(None) } else { checked }
}
