//! Proofs, the reasons for a failure, and the way to a question.
//!
//! Queries record nothing. To be explained, a goal is solved again by the interpreter in
//! `library/proofs.pl`, which tries the same clauses in the same order, and so finds the same first
//! answer. It leaves a flat list of the goals that it entered, each with its depth:
//!
//! ```text
//! 0 may(ann, read)       clause 12
//! 1   member(ann, staff)   a claim: a table has this answer
//! 1   \+ banned(ann)       absence
//! ```
//!
//! A tabled goal is not interpreted, as that might not end. Its answer is a *claim*, for which `claims`
//! finds a derivation that does not rest on itself. `assembly` puts those in place, within the limits.
//! Trees stay flat lists to the end, so nothing recurses over them.

mod assembly;
mod attempts;
mod claims;
mod explanation;
mod json;
mod lines;

use hornbase_terms::{Cell, Cells, write::VariableNames};

pub use self::explanation::{Ask, Attempt, By, Citation, Explanation, Step};
use self::{assembly::Assembly, claims::Claims};
pub(crate) use self::{attempts::attempts, lines::goal_text};
use crate::machine::{Entered, Machine, Signal, Stop};

/// Past this many steps no more rules are explained, and past twice as many no more goals are shown.
const MAX_STEPS: usize = 100_000;
/// The most goals given as the reason for a question.
const MAX_REASONS: usize = 1000;

/// Explains goals on one machine, within one budget.
pub(crate) struct Prover<'a> {
    m: &'a mut Machine,
    claims: Claims,
    assembly: Assembly,
}

impl<'a> Prover<'a> {
    pub fn new(m: &'a mut Machine) -> Prover<'a> {
        Prover { claims: Claims::new(m.spare_bytes() / 4), assembly: Assembly::default(), m }
    }

    /// The proof of a goal's first answer, which is empty if there is none, and whether it is undefined.
    pub fn prove(&mut self, goal: Cell) -> Result<(Vec<Step>, bool), Signal> {
        self.m.start_trace("trace_query", goal, MAX_STEPS);
        match self.m.next() {
            Ok(Some(_)) => {}
            Ok(None) | Err(Stop::Halt) => return Ok((Vec::new(), false)),
            Err(stop) => return Err(stop.into()),
        }
        let is_undefined = self.m.core.delays() != Cell::NIL;
        let lines = self.claims.read_lines(self.m)?;
        Ok((self.assembly.assemble(self.m, &mut self.claims, lines.into())?, is_undefined))
    }
}

/// What only adds detail is given up at an exception or a limit, and the place is marked as cut short.
fn unless_given_up<T>(outcome: Result<T, Signal>) -> Result<Option<T>, Signal> {
    match outcome {
        Ok(done) => Ok(Some(done)),
        Err(Signal::Stop(stop))
            if matches!(*stop, Stop::Cancelled | Stop::LeftFastPath | Stop::Storage(_)) =>
        {
            Err(Signal::Stop(stop))
        }
        Err(_) => Ok(None),
    }
}

/// Solves a goal that stopped to ask `question` once more, to see which goals led there. A goal that
/// depends on the clock may not get there again, and then has no reasons.
pub(crate) fn reasons(m: &mut Machine, goal: Cell, question: &str) -> Result<Vec<String>, Signal> {
    m.start_trace("trace_query", goal, MAX_STEPS);
    if let Some(trace) = &mut m.context.trace {
        trace.searched = Some(Default::default());
    }
    loop {
        match m.next() {
            Ok(Some(_)) => {}
            Ok(None) => return Ok(Vec::new()),
            Err(Stop::Ask(_)) => break,
            Err(stop) => return unless_given_up(Err(stop.into())).map(Option::unwrap_or_default),
        }
    }
    let ([asked], names) = (m.core.arguments(), &mut VariableNames::new());
    if goal_text(m, &m.core.heap, asked, names) != question {
        return Ok(Vec::new());
    }
    let is_by = |open: &Entered, names: &[&str]| {
        m.core.heap.functor_of(open.by).is_some_and(|by| names.contains(&&*by.name().text()))
    };
    let goals = m.open_goals().filter(|open| is_by(open, &["clause", "claim", "skipped"])).take(MAX_REASONS);
    let mut reasons: Vec<String> = goals.map(|open| goal_text(m, &m.core.heap, open.goal, names)).collect();
    // A recursive call that came round to a goal above it only went on with that goal's table.
    if m.open_goals().next().is_some_and(|open| is_by(&open, &["claim"]))
        && reasons[1..].contains(&reasons[0])
    {
        reasons.remove(0);
    }
    reasons.reverse();
    Ok(reasons)
}
