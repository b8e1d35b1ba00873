//! Commits a load that ran without the writer's lock.
//!
//! A load works on a private snapshot, and notes each action. If nobody else has committed by its end,
//! that snapshot is its result. Otherwise the actions are taken again, under the lock, on the newest
//! state. Staged segments are attached as they are, so that costs little but for the directives. Those are
//! not run again unless a commit has touched a predicate that one of them looked at, and then only for as long
//! as other writers can wait.

use std::{sync::Arc, time::Instant};

use hashbrown::HashMap;
use hornbase_storage::{Clause, Origin, Position, Staged, Transaction};
use hornbase_terms::{Build, Cell, Functor, Term, atom};

use crate::{
    catalog::stored,
    commit::take_transaction,
    error::{Code, Error, Result},
    machine::{Context, Machine, Signal, Stop, Writer, Writes},
    session::Session,
};

/// The most parts that a source is cut into.
pub const MAX_PARTS: i64 = 10_000;

/// Those of each predicate that the load fills.
type Descriptors = HashMap<Functor, Vec<usize>>;

pub enum Action {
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

impl Action {
    fn is_directive(&self) -> bool {
        matches!(self, Action::Run(_))
    }

    fn predicate(&self) -> Option<Functor> {
        match self {
            Action::Assert(clause, _) => Some(clause.functor()),
            Action::Attach(functor, ..) => Some(*functor),
            _ => None,
        }
    }

