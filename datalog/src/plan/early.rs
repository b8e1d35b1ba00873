//! Drops bindings early, when a later test must fail whatever the joins in between add.
//!
//! In `offer(Fare, Rate), season(Percent), weeks(Weeks), Rate * Weeks * Percent // 100 + Fare < 200`, the two
//! small predicates give ranges for `Percent` and `Weeks`. Arithmetic on ranges then gives each offer its
//! least possible price, and one that is too dear at that is never paired with seasons and weeks.
//!
//! No error is hidden: the ranges are of integers, divisors are constants, and a binding whose own numbers
//! are odd in any way comes out as NaN, and is kept.

use super::formula::{Formula, Instruction, Operation};
use crate::{
    data::{Relation, Values},
    rules::source::{Arg, Variable},
};

/// The most rows that are looked through to learn a range.
const MAX_ROWS: usize = 1024;

/// The registers that hold the least and the greatest value of something.
type Ends = [usize; 2];

/// A formula over the `bound` variables that fails only where `formula` would, after any rows of the complete relations
/// `between`. None unless those have at least `fewest` combinations, so that it pays.
pub fn early_test(
    formula: &Formula,
    bound: &[bool],
    between: &[(&[Arg], &Relation)],
    values: &Values,
    fewest: usize,
) -> Option<Formula> {
    let (mut ranges, mut used) = (Vec::new(), Vec::new());
    for variable in formula.inputs().filter(|&variable| !bound[variable]) {
        let column_of = |args: &[Arg]| args.iter().position(|&arg| arg == Arg::Variable(variable));
        let source =
            between.iter().position(|(args, rows)| rows.len <= MAX_ROWS && column_of(args).is_some())?;
        let (args, rows) = between[source];
        ranges.push((variable, range(rows, column_of(args)?, values)?));
        used.extend((!used.contains(&source)).then_some(source));
    }
    let combinations =
        used.iter().fold(1, |product: usize, &source| product.saturating_mul(between[source].1.len));
    (combinations >= fewest && formula.has_test()).then(|| on_ranges(formula, &ranges, values))?
}

/// None unless the column has only integers that lanes can hold.
fn range(relation: &Relation, column: usize, values: &Values) -> Option<[f64; 2]> {
    let mut numbers = Vec::new();
    relation.for_each_chunk(|rows| {
        numbers.extend(rows.chunks_exact(relation.arity).map(|row| integer(values, row[column])))
    });
    let numbers = numbers.into_iter().collect::<Option<Vec<f64>>>()?;
    Some([numbers.iter().copied().reduce(f64::min)?, numbers.iter().copied().reduce(f64::max)?])
}

fn integer(values: &Values, id: u32) -> Option<f64> {
    values.as_simple(id).map(|_| values.numbers()[id as usize]).filter(|number| !number.is_nan())
}

fn on_ranges(formula: &Formula, ranges: &[(Variable, [f64; 2])], values: &Values) -> Option<Formula> {
    let uses = |wanted| {
        formula.instructions.iter().any(|one| matches!(one, Instruction::Apply(used, _) if *used == wanted))
    };
    // A quotient may be a float between two ends that are not, and `//` would then raise an error.
    if uses(Operation::Divide) && uses(Operation::Quotient) {
        return None;
    }
    let (mut early, mut ends) = (Formula::default(), Vec::<Ends>::new());
    for instruction in &formula.instructions {
        ends.push(match *instruction {
            Instruction::Load(arg) => match ranges.iter().find(|(variable, _)| arg == Arg::Variable(*variable)) {
                Some((_, range)) => range.map(|end| early.push(Instruction::Integer(end))),
                None => [early.push(Instruction::Load(arg)); 2],
            },
            Instruction::Apply(operation, [left, right]) => {
                let is_positive = matches!(formula.instructions[right], Instruction::Load(Arg::Constant(id)) if integer(values, id) > Some(0.0));
                apply(&mut early, operation, [ends[left], ends[right]], is_positive)?
            }
            Instruction::Test(holds, [left, right]) => {
                let ([low, high], [other_low, other_high]) = (ends[left], ends[right]);
                let (likeliest, rest) = if holds[0] { ([low, other_high], [high, other_low]) } else { ([high, other_low], [low, other_high]) };
                early.push(Instruction::Test([true; 3], rest));
                [early.push(Instruction::Test(if holds[0] == holds[2] { [true; 3] } else { holds }, likeliest)); 2]
            }
            Instruction::Integer(_) | Instruction::Skip => [0; 2],
        });
    }
    Some(early)
}

/// None if the operation does not take its least and greatest values at the ends of its operands.
fn apply(
    early: &mut Formula,
    operation: Operation,
    [left, right]: [Ends; 2],
    is_right_positive: bool,
) -> Option<Ends> {
    let mut push = |operation, operands| early.push(Instruction::Apply(operation, operands));
    Some(match operation {
        Operation::Add | Operation::Min | Operation::Max => {
            [0, 1].map(|end| push(operation, [left[end], right[end]]))
        }
        Operation::Divide | Operation::Quotient if is_right_positive => {
            left.map(|end| push(operation, [end, right[0]]))
        }
        Operation::Subtract => [0, 1].map(|end| push(operation, [left[end], right[1 - end]])),
        Operation::Negate => [1, 0].map(|end| push(operation, [left[end]; 2])),
        Operation::Multiply => {
            let products = [[0, 0], [0, 1], [1, 0], [1, 1]]
                .map(|[one, other]| push(operation, [left[one], right[other]]));
            [Operation::Min, Operation::Max].map(|extreme| {
                products[1..].iter().fold(products[0], |best, &product| push(extreme, [best, product]))
            })
        }
        _ => return None,
    })
}
