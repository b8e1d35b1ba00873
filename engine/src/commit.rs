//! Commits a transaction, unless a constraint would have an answer afterwards.
//!
//! Constraints run under the writer's lock, on the database as the commit would leave it: without what
//! the query only assumed, or what `set_mode/2` made. Each leaves its reads behind, and is not run again
//! until a commit touches them. They are kept apart from the cache's entries, so its size does not matter.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_storage::{Changed, Transaction};
use hornbase_terms::{Term, write::VariableNames};

use crate::{
    cache::{Changes, Read, Tracker},
    catalog::{Settings, stored::DECLARED},
    error::{Code, Error, Result, quote},
    feed,
    machine::{Limits, Machine, Writes},
    proof::goal_text,
    session::Session,
    text_size,
};

/// Returns the new generation.
pub fn commit(session: &Session, mut machine: Box<Machine>) -> Result<u64> {
    session.cancel.check()?;
    let text = text_size::spelled_out(machine.txn.asserted().flat_map(|clause| clause.term().atoms()));
    machine.make_room(text).map_err(|signal| {
        session
            .explain(&mut machine, signal)
            .with_hint("an atom is stored in full wherever it occurs: store a long one once, under a key")
    })?;
    let has_declared =
        machine.txn.relation(*DECLARED).is_some_and(|declared| machine.txn.changes(declared) > 0);
    if machine.settings.constraints.is_empty() && !has_declared {
        return Ok(machine.txn.commit()?);
    }
    let before = machine.txn.stamp();
    machine.txn.commit_if(|after, changes| check(session, before, after, changes))
}

/// `before` is the stamp of the snapshot that `after` is built on. A generation would not do: the commit that
/// the reads were noted for may have failed, and another have taken its number.
fn check(session: &Session, before: u64, mut after: Transaction, changed: &[Changed]) -> Result<()> {
    let constraints = Settings::of(&mut after)?.constraints;
    if constraints.is_empty() {
        return Ok(());
    }
    let changes = Changes::new(changed.iter().flat_map(feed::changes));
    let (verified_at, known) = session.cache.constraints.lock().clone();
    let (limits, mut verified) = (session.limits(), HashMap::new());
    for (name, goal) in constraints.iter() {
        let untouched = known.get(goal).filter(|reads| verified_at == before && !changes.touch(reads));
        let reads = match untouched {
            Some(reads) => reads.clone(),
            None => verify(session, &mut *machine_on(session, &after, changed, limits.clone())?, name, goal)?,
        };
        verified.insert(goal.clone(), reads);
    }
    *session.cache.constraints.lock() = (after.stamp(), Arc::new(verified));
    Ok(())
}

/// To the cache, it is a transaction on the generation before, that has made the commit's changes.
fn machine_on(
    session: &Session,
    after: &Transaction,
    changed: &[Changed],
    limits: Limits,
) -> Result<Box<Machine>> {
    let mut machine = session.machine(after.rewound(), limits, Writes::Private)?;
    if session.common.options.goal_cache > 0 && !after.is_tentative() {
        let mut tracker = Tracker::new(Some(session.cache.clone()), after.generation() - 1);
        changed.iter().flat_map(feed::changes).for_each(|change| tracker.change(change.subject(), || change));
        machine.caching.tracker = tracker;
    }
    Ok(machine)
}

/// What a constraint reads, if it has no answer.
fn verify(session: &Session, m: &mut Machine, name: &str, goal: &Term) -> Result<Arc<[Read]>> {
    let goal = m.import(goal);
    m.start(goal, goal);
    m.note_all_reads();
    let name = quote(name);
    match m.next() {
        Ok(None) => Ok(m.caching.tracker.all_reads().into()),
        Ok(Some(answer)) => {
            let answer = goal_text(m, &m.heap, answer, &mut VariableNames::new());
            let mut error =
                Error::new(Code::ConstraintViolation, format!("the constraint {name} forbids {answer}"));
            error.term = Some(answer);
            Err(error)
        }
        Err(stop) => {
            let mut error = session.explain(m, stop);
            error.message = format!("in the constraint {name}: {}", error.message);
            Err(error)
        }
    }
}
