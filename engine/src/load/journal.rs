//! Commits a load that ran without the writer's lock.
//!
//! A load works on a private snapshot, and notes each step. If nobody else has committed by its end,
//! that snapshot is its result. Otherwise the steps are taken again, under the lock, on the newest
//! state. Staged segments are attached as they are, so that costs what the directives cost.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_storage::{Clause, Origin, Position, Staged};
use hornbase_terms::{Build, Cell, Functor, Term, atom};

use crate::{
    builtins::forget,
    catalog::stored,
    error::{Code, Error, Result},
    machine::{Machine, Signal, Stop, Writes},
    session::Session,
};

/// The most parts that a source is cut into.
pub const MAX_PARTS: i64 = 10_000;

pub enum Step {
    RemoveSource(Arc<str>),
    Define(Functor),
    Assert(Arc<Clause>, Origin),
    Attach(Functor, Staged, Option<Arc<str>>),
    Run(Directive),
}

pub struct Directive {
    pub goal: Term,
    pub origin: Origin,
    /// For the condition of `:- if`, the outcome that the rest of the load relied on.
    pub required: Option<bool>,
}

impl Step {
    fn predicate(&self) -> Option<Functor> {
        match self {
            Step::Assert(clause, _) => Some(clause.functor()),
            Step::Attach(functor, ..) => Some(*functor),
            _ => None,
        }
    }

    /// False if a directive failed.
    pub fn take(&self, session: &Session, m: &mut Machine) -> Result<bool, Signal> {
        match self {
            Step::RemoveSource(name) => remove_source(m, name)?,
            Step::Define(functor) => _ = m.define(*functor)?,
            Step::Assert(clause, origin) => {
                let relation = m.define_unchecked(clause.functor())?;
                m.txn.assert(relation, clause.clone(), Position::Last, Some(origin))?;
                m.relink(clause.functor());
            }
            Step::Attach(functor, staged, source) => {
                m.define(*functor)?;
                m.txn.attach(staged, source.as_ref())?;
                m.relink(*functor);
            }
            Step::Run(Directive { goal, origin, .. }) => {
                let goal = m.import(goal);
                return Ok(solve_once(session, m, [goal, Cell::NIL], origin)?.is_some());
            }
        }
        Ok(true)
    }
}

/// A call of the library's own predicate, whatever the program defines.
pub fn in_library(goal: &Term) -> Term {
    let mut heap = Vec::new();
    let goal = heap.term(goal);
    let call = heap.compound(atom::LIBRARY, &[goal]);
    Term::copy(&heap, call)
}

/// The first answer of a goal, as a copy of its template. It has a timeout of its own.
pub fn solve_once(
    session: &Session,
    m: &mut Machine,
    [goal, template]: [Cell; 2],
    origin: &Origin,
) -> Result<Option<Term>, Signal> {
    m.origin = Some(origin.clone());
    m.set_limits(session.limits());
    m.start(goal, template);
    let answer =
        m.next().map_err(Signal::from).and_then(|found| found.map(|found| m.export(found)).transpose());
    let answer = answer.and_then(|answer| Ok(m.close().map(|()| answer)?));
    // Whatever the goal left open must not keep a cursor on a predicate that is about to grow.
    m.start(Cell::NIL, Cell::NIL);
    m.set_limits(session.untimed_limits());
    answer
}

fn remove_source(m: &mut Machine, name: &str) -> Result<(), Signal> {
    let parts = stored::source(&mut m.txn, name)?.and_then(|[.., parts]| parts.as_i64()).unwrap_or(1);
    let mut declared = Vec::new();
    for part in 0..parts.clamp(1, MAX_PARTS) as usize {
        let part = stored::source_part(name, part);
        declared.extend(stored::declarations_of_source(&mut m.txn, &part)?);
        for (functor, _) in m.txn.remove_source(&part)? {
            m.note_existence(functor);
        }
    }
    forget(m, &declared)
}

/// Returns the new generation, and what the directives printed.
pub fn commit(session: &mut Session, mut machine: Box<Machine>, steps: &[Step]) -> Result<(u64, String)> {
    // The clauses were sorted, or left as they were, by the declarations of that time.
    let mut descriptors = HashMap::new();
    for functor in steps.iter().filter_map(Step::predicate) {
        descriptors.entry(functor).or_insert_with(|| machine.descriptors(functor));
    }
    let mut first = Some(machine);
    session.write(None, |session| {
        let mut txn = match first.take() {
            Some(mut machine) => match !machine.txn.has_changes() || session.lock(&mut machine.txn, None)? {
                true => return conclude(session, machine),
                false => machine.txn,
            },
            None => session.db.begin(),
        };
        session.lock(&mut txn, None)?;
        let mut machine = session.machine(txn.restart(), session.untimed_limits(), Writes::Private)?;
        machine.settings.loading = Some(Box::default());
        steps.iter().try_for_each(|step| retake(session, &mut machine, step))?;
        if descriptors.iter().any(|(&functor, known)| machine.descriptors(functor) != *known) {
            return Err(overtaken("the descriptors of a predicate"));
        }
        conclude(session, machine)
    })
}

fn conclude(session: &Session, mut machine: Box<Machine>) -> Result<(u64, String)> {
    let output = machine.streams.take_output();
    Ok((crate::commit::commit(session, machine)?, output))
}

fn retake(session: &Session, machine: &mut Machine, step: &Step) -> Result<()> {
    let (line, required) = match step {
        Step::Run(directive) => (Some(directive.origin.line.into()), directive.required),
        _ => (None, None),
    };
    let mut error = match step.take(session, machine) {
        Ok(outcome) if required.is_none_or(|required| required == outcome) => return Ok(()),
        Ok(_) => overtaken("this condition"),
        Err(Signal::Stop(stop)) if matches!(*stop, Stop::Halt) => return Ok(()),
        Err(signal) => session.explain(machine, signal),
    };
    error.line = line;
    Err(error)
}

fn overtaken(what: &str) -> Error {
    Error::new(Code::Conflict, format!("another commit changed {what} while the load ran"))
        .with_hint("load it again")
}
