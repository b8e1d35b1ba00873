//! Arithmetic on whole columns, in loops that the compiler turns into vector instructions.
//!
//! Every number is held as a float, which is exact for integers below [`EXACT`], with a flag if it
//! really is a float. Anything else is NaN: an atom, a big integer, an overflow, a division by zero. NaN
//! spreads through every operation, so no loop has a branch, and the lanes that end with it are left for
//! the machine's own evaluator.

use std::ops::Range;

use hornbase_terms::{Atom, atom};
use parking_lot::RwLock;

use super::join::Batch;
use crate::setmode::{
    data::{EXACT, Values},
    rules::{
        program::Function,
        source::{Arg, Tree, Variable},
    },
};

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Abs,
    Quotient,
    Mod,
    Min,
    Max,
}

const OPERATIONS: [(Atom, usize, Operation); 10] = [
    (atom::PLUS, 2, Operation::Add),
    (atom::MINUS, 2, Operation::Subtract),
    (atom::STAR, 2, Operation::Multiply),
    (atom::SLASH, 2, Operation::Divide),
    (atom::MINUS, 1, Operation::Negate),
    (atom::ABS, 1, Operation::Abs),
    (atom::INT_DIVIDE, 2, Operation::Quotient),
    (atom::MOD, 2, Operation::Mod),
    (atom::MIN, 2, Operation::Min),
    (atom::MAX, 2, Operation::Max),
];

/// Whether each comparison holds of a left side that is less, equal and greater.
const COMPARISONS: [(Atom, [bool; 3]); 6] = [
    (atom::LESS, [true, false, false]),
    (atom::LESS_EQUAL, [true, true, false]),
    (atom::NUMBER_EQUAL, [false, true, false]),
    (atom::NUMBER_UNEQUAL, [true, false, true]),
    (atom::GREATER_EQUAL, [false, true, true]),
    (atom::GREATER, [false, false, true]),
];

/// Each writes the register with its own number, and reads earlier ones.
enum Instruction {
    Load(Arg),
    Apply(Operation, [usize; 2]),
    /// Drops the lanes in which the comparison fails.
    Test([bool; 3], [usize; 2]),
}

#[derive(Default)]
pub struct Formula {
    instructions: Vec<Instruction>,
    /// The register that has each argument's value.
    registers: Vec<(Arg, usize)>,
    results: Vec<(Variable, usize)>,
    divides_plainly: bool,
}

impl Formula {
    /// None unless it is all arithmetic that lanes can do.
    pub fn new(function: &Function, needed: &[bool], divides_plainly: bool) -> Option<Formula> {
        let mut formula = Formula { divides_plainly, ..Formula::default() };
        for goal in &function.goals {
            let (true, [left, right]) = (goal.is_arithmetic, &goal.args[..]) else { return None };
            let test = match (COMPARISONS.iter().find(|(name, _)| *name == goal.functor.name()), left) {
                (Some((_, holds)), _) => Instruction::Test(
                    holds.map(|holds| holds != goal.is_negated),
                    [formula.add(left)?, formula.add(right)?],
                ),
                (None, &Tree::Leaf(result @ Arg::Variable(variable))) => {
                    let register = formula.add(right)?;
                    formula.registers.push((result, register));
                    formula.results.extend(needed[variable].then_some((variable, register)));
                    Instruction::Test([true; 3], [register; 2])
                }
                _ => return None,
            };
            formula.instructions.push(test);
        }
        Some(formula)
    }

    fn add(&mut self, tree: &Tree) -> Option<usize> {
        let instruction = match tree {
            Tree::Leaf(arg) => {
                if let Some(&(_, register)) = self.registers.iter().find(|(other, _)| other == arg) {
                    return Some(register);
                }
                self.registers.push((*arg, self.instructions.len()));
                Instruction::Load(*arg)
            }
            Tree::Apply(name, args) => {
                let &(.., operation) =
                    OPERATIONS.iter().find(|&&(other, arity, _)| (other, arity) == (*name, args.len()))?;
                let left =
                    self.add(&args[0]).filter(|_| operation != Operation::Divide || self.divides_plainly)?;
                Instruction::Apply(
                    operation,
                    [left, args.get(1).map_or(Some(left), |right| self.add(right))?],
                )
            }
        };
        self.instructions.push(instruction);
        (self.instructions.len() <= MOST_INSTRUCTIONS).then(|| self.instructions.len() - 1)
    }
}

const MOST_INSTRUCTIONS: usize = 200;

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
    /// Adds the lanes that pass to `output`, and returns those that it could not decide.
    pub fn run(
        &mut self,
        formula: &Formula,
        values: &RwLock<Values>,
        input: &Batch,
        lanes: Range<usize>,
        output: &mut Batch,
    ) -> Vec<usize> {
        if self.registers.len() < formula.instructions.len() {
            self.registers.resize_with(formula.instructions.len(), Register::default);
        }
        self.states.clear();
        self.states.resize(lanes.len(), 1.0);
        self.execute(formula, &values.read(), input, lanes.clone());
        output.origins.resize(lanes.len(), 0);
        let mut passed = 0;
        for (lane, &state) in lanes.clone().zip(&self.states) {
            output.origins[passed] = lane as u32;
            passed += usize::from(state > 0.0);
        }
        output.origins.truncate(passed);
        for &(variable, register) in formula.results.iter().filter(|_| passed > 0) {
            let (register, mut values) = (&self.registers[register], values.write());
            let positions = output.origins.iter().map(|&lane| lane as usize - lanes.start);
            output.columns[variable]
                .extend(positions.map(|at| values.intern_number(register.values[at], register.is_float(at))));
        }
        if !self.states.iter().fold(false, |any, state| any | state.is_nan()) {
            return Vec::new();
        }
        lanes.zip(&self.states).filter(|(_, state)| state.is_nan()).map(|(lane, _)| lane).collect()
    }

    #[inline(always)]
    fn execute(&mut self, formula: &Formula, values: &Values, input: &Batch, lanes: Range<usize>) {
        for (number, instruction) in formula.instructions.iter().enumerate() {
            let (earlier, [register, ..]) = self.registers.split_at_mut(number) else { continue };
            register.values.resize(lanes.len(), 0.0);
            register.are_floats.clear();
            match *instruction {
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
                        *state = if *state > 0.0 { verdict } else { *state };
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn load(register: &mut Register, arg: Arg, values: &Values, input: &Batch, lanes: Range<usize>) {
    let (numbers, is_float) = (values.numbers(), |id| values.as_simple(id).is_none());
    match arg {
        Arg::Constant(id) => {
            register.values.fill(numbers[id as usize]);
            register.are_floats.resize(if is_float(id) { lanes.len() } else { 0 }, true);
        }
        Arg::Variable(variable) => {
            let ids = &input.columns[variable][lanes];
            register.values.iter_mut().zip(ids).for_each(|(value, &id)| *value = numbers[id as usize]);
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
