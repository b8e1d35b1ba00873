//! Commits a transaction, unless a constraint would have an answer afterwards.

mod constraints;
mod estimate;

use std::time::Instant;

use crate::{catalog::stored::DECLARED, error::Result, machine::Machine, session::Session, text_size};

/// Returns the new generation.
pub fn commit(session: &Session, machine: Box<Machine>) -> Result<u64> {
    commit_by(session, machine, None)
}

/// The same for a request whose constraints must be done by `cutoff`, even if their timeout would last.
pub fn commit_by(session: &Session, mut machine: Box<Machine>, cutoff: Option<Instant>) -> Result<u64> {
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
    let before = machine.txn.rewound();
    // The constraints get the memory that the query had.
    let txn = { machine }.txn;
    let generation =
        txn.commit_if(|after, changed| constraints::check(session, [before, after], changed, cutoff))?;
    session.cache.confirm_checks(generation);
    Ok(generation)
}
