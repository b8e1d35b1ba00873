//! Evaluating arithmetic.
//!
//! An expression is walked with two explicit stacks, so its depth is bounded by memory alone. For
//! `1 + sqrt(X)` the tasks go from `[1 + sqrt(X)]` to `[apply +, sqrt(X), 1]`; each operand leaves its
//! value on the other stack, and `apply` replaces the top two with their sum.
//!
//! The functions themselves know nothing of the machine: they take [`Rules`] and numbers, and give a
//! number or a [`ArithmeticFault`].

mod exact;
mod fault;
mod floats;
mod functions;
mod general;
mod integers;
mod power;

use std::{
    sync::LazyLock,
    time::{Instant, SystemTime, UNIX_EPOCH},
};

use hornbase_terms::{BoxKind, Cell, Cells, Functor, Number, View, atom};
use num_bigint::{BigInt, BigUint};
use smallvec::{SmallVec, smallvec};

pub(crate) use self::{
    exact::{fraction, integer, power, root},
    fault::{ArithmeticFault, Rules},
    functions::all as functions,
    general::{add, compare, subtract},
    integers::{floor_quotient, modulo, natural, positive},
};
use self::{
    fault::Value,
    functions::{Function, Time},
};
use crate::machine::{Machine, Signal};

enum EvaluationTask {
    Evaluate(Cell),
    Apply(Function),
}

/// The stacks of a deep expression are counted each time that they have grown by so many entries.
const CHECKED_EVERY: usize = 1 << 12;

type NumberStack = SmallVec<[Number; 8]>;

#[inline]
pub(crate) fn evaluate(m: &mut Machine, expression: Cell) -> Result<Number, Signal> {
    match evaluate_small(&m.core.heap, rules(m), expression, 8) {
        Some(value @ (Number::Int(_) | Number::Float(_))) => Ok(value),
        Some(large) => m.reserve(exact::bits(&large) as usize / 8).map(|()| large),
        None => evaluate_any(m, expression),
    }
}

/// The common case, without the stacks: a shallow expression whose operands are all machine numbers.
/// None for any other, and for an error.
fn evaluate_small(heap: &[Cell], rules: Rules, term: Cell, depth: usize) -> Option<Number> {
    let term = heap.resolve(term);
    if let Some(value) = term.as_int() {
        return Some(Number::Int(value));
    }
    let Some((name, args)) = heap.as_callable(term) else {
        let (_, bytes) = heap.as_box(term).filter(|&(kind, _)| kind == BoxKind::Float)?;
        return Some(Number::Float(f64::from_le_bytes(bytes.try_into().ok()?)));
    };
    let operand = |position: usize| match heap.resolve(args[position]).as_int() {
        Some(value) => Some(Number::Int(value)),
        None => evaluate_small(heap, rules, args[position], depth.checked_sub(1)?)
            .filter(|value| matches!(value, Number::Int(_) | Number::Float(_))),
    };
    match functions::find(Functor::new(name, args.len()))? {
        Function::Real(function) => floats::unary(rules, &operand(0)?, function).ok(),
        Function::Unary(function) => function(rules, operand(0)?).ok(),
        Function::Binary(function) => function(rules, operand(0)?, operand(1)?).ok(),
        _ => None,
    }
}

#[inline(never)]
fn evaluate_any(m: &mut Machine, expression: Cell) -> Result<Number, Signal> {
    let mut tasks: SmallVec<[EvaluationTask; 16]> = smallvec![EvaluationTask::Evaluate(expression)];
    let mut values = NumberStack::new();
    let mut check_at = CHECKED_EVERY;
    while let Some(task) = tasks.pop() {
        if tasks.len() + values.len() > check_at {
            check_at += CHECKED_EVERY;
            m.make_scratch(size_of_val(&tasks[..]) + size_of_val(&values[..]))?;
        }
        let value =
            match task {
                EvaluationTask::Apply(function) => {
                    let value = apply(m, function, &mut values).map_err(|fault| raise(m, fault))?;
                    // Each large value that waits for its turn is held apart from the heap.
                    m.reserve(64 + exact::bits(&value) as usize / 8 * (values.len() + 1))?;
                    value
                }
                EvaluationTask::Evaluate(term) => match m.core.heap.view(term) {
                    View::Number(number @ (Number::Int(_) | Number::Float(_))) => number,
                    // A comparison applies no function, so this may be all the work that is counted.
                    View::Number(large) => {
                        m.reserve(exact::bits(&large) as usize / 8 * (values.len() + 1)).map(|()| large)?
                    }
                    _ => match m.core.heap.as_callable(term).and_then(|(name, args)| {
                        Some((functions::find(Functor::new(name, args.len()))?, args))
                    }) {
                        // A path from the root is no longer than the heap, unless it goes round a cycle.
                        Some(_) if tasks.len() > m.core.heap.len() => {
                            return Err(m.type_error("expression", expression));
                        }
                        Some((function, args)) => {
                            tasks.push(EvaluationTask::Apply(function));
                            tasks.extend(args.iter().rev().map(|&arg| EvaluationTask::Evaluate(arg)));
                            continue;
                        }
                        None => without_function(m, term)?,
                    },
                },
            };
        values.push(value);
    }
    Ok(values.pop().expect("an expression leaves one value"))
}

