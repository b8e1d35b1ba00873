//! Arithmetic on whole columns, in loops that the compiler turns into vector instructions.
//!
//! Every number is held as a float, which is exact for integers below [`EXACT`], with a flag if it
//! really is a float. Anything else is NaN: an atom, a big integer, an overflow, a division by zero. NaN
//! spreads through every operation, so no loop has a branch, and the lanes that end with it are left for
//! the machine's own evaluator.

use std::ops::Range;

use hornbase_terms::Cell;
use parking_lot::RwLock;

use super::batch::{Batch, Columns};
use crate::{
    data::{ABSENT, EXACT, Values},
    plan::formula::{Formula, Instruction, Operation},
    rules::source::Arg,
};

/// This many lanes that have all failed are passed over at once.
const STRIDE: usize = 32;

#[derive(Default)]
struct Register {
    values: Vec<f64>,
    /// Empty if all are integers.
    are_floats: Vec<bool>,
}

impl Register {
    fn is_float(&self, lane: usize) -> bool {
        self.are_floats.get(lane) == Some(&true)
    }
}

#[derive(Default)]
pub struct Registers {
    registers: Vec<Register>,
    /// For each lane: 1 while it has passed every test, 0 once it has failed one, and NaN if it met
    /// NaN before that.
    states: Vec<f64>,
}

impl Registers {
    /// Fills the registers.
    pub fn evaluate(&mut self, formula: &Formula, values: &Values, input: &Columns, lanes: Range<usize>) {
        if self.registers.len() < formula.instructions.len() {
            self.registers.resize_with(formula.instructions.len(), Register::default);
        }
        self.states.clear();
        self.states.resize(lanes.len(), 1.0);
        execute(self, formula, values, input, lanes);
    }

    /// What a register holds for each of the lanes that were evaluated.
    pub fn values(&self, register: usize) -> &[f64] {
        &self.registers[register].values
    }

    /// Adds the lanes that pass to `output`, with their results, and returns those that it could not decide.
    pub fn run(
        &mut self,
        formula: &Formula,
        values: &RwLock<Values>,
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) -> Vec<u32> {
        self.evaluate(formula, &values.read(), input, lanes.clone());
        let mut undecided = Vec::new();
        for (states, start) in self.states.chunks(STRIDE).zip((lanes.start as u32..).step_by(STRIDE)) {
            if states.iter().fold(0, |bits, state| bits | state.to_bits()) != 0 {
                output.select(start as usize, states.iter().map(|&state| state > 0.0));
                undecided.extend(
                    states.iter().zip(start..).filter(|(state, _)| state.is_nan()).map(|(_, lane)| lane),
                );
            }
        }
        for &(variable, register) in formula.results.iter().filter(|_| !output.origins.is_empty()) {
            let (register, ids) = (&self.registers[register], &mut output.columns[variable]);
            let positions = output.origins.iter().map(|&lane| lane as usize - lanes.start);
            // Most results have an id already, and threads can look those up side by side.
            let known = values.read();
            let find = |at: usize| {
                known.find_simple(Cell::int(register.values[at] as i64)).filter(|_| !register.is_float(at))
            };
            ids.extend(positions.clone().map(|at| find(at).unwrap_or(ABSENT)));
            drop(known);
            if ids.contains(&ABSENT) {
                let mut values = values.write();
                for (id, at) in ids.iter_mut().zip(positions).filter(|(id, _)| **id == ABSENT) {
                    *id = values.number(register.values[at], register.is_float(at));
                }
            }
        }
        undecided
    }

    #[inline(always)]
    fn execute(&mut self, formula: &Formula, values: &Values, input: &Columns, lanes: Range<usize>) {
        for (number, instruction) in formula.instructions.iter().enumerate() {
            let (earlier, [register, ..]) = self.registers.split_at_mut(number) else { continue };
            register.values.resize(lanes.len(), 0.0);
            register.are_floats.clear();
            match *instruction {
                Instruction::Skip => {}
                Instruction::Integer(value) => register.values.fill(value),
                Instruction::Load(arg) => load(register, arg, values, input, lanes.clone()),
                Instruction::Apply(operation, operands) => {
                    apply(register, operation, operands.map(|operand| &earlier[operand]))
                }
                Instruction::Test(holds, [left, right]) => {
                    let [less, equal, greater] = holds.map(f64::from);
                    for ((state, &left), &right) in
                        self.states.iter_mut().zip(&earlier[left].values).zip(&earlier[right].values)
                    {
                        let unless_less = if left > right {
                            greater
                        } else if left == right {
                            equal
                        } else {
                            f64::NAN
                        };
                        let verdict = if left < right { less } else { unless_less };
                        // The product keeps 0 and NaN as they are, without a masked store, which is slow.
                        *state *= if *state > 0.0 { verdict } else { 1.0 - *state };
                    }
                }
            }
        }
    }
}

