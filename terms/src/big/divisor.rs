//! The greatest common divisor of large numbers.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use super::{PIECE_BITS, ask, quotient};
use crate::{Pace, TooLarge};

/// Lehmer's method: Euclid's steps are run on the leading bits alone for as long as their quotients
/// are certain, and then applied to the whole numbers at once. The binary method of `num-bigint`
/// makes a pass over the numbers for every bit.
pub fn gcd(left: &BigUint, right: &BigUint, pace: Pace<'_>) -> Result<BigUint, TooLarge> {
    let mut large = BigInt::from(left.max(right).clone());
    let mut small = BigInt::from(left.min(right).clone());
    while !small.is_zero() {
        if let (Some(large), Some(small)) = (large.to_u128(), small.to_u128()) {
            return Ok(large.gcd(&small).into());
        } else if large.bits() > PIECE_BITS / 32 {
            ask(pace)?;
        }
        let dropped = large.bits() - 120;
        let leading = |value: &BigInt| (value >> dropped).to_i128().expect("120 bits fit");
        (large, small) = match certain_steps(leading(&large), leading(&small)) {
            [_, 0, _, _] => {
                let (_, remainder) = quotient(&large, &small, pace)?;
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
            assert_eq!(gcd(&left, &right, &|_| true), Ok(left.gcd(&right)));
        }
    }
}
