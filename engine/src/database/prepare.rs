//! From a request to a machine that has its suppositions and its goal.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use hashbrown::HashMap;
use hornbase_storage::Transaction;
use hornbase_terms::{Cell, Cells, atom, read::Variable};

use super::{
    request::{Item, Query, read_text},
    update,
};
use crate::{
    diagnostics,
    error::{Error, Result, quote},
    machine::{Limits, Machine, Writes},
    session::Session,
};

/// Takes a snapshot, once there is one as new as the query wants.
pub(super) fn begin(session: &Session, query: &Query, limits: &Limits) -> Result<Transaction> {
    while query.min_generation.is_some_and(|least| !session.db.wait_for(least, Duration::from_millis(10))) {
        session.cancel.check()?;
        if limits.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            let hint = format!("the database is still at generation {}", session.db.generation());
            return Err(diagnostics::timeout(session.timeout).with_hint(hint));
        }
    }
    Ok(session.db.begin())
}

/// A query that has been read, and not started.
pub(super) struct Prepared {
    pub machine: Box<Machine>,
    pub goal: Cell,
    pub template: Cell,
    names: Arc<[String]>,
}

/// A machine that is set to solve the query, and the names of its template's arguments.
pub(super) fn prepare(
    session: &Session,
    query: &Query,
    txn: Transaction,
    limits: Limits,
) -> Result<(Box<Machine>, Arc<[String]>)> {
    let Prepared { mut machine, goal, template, names } = read(session, query, txn, limits)?;
    machine.start(goal, template);
    let suppositions = suppositions(&mut machine, query);
    machine.cache_whole_query(suppositions);
    Ok((machine, names))
}

pub(super) fn read(session: &Session, query: &Query, txn: Transaction, limits: Limits) -> Result<Prepared> {
    let mut machine = session.machine(txn, limits, Writes::Private)?;
    if query.plan {
        machine.context.evaluators.plan = Some(Vec::new());
    } else if query.cache {
        session.use_cache(&mut machine);
    }
    update::hold_request(session, &mut machine, query.bytes())?;
    if !query.deny.is_empty() || !query.assume.is_empty() {
        update::each(session, &mut machine, "deny", &query.deny, update::deny)?;
        update::each(session, &mut machine, "assume", &query.assume, update::assume)?;
        machine.context.txn.suppose();
    }
    machine.context.consultation.may_ask = true;
    if query.commit {
        machine.context.writes = if query.read_only { Writes::Refuse } else { Writes::Commit };
    }
    if !query.input.is_empty() {
        machine.context.keep_bytes(query.input.len());
        machine.context.streams.set_input(query.input.as_str());
    }
    let m = &mut *machine;
    let mut read = read_text(session, m, &query.text)?;
    bind(session, m, query, &mut read.variables)?;
    read.variables.retain(|variable| !variable.name.starts_with('_'));
    let values: Vec<Cell> = read.variables.iter().map(|variable| variable.cell).collect();
    let template = m.core.heap.compound(atom::MINUS, &values);
    let goal = match m.core.heap.as_callable(read.root) {
        Some((atom::QUERY | atom::NECK, &[goal])) => goal,
        _ => read.root,
    };
    let names = read.variables.into_iter().map(|variable| variable.name.into_owned()).collect();
    Ok(Prepared { machine, goal, template, names })
}

/// A term that stands for what the query assumes and denies, or `[]`.
fn suppositions(m: &mut Machine, query: &Query) -> Cell {
    let lists = [&query.assume, &query.deny].map(|items| {
        let cell = |item: &Item| match item {
            Item::Text(text) => m.core.heap.string(text),
            Item::Unread(array) => {
                let text = m.core.heap.string(array.get());
                m.core.heap.compound(atom::MINUS, &[text])
            }
            Item::Term(term) => {
                let term = m.core.import(term);
                m.core.heap.compound(atom::PLUS, &[term])
            }
        };
        let cells: Vec<Cell> = items.iter().map(cell).collect();
        m.core.heap.list(cells)
    });
    if lists == [Cell::NIL; 2] { Cell::NIL } else { m.core.heap.list(lists) }
}

/// Gives each parameter its value, and takes it out of `variables`.
fn bind(
    session: &Session,
    machine: &mut Machine,
    query: &Query,
    variables: &mut Vec<Variable<'_>>,
) -> Result<()> {
    if query.params.is_empty() {
        return Ok(());
    }
    let mut is_bound = vec![false; variables.len()];
    let positions: HashMap<&str, usize> = variables.iter().map(|variable| &*variable.name).zip(0..).collect();
    query.params.import(session, machine, |machine, name, value| {
        // A misspelt name would leave its variable unbound, to match everything.
        let &position = positions.get(name).ok_or_else(|| {
            Error::bad_request(format!("`params` has {}, which is not a variable of the query", quote(name)))
        })?;
        machine.core.set_parameter(variables[position].cell, value);
        is_bound[position] = true;
        Ok(())
    })?;
    drop(positions);
    let mut is_bound = is_bound.into_iter();
    variables.retain(|_| is_bound.next() == Some(false));
    Ok(())
}
