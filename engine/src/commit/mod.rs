//! Commits a transaction, unless a constraint would have an answer afterwards.

mod constraints;
mod estimate;

use std::time::Instant;

use hornbase_storage::{Clause, Transaction, Unsynced};
use hornbase_terms::tagged;

use crate::{
    catalog::{Settings, stored::DECLARED},
    error::Result,
    machine::{Machine, Stop},
    session::Session,
    text_size,
};

/// Text is in memory three more times while its record is written: as rows, encoded, and as a page.
const TEXT_COPIES: usize = 3;
/// A clause's variables are numbered through a hash table while it is written, which matters only in a long
/// one.
const VARIABLE_BYTES: usize = 48;
const LONG_CLAUSE_CELLS: usize = 1 << 12;

/// Who waits until a commit is durable.
#[derive(Clone, Copy)]
pub enum Durability {
    /// The commit does, so its result is ready.
    Synced,
    /// The caller does, or passes the result to a thread that syncs for many (group commit).
    Deferred,
}

impl Durability {
    fn reach(self, commit: Unsynced<u64>) -> Result<Unsynced<u64>> {
        match self {
            Durability::Synced => Ok(Unsynced::ready(commit.sync()?)),
            Durability::Deferred => Ok(commit),
        }
    }
}

/// Returns the new generation, once it is durable.
pub fn commit(session: &Session, txn: Transaction) -> Result<u64> {
    Ok(commit_by(session, txn, None, Durability::Synced)?.sync()?)
}

/// Commits for a request whose constraints must be done by `cutoff`, even if their timeout would last.
pub fn commit_by(
    session: &Session,
    mut txn: Transaction,
    cutoff: Option<Instant>,
    durability: Durability,
) -> Result<Unsynced<u64>> {
    session.cancel.check()?;
    // A commit that changes no declaration and finds no constraint cannot leave one behind.
    let has_declared = txn.relation(*DECLARED).is_some_and(|declared| txn.changes(declared) > 0);
    if !has_declared && Settings::of(&mut txn)?.constraints.is_empty() {
        return durability.reach(txn.commit_unsynced()?);
    }
    let before = txn.rewound();
    let commit =
        txn.commit_if(|after, changed| constraints::check(session, before, after, changed, cutoff))?;
    Ok(durability.reach(commit)?.map(|generation| {
        session.attached.dependencies.confirm_checks(generation);
        generation
    }))
}

/// The transaction of a machine that has done its work. The machine is freed, so that the commit's record and
/// its constraints get the memory that it had.
pub fn take_transaction(session: &Session, mut machine: Box<Machine>) -> Result<Transaction> {
    check_record_size(session, &mut machine)?;
    Ok(machine.context.txn)
}

/// Refuses changes whose record would not fit the request's memory. The estimates for clauses cover the rest
/// of it.
pub fn check_record_size(session: &Session, machine: &mut Machine) -> Result<()> {
    session.cancel.check()?;
    let (mut atoms, mut strings, mut variables) = (0, 0, 0);
    for term in machine.context.txn.asserted().map(Clause::term) {
        atoms += text_size::spelled_out(term.atoms());
        strings += text_size::in_long_boxes(term.cells());
        if term.cells().len() > LONG_CLAUSE_CELLS {
            variables = variables.max(tagged(term.cells()).filter(|cell| cell.is_var()).count());
        }
    }
    let scratch = TEXT_COPIES * (atoms + strings) + VARIABLE_BYTES * variables;
    let peak = machine.context.txn.bytes() + machine.core.atoms.bytes().min(atoms) + scratch;
    let room = if peak > machine.context.limits().peak_memory() {
        Err(Stop::Memory.into())
    } else {
        machine.make_room(atoms)
    };
    room.map_err(|signal| {
        session.diagnose(machine, signal).with_hint(if atoms > strings {
            "an atom is stored in full wherever it occurs: store a long one once, under a key"
        } else {
            "the changes are too large for one commit: make them in several, or load them"
        })
    })
}