    /// False if a directive failed.
    pub fn take(&self, session: &Session, m: &mut Machine) -> Result<bool, Signal> {
        // Only a directive runs Prolog. The other actions need a transaction and no heap, as their predicates
        // and clauses were checked when they were read.
        let mut writer = m.writer();
        match self {
            Action::RemoveSource(name) => remove_source(&mut writer, name)?,
            Action::Define(functor) => _ = writer.define(*functor)?,
            Action::Assert(clause, origin) => {
                _ = writer.assert(clause.clone(), Position::Last, Some(origin))?
            }
            Action::Attach(functor, staged, source) => writer.attach(*functor, staged, source.as_ref())?,
            Action::Run(Directive { goal, origin, .. }) => {
                let goal = m.core.import(goal);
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
    m.context.origin = Some(origin.clone());
    m.context.set_limits(session.limits());
    m.context.txn.watch_lookups(true);
    // Any goal depends on the declarations, which the machine has read already.
    m.context.txn.relation(*stored::DECLARED);
    m.start(goal, template);
    let answer =
        m.next().map_err(Signal::from).and_then(|found| found.map(|found| m.export(found)).transpose());
    let answer = answer.and_then(|answer| Ok(m.close().map(|()| answer)?));
    // Whatever the goal left open must not keep a cursor on a predicate that is about to grow.
    m.start(Cell::NIL, Cell::NIL);
    m.context.txn.watch_lookups(false);
    m.context.set_limits(session.untimed_limits());
    answer
}

fn remove_source(writer: &mut Writer, name: &str) -> Result<(), Signal> {
    let parts = stored::source(writer.txn(), name)?.and_then(|[.., parts]| parts.as_i64()).unwrap_or(1);
    writer.remove_source((0..parts.clamp(1, MAX_PARTS) as usize).map(|part| stored::source_part(name, part)))
}

/// Returns the new generation, and what the directives printed. `run` is what is left of the load's first
/// run: its transaction and its output.
pub fn commit(session: &mut Session, mut run: Context, actions: &[Action]) -> Result<(u64, String)> {
    // The clauses were sorted, or left as they were, by the declarations of that time.
    let mut descriptors = HashMap::new();
    for functor in actions.iter().filter_map(Action::predicate) {
        descriptors.entry(functor).or_insert_with(|| run.descriptors(functor));
    }
    // An attempt may end before it gets the lock, as when it is another server's turn. The first run outlasts
    // that.
    let mut first_run = Some(run);
    let mut is_repeat = false;
    session.write(None, |session| {
        let is_first_attempt = !std::mem::replace(&mut is_repeat, true);
        let txn = if is_first_attempt && let Some(run) = &mut first_run {
            // The run's snapshot is still the newest, or it wrote nothing, so it is the result as it stands.
            if !run.txn.has_changes() || session.lock(&mut run.txn, None)? {
                let (txn, output) = into_result(first_run.take().expect("it was just used"));
                return Ok((crate::commit::commit(session, txn)?, output));
            }
            run.txn.hand_over()
        } else {
            let mut txn = session.db.begin();
            session.lock(&mut txn, None)?;
            txn.restart()
        };
        // A directive would do the same again if nothing that it looked up has changed. See the test
        // `the_result_is_as_if_the_load_had_begun_after_the_commit`.
        let can_carry_over =
            |run: &Context| actions.iter().any(Action::is_directive) && run.txn.lookups_hold_in(&txn);
        match first_run.take().filter(can_carry_over) {
            Some(run) => carry_over(session, txn, actions, run),
            None => run_again(session, txn, actions, &descriptors),
        }
    })
}

/// Frees all of a run but its transaction and what it printed.
fn into_result(mut run: Context) -> (Transaction, String) {
    let output = run.streams.take_output();
    (run.txn, output)
}

/// Commits what the directives did in the first run. `txn` has the lock, on the newest snapshot.
fn carry_over(
    session: &Session,
    txn: Transaction,
    actions: &[Action],
    first_run: Context,
) -> Result<(u64, String)> {
    let mut machine = loading_machine(session, txn)?;
    actions
        .iter()
        .filter(|action| !action.is_directive())
        .try_for_each(|action| retake(session, &mut machine, action))?;
    let (first_txn, output) = into_result(first_run);
    machine.context.txn.adopt(first_txn);
    Ok((crate::commit::commit(session, take_transaction(session, machine)?)?, output))
}

/// `txn` has the lock, on the newest snapshot.
fn run_again(
    session: &Session,
    txn: Transaction,
    actions: &[Action],
    descriptors: &Descriptors,
) -> Result<(u64, String)> {
    let mut machine = loading_machine(session, txn)?;
    // The directives share less than one timeout, so that a writer who waits for them has time left.
    let mut hurried = Session { timeout: session.timeout / 4 * 3, ..session.clone() };
    for action in actions {
        if !action.is_directive() {
            retake(session, &mut machine, action)?;
            continue;
        }
        let began = Instant::now();
        let outcome = retake(&hurried, &mut machine, action);
        hurried.timeout = hurried.timeout.checked_sub(began.elapsed()).ok_or_else(too_slow)?;
        outcome?;
    }
    if descriptors.iter().any(|(&functor, known)| machine.context.descriptors(functor) != *known) {
        return Err(overtaken("the descriptors of a predicate"));
    }
    let output = machine.context.streams.take_output();
    Ok((crate::commit::commit(session, take_transaction(session, machine)?)?, output))
}

fn loading_machine(session: &Session, txn: Transaction) -> Result<Box<Machine>> {
    let mut machine = session.machine(txn, session.untimed_limits(), Writes::Private)?;
    machine.context.settings.loading = Some(Box::default());
    Ok(machine)
}

fn retake(session: &Session, machine: &mut Machine, action: &Action) -> Result<()> {
    let (line, required) = match action {
        Action::Run(directive) => (Some(directive.origin.line.into()), directive.required),
        _ => (None, None),
    };
    let mut error = match action.take(session, machine) {
        Ok(outcome) if required.is_none_or(|required| required == outcome) => return Ok(()),
        Ok(_) => overtaken("this condition"),
        Err(Signal::Stop(stop)) if matches!(*stop, Stop::Halt) => return Ok(()),
        Err(signal) => session.diagnose(machine, signal),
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
