//! Arithmetic, as instructions that each work on a whole column.

use hornbase_terms::{Atom, atom};

use crate::rules::source::{Arg, Builtin, Class, Tree, Variable};

const MAX_INSTRUCTIONS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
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
#[derive(Clone)]
pub enum Instruction {
    Load(Arg),
    Integer(f64),
    Apply(Operation, [usize; 2]),
    /// Drops the lanes in which the comparison fails.
    Test([bool; 3], [usize; 2]),
    Skip,
}

#[derive(Clone, Default)]
pub struct Formula {
    pub instructions: Vec<Instruction>,
    /// The register that has each argument's value.
    registers: Vec<(Arg, usize)>,
    /// The variables that it binds, with their registers.
    pub results: Vec<(Variable, usize)>,
    divides_plainly: bool,
}

impl Formula {
    pub fn new(divides_plainly: bool) -> Formula {
        Formula { divides_plainly, ..Formula::default() }
    }

    /// The formula with one more goal. None unless that is arithmetic that can be done on columns.
    pub fn with(&self, goal: &Builtin) -> Option<Formula> {
        let (Class::Arithmetic, [left, right]) = (goal.class, &goal.args[..]) else { return None };
        let mut formula = self.clone();
        let test = match (COMPARISONS.iter().find(|(name, _)| *name == goal.functor.name()), left) {
            (Some((_, holds)), _) => Instruction::Test(
                holds.map(|holds| holds != goal.is_negated),
                [formula.add(left)?, formula.add(right)?],
            ),
            (None, &Tree::Leaf(result @ Arg::Variable(variable))) => {
                let register = formula.add(right)?;
                formula.registers.push((result, register));
                formula.results.push((variable, register));
                Instruction::Test([true; 3], [register; 2])
            }
            _ => return None,
        };
        formula.push_test(test);
        Some(formula)
    }

    pub fn inputs(&self) -> impl Iterator<Item = Variable> {
        self.instructions
            .iter()
            .filter_map(|one| if let Instruction::Load(arg) = one { arg.variable() } else { None })
    }

    /// Whether it wants some value to be less, or greater, than another.
    pub fn has_test(&self) -> bool {
        self.instructions.iter().any(|one| matches!(one, Instruction::Test(holds, _) if holds[0] != holds[2]))
    }

    /// Returns the instruction's register.
    pub fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// The test after `is/2` only looks for NaN, which the next test does too if it has the same operand.
    fn push_test(&mut self, test: Instruction) {
        if let Instruction::Test(_, operands) = test
            && let Some(last) = self.instructions.iter_mut().rfind(|one| matches!(one, Instruction::Test(..)))
            && matches!(last, Instruction::Test([true, true, true], [result, _]) if operands.contains(result))
        {
            *last = Instruction::Skip;
        }
        self.instructions.push(test);
    }

    /// Returns the register of an expression.
    pub fn add(&mut self, tree: &Tree) -> Option<usize> {
        let instruction = match tree {
            Tree::Leaf(arg) => {
                if let Some(&(_, register)) = self.registers.iter().find(|(other, _)| other == arg) {
                    return Some(register);
                }
                self.registers.push((*arg, self.instructions.len()));
                Instruction::Load(*arg)
            }
            Tree::Local(_) => return None,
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
        Some(self.push(instruction)).filter(|&register| register < MAX_INSTRUCTIONS)
    }
}
