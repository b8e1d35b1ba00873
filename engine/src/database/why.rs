//! Explaining a query. Each run of it is on a new machine and the same snapshot, and commits nothing.

use hornbase_storage::Transaction;
use hornbase_terms::{Term, write::VariableNames};

use super::{
    prepare::{Prepared, read},
    request::Query,
};
use crate::{
    error::Result,
    machine::{Limits, Machine, Signal, Stop, Writes},
    proof::{self, Ask, Explanation, Prover},
    session::Session,
};

/// A query that can be run again and again.
pub(super) struct Rerun<'a> {
    pub session: &'a Session,
    pub query: &'a Query,
    pub snapshot: Transaction,
    pub limits: Limits,
    /// Each run draws the same random numbers.
    pub seed: u64,
}

/// How a run came out, short of an error.
enum Verdict {
    Explained(Explanation),
    Holds,
    Fails,
    Asks(String),
}

impl Rerun<'_> {
    fn run<T>(&self, work: impl FnOnce(&mut Prepared) -> Result<T, Signal>) -> Result<T> {
        let mut prepared = read(self.session, self.query, self.snapshot.rewound(), self.limits.clone())?;
        prepared.machine.context.writes = Writes::Private;
        prepared.machine.context.random.seed(self.seed);
        work(&mut prepared).map_err(|signal| self.session.diagnose(&mut prepared.machine, signal))
    }

    /// The question, with the goals that lead to it.
    pub fn ask(&self, goal: String) -> Result<Ask> {
        let because = self.run(|prepared| proof::reasons(&mut prepared.machine, prepared.goal, &goal))?;
        Ok(Ask { goal, because })
    }

    pub fn explain(&self) -> Result<Explanation> {
        // At full speed first, as only a goal that holds need be interpreted.
        let mut verdict = self.run(solve)?;
        let explanation = loop {
            verdict = match verdict {
                Verdict::Holds => self.run(prove)?,
                Verdict::Fails => self.run(refute)?,
                Verdict::Asks(goal) => {
                    break Explanation { ask: Some(self.ask(goal)?), ..Explanation::default() };
                }
                Verdict::Explained(explanation) => break explanation,
            };
        };
        let Explanation { proof, attempts, .. } = &explanation;
        let mut steps = proof.iter().chain(attempts.iter().flat_map(|attempt| &attempt.proof));
        let is_truncated = explanation.is_truncated
            || attempts.iter().any(|attempt| attempt.is_truncated)
            || steps.any(|step| step.is_truncated);
        Ok(Explanation { generation: self.snapshot.generation(), is_truncated, ..explanation })
    }
}

pub(super) fn question(machine: &Machine, goal: &Term) -> String {
    proof::goal_text(machine, goal.cells(), goal.root(), &mut VariableNames::new())
}

fn solve(prepared: &mut Prepared) -> Result<Verdict, Signal> {
    let machine = &mut prepared.machine;
    machine.start(prepared.goal, prepared.template);
    match machine.next() {
        Ok(Some(_)) => Ok(Verdict::Holds),
        Ok(None) | Err(Stop::Halt) => Ok(Verdict::Fails),
        Err(Stop::Ask(goal)) => Ok(Verdict::Asks(question(machine, &goal))),
        Err(stop) => Err(stop.into()),
    }
}

/// A goal that depends on the clock may come out otherwise than it did before.
fn prove(prepared: &mut Prepared) -> Result<Verdict, Signal> {
    match Prover::new(&mut prepared.machine).prove(prepared.goal) {
        Ok((proof, _)) if proof.is_empty() => Ok(Verdict::Fails),
        Ok((proof, is_undefined)) => {
            Ok(Verdict::Explained(Explanation { proof, is_undefined, ..Explanation::default() }))
        }
        Err(Signal::Stop(ref stop)) if let Stop::Ask(goal) = &**stop => {
            Ok(Verdict::Asks(question(&prepared.machine, goal)))
        }
        Err(signal) => Err(signal),
    }
}

fn refute(prepared: &mut Prepared) -> Result<Verdict, Signal> {
    let (attempts, is_truncated) = proof::attempts(&mut prepared.machine, prepared.goal)?;
    Ok(Verdict::Explained(Explanation { attempts, is_truncated, ..Explanation::default() }))
}
