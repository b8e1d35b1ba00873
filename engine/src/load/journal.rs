//! Commits a load that ran without the writer's lock.
//!
//! A load works on a private snapshot, and notes each step. If nobody else has committed by its end,
//! that snapshot is its result. Otherwise the steps are taken again, under the lock, on the newest
//! state. Staged segments are attached as they are, so that costs little but for the directives. Those are
//! not run again unless a commit has touched a predicate that one of them looked at, and then only for as long
//! as other writers can wait.

use std::{sync::Arc, time::Instant};

use hashbrown::HashMap;
use hornbase_storage::{Clause, Origin, Position, Staged, Transaction};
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

/// Those of each predicate that the load fills.
type Descriptors = HashMap<Functor, Vec<usize>>;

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
    fn is_directive(&self) -> bool {
        matches!(self, Step::Run(_))
    }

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
    m.txn.watch_lookups(true);
    // Any goal depends on the declarations, which the machine has read already.
    m.txn.relation(*stored::DECLARED);
    m.start(goal, template);
    let answer =
        m.next().map_err(Signal::from).and_then(|found| found.map(|found| m.export(found)).transpose());
    let answer = answer.and_then(|answer| Ok(m.close().map(|()| answer)?));
    // Whatever the goal left open must not keep a cursor on a predicate that is about to grow.
    m.start(Cell::NIL, Cell::NIL);
    m.txn.watch_lookups(false);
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
    // An attempt may end before it gets the lock, as when it is another server's turn. The first run outlasts that.
    let (mut first, mut is_repeat) = (Some(machine), false);
    session.write(None, |session| {
        let txn = if !std::mem::replace(&mut is_repeat, true)
            && let Some(machine) = &mut first
        {
            if !machine.txn.has_changes() || session.lock(&mut machine.txn, None)? {
                return conclude(session, first.take().expect("it was just used"));
            }
            machine.txn.hand_over()
        } else {
            let mut txn = session.db.begin();
            session.lock(&mut txn, None)?;
            txn.restart()
        };
        match first
            .take()
            .filter(|first| steps.iter().any(Step::is_directive) && first.txn.lookups_hold_in(&txn))
        {
            Some(first) => carry_over(session, txn, steps, first),
            None => run_again(session, txn, steps, &descriptors),
        }
    })
}

/// Commits what the directives did in the `first` run. `txn` has the lock, on the newest snapshot.
fn carry_over(
    session: &Session,
    txn: Transaction,
    steps: &[Step],
    mut first: Box<Machine>,
) -> Result<(u64, String)> {
    let mut machine = loading_machine(session, txn)?;
    steps
        .iter()
        .filter(|step| !step.is_directive())
        .try_for_each(|step| retake(session, &mut machine, step))?;
    let output = first.streams.take_output();
    machine.txn.adopt(first.txn);
    Ok((crate::commit::commit(session, machine)?, output))
}

/// `txn` has the lock, on the newest snapshot.
fn run_again(
    session: &Session,
    txn: Transaction,
    steps: &[Step],
    descriptors: &Descriptors,
) -> Result<(u64, String)> {
    let mut machine = loading_machine(session, txn)?;
    // The directives share less than one timeout, so that a writer who waits for them has time left.
    let mut hurried = Session { timeout: session.timeout / 4 * 3, ..session.clone() };
    for step in steps {
        if !step.is_directive() {
            retake(session, &mut machine, step)?;
            continue;
        }
        let began = Instant::now();
        let outcome = retake(&hurried, &mut machine, step);
        hurried.timeout = hurried.timeout.checked_sub(began.elapsed()).ok_or_else(too_slow)?;
        outcome?;
    }
    if descriptors.iter().any(|(&functor, known)| machine.descriptors(functor) != *known) {
        return Err(overtaken("the descriptors of a predicate"));
    }
    conclude(session, machine)
}

fn loading_machine(session: &Session, txn: Transaction) -> Result<Box<Machine>> {
    let mut machine = session.machine(txn, session.untimed_limits(), Writes::Private)?;
    machine.settings.loading = Some(Box::default());
    Ok(machine)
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

fn too_slow() -> Error {
    overtaken("a predicate that the directives use").with_hint(
        "they take too long to be run again while other writers wait: load it when nothing else changes \
         what they use, or move their slow work to a query",
    )
}

fn overtaken(what: &str) -> Error {
    Error::new(Code::Conflict, format!("another commit changed {what} while the load ran"))
        .with_hint("load it again")
}
