//! Drops bindings early, when a later test must fail whatever the joins in between add.
//!
//! In `offer(Fare, Rate), season(Percent), weeks(Weeks), Rate * Weeks * Percent // 100 + Fare < 200`, the two
//! small predicates give ranges for `Percent` and `Weeks`. Arithmetic on ranges then gives each offer its
//! least possible price, and one that is too dear at that is never paired with seasons and weeks.
//!
//! No error is hidden: the ranges are of integers, divisors are constants, and a binding whose own numbers
//! are odd in any way comes out as NaN, and is kept.

use super::{
    Evaluator,
    lanes::{Formula, Instruction, Operation},
};
use crate::{
    data::{Keys, Values},
    host::Result,
    rules::{
        program::{Literal, Read, Supply},
        source::{Arg, Variable, variables},
    },
};

/// The most facts that are read to learn a range.
const MAX_FACTS: u64 = 1024;

/// The registers that hold the least and the greatest value of something.
type Ends = [usize; 2];

impl Evaluator<'_> {
    /// A formula over the `bound` variables that fails only where `formula` would, after any rows of the
    /// literals `between`. Their relations must have been given a grouping.
    pub(super) fn early_test(
        &mut self,
        formula: &Formula,
        bound: &[bool],
        between: &[Literal],
    ) -> Result<Option<Formula>> {
        let (mut ranges, mut relations, mut combinations) = (Vec::new(), Vec::new(), 1_u64);
        for variable in formula.inputs().filter(|&variable| !bound[variable]) {
            let Some((relation, column, count)) = self.small_source(variable, between) else {
                return Ok(None);
            };
            if !relations.contains(&relation) {
                combinations = combinations.saturating_mul(count);
            }
            relations.push(relation);
            ranges.push((variable, relation, column));
        }
        if combinations < self.tuning.fewest_combinations || !formula.has_test() {
            return Ok(None);
        }
        let mut known = Vec::new();
        for (variable, relation, column) in ranges {
            self.ask(relation, 0, &Keys::everything())?;
            let Some(range) = self.range(relation, column) else { return Ok(None) };
            known.push((variable, range));
        }
        Ok(on_ranges(formula, &known, self.values.get_mut()))
    }

    /// How many of the literals may go next: those before the first barrier. But if it is arithmetic, and
    /// several small predicates were written last to give it inputs, they wait, so that an early test can
    /// come before their product.
    pub(super) fn open_to_choice(&self, literals: &[Literal]) -> usize {
        let run = literals.iter().take_while(|literal| !literal.is_barrier()).count();
        let Some(Literal::Read(Read { pattern, .. })) = literals.get(run) else { return run };
        if !matches!(self.program.relations[pattern.relation].supply, Supply::Computed(_)) {
            return run;
        }
        let gives_input = |&position: &usize| {
            variables(&pattern.args)
                .any(|input| self.small_source(input, &literals[position..=position]).is_some())
        };
        let last = (0..run).rev().take_while(gives_input).count();
        if (2..run).contains(&last) { run - last } else { run }
    }

    /// The relation, the column and the size of a small stored predicate that binds the variable.
    fn small_source(&self, variable: Variable, literals: &[Literal]) -> Option<(usize, usize, u64)> {
        literals.iter().find_map(|literal| {
            let Literal::Read(Read { pattern, is_negated: false, .. }) = literal else { return None };
            let Supply::Stored { facts, .. } = self.program.relations[pattern.relation].supply else {
                return None;
            };
            let column = pattern.args.iter().position(|&arg| arg == Arg::Variable(variable))?;
            (facts.count <= MAX_FACTS).then_some((pattern.relation, column, facts.count))
        })
    }

    /// None unless the column has only integers that lanes can hold.
    fn range(&mut self, relation: usize, column: usize) -> Option<[f64; 2]> {
        let (values, mut numbers) = (self.values.get_mut(), Vec::new());
        self.tables[relation]
            .relation
            .groupings
            .first()?
            .for_each_row(|row| numbers.push(integer(values, row[column])));
        let numbers = numbers.into_iter().collect::<Option<Vec<f64>>>()?;
        Some([numbers.iter().copied().reduce(f64::min)?, numbers.iter().copied().reduce(f64::max)?])
    }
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
