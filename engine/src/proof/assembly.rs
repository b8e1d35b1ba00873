//! Makes one tree of a derivation and those of its claims, and cuts it short where it grows too large.

use std::rc::Rc;

use super::{
    MAX_STEPS,
    claims::Claims,
    explanation::{By, Step},
    lines::{Basis, Citations, Line, proof_memory, step_bytes},
};
use crate::machine::{Machine, Signal};

/// As [`MAX_STEPS`], for the text of goals and clauses.
const MAX_BYTES: usize = 32 << 20;

/// What all the proofs of one reply have taken so far.
#[derive(Default)]
pub(super) struct Assembly {
    pub citations: Citations,
    steps: usize,
    bytes: usize,
    /// In halves of the memory that they may take.
    memory_shares: usize,
    memory: usize,
}

/// A derivation that is being copied.
struct Copying {
    lines: Rc<[Line]>,
    next: usize,
    /// That of its first line in the tree.
    depth: usize,
}

impl Assembly {
    fn has_taken(&self, times_the_limit: usize) -> bool {
        self.steps >= times_the_limit * MAX_STEPS
            || self.bytes >= times_the_limit * MAX_BYTES
            || self.memory_shares >= times_the_limit
    }

    pub fn is_full(&self) -> bool {
        self.has_taken(1)
    }

    pub fn assemble(
        &mut self,
        m: &mut Machine,
        claims: &mut Claims,
        lines: Rc<[Line]>,
    ) -> Result<Vec<Step>, Signal> {
        let mut steps: Vec<Step> = Vec::new();
        // The positions of the steps from the root to the last.
        let mut path: Vec<usize> = Vec::new();
        let mut places = vec![Copying { lines, next: 0, depth: 0 }];
        while let Some(place) = places.last_mut() {
            let lines = place.lines.clone();
            let Some(line) = lines.get(place.next) else {
                places.pop();
                continue;
            };
            place.next += 1;
            let depth = place.depth + line.depth;
            path.truncate(depth);
            if self.has_taken(2) || line.goal.is_empty() {
                if let Some(&parent) = path.last() {
                    steps[parent].is_truncated = true;
                }
                continue;
            }
            if let Basis::Claim(claim) = line.basis
                && !self.is_full()
                && let Some(lines) = claims.derivation(m, claim)?
            {
                places.push(Copying { lines, next: 0, depth });
                continue;
            }
            path.push(steps.len());
            steps.push(self.step(m, line, depth)?);
        }
        Ok(steps)
    }

    fn step(&mut self, m: &mut Machine, line: &Line, depth: usize) -> Result<Step, Signal> {
        let ((by, clause), is_truncated) = match line.basis {
            Basis::Clause(reference) => (self.citations.of(m, reference)?, false),
            Basis::Plain(by, is_truncated) => ((by, None), is_truncated),
            Basis::Claim(_) => ((By::Rule, None), true),
        };
        self.steps += 1;
        let cited = clause.as_ref().map_or("", |clause| &clause.text);
        self.bytes += line.goal.len() + cited.len();
        self.memory += step_bytes(&[&line.goal, cited]);
        self.memory_shares = 2 * self.memory / proof_memory(m).max(1);
        Ok(Step { depth, goal: line.goal.clone(), by, clause, is_truncated })
    }
}