/// Compiled for the processor's baseline and for AVX2, of which the better is chosen when it runs.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn execute(
    registers: &mut Registers,
    formula: &Formula,
    values: &Values,
    input: &Columns,
    lanes: Range<usize>,
) {
    registers.execute(formula, values, input, lanes);
}

#[inline(always)]
fn load(register: &mut Register, arg: Arg, values: &Values, input: &Columns, lanes: Range<usize>) {
    let (numbers, is_float) = (values.numbers(), |id| values.as_simple(id).is_none());
    match arg {
        Arg::Constant(id) => {
            register.values.fill(numbers[id as usize]);
            register.are_floats.resize(if is_float(id) { lanes.len() } else { 0 }, true);
        }
        Arg::Variable(variable) => {
            let ids = &input[variable][lanes];
            // Joins often repeat one value through a whole batch.
            if ids[0] == ids[ids.len() - 1] && ids.iter().fold(0, |bits, id| bits | id ^ ids[0]) == 0 {
                register.values.fill(numbers[ids[0] as usize]);
            } else {
                let ((fours, rest), (id_fours, id_rest)) =
                    (register.values.as_chunks_mut::<4>(), ids.as_chunks::<4>());
                fours
                    .iter_mut()
                    .zip(id_fours)
                    .for_each(|(four, ids)| *four = ids.map(|id| numbers[id as usize]));
                rest.iter_mut().zip(id_rest).for_each(|(value, &id)| *value = numbers[id as usize]);
            }
            if values.has_floats() && ids.iter().any(|&id| is_float(id) && !numbers[id as usize].is_nan()) {
                register.are_floats.extend(ids.iter().map(|&id| is_float(id)));
            }
        }
    }
}

/// Right below [`EXACT`]. Adding the constant pushes the fraction out of the float.
#[inline(always)]
fn floor(value: f64) -> f64 {
    let nearest = (value + 3.0 * EXACT) - 3.0 * EXACT;
    if nearest > value { nearest - 1.0 } else { nearest }
}

#[inline(always)]
fn apply(register: &mut Register, operation: Operation, [left, right]: [&Register; 2]) {
    let has_floats = !left.are_floats.is_empty() || !right.are_floats.is_empty();
    // Integers have no negative zero. Adding 0 removes it, and adding -0 changes nothing.
    let operands =
        (&mut register.values[..], &left.values[..], &right.values[..], if has_floats { -0.0 } else { 0.0 });
    match operation {
        Operation::Add => each(operands, |a, b| a + b),
        Operation::Subtract => each(operands, |a, b| a - b),
        Operation::Multiply => each(operands, |a, b| a * b),
        Operation::Divide => each(operands, |a, b| a / b),
        Operation::Negate => each(operands, |a, _| -a),
        Operation::Abs => each(operands, |a, _| a.abs()),
        Operation::Quotient => each(operands, |a, b| floor((a / b).abs()).copysign(a / b)),
        Operation::Mod => each(operands, |a, b| a - b * floor(a / b)),
        Operation::Min => each(operands, |a, b| {
            if a < b {
                a
            } else if a >= b {
                b
            } else {
                f64::NAN
            }
        }),
        Operation::Max => each(operands, |a, b| {
            if a > b {
                a
            } else if a <= b {
                b
            } else {
                f64::NAN
            }
        }),
    }
    if has_floats {
        let takes_floats =
            !matches!(operation, Operation::Quotient | Operation::Mod | Operation::Min | Operation::Max);
        for (lane, value) in register.values.iter_mut().enumerate() {
            let is_float = left.is_float(lane) || right.is_float(lane);
            *value = if !is_float {
                *value + 0.0
            } else if takes_floats {
                *value
            } else {
                f64::NAN
            };
            register.are_floats.push(is_float || *value > floor(*value));
        }
    } else if operation == Operation::Divide {
        register.are_floats.extend(register.values.iter().map(|&value| value > floor(value)));
    }
}

#[inline(always)]
fn each(
    (results, left, right, zero): (&mut [f64], &[f64], &[f64], f64),
    operation: impl Fn(f64, f64) -> f64,
) {
    for ((result, &left), &right) in results.iter_mut().zip(left).zip(right) {
        let value = operation(left, right) + zero;
        *result = if value.abs() < EXACT { value } else { f64::NAN };
    }
}
