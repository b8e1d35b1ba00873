//! Reads a body into a tree of goals, and finds which of them run in line.

use hornbase_terms::{Atom, Cell, Cells, Functor, atom};
use smallvec::SmallVec;

use super::{
    Orders, Oversized, Register, Set, Type,
    body::{connective, in_module},
    variables::{Variable, Variables},
};

const MAX_BRANCH_DEPTH: usize = 48;
/// Compiling cannot be stopped, and takes several times the memory of the source, so a longer body is interpreted.
const MAX_GOALS: usize = 1 << 13;

pub(super) struct ParsedBody {
    pub goals: Vec<Goal>,
    /// Holds the clause's cut level, if a cut comes after the machine has lost track of it.
    pub level: Option<Variable>,
}

pub(super) struct Goal {
    pub kind: GoalKind,
    pub variables: Set,
}

pub(super) enum GoalKind {
    Call(Functor, SmallVec<[Cell; 4]>),
    Unify(Cell, Cell),
    Is(Cell, Cell),
    /// `compare/3`, whose first argument is a variable that is met here first.
    Rank(Cell, [Cell; 2]),
    Test(Test),
    /// Without a variable, to the level at which the clause was called.
    Cut(Option<Variable>),
    Fail,
    Branch(Box<Branch>),
}

#[derive(Clone, Copy)]
pub(super) enum Test {
    Type(Type, Cell),
    Order(Orders, Cell, Cell),
    Compare(Orders, Cell, Cell),
}

pub(super) struct Branch {
    pub commit: Commit,
    pub condition: Vec<Goal>,
    pub then: Vec<Goal>,
    pub otherwise: Vec<Goal>,
}

#[derive(Clone, Copy)]
pub(super) enum Commit {
    /// The condition is all tests, so a jump does instead of a choice.
    Jump,
    Cut(Variable),
    SoftCut(Variable),
    /// A disjunction, which has no condition.
    Never,
}

impl Goal {
    /// Whether every register survives it.
    pub fn is_inline(&self) -> bool {
        match &self.kind {
            GoalKind::Call(..) => false,
            GoalKind::Branch(branch) => {
                matches!(branch.commit, Commit::Jump)
                    && branch.then.iter().chain(&branch.otherwise).all(Goal::is_inline)
            }
            _ => true,
        }
    }
}

pub(super) fn variables_of(goals: &[Goal]) -> Set {
    goals.iter().fold(Set::EMPTY, |set, goal| set | goal.variables)
}

pub(super) fn parse(
    cells: &[Cell],
    [head, body]: [Cell; 2],
    variables: &mut Variables,
) -> Result<ParsedBody, Oversized> {
    let met = variables.within(cells, head);
    let mut parser = BodyParser { cells, variables, met, level: None, has_called: false, goals: 0 };
    let goals = parser.sequence(body, 0)?;
    Ok(ParsedBody { goals, level: parser.level })
}

struct BodyParser<'a> {
    cells: &'a [Cell],
    variables: &'a mut Variables,
    /// The variables of the head, and of the goals so far.
    met: Set,
    level: Option<Variable>,
    /// Whether anything so far may have overwritten the machine's own note of the cut level.
    has_called: bool,
    /// How many have been read.
    goals: usize,
}

