//! Functions on numbers of every kind: the four operations, signs, and comparison.

use std::cmp::Ordering;

use hornbase_terms::{
    Number::{self, Big, Float, Int, Rational},
    big,
};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{
    exact::{fraction, integer, product, ratio},
    fault::{ArithmeticFault, Rules, Value},
};

/// Compares by exact value, so `2**53 + 1` is more than the float nearest to it. None for NaN.
#[inline]
pub(crate) fn compare(left: &Number, right: &Number) -> Option<Ordering> {
    const EXACT_IN_FLOAT: u64 = 1 << 53;
    match (left, right) {
        (Int(left), Int(right)) => Some(left.cmp(right)),
        (Float(left), Float(right)) => left.partial_cmp(right),
        (Int(left), Float(right)) if left.unsigned_abs() <= EXACT_IN_FLOAT => {
            (*left as f64).partial_cmp(right)
        }
        (Float(left), Int(right)) if right.unsigned_abs() <= EXACT_IN_FLOAT => {
            left.partial_cmp(&(*right as f64))
        }
        _ => compare_large(left, right),
    }
}

fn compare_large(left: &Number, right: &Number) -> Option<Ordering> {
    let exactly = |number: &Number| match number {
        Float(value) => BigRational::from_float(*value).map(BigRational::into_raw),
        exact => fraction(exact.clone()).ok(),
    };
    match (left, right) {
        (Big(left), Big(right)) => Some(left.cmp(right)),
        (Big(left), Int(_)) => Some(if left.is_negative() { Ordering::Less } else { Ordering::Greater }),
        (Int(_), Big(_)) => compare_large(right, left).map(Ordering::reverse),
        (Float(left), _) if !left.is_finite() => left.partial_cmp(&0.0),
        (_, Float(right)) if !right.is_finite() => 0.0.partial_cmp(right),
        _ => {
            let ((a, b), (c, d)) = (exactly(left)?, exactly(right)?);
            Some(compare_fractions([a, b], [c, d]))
        }
    }
}

/// Nothing can stop a comparison, so it multiplies only what the signs and the sizes leave open.
fn compare_fractions([a, b]: [BigInt; 2], [c, d]: [BigInt; 2]) -> Ordering {
    if b == d || a.sign() != c.sign() {
        return a.cmp(&c);
    }
    let (left_bits, right_bits) = (a.bits() + d.bits(), c.bits() + b.bits());
    // A product has as many bits as its factors together, or one fewer.
    if left_bits.abs_diff(right_bits) < 2 || a.is_zero() {
        return (a * d).cmp(&(c * b));
    }
    if a.is_negative() { right_bits.cmp(&left_bits) } else { left_bits.cmp(&right_bits) }
}

/// The nearest float.
#[inline]
pub(super) fn float(rules: Rules, number: &Number) -> Result<f64, ArithmeticFault> {
    let nearest = match number {
        Int(value) => return Ok(*value as f64),
        Float(value) => return Ok(*value),
        Big(value) => value.to_f64(),
        Rational(value) => value.to_f64(),
    };
    nearest.filter(|value| value.is_finite() || rules.allow_overflow).ok_or(ArithmeticFault::OVERFLOW)
}

pub(super) fn is_negative(number: &Number) -> bool {
    compare(number, &Int(0)) == Some(Ordering::Less)
}

pub(super) fn is_zero(number: &Number) -> bool {
    compare(number, &Int(0)) == Some(Ordering::Equal)
}

#[inline]
pub(crate) fn add(rules: Rules, left: Number, right: Number) -> Value {
    match (left, right) {
        (Int(left), Int(right)) if left.checked_add(right).is_some() => Ok(Int(left + right)),
        (left @ Float(_), right) | (left, right @ Float(_)) => {
            rules.checked(float(rules, &left)? + float(rules, &right)?)
        }
        (left @ Rational(_), right) | (left, right @ Rational(_)) => {
            let ((a, b), (c, d)) = (fraction(left)?, fraction(right)?);
            ratio(rules, product(rules, &a, &d)? + product(rules, &c, &b)?, product(rules, &b, &d)?)
        }
        (left, right) => Ok((integer(left)? + integer(right)?).into()),
    }
}

