//! The tree of attempts at a goal that fails. `library/attempts.pl` finds one level of it at a time.
//!
//! It is grown breadth first, so that one long line of failure does not crowd out the others.

use hornbase_terms::{Attributes, Cell, Cells, Term, write::VariableNames};

use super::{
    Prover,
    explanation::{Attempt, Citation},
    lines::{goal_text, reference, step_bytes},
    unless_given_up,
};
use crate::machine::{Machine, Signal};

const MAX_ATTEMPTS: usize = 1000;
/// Nested as JSON, so many levels are still within the reach of any parser.
const MAX_LEVELS: usize = 50;

struct AttemptNode {
    attempt: Attempt,
    /// The goal that failed, or if that is a negation, the goal that holds.
    goal: Term,
    is_negated: bool,
    parent: Option<usize>,
    children: std::ops::Range<usize>,
}

struct Tree<'a> {
    prover: Prover<'a>,
    root: Term,
    nodes: Vec<AttemptNode>,
}

/// Also says whether the attempts at the goal itself are cut short.
pub(crate) fn attempts(m: &mut Machine, goal: Cell) -> Result<(Vec<Attempt>, bool), Signal> {
    let mut tree = Tree { root: m.export(goal)?, prover: Prover::new(m), nodes: Vec::new() };
    let is_whole = tree.guarded(|tree| tree.try_clauses(None))?;
    let (roots, mut next) = (0..tree.nodes.len(), 0);
    while next < tree.nodes.len() {
        let first_child = tree.nodes.len();
        tree.nodes[next].attempt.is_truncated = !tree.explain(next)?;
        tree.nodes[next].children = first_child..tree.nodes.len();
        next += 1;
    }
    let (mut pending, mut attempts) = (Vec::from_iter(roots.rev()), Vec::new());
    while let Some(node) = pending.pop().map(|node| &tree.nodes[node]) {
        attempts.push(node.attempt.clone());
        pending.extend(node.children.clone().rev());
    }
    Ok((attempts, !is_whole))
}

impl Tree<'_> {
    /// False if the work could not be done, or not all of it.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<bool, Signal>) -> Result<bool, Signal> {
        if self.prover.claims.is_given_up {
            return Ok(false);
        }
        let outcome = unless_given_up(work(self))?;
        self.prover.claims.is_given_up |= outcome.is_none();
        Ok(outcome == Some(true))
    }

    /// False if it is cut short.
    fn explain(&mut self, number: usize) -> Result<bool, Signal> {
        let node = &self.nodes[number];
        if node.is_negated {
            return self.guarded(|tree| tree.prove_negated(number));
        }
        let above = std::iter::successors(node.parent, |&above| self.nodes[above].parent);
        if node.goal == self.root || above.into_iter().any(|above| self.nodes[above].goal == node.goal) {
            self.nodes[number].attempt.is_circular = true;
            return Ok(true);
        }
        self.guarded(|tree| tree.try_clauses(Some(number)))
    }

    fn prove_negated(&mut self, number: usize) -> Result<bool, Signal> {
        if self.prover.assembly.is_full() {
            return Ok(false);
        }
        let goal = self.prover.m.core.import(&self.nodes[number].goal);
        self.nodes[number].attempt.proof = self.prover.prove(goal)?.0;
        Ok(true)
    }

    /// Adds the attempts at the goal that failed in `parent`. False if there are more than may be shown.
    fn try_clauses(&mut self, parent: Option<usize>) -> Result<bool, Signal> {
        let depth = parent.map_or(0, |parent| self.nodes[parent].attempt.depth + 1);
        let m = &mut *self.prover.m;
        let (goal, found) =
            (m.core.import(parent.map_or(&self.root, |parent| &self.nodes[parent].goal)), m.core.heap.var());
        m.start_untraced(goal, found);
        m.redirect_to_library("failed_attempt", &[goal, found]);
        while let Some(found) = self.prover.m.next()? {
            if self.nodes.len() == MAX_ATTEMPTS || depth == MAX_LEVELS {
                return Ok(false);
            }
            let node = self.read(found, parent, depth)?;
            self.nodes.push(node);
        }
        Ok(true)
    }

    fn read(&mut self, found: Cell, parent: Option<usize>, depth: usize) -> Result<AttemptNode, Signal> {
        let (m, names) = (&mut *self.prover.m, &mut VariableNames::new());
        let name = m.core.atoms.intern("attempt");
        let [tried, failed, has_cut, reason] =
            m.core.heap.args_of(found, name).expect("the library makes attempts");
        let [clause, goal, holds] = ["clause", "goal", "holds"].map(|name| m.core.atoms.intern(name));
        let cited = match m.core.heap.args_of(tried, clause).and_then(|[term]| reference(&m.core.heap, term))
        {
            Some(reference) => self.prover.assembly.citations.of(m, reference)?.1,
            None => None,
        };
        let attempt = Attempt {
            depth,
            clause: cited.unwrap_or_else(|| {
                let shown = m.core.heap.args_of(tried, goal).map_or(failed, |[goal]| goal);
                Citation { text: goal_text(m, &m.core.heap, shown, names).into(), source: None, line: None }
            }),
            failed: goal_text(m, &m.core.heap, failed, names),
            proof: Vec::new(),
            has_cut: m.core.heap.resolve(has_cut) == m.atom("true"),
            is_circular: false,
            is_truncated: false,
        };
        let negated = m.core.heap.args_of(reason, holds).map(|[goal]| goal);
        let goal = m.export_with(negated.unwrap_or(failed), Attributes::Keep)?;
        // Each is copied once more when the tree is put in order.
        let bytes = 2 * step_bytes(&[&attempt.failed, &attempt.clause.text]) + size_of_val(goal.cells());
        m.reserve(bytes)?;
        m.context.keep_bytes(bytes);
        Ok(AttemptNode { attempt, goal, is_negated: negated.is_some(), parent, children: 0..0 })
    }
}