impl BodyParser<'_> {
    fn sequence(&mut self, body: Cell, depth: usize) -> Result<Vec<Goal>, Oversized> {
        if depth > MAX_BRANCH_DEPTH {
            return Err(Oversized);
        }
        let mut goals = Vec::new();
        let mut pending: SmallVec<[Cell; 8]> = SmallVec::from_slice(&[body]);
        while let Some(goal) = pending.pop() {
            match self.cells.args_of(goal, atom::COMMA) {
                Some([left, right]) => pending.extend([right, left]),
                None if goal == Cell::atom(atom::TRUE) => {}
                None if let Some(inner) = in_module(self.cells, goal) => pending.push(inner),
                None => goals.push(self.goal(goal, depth)?),
            }
        }
        Ok(goals)
    }

    fn goal(&mut self, goal: Cell, depth: usize) -> Result<Goal, Oversized> {
        self.goals += 1;
        if self.goals > MAX_GOALS {
            return Err(Oversized);
        }
        let [succeed, fail] = [atom::TRUE, atom::FAIL].map(Cell::atom);
        let Some((name, args)) = self.cells.as_callable(goal) else {
            return Ok(self.call(atom::CALL, &[goal]));
        };
        let kind = match (name, args) {
            (atom::SEMICOLON | atom::BAR, &[left, right]) => return self.branch(left, right, depth),
            (atom::ARROW | atom::SOFT_ARROW, [_, _]) => return self.branch(goal, fail, depth),
            (atom::NOT, &[inner]) => return self.conditional(atom::ARROW, [inner, fail, succeed], depth),
            (atom::ONCE, &[inner]) => return self.conditional(atom::ARROW, [inner, succeed, fail], depth),
            (atom::CUT, []) => return self.cut(),
            (atom::FAIL | atom::FALSE, []) => GoalKind::Fail,
            (atom::EQUALS, &[left, right]) => GoalKind::Unify(left, right),
            (atom::IS, &[left, right]) => GoalKind::Is(left, right),
            (_, &[order, left, right])
                if self.is_fresh(order, [left, right]) && *name.text() == *"compare" =>
            {
                GoalKind::Rank(order, [left, right])
            }
            _ => match test(name, args) {
                Some(test) => GoalKind::Test(test),
                None => return Ok(self.call(name, args)),
            },
        };
        let variables = self.variables.within(self.cells, goal);
        self.met |= variables;
        Ok(Goal { kind, variables })
    }

    /// Whether this is a variable that is in no earlier goal, nor in the terms beside it.
    fn is_fresh(&self, term: Cell, beside: [Cell; 2]) -> bool {
        self.variables.number(term).is_some_and(|variable| {
            !self.met.contains(variable)
                && beside.iter().all(|&other| !self.variables.within(self.cells, other).contains(variable))
        })
    }

    fn call(&mut self, name: Atom, args: &[Cell]) -> Goal {
        self.has_called = true;
        self.variables.widest_call = self.variables.widest_call.max(args.len());
        let mut variables = Set::EMPTY;
        for (position, &arg) in args.iter().enumerate() {
            variables |= self.variables.within(self.cells, arg);
            if let Some(variable) = self.variables.number(arg) {
                self.variables.wanted_in[variable as usize].get_or_insert(position as Register);
            }
        }
        self.met |= variables;
        Goal { kind: GoalKind::Call(Functor::new(name, args.len()), args.into()), variables }
    }

    fn cut(&mut self) -> Result<Goal, Oversized> {
        if self.has_called && self.level.is_none() {
            self.level = Some(self.variables.add()?);
        }
        Ok(Goal { kind: GoalKind::Cut(self.level), variables: self.level.into_iter().collect() })
    }

    fn branch(&mut self, left: Cell, right: Cell, depth: usize) -> Result<Goal, Oversized> {
        if let Some((arrow @ (atom::ARROW | atom::SOFT_ARROW), [condition, then])) =
            connective(self.cells, left)
        {
            return self.conditional(arrow, [condition, then, right], depth);
        }
        self.has_called = true;
        self.arms(Commit::Never, Vec::new(), [left, right], depth)
    }

    fn conditional(&mut self, arrow: Atom, parts: [Cell; 3], depth: usize) -> Result<Goal, Oversized> {
        let [condition, then, otherwise] = parts;
        let condition = if self.needs_own_call(condition) {
            vec![self.call(atom::CALL, &[condition])]
        } else {
            self.sequence(condition, depth + 1)?
        };
        let commit = if condition.iter().all(|goal| matches!(goal.kind, GoalKind::Test(_))) {
            Commit::Jump
        } else {
            self.has_called = true;
            let level = self.variables.add()?;
            if arrow == atom::ARROW { Commit::Cut(level) } else { Commit::SoftCut(level) }
        };
        self.arms(commit, condition, [then, otherwise], depth)
    }

    fn arms(
        &mut self,
        commit: Commit,
        condition: Vec<Goal>,
        arms: [Cell; 2],
        depth: usize,
    ) -> Result<Goal, Oversized> {
        let then = self.sequence(arms[0], depth + 1)?;
        let otherwise = self.sequence(arms[1], depth + 1)?;
        let variables = variables_of(&condition) | variables_of(&then) | variables_of(&otherwise);
        Ok(Goal {
            kind: GoalKind::Branch(Box::new(Branch { commit, condition, then, otherwise })),
            variables,
        })
    }

    /// A cut in a condition is local to it. And the argument of `\+` or `once` is not checked with
    /// the body, so a fault in it must be reported when it is called.
    fn needs_own_call(&self, condition: Cell) -> bool {
        let mut pending = vec![condition];
        while let Some(goal) = pending.pop() {
            if let Some((_, parts)) = connective(self.cells, goal) {
                pending.extend(parts);
            } else if let Some(inner) = in_module(self.cells, goal) {
                pending.push(inner);
            } else if goal == Cell::atom(atom::CUT) || self.cells.as_callable(goal).is_none() {
                return true;
            }
        }
        false
    }
}

pub(super) fn test(name: Atom, args: &[Cell]) -> Option<Test> {
    Some(match *args {
        [term] => Test::Type(type_test(name)?, term),
        [left, right] => match name {
            atom::IDENTICAL => Test::Order(Orders::EQUAL, left, right),
            atom::NOT_IDENTICAL => Test::Order(Orders::UNEQUAL, left, right),
            atom::BEFORE => Test::Order(Orders::LESS, left, right),
            atom::AFTER => Test::Order(Orders::GREATER, left, right),
            atom::NOT_AFTER => Test::Order(Orders::AT_MOST, left, right),
            atom::NOT_BEFORE => Test::Order(Orders::AT_LEAST, left, right),
            atom::NUMBER_EQUAL => Test::Compare(Orders::EQUAL, left, right),
            atom::NUMBER_UNEQUAL => Test::Compare(Orders::UNEQUAL, left, right),
            atom::LESS => Test::Compare(Orders::LESS, left, right),
            atom::GREATER => Test::Compare(Orders::GREATER, left, right),
            atom::LESS_EQUAL => Test::Compare(Orders::AT_MOST, left, right),
            atom::GREATER_EQUAL => Test::Compare(Orders::AT_LEAST, left, right),
            _ => return None,
        },
        _ => return None,
    })
}

fn type_test(name: Atom) -> Option<Type> {
    Some(match name {
        atom::VAR => Type::Var,
        atom::NONVAR => Type::Nonvar,
        atom::ATOM => Type::Atom,
        atom::NUMBER => Type::Number,
        atom::ATOMIC => Type::Atomic,
        atom::INTEGER => Type::Integer,
        atom::FLOAT => Type::Float,
        atom::COMPOUND => Type::Compound,
        atom::CALLABLE => Type::Callable,
        _ => return None,
    })
}