#[inline]
pub(crate) fn subtract(rules: Rules, left: Number, right: Number) -> Value {
    match (left, right) {
        (left @ Float(_), right) => rules.checked(float(rules, &left)? - float(rules, &right)?),
        (left, right) => add(rules, left, negate(right)),
    }
}

#[inline]
pub(super) fn multiply(rules: Rules, left: Number, right: Number) -> Value {
    match (left, right) {
        (Int(left), Int(right)) if left.checked_mul(right).is_some() => Ok(Int(left * right)),
        (left @ Float(_), right) | (left, right @ Float(_)) => {
            rules.checked(float(rules, &left)? * float(rules, &right)?)
        }
        (left, right) => {
            let ((a, b), (c, d)) = (fraction(left)?, fraction(right)?);
            ratio(rules, product(rules, &a, &c)?, product(rules, &b, &d)?)
        }
    }
}

pub(super) fn divide(rules: Rules, left: Number, right: Number) -> Value {
    match (&left, &right) {
        (Float(_), _) | (_, Float(_)) => divide_floats(rules, &left, &right),
        (Int(0), Int(0)) if rules.iso => Err(ArithmeticFault::UNDEFINED),
        (_, Int(0)) => Err(ArithmeticFault::ZERO_DIVISOR),
        _ if rules.iso => divide_floats(rules, &left, &right),
        (Rational(_), _) | (_, Rational(_)) => divide_exactly(rules, left, right),
        _ if rules.prefer_rationals => divide_exactly(rules, left, right),
        (Int(dividend), Int(divisor)) if *divisor != -1 => match dividend % divisor {
            0 => Ok(Int(dividend / divisor)),
            _ => divide_floats(rules, &left, &right),
        },
        _ => match big::quotient(&integer(left.clone())?, &integer(right.clone())?, &rules.pace())? {
            (quotient, remainder) if remainder.is_zero() => Ok(quotient.into()),
            _ => divide_floats(rules, &left, &right),
        },
    }
}

fn divide_floats(rules: Rules, left: &Number, right: &Number) -> Value {
    let (left, right) = (float(rules, left)?, float(rules, right)?);
    if right == 0.0 { rules.divided_by_zero(left / right) } else { rules.checked(left / right) }
}

pub(super) fn divide_exactly(rules: Rules, left: Number, right: Number) -> Value {
    let ((a, b), (c, d)) = (fraction(left)?, fraction(right)?);
    ratio(rules, product(rules, &a, &d)?, product(rules, &b, &c)?)
}

#[inline]
pub(super) fn negate(number: Number) -> Number {
    match number {
        Int(value) => value.checked_neg().map_or_else(|| (-BigInt::from(value)).into(), Int),
        Big(value) => (-*value).into(),
        Rational(value) => (-*value).into(),
        Float(value) => Float(-value),
    }
}

pub(super) fn abs(number: Number) -> Number {
    match number {
        Float(value) => Float(value.abs()),
        exact if is_negative(&exact) => negate(exact),
        exact => exact,
    }
}

pub(super) fn sign(number: Number) -> Number {
    match (compare(&number, &Int(0)), &number) {
        (Some(order), Float(_)) => Float(f64::from(order as i8)),
        (Some(order), _) => Int(order as i64),
        (None, _) => number,
    }
}

fn has_minus_sign(number: &Number) -> bool {
    if let Float(value) = number { value.is_sign_negative() } else { is_negative(number) }
}

pub(super) fn copysign(_: Rules, size: Number, sign: Number) -> Value {
    Ok(if has_minus_sign(&sign) { negate(abs(size)) } else { abs(size) })
}

/// `max/2` or `min/2`. NaN loses to any number; of equal values -0.0 is the lesser, and then a float wins.
pub(super) fn extreme(wanted: Ordering, left: Number, right: Number) -> Number {
    let left_wins = match compare(&left, &right) {
        None => compare(&left, &left).is_some(),
        Some(order) => match order.then(has_minus_sign(&right).cmp(&has_minus_sign(&left))) {
            Ordering::Equal => matches!(left, Float(_)),
            order => order == wanted,
        },
    };
    if left_wins { left } else { right }
}
