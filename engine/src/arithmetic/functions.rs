//! The table of evaluable functions.

use std::{cmp::Ordering, f64::consts, sync::LazyLock};

use hashbrown::HashMap;
use hornbase_terms::{
    Atom, Cell, Functor,
    Number::{self, Float, Int},
};

use self::Function::{Binary, Clock, Constant, Random, RandomFloat, Real, Ternary, Unary};
use super::{
    exact::fraction,
    fault::{Rules, Value},
    floats, general, integers, power,
};

#[derive(Clone, Copy)]
pub(super) enum Function {
    Constant(fn() -> Number),
    /// From a float to a float.
    Real(fn(f64) -> f64),
    Unary(fn(Rules, Number) -> Value),
    Binary(fn(Rules, Number, Number) -> Value),
    Ternary(fn(Rules, Number, Number, Number) -> Value),
    Random,
    RandomFloat,
    Clock(Time),
}

#[derive(Clone, Copy)]
pub(super) enum Time {
    SinceStart,
    SinceEpoch,
}

impl Function {
    pub(super) fn arity(self) -> usize {
        match self {
            Constant(_) | RandomFloat | Clock(_) => 0,
            Real(_) | Unary(_) | Random => 1,
            Binary(_) => 2,
            Ternary(_) => 3,
        }
    }
}

#[rustfmt::skip]
const FUNCTIONS: &[(&str, Function)] = &[
    ("+", Binary(general::add)),
    ("-", Binary(general::subtract)),
    ("*", Binary(general::multiply)),
    ("/", Binary(general::divide)),
    ("rdiv", Binary(general::divide_exactly)),
    ("**", Binary(power::double_star)),
    ("^", Binary(power::caret)),
    ("+", Unary(|_, x| Ok(x))),
    ("-", Unary(|_, x| Ok(general::negate(x)))),
    ("eval", Unary(|_, x| Ok(x))),
    ("abs", Unary(|_, x| Ok(general::abs(x)))),
    ("sign", Unary(|_, x| Ok(general::sign(x)))),
    ("copysign", Binary(general::copysign)),
    ("max", Binary(|_, x, y| Ok(general::extreme(Ordering::Greater, x, y)))),
    ("min", Binary(|_, x, y| Ok(general::extreme(Ordering::Less, x, y)))),
    ("succ", Unary(|rules, x| general::add(rules, integers::natural(x)?.into(), Int(1)))),
    ("plus", Binary(general::add)),

    ("//", Binary(integers::quotient)),
    ("rem", Binary(integers::remainder)),
    ("div", Binary(integers::floor_quotient)),
    ("mod", Binary(integers::modulo)),
    ("gcd", Binary(integers::gcd)),
    ("lcm", Binary(integers::lcm)),
    ("powm", Ternary(integers::modular_power)),
    ("<<", Binary(integers::shift_left)),
    (">>", Binary(integers::shift_right)),
    ("/\\", Binary(|_, x, y| integers::binary(x, y, |x, y| Some(x & y), |x, y| x & y))),
    ("\\/", Binary(|_, x, y| integers::binary(x, y, |x, y| Some(x | y), |x, y| x | y))),
    ("xor", Binary(|_, x, y| integers::binary(x, y, |x, y| Some(x ^ y), |x, y| x ^ y))),
    ("\\", Unary(integers::complement)),
    ("msb", Unary(integers::highest_bit)),
    ("lsb", Unary(integers::lowest_bit)),
    ("popcount", Unary(integers::count_bits)),
    ("getbit", Binary(integers::get_bit)),

    ("float", Unary(|rules, x| general::float(rules, &x).map(Float))),
    ("integer", Unary(floats::round)),
    ("round", Unary(floats::round)),
    ("truncate", Unary(floats::truncate)),
    ("trunc", Unary(floats::truncate)),
    ("floor", Unary(floats::floor)),
    ("ceiling", Unary(floats::ceiling)),
    ("ceil", Unary(floats::ceiling)),
    ("float_integer_part", Unary(floats::integer_part)),
    ("float_fractional_part", Unary(floats::fractional_part)),
    ("rational", Unary(floats::rational)),
    ("rationalize", Unary(floats::rationalize)),
    ("numerator", Unary(|_, x| Ok(fraction(x)?.0.into()))),
    ("denominator", Unary(|_, x| Ok(fraction(x)?.1.into()))),
    ("nexttoward", Binary(floats::next_toward)),

    ("sqrt", Real(f64::sqrt)),
    ("exp", Real(f64::exp)),
    ("log", Unary(|rules, x| floats::off_zero(rules, &x, f64::ln))),
    ("log2", Unary(|rules, x| floats::off_zero(rules, &x, f64::log2))),
    ("log10", Unary(|rules, x| floats::off_zero(rules, &x, f64::log10))),
    ("log", Binary(floats::logarithm)),
    ("sin", Real(f64::sin)),
    ("cos", Real(f64::cos)),
    ("tan", Real(f64::tan)),
    ("cot", Unary(|rules, x| floats::off_zero(rules, &x, |x| x.tan().recip()))),
    ("asin", Real(f64::asin)),
    ("acos", Real(f64::acos)),
    ("atan", Real(f64::atan)),
    ("acot", Real(|x| x.recip().atan())),
    ("atan", Binary(floats::angle)),
    ("atan2", Binary(floats::angle)),
    ("sinh", Real(f64::sinh)),
    ("cosh", Real(f64::cosh)),
    ("tanh", Real(f64::tanh)),
    ("asinh", Real(libm::asinh)),
    ("acosh", Real(libm::acosh)),
    ("atanh", Real(libm::atanh)),
    ("acoth", Real(|x| libm::atanh(x.recip()))),
    ("erf", Real(libm::erf)),
    ("erfc", Real(libm::erfc)),
    ("gamma", Real(libm::tgamma)),
    ("lgamma", Real(libm::lgamma)),

    ("pi", Constant(|| Float(consts::PI))),
    ("e", Constant(|| Float(consts::E))),
    ("inf", Constant(|| Float(f64::INFINITY))),
    ("infinite", Constant(|| Float(f64::INFINITY))),
    ("nan", Constant(|| Float(f64::NAN))),
    ("epsilon", Constant(|| Float(f64::EPSILON))),
    ("max_integer", Constant(|| Int(i64::MAX))),
    ("min_integer", Constant(|| Int(i64::MIN))),
    ("max_tagged_integer", Constant(|| Int(Cell::MAX_INT))),
    ("min_tagged_integer", Constant(|| Int(Cell::MIN_INT))),
    ("random", Random),
    ("random_float", RandomFloat),
    ("cputime", Clock(Time::SinceStart)),
    ("realtime", Clock(Time::SinceEpoch)),
];

/// The names are held for the life of the process.
static BY_FUNCTOR: LazyLock<HashMap<Functor, Function>> = LazyLock::new(|| {
    FUNCTIONS
        .iter()
        .map(|&(name, function)| (Functor::new(Atom::acquire(name), function.arity()), function))
        .collect()
});

#[inline]
pub(super) fn find(functor: Functor) -> Option<Function> {
    BY_FUNCTOR.get(&functor).copied()
}

/// The name and arity of each function.
pub(crate) fn all() -> impl Iterator<Item = (&'static str, usize)> {
    FUNCTIONS.iter().map(|&(name, function)| (name, function.arity()))
}