#[inline]
pub(crate) fn rules(m: &Machine) -> Rules<'_> {
    let flags = &m.context.settings.flags;
    Rules {
        limits: Some(m.context.limits()),
        iso: m.context.settings.is_iso(),
        prefer_rationals: flags.prefer_rationals,
        allow_overflow: flags.allow_overflow,
        allow_zero_divisor: flags.allow_zero_divisor,
        allow_undefined: flags.allow_undefined,
    }
}

#[inline]
fn apply(m: &mut Machine, function: Function, values: &mut NumberStack) -> Value {
    let mut operand = || values.pop().expect("operands are evaluated first");
    if matches!(function, Function::Random | Function::RandomFloat | Function::Clock(_)) {
        m.context.caching.mark_uncacheable();
    }
    let rules = rules(m);
    match function {
        Function::Constant(constant) => Ok(constant()),
        Function::Real(function) => floats::unary(rules, &operand(), function),
        Function::Unary(function) => function(rules, operand()),
        Function::Binary(function) => {
            let right = operand();
            function(rules, operand(), right)
        }
        Function::Ternary(function) => {
            let (third, second) = (operand(), operand());
            function(rules, operand(), second, third)
        }
        Function::Random => Ok(random_below(&mut m.context.random, positive(operand())?.magnitude())),
        Function::RandomFloat => {
            Ok(Number::Float((m.context.random.u64(..1 << 52) as f64 + 0.5) / (1_u64 << 52) as f64))
        }
        Function::Clock(Time::SinceStart) => Ok(Number::Float(running_time())),
        Function::Clock(Time::SinceEpoch) => Ok(Number::Int(
            SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs() as i64),
        )),
    }
}

/// Seconds from a fixed moment, which programs subtract to time themselves.
pub(crate) fn running_time() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

fn random_below(random: &mut fastrand::Rng, bound: &BigUint) -> Number {
    if let Ok(bound) = i64::try_from(bound) {
        return Number::Int(random.i64(0..bound));
    }
    // With 128 bits to spare, the remainder's bias is too small to be seen.
    let mut bytes = vec![0; bound.bits() as usize / 8 + 17];
    random.fill(&mut bytes);
    BigInt::from(BigUint::from_bytes_le(&bytes) % bound).into()
}

/// The code in `"a"`, `[a]` or `[97]`, the size in `card(Set)`, or else the error.
#[cold]
fn without_function(m: &mut Machine, term: Cell) -> Result<Number, Signal> {
    let code = |character: char| Number::Int(u32::from(character).into());
    if let Some([item, rest]) = m.core.heap.args_of(term, atom::DOT) {
        if m.core.heap.resolve(rest) != Cell::NIL {
            return Err(m.type_error("[]", term));
        }
        let item = m.core.heap.resolve(item);
        let character = match item.as_int() {
            Some(code) => u32::try_from(code).ok().and_then(char::from_u32),
            None => item.as_atom().and_then(|atom| atom.as_char()),
        };
        return character.map(code).ok_or_else(|| m.expected("character", item));
    }
    if let View::String(text) = m.core.heap.view(term) {
        return text.parse().map(code).map_err(|_| m.type_error("[]", term));
    }
    if let Some((name, &[set])) = m.core.heap.as_callable(term)
        && *name.text() == *"card"
    {
        return Ok(Number::Int(m.set_elements(set)?.len() as i64));
    }
    let Some(functor) = m.core.heap.functor_of(term) else { return Err(m.instantiation_error()) };
    let indicator = m.core.indicator(functor);
    Err(m.type_error("evaluable", indicator))
}

/// The exception that stands for a fault.
#[cold]
pub(crate) fn raise(m: &mut Machine, fault: ArithmeticFault) -> Signal {
    match fault {
        ArithmeticFault::Type(expected, culprit) => {
            let culprit = m.core.heap.number(&culprit);
            m.type_error(expected, culprit)
        }
        ArithmeticFault::Domain(domain, culprit) => {
            let culprit = m.core.heap.number(&culprit);
            m.domain_error(domain, culprit)
        }
        ArithmeticFault::Evaluation(what) => m.evaluation_error(what),
        ArithmeticFault::TooLarge => m.resource_error("integer_size"),
        ArithmeticFault::Stopped => m.context.refusal().into(),
    }
}
