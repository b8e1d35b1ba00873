//! What can go wrong in a function, and the flags that decide whether it does.

use hornbase_terms::{Number, TooLarge};

use crate::machine::Limits;

pub(crate) type Value = Result<Number, ArithmeticFault>;

#[derive(Debug, PartialEq)]
pub(crate) enum ArithmeticFault {
    Type(&'static str, Number),
    Domain(&'static str, Number),
    Evaluation(&'static str),
    /// The result, or the work to find it, would pass a limit in [`exact`](super::exact).
    TooLarge,
    /// The query ran out of time, or was cancelled, in the middle of an operation on huge numbers.
    Stopped,
}

impl From<TooLarge> for ArithmeticFault {
    fn from(_: TooLarge) -> ArithmeticFault {
        ArithmeticFault::Stopped
    }
}

impl ArithmeticFault {
    pub(super) const UNDEFINED: ArithmeticFault = ArithmeticFault::Evaluation("undefined");
    pub(super) const ZERO_DIVISOR: ArithmeticFault = ArithmeticFault::Evaluation("zero_divisor");
    pub(super) const OVERFLOW: ArithmeticFault = ArithmeticFault::Evaluation("float_overflow");
}

/// The Prolog flags that bear on arithmetic, and the query's limits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules<'a> {
    pub limits: Option<&'a Limits>,
    pub iso: bool,
    pub prefer_rationals: bool,
    /// `float_overflow` is `infinity`.
    pub allow_overflow: bool,
    /// `float_zero_div` is `infinity`.
    pub allow_zero_divisor: bool,
    /// `float_undefined` is `nan`.
    pub allow_undefined: bool,
}

impl Rules<'_> {
    /// A [`Pace`](hornbase_terms::Pace) for an operation on huge numbers.
    pub(super) fn pace(self) -> impl Fn(usize) -> bool {
        move |_| self.limits.is_none_or(|limits| limits.breach().is_none())
    }

    /// The result of a float operation, or the error that it stands for.
    #[inline]
    pub(super) fn checked(self, value: f64) -> Value {
        if value.is_nan() && !self.allow_undefined {
            Err(ArithmeticFault::UNDEFINED)
        } else if value.is_infinite() && !self.allow_overflow {
            Err(ArithmeticFault::OVERFLOW)
        } else {
            Ok(Number::Float(value))
        }
    }

    /// As `checked`, for an operation that divided by zero.
    pub(super) fn divided_by_zero(self, value: f64) -> Value {
        match value.is_infinite() {
            true if self.allow_zero_divisor => Ok(Number::Float(value)),
            true => Err(ArithmeticFault::ZERO_DIVISOR),
            false => self.checked(value),
        }
    }
}
