//! Code for sequences of goals, branches and cuts.

use hornbase_terms::Cell;

use super::{
    Emitter, Instruction, Oversized, Set,
    goals::{Branch, Commit, Goal, GoalKind, Test, variables_of},
    switch_key,
    variables::Variable,
};

impl Emitter<'_> {
    /// `after` is what later goals use. With `is_last` there are none, and the code leaves the clause.
    pub(super) fn sequence(&mut self, goals: &[Goal], after: Set, is_last: bool) -> Result<(), Oversized> {
        let mut later = vec![after; goals.len()];
        for position in (1..goals.len()).rev() {
            later[position - 1] = later[position] | goals[position].variables;
        }
        for (position, (goal, after)) in goals.iter().zip(later).enumerate() {
            self.goal(goal, after, is_last && position + 1 == goals.len())?;
        }
        let has_left = goals.last().is_some_and(|goal| {
            matches!(goal.kind, GoalKind::Call(..) | GoalKind::Branch(_) | GoalKind::Fail)
        });
        if is_last && !has_left {
            self.emit(if self.path.has_frame { Instruction::Return } else { Instruction::Proceed });
        }
        Ok(())
    }

    fn goal(&mut self, goal: &Goal, after: Set, is_last: bool) -> Result<(), Oversized> {
        self.live = goal.variables | after;
        match &goal.kind {
            GoalKind::Call(functor, args) => self.call(*functor, args, after, is_last),
            GoalKind::Unify(left, right) => self.unify(*left, *right),
            GoalKind::Is(result, expression) => {
                self.wake();
                self.assign(*result, *expression, after)
            }
            GoalKind::Rank(order, terms) => {
                self.wake();
                self.rank(*order, *terms)
            }
            GoalKind::Test(test) => {
                self.wake();
                self.test(*test).map(drop)
            }
            GoalKind::Cut(level) => self.cut(*level),
            GoalKind::Fail => {
                self.wake();
                self.emit(Instruction::Fail);
                Ok(())
            }
            GoalKind::Branch(branch) => {
                self.wake();
                if is_last { self.branch(branch, after, true) } else { self.rejoining(goal, branch, after) }
            }
        }
    }

    fn cut(&mut self, level: Option<Variable>) -> Result<(), Oversized> {
        match level {
            Some(level) => {
                let level = self.fetch(level)?;
                self.interruptible(|registers| Instruction::Cut { level, registers });
            }
            None => self.interruptible(|registers| Instruction::NeckCut { registers }),
        }
        Ok(())
    }

    fn rank(&mut self, order: Cell, [left, right]: [Cell; 2]) -> Result<(), Oversized> {
        let (left, right) = (self.build(left, None)?, self.build(right, None)?);
        // A branch around the goal may have made the variable already.
        let fresh = self.variables.number(order).filter(|&variable| !self.path.known.contains(variable));
        let to = self.temporary(fresh.and_then(|variable| self.wanted_by(variable)))?;
        self.emit(Instruction::Rank { to, left, right });
        match fresh {
            Some(variable) => self.define(variable, to),
            None => self.match_term(to, order)?,
        }
        self.locked = Set::EMPTY;
        Ok(())
    }

    /// Emits a test that backtracks when false, and returns its position so that it can jump instead.
    fn test(&mut self, test: Test) -> Result<usize, Oversized> {
        let instruction = match test {
            Test::Type(kind, term) => Instruction::Is { kind, of: self.build(term, None)?, otherwise: 0 },
            Test::Order(accept, left, right) => {
                let (left, right) = (self.build(left, None)?, self.build(right, None)?);
                Instruction::Order { accept, left, right, otherwise: 0 }
            }
            Test::Compare(accept, left, right) => self.comparison(accept, left, right)?,
        };
        self.locked = Set::EMPTY;
        Ok(self.emit(instruction))
    }

    /// A branch that other goals follow. Before it starts, whatever they use is put where every arm
    /// will leave it alone.
    fn rejoining(&mut self, goal: &Goal, branch: &Branch, after: Set) -> Result<(), Oversized> {
        self.introduce(goal.variables & after)?;
        if !goal.is_inline() {
            self.save(after);
        }
        let before = self.path.clone();
        self.branch(branch, after, false)?;
        let may_wake = self.path.may_wake;
        self.path = before;
        self.path.may_wake = may_wake;
        if !goal.is_inline() {
            self.forget_registers();
        }
        Ok(())
    }

    /// Makes unbound variables of those that have no value yet.
    fn introduce(&mut self, variables: Set) -> Result<(), Oversized> {
        (variables - self.path.known).iter().try_for_each(|variable| self.fetch(variable).map(drop))
    }

    fn branch(&mut self, branch: &Branch, after: Set, is_last: bool) -> Result<(), Oversized> {
        let for_then = variables_of(&branch.then) | after;
        let for_otherwise = variables_of(&branch.otherwise) | after;
        let mut jumps = Vec::new();
        let (mut otherwise, mut choice) = (self.path.clone(), None);
        if let Commit::Jump = branch.commit {
            for goal in &branch.condition {
                if let GoalKind::Test(test) = goal.kind {
                    jumps.push(self.test(test)?);
                }
            }
        } else {
            self.save(for_otherwise);
            otherwise = self.path.clone();
            otherwise.registers.fill(None);
            jumps.extend(self.rule_out(&branch.condition)?);
            choice = Some(self.choice(branch, for_then, for_otherwise)?);
        }
        self.sequence(&branch.then, after, is_last)?;
        let then_may_wake = self.path.may_wake;
        let exit = (!is_last).then(|| self.emit(Instruction::Jump { offset: 0 }));

        self.path = otherwise;
        if let Some(choice) = choice {
            self.land(choice);
            self.emit(Instruction::Otherwise);
        }
        jumps.into_iter().for_each(|jump| self.land(jump));
        self.sequence(&branch.otherwise, after, is_last)?;
        self.path.may_wake |= then_may_wake;
        exit.into_iter().for_each(|jump| self.land(jump));
        Ok(())
    }

    /// If a condition starts as `X = f(...)` does, a jump that needs no choice when `X` is something else.
    fn rule_out(&mut self, condition: &[Goal]) -> Result<Option<usize>, Oversized> {
        let Some(&Goal { kind: GoalKind::Unify(left, right), .. }) = condition.first() else {
            return Ok(None);
        };
        let (variable, pattern) = if left.is_var() { (left, right) } else { (right, left) };
        match self.variables.number(variable) {
            Some(variable) if self.path.known.contains(variable) && !pattern.is_var() => {
                let (key, of) = (switch_key(self.cells, pattern), self.fetch(variable)?);
                Ok(Some(self.emit(Instruction::MayMatch { key, of, otherwise: 0 })))
            }
            _ => Ok(None),
        }
    }

    /// Pushes a choice, runs the condition if there is one, and commits. Returns the choice's position.
    fn choice(&mut self, branch: &Branch, for_then: Set, for_otherwise: Set) -> Result<usize, Oversized> {
        let level = match branch.commit {
            Commit::Cut(level) | Commit::SoftCut(level) => Some(level),
            Commit::Jump | Commit::Never => None,
        };
        let slot = level.map_or(0, |level| self.slot(level));
        let position = self.emit(Instruction::Branch { level: slot, otherwise: 0 });
        self.resume_point(for_otherwise);
        let Some(level) = level else { return Ok(position) };
        self.path.known |= Set::of(level);
        self.path.saved |= Set::of(level);
        self.sequence(&branch.condition, for_then | Set::of(level), false)?;
        self.live = for_then | Set::of(level);
        if let Commit::Cut(_) = branch.commit {
            self.cut(Some(level))?;
        } else {
            self.wake();
            let level = self.fetch(level)?;
            self.emit(Instruction::SoftCut { level });
        }
        Ok(position)
    }
}
