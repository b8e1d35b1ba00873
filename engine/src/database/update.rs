//! Changing a database by lists of clauses.

use std::time::Instant;

use hornbase_storage::{Position, Unsynced};
use hornbase_terms::{Cell, Cells, atom};
use serde::Serialize;

use super::request::{Item, build_each, bytes_of};
use crate::{
    cancel::Cancel,
    commit::{Durability, commit_by, take_transaction},
    error::{Code, Error, Result},
    machine::{Machine, Signal, Writes},
    session::Session,
};

/// Changes that are made together or not at all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Update {
    /// Done first. Each removes every clause that `retract/1` would match.
    pub retract: Vec<Item>,
    /// Each is added after the other clauses of its predicate.
    pub assert: Vec<Item>,
    /// Refuses the update unless the database is at this generation.
    pub if_generation: Option<u64>,
    /// Stops it from another thread.
    pub cancel: Cancel,
}

/// What an [`Update`] did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Updated {
    /// That of the snapshot, or of the commit if anything was changed.
    pub generation: u64,
    /// How many clauses went.
    pub retracted: u64,
    /// How many were added.
    pub asserted: u64,
}

pub(super) fn run(
    mut session: Session,
    update: &Update,
    durability: Durability,
) -> Result<Unsynced<Updated>> {
    let cutoff = session.cutoff(Instant::now());
    session.write(cutoff, |session| apply(session, update, cutoff, durability))
}

fn apply(
    session: &Session,
    update: &Update,
    cutoff: Option<Instant>,
    durability: Durability,
) -> Result<Unsynced<Updated>> {
    let limits = session.limits_until(cutoff);
    let (mut txn, began) = (session.db.begin(), Instant::now());
    if !session.lock(&mut txn, limits.deadline)? {
        txn = txn.restart();
    }
    if let Some(expected) = update.if_generation.filter(|&expected| expected != txn.generation()) {
        let message = format!("the database is at generation {}, not {expected}", txn.generation());
        return Err(Error::new(Code::Conflict, message));
    }
    let mut machine = session.machine(txn, limits, Writes::Commit)?;
    machine.context.note_lock_wait(began.elapsed());
    hold_request(session, &mut machine, bytes_of(&update.retract) + bytes_of(&update.assert))?;
    let retracted = each(session, &mut machine, "retract", &update.retract, retract)?;
    let asserted = each(session, &mut machine, "assert", &update.assert, assert)?;
    let commit = commit_by(session, take_transaction(session, machine)?, cutoff, durability)?;
    Ok(commit.map(|generation| Updated { generation, retracted, asserted }))
}

/// Counts a request against its own memory: once as it was sent, and once as it was read.
pub(super) fn hold_request(session: &Session, machine: &mut Machine, bytes: usize) -> Result<()> {
    machine.make_room(2 * bytes).map_err(|signal| session.diagnose(machine, signal))?;
    machine.context.keep_bytes(2 * bytes);
    Ok(())
}

type Changed = Result<u64, Signal>;

/// Makes a change for each item, and adds up how many clauses they touch.
pub(super) fn each(
    session: &Session,
    machine: &mut Machine,
    list: &str,
    items: &[Item],
    change: fn(&mut Machine, Cell) -> Changed,
) -> Result<u64> {
    let mut total = 0;
    build_each(session, machine, (list, items), |machine, clause| {
        if let Some((atom::NECK | atom::QUERY, [_])) = machine.core.heap.as_callable(clause) {
            return Err(
                Error::bad_request("a directive is not a clause").with_hint("run it as a query, or load it")
            );
        }
        let changed = machine.tick(1).and_then(|()| change(machine, clause));
        total += changed.map_err(|signal| session.diagnose(machine, signal))?;
        Ok(())
    })?;
    Ok(total)
}

fn assert(machine: &mut Machine, clause: Cell) -> Changed {
    if machine.is_matching_rule(clause) {
        let goal = machine.library_goal("assertz", &[clause]);
        machine.start(goal, Cell::NIL);
        return Ok(machine.next()?.is_some().into());
    }
    let clause = translated(machine, clause)?;
    machine.add_clause(clause, Position::Last).map(|_| 1)
}

pub(super) fn assume(machine: &mut Machine, clause: Cell) -> Changed {
    let clause = translated(machine, clause)?;
    machine.assume(clause).map(|()| 1)
}

/// A grammar rule is translated, as it is in a file.
fn translated(machine: &mut Machine, mut clause: Cell) -> Result<Cell, Signal> {
    if machine.core.heap.args_of::<2>(clause, atom::GRAMMAR).is_some() {
        let translated = machine.core.heap.var();
        let goal = machine.library_goal("dcg_translate_rule", &[clause, translated]);
        machine.start(goal, translated);
        clause = machine.next()?.ok_or_else(|| machine.type_error("grammar_rule", atom::GRAMMAR.into()))?;
    }
    Ok(clause)
}

fn retract(machine: &mut Machine, clause: Cell) -> Changed {
    let goal = machine.library_goal("retract", &[clause]);
    machine.start(goal, Cell::NIL);
    let mut count = 0;
    while machine.next()?.is_some() {
        count += 1;
    }
    Ok(count)
}

/// To deny a predicate that does not exist is to say that it fails.
pub(super) fn deny(machine: &mut Machine, pattern: Cell) -> Changed {
    let functor = machine.predicate_of(machine.core.head_and_body(pattern)[0])?;
    if machine.program.system.visible(functor).is_none() {
        machine.define(functor)?;
    }
    machine.deny(pattern)?;
    retract(machine, pattern)
}
