//! Numbers of every kind, apart from any heap.

use num_bigint::{BigInt, BigUint, Sign};
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// Each value has one form, which the `From` conversions choose: `Big` never fits an `i64`, and
/// `Rational` is never whole.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Big(Box<BigInt>),
    Rational(Box<BigRational>),
    Float(f64),
}

impl From<i64> for Number {
    fn from(value: i64) -> Number {
        Number::Int(value)
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Number {
        Number::Float(value)
    }
}

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Number {
        value.to_i64().map_or_else(|| Number::Big(Box::new(value)), Number::Int)
    }
}

impl From<BigRational> for Number {
    fn from(value: BigRational) -> Number {
        if value.is_integer() { value.to_integer().into() } else { Number::Rational(Box::new(value)) }
    }
}

impl Number {
    /// Infinite for a number that is too large.
    pub fn nearest_float(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::Big(value) => value.to_f64().unwrap_or(f64::NAN),
            Number::Rational(value) => value.to_f64().unwrap_or(f64::NAN),
            Number::Float(value) => *value,
        }
    }
}

/// As `BigInt::to_signed_bytes_le`, which goes a byte at a time and would cost more than most
/// operations on the number.
pub(crate) fn signed_bytes(value: &BigInt) -> Vec<u8> {
    if value.sign() != Sign::Plus {
        return value.to_signed_bytes_le();
    }
    let words: Vec<u64> = value.iter_u64_digits().map(u64::to_le).chain([0]).collect();
    bytemuck::cast_slice(&words)[..value.bits() as usize / 8 + 1].to_vec()
}

pub(crate) fn from_signed_bytes(bytes: &[u8]) -> BigInt {
    if bytes.last().is_some_and(|&top| top >= 0x80) {
        return BigInt::from_signed_bytes_le(bytes);
    }
    let mut digits = vec![0_u32; bytes.len().div_ceil(4)];
    bytemuck::cast_slice_mut(&mut digits)[..bytes.len()].copy_from_slice(bytes);
    digits.iter_mut().for_each(|digit| *digit = u32::from_le(*digit));
    BigUint::new(digits).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_are_those_of_num_bigint() {
        for (shift, offset, sign) in
            (0..200).flat_map(|shift| [(shift, -1, 1), (shift, 0, 1), (shift, 0, -1)])
        {
            let value = ((BigInt::from(1) << shift) + offset) * sign;
            assert_eq!(signed_bytes(&value), BigInt::to_signed_bytes_le(&value));
            assert_eq!(from_signed_bytes(&signed_bytes(&value)), value);
        }
    }
}
