//! Functions that take only integers: division, bits and divisors.

use hornbase_terms::{
    Number::{self, Int},
    TooLarge, big,
};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{
    exact::{self, allow_bits, integer, product},
    fault::{ArithmeticFault, Rules, Value},
    general::negate,
};

/// Tries `small` on machine words, and takes `large` when they do not do.
#[inline]
pub(super) fn binary(
    left: Number,
    right: Number,
    small: fn(i64, i64) -> Option<i64>,
    large: fn(BigInt, BigInt) -> BigInt,
) -> Value {
    if let (Int(left), Int(right)) = (&left, &right)
        && let Some(result) = small(*left, *right)
    {
        return Ok(Int(result));
    }
    Ok(large(integer(left)?, integer(right)?).into())
}

#[inline]
fn division(
    left: Number,
    right: Number,
    small: fn(i64, i64) -> Option<i64>,
    large: impl FnOnce(&BigInt, &BigInt) -> Result<BigInt, TooLarge>,
) -> Value {
    if matches!(right, Int(0)) {
        integer(left)?;
        return Err(ArithmeticFault::ZERO_DIVISOR);
    } else if let (Int(left), Int(right)) = (&left, &right)
        && let Some(result) = small(*left, *right)
    {
        return Ok(Int(result));
    }
    Ok(large(&integer(left)?, &integer(right)?)?.into())
}

pub(super) fn quotient(rules: Rules, left: Number, right: Number) -> Value {
    division(left, right, i64::checked_div, |left, right| Ok(big::quotient(left, right, &rules.pace())?.0))
}

pub(super) fn remainder(rules: Rules, left: Number, right: Number) -> Value {
    division(left, right, i64::checked_rem, |left, right| Ok(big::quotient(left, right, &rules.pace())?.1))
}

pub(crate) fn floor_quotient(rules: Rules, left: Number, right: Number) -> Value {
    let small = |left, right| (right != -1).then(|| Integer::div_floor(&left, &right));
    division(left, right, small, |left, right| Ok(big::floor_quotient(left, right, &rules.pace())?.0))
}

pub(crate) fn modulo(rules: Rules, left: Number, right: Number) -> Value {
    let small = |left: i64, right| (right != -1).then(|| left.mod_floor(&right));
    division(left, right, small, |left, right| Ok(big::floor_quotient(left, right, &rules.pace())?.1))
}

pub(super) fn shift_left(rules: Rules, value: Number, distance: Number) -> Value {
    match (&value, &distance) {
        (Int(value), Int(distance @ 0..63)) if value << distance >> distance == *value => {
            return Ok(Int(value << distance));
        }
        (Int(value), Int(distance @ -63..0)) => return Ok(Int(value >> -distance)),
        _ => {}
    }
    let (value, distance) = (integer(value)?, integer(distance)?);
    let length = distance.magnitude().to_u64().unwrap_or(u64::MAX);
    if distance.is_negative() || value.is_zero() {
        let length = length.min(value.bits());
        return Ok((value >> length).into());
    }
    allow_bits(rules, value.bits().saturating_add(length))?;
    Ok((value << length).into())
}

pub(super) fn shift_right(rules: Rules, value: Number, distance: Number) -> Value {
    match distance {
        Int(_) | Number::Big(_) => shift_left(rules, value, negate(distance)),
        other => integer(value).and(Err(ArithmeticFault::Type("integer", other))),
    }
}

pub(super) fn complement(_: Rules, value: Number) -> Value {
    if let Int(value) = value { Ok(Int(!value)) } else { Ok((!integer(value)?).into()) }
}

pub(super) fn gcd(rules: Rules, left: Number, right: Number) -> Value {
    if let (Int(left), Int(right)) = (&left, &right)
        && let Ok(divisor) = left.unsigned_abs().gcd(&right.unsigned_abs()).try_into()
    {
        return Ok(Int(divisor));
    }
    Ok(BigInt::from(exact::gcd(rules, integer(left)?.magnitude(), integer(right)?.magnitude())?).into())
}

pub(super) fn lcm(rules: Rules, left: Number, right: Number) -> Value {
    let divisor = integer(gcd(rules, left.clone(), right.clone())?)?;
    if divisor.is_zero() {
        return Ok(Int(0));
    }
    Ok(product(rules, &exact::quotient(rules, &integer(left)?, &divisor)?, &integer(right)?)?.abs().into())
}

pub(crate) fn natural(number: Number) -> Result<BigInt, ArithmeticFault> {
    let value = integer(number)?;
    if value.is_negative() {
        Err(ArithmeticFault::Domain("not_less_than_zero", value.into()))
    } else {
        Ok(value)
    }
}

pub(crate) fn positive(number: Number) -> Result<BigInt, ArithmeticFault> {
    let value = integer(number)?;
    if value.is_positive() {
        Ok(value)
    } else {
        Err(ArithmeticFault::Domain("not_less_than_one", value.into()))
    }
}

pub(super) fn highest_bit(_: Rules, value: Number) -> Value {
    Ok(Int(positive(value)?.bits() as i64 - 1))
}

pub(super) fn lowest_bit(_: Rules, value: Number) -> Value {
    Ok(Int(positive(value)?.trailing_zeros().unwrap_or(0) as i64))
}

pub(super) fn count_bits(_: Rules, value: Number) -> Value {
    Ok(Int(natural(value)?.magnitude().count_ones() as i64))
}

pub(super) fn get_bit(_: Rules, value: Number, position: Number) -> Value {
    let (value, position) = (natural(value)?, natural(position)?);
    Ok(Int(position.to_u64().is_some_and(|position| value.bit(position)).into()))
}

pub(super) fn modular_power(rules: Rules, base: Number, exponent: Number, modulus: Number) -> Value {
    const MAX_WORD_PRODUCTS: u64 = 1 << 29;
    let (base, exponent, modulus) = (natural(base)?, natural(exponent)?, positive(modulus)?);
    if exponent.bits().saturating_mul(modulus.bits().div_ceil(64).pow(2)) > MAX_WORD_PRODUCTS {
        return Err(ArithmeticFault::TooLarge);
    }
    let result =
        big::modular_power(base.magnitude(), exponent.magnitude(), modulus.magnitude(), &rules.pace())?;
    Ok(BigInt::from(result).into())
}
