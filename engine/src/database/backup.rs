//! A whole database as one stream, and back.

use std::io::{self, Read};

use hornbase_storage::{Clause, Restoration, Transaction, Vetting};
use hornbase_terms::{Functor, atom};
use serde::Serialize;

use crate::{
    catalog::stored::is_hidden,
    commit::{commit, take_transaction},
    compiler::body,
    diagnostics,
    error::{Code, Error, Result},
    library::SYSTEM,
    load::unpack,
    machine::{MAX_ARITY, Writes},
    memory::Claim,
    session::Session,
};

/// One snapshot of a database, which is written as it is read.
///
/// A failed read wraps an [`Error`], and so does every read after it.
pub struct Backup {
    chunks: hornbase_storage::Backup,
    current: Result<io::Cursor<Vec<u8>>>,
}

/// What a restore did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Restored {
    /// That of the commit.
    pub generation: u64,
    /// How many clauses the database has now.
    pub restored: u64,
}

impl Backup {
    pub(super) fn new(snapshot: Transaction) -> Result<Backup> {
        Ok(Backup { chunks: hornbase_storage::Backup::new(snapshot)?, current: Ok(io::Cursor::default()) })
    }

    /// That of the snapshot.
    pub fn generation(&self) -> u64 {
        self.chunks.generation()
    }

    /// For the server, which sends chunks as they are and never calls `read`.
    #[doc(hidden)]
    pub fn next_chunk(&mut self) -> Result<Option<Vec<u8>>> {
        Ok(self.chunks.next().transpose()?)
    }
}

impl Read for Backup {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length =
                self.current.as_mut().map_err(|error| io::Error::other(error.clone()))?.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let Some(chunk) = self.next_chunk().transpose() else { return Ok(0) };
            self.current = chunk.map(io::Cursor::new);
        }
    }
}

/// The stream is staged without the writer's lock, as a load is.
pub(super) fn restore(mut session: Session, input: impl Read + Send) -> Result<Restored> {
    session.catch_up()?;
    check_empty(&session, &session.db.begin())?;
    let (memory, claim) = (session.memory(), Claim::on(&session.common.pool));
    let mut input =
        Metered { input: unpack(Box::new(input))?, session: &session, claim, bytes: 0, refusal: None };
    let vetting = Vetting { memory, admits_predicate, admits_rule };
    let restoration =
        Restoration::read(io::BufReader::new(&mut input), &session.db.stage().within(memory), &vetting);
    session.cancel.check()?;
    let Metered { refusal, claim: _claim, .. } = input;
    refusal.map_or(Ok(()), Err)?;
    let restoration = restoration?;
    session.write(None, |session| install(session, &restoration))
}

fn install(session: &Session, restoration: &Restoration) -> Result<Restored> {
    let mut txn = session.db.begin();
    if !session.lock(&mut txn, None)? {
        txn = txn.restart();
    }
    check_empty(session, &txn)?;
    let mut machine = session.machine(txn, session.untimed_limits(), Writes::Private)?;
    restoration.install(&mut machine.context.txn)?;
    let restored = count_clauses(&mut machine.context.txn);
    Ok(Restored { generation: commit(session, take_transaction(session, machine)?)?, restored })
}

fn check_empty(session: &Session, txn: &Transaction) -> Result<()> {
    if txn.predicates().is_empty() {
        return Ok(());
    }
    let message = format!("the database {} is not empty", session.db.name());
    Err(Error::new(Code::Conflict, message).with_hint("restore into a new database, or drop this one first"))
}

fn count_clauses(txn: &mut Transaction) -> u64 {
    let shown = txn.predicates().into_iter().filter(|&functor| !is_hidden(functor));
    shown.filter_map(|functor| txn.relation(functor).map(|relation| txn.summary(relation).clauses)).sum()
}

fn admits_predicate(functor: Functor) -> bool {
    functor.arity() <= MAX_ARITY && !SYSTEM.is_reserved(functor) && functor != Functor::new(atom::NECK, 2)
}

/// Whether `assert` could have stored this body.
fn admits_rule(rule: &Clause) -> bool {
    rule.body().is_some_and(|body| matches!(body::check(rule.term().cells(), body), Ok(None)))
}

/// The input of a restore, which ends when that is cancelled or other requests have left it no memory.
struct Metered<'a, R> {
    input: R,
    session: &'a Session,
    claim: Claim,
    bytes: usize,
    refusal: Option<Error>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.session.cancel.check().map_err(io::Error::other)?;
        // A segment's writer holds a few times its rows, up to about a quarter of the memory that it is given.
        if !self.claim.cover(self.bytes.saturating_mul(4).min(self.session.memory() / 4)) {
            return Err(io::Error::other(self.refusal.insert(diagnostics::overloaded()).clone()));
        }
        self.input.read(buffer).inspect(|length| self.bytes += length)
    }
}
