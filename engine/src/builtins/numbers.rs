//! Relations between numbers, and the state of the random generator.

use std::num::FpCategory;

use hornbase_terms::{Cell, Cells, Number, View, atom};
use num_traits::Signed;

use crate::{
    arithmetic::{self, ArithmeticFault, Rules},
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Open Pure "succ(?Number, ?Next)" => succ, "Next is one more than Number, and neither is negative.";
    Open Pure "plus(?X, ?Y, ?Sum)" => plus, "X + Y is Sum, given any two of these integers.";
    Open Pure "divmod(+Dividend, +Divisor, -Quotient, -Remainder)" => divmod, "Both of div/2 and mod/2.";
    Open Pure "nth_integer_root_and_remainder(+N, +Integer, -Root, -Remainder)" => integer_root,
        "Root ** N + Remainder is Integer, with Root as far from zero as it can be.";
    Open Pure "rational(@Term)" => rational, "Term is an integer or a rational.";
    Open Pure "rational(@Term, -Numerator, -Denominator)" => rational_parts, "Term is this fraction, in lowest terms.";
    Open Pure "float_class(+Float, -Class)" => float_class, "Class is nan, infinite, zero, subnormal or normal.";
    Open Pure "current_arithmetic_function(?Head)" => current_function, "Head is a function that is/2 knows.";
    Private Pure "accumulate(+Total, +Expression)" => accumulate, "Adds to N in the caller's own term total(N), past backtracking.";
    Open Impure "set_random(+Option)" => set_random, "Seeds the query's generator: seed(Integer), seed(random) or state(State).";
    Open Impure "random_property(?Property)" => random_property, "Property is state(State), for set_random/1.";
}

fn integer(m: &mut Machine, cell: Cell) -> Result<Number, Signal> {
    match m.core.heap.view(cell) {
        View::Number(number @ (Number::Int(_) | Number::Big(_))) => Ok(number),
        _ => Err(m.expected("integer", cell)),
    }
}

fn optional_integer(m: &mut Machine, cell: Cell) -> Result<Option<Number>, Signal> {
    if cell.is_var() { Ok(None) } else { integer(m, cell).map(Some) }
}

fn unify_number(m: &mut Machine, cell: Cell, value: Result<Number, ArithmeticFault>) -> Outcome {
    let value = value.map_err(|fault| arithmetic::raise(m, fault))?;
    let value = m.core.heap.number(&value);
    m.unify(cell, value)
}

fn succ(m: &mut Machine, [number, next]: [Cell; 2]) -> Outcome {
    match (number.as_int(), next.as_int()) {
        (Some(value @ 0..Cell::MAX_INT), _) if next.is_var() => return m.unify(next, Cell::int(value + 1)),
        (_, Some(value @ 0..)) if number.is_var() => {
            return Ok(value > 0 && m.unify(number, Cell::int(value - 1))?);
        }
        _ => {}
    }
    for cell in [number, next] {
        if let Some(value) = optional_integer(m, cell)? {
            arithmetic::natural(value).map_err(|fault| arithmetic::raise(m, fault))?;
        }
    }
    plus(m, [number, Cell::int(1), next])
}

fn plus(m: &mut Machine, [x, y, sum]: [Cell; 3]) -> Outcome {
    let rules = Rules::default();
    match (optional_integer(m, x)?, optional_integer(m, y)?, optional_integer(m, sum)?) {
        (Some(x), Some(y), _) => unify_number(m, sum, arithmetic::add(rules, x, y)),
        (Some(x), None, Some(sum)) => unify_number(m, y, arithmetic::subtract(rules, sum, x)),
        (None, Some(y), Some(sum)) => unify_number(m, x, arithmetic::subtract(rules, sum, y)),
        _ => Err(m.instantiation_error()),
    }
}

fn accumulate(m: &mut Machine, [total, expression]: [Cell; 2]) -> Outcome {
    let [place] = m.expect_structure(total, "total")?;
    let before = m.core.heap.read(place);
    if let Some(sum) = before.as_int().zip(expression.as_int()).and_then(|(x, y)| Cell::try_int(x + y)) {
        m.core.set_for_good(place, sum);
        return Ok(true);
    }
    let addition = m.core.heap.compound(atom::PLUS, &[before, expression]);
    let sum = arithmetic::evaluate(m, addition)?;
    let sum = m.core.heap.number(&sum);
    m.core.replace_number(place, sum);
    Ok(true)
}

