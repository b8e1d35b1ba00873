//! Running statements within a time limit, and knowing whether PostgreSQL is away.
//!
//! After a statement fails twice or times out, PostgreSQL counts as away. Calls are then refused at once,
//! until a [`probe`](Pool::probe) gets through.
//!
//! A primary that has restarted shows commits that its synchronous standby may not have yet, and that a
//! failover would lose. So each new connection first makes a write of its own, which returns only once all
//! before it are replicated.

use std::{
    sync::{Arc, atomic::Ordering::SeqCst},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::{sync::Semaphore, time::timeout};
use tokio_postgres::{Row, error::SqlState};

use super::{
    address::Address,
    connection::{Connection, Failure, PATIENCE, Parameters},
    failure::Effect,
    pooler, schema,
};
use crate::error::{Error, Result};

const BARRIER: &str = "UPDATE hornbase_store SET barriers = barriers + 1 RETURNING id";
/// What a commit needs and the role lacks, or NULL.
const LACKING: &str = "
    SELECT string_agg(privilege || ' on ' || name, ', ')
    FROM (VALUES ('UPDATE', 'hornbase_databases'), ('UPDATE', 'hornbase_files'), ('INSERT', 'hornbase_commits'),
        ('INSERT', 'hornbase_receipts'), ('UPDATE', 'hornbase_receipts')) AS needed (privilege, name)
    WHERE NOT has_any_column_privilege(name, privilege)";
/// PostgreSQL has undone the statement, and asks for it again.
const CLASHES: [SqlState; 2] = [SqlState::T_R_SERIALIZATION_FAILURE, SqlState::T_R_DEADLOCK_DETECTED];

pub struct Pool {
    address: Arc<Address>,
    permits: Semaphore,
    state: Mutex<PoolState>,
}

#[derive(Default)]
struct PoolState {
    idle: Vec<Connection>,
    /// How often all connections have been given up.
    outages: u64,
    away: Option<Error>,
    /// It stops commits, but not the reading of those of other servers.
    lack_of_privileges: Option<Error>,
}

impl Pool {
    pub fn new(address: Arc<Address>) -> Pool {
        Pool { permits: Semaphore::new(address.connections), address, state: Mutex::default() }
    }

    pub async fn migrate(&self) -> Result<()> {
        let migrated = async { schema::migrate(&Connection::open(&self.address, None).await?.client).await };
        migrated.await.map_err(|failure| unreachable(&failure))
    }

    pub fn failure(&self) -> Option<Error> {
        match self.is_closed() {
            true => Some(Error::Unavailable("it is closed".into())),
            false => self.state.lock().away.clone(),
        }
    }

    pub fn lack_of_privileges(&self) -> Option<Error> {
        self.state.lock().lack_of_privileges.clone()
    }

    pub fn check(&self) -> Result<()> {
        self.failure().map_or(Ok(()), Err)
    }

    pub fn outages(&self) -> u64 {
        self.state.lock().outages
    }

    pub fn is_closed(&self) -> bool {
        self.permits.is_closed()
    }

    pub fn close(&self) {
        self.permits.close();
        self.state.lock().idle.clear();
    }

    /// Runs a statement that may be run twice.
    pub async fn run(&self, sql: &'static str, parameters: Parameters<'_>) -> Result<Vec<Row>> {
        self.check()?;
        self.insist(sql, parameters).await
    }

    /// Finds out whether PostgreSQL is there, with tables of our version that this role may commit to.
    pub async fn probe(&self) -> Result<()> {
        let rows = self.insist(schema::VERSION, &[]).await?;
        schema::check(rows[0].get(0)).map_err(|failure| self.give_up(&failure))?;
        self.note_privileges(self.insist(LACKING, &[]).await?[0].get(0));
        if self.state.lock().away.take().is_some() {
            tracing::info!("PostgreSQL is back");
        }
        Ok(())
    }

    fn note_privileges(&self, lacking: Option<&str>) {
        let cause = lacking.map(|lacking| format!("permission denied: the role needs {lacking}"));
        let mut state = self.state.lock();
        if cause.is_some() && state.lack_of_privileges.is_none() {
            tracing::error!(cause, "PostgreSQL refuses commits");
        }
        state.lack_of_privileges = cause.map(|cause| unreachable(&Failure::unsent(cause)));
    }

    async fn insist(&self, sql: &'static str, parameters: Parameters<'_>) -> Result<Vec<Row>> {
        let began = Instant::now();
        let outcome = match self.attempt(sql, parameters, PATIENCE).await {
            // The connection may only have been old.
            Err(_) if began.elapsed() < PATIENCE / 2 => self.attempt(sql, parameters, PATIENCE).await,
            outcome => outcome,
        };
        outcome.map_err(|failure| self.give_up(&failure))
    }

    /// Takes note that PostgreSQL is away, unless it is only full.
    pub fn give_up(&self, failure: &Failure) -> Error {
        if failure.is(&[SqlState::DISK_FULL]) {
            return Error::DiskFull;
        }
        let error = unreachable(failure);
        if self.state.lock().away.replace(error.clone()).is_none() && !self.is_closed() {
            tracing::error!(failure.cause, "PostgreSQL is away");
        }
        error
    }

    /// Runs a statement so that it takes effect at most once.
    pub async fn attempt(
        &self,
        sql: &'static str,
        parameters: Parameters<'_>,
        limit: Duration,
    ) -> Result<Vec<Row>, Failure> {
        let mut was_sent = false;
        let outages = self.outages();
        let attempt = async {
            let _permit = self.permits.acquire().await.map_err(|_| Failure::unsent("the store is closed"))?;
            let outages = self.outages();
            // What fails on the way to a connection has not sent the statement.
            let connection = self.connection().await;
            let mut connection =
                connection.map_err(|failure| Failure { effect: Effect::Unsent, ..failure })?;
            let rows = loop {
                match connection.run(sql, parameters, &mut was_sent).await {
                    Err(failure) if failure.is(&CLASHES) => was_sent = false,
                    rows => break rows?,
                }
            };
            let mut state = self.state.lock();
            // A connection from before an outage may lead to a server that is no longer the primary.
            if state.outages == outages && !self.is_closed() {
                state.idle.push(connection);
            }
            Ok(rows)
        };
        let outcome = timeout(limit, attempt).await;
        // A statement that timed out may still run, so its effect is unknown unless it never left.
        let effect = if was_sent { Effect::Unknown } else { Effect::Unsent };
        outcome.unwrap_or_else(|_| Err(Failure { effect, ..Failure::silence() })).inspect_err(|failure| {
            // A pooler's mode can be changed while the server runs.
            if failure.is(&pooler::SYMPTOMS) {
                self.address.servers.iter().for_each(|server| server.keeps_sessions.store(false, SeqCst));
            }
            self.drop_connections(outages);
        })
    }

    /// The others lead to the same server, which may no longer be the primary.
    fn drop_connections(&self, outages: u64) {
        let mut state = self.state.lock();
        if state.outages == outages {
            state.outages += 1;
            state.idle.clear();
        }
    }

    async fn connection(&self) -> Result<Connection, Failure> {
        let (idle, outages) = {
            let mut state = self.state.lock();
            (state.idle.pop(), state.outages)
        };
        match idle {
            Some(connection) if !connection.client.is_closed() => return Ok(connection),
            Some(_) => self.drop_connections(outages),
            None => {}
        }
        let mut connection = Connection::open(&self.address, None).await?;
        schema::check(connection.run(schema::VERSION, &[], &mut false).await?[0].get(0))?;
        // See `a_commit_that_the_standby_lacks_is_neither_acknowledged_nor_shown`.
        match connection.run(BARRIER, &[], &mut false).await?.len() {
            0 => Err(Failure::unsent("the table hornbase_store is empty")),
            _ => Ok(connection),
        }
    }
}

fn unreachable(failure: &Failure) -> Error {
    Error::Unreachable(format!("cannot use PostgreSQL: {}", failure.cause))
}