fn divmod(m: &mut Machine, [dividend, divisor, quotient, remainder]: [Cell; 4]) -> Outcome {
    let (dividend, divisor) = (integer(m, dividend)?, integer(m, divisor)?);
    let rounded = arithmetic::floor_quotient(arithmetic::rules(m), dividend.clone(), divisor.clone());
    if !unify_number(m, quotient, rounded)? {
        return Ok(false);
    }
    let left = arithmetic::modulo(arithmetic::rules(m), dividend, divisor);
    unify_number(m, remainder, left)
}

fn integer_root(m: &mut Machine, [degree, value, root, remainder]: [Cell; 4]) -> Outcome {
    let (degree, value) = (integer(m, degree)?, integer(m, value)?);
    let parts = || {
        let (degree, value) = (arithmetic::positive(degree)?, arithmetic::integer(value)?);
        if value.is_negative() && !degree.bit(0) {
            return Err(ArithmeticFault::Evaluation("undefined"));
        }
        let root = arithmetic::root(arithmetic::rules(m), &value, &degree)?;
        let remainder = value - arithmetic::power(arithmetic::rules(m), &root, degree.magnitude())?;
        Ok((root, remainder))
    };
    let (found, left) = parts().map_err(|fault| arithmetic::raise(m, fault))?;
    m.tick(left.bits() as usize)?;
    Ok(unify_number(m, root, Ok(found.into()))? && unify_number(m, remainder, Ok(left.into()))?)
}

fn rational(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(matches!(m.core.heap.view(term), View::Number(number) if !matches!(number, Number::Float(_))))
}

fn rational_parts(m: &mut Machine, [term, numerator, denominator]: [Cell; 3]) -> Outcome {
    let View::Number(number) = m.core.heap.view(term) else { return Ok(false) };
    let Ok((above, below)) = arithmetic::fraction(number) else { return Ok(false) };
    Ok(unify_number(m, numerator, Ok(above.into()))? && unify_number(m, denominator, Ok(below.into()))?)
}

fn float_class(m: &mut Machine, [float, class]: [Cell; 2]) -> Outcome {
    let View::Number(Number::Float(value)) = m.core.heap.view(float) else {
        return Err(m.expected("float", float));
    };
    let name = m.atom(match value.classify() {
        FpCategory::Nan => "nan",
        FpCategory::Infinite => "infinite",
        FpCategory::Zero => "zero",
        FpCategory::Subnormal => "subnormal",
        FpCategory::Normal => "normal",
    });
    m.unify(class, name)
}

fn current_function(m: &mut Machine, [head]: [Cell; 1]) -> Outcome {
    let mut heads = Vec::new();
    for (name, arity) in arithmetic::functions() {
        let args: Vec<_> = (0..arity).map(|_| m.core.heap.var()).collect();
        heads.push(m.compound(name, &args));
    }
    m.solutions(head, heads)
}

fn set_random(m: &mut Machine, [option]: [Cell; 1]) -> Outcome {
    let value = match m.core.heap.as_callable(option) {
        Some((name, &[value])) if matches!(&*name.text(), "seed" | "state") => m.core.heap.resolve(value),
        _ if option.is_var() => return Err(m.instantiation_error()),
        _ => return Err(m.domain_error("random_option", option)),
    };
    let seed = if value == m.atom("random") {
        fastrand::u64(..)
    } else {
        arithmetic::integer(integer(m, value)?).map_or(0, |seed| seed.iter_u64_digits().next().unwrap_or(0))
    };
    m.context.random.seed(seed);
    Ok(true)
}

fn random_property(m: &mut Machine, [property]: [Cell; 1]) -> Outcome {
    let state = m.core.heap.number(&num_bigint::BigInt::from(m.context.random.get_seed()).into());
    let state = m.compound("state", &[state]);
    m.unify(property, state)
}
