//! One connection to the primary, and the ways in which a statement on it fails.

use std::{
    error::Error as _,
    future::poll_fn,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use hashbrown::HashMap;
use tokio::task::AbortHandle;
use tokio_postgres::{
    AsyncMessage, Client, Config, Row, Statement,
    error::{Severity, SqlState},
    types::ToSql,
};

use super::address::{Address, describe};

/// The longest that PostgreSQL may take over a connection or a statement.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Commits wait for the disk and for synchronous standbys, whatever the defaults are or become. Statements
/// that queue behind one that hangs end by themselves, and do not use up PostgreSQL's connections.
const SETTINGS: &str = "
    SELECT set_config('synchronous_commit', CASE WHEN current_setting('synchronous_commit') IN ('off', 'local')
        THEN 'on' ELSE current_setting('synchronous_commit') END, false);
    SET default_transaction_isolation = 'read committed';
    SET lock_timeout = '4s'";

pub type Parameters<'a> = &'a [&'a (dyn ToSql + Sync)];
pub type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// Why a statement gave no rows.
#[derive(Debug)]
pub struct Failure {
    pub cause: String,
    /// None if PostgreSQL did not answer.
    pub code: Option<SqlState>,
    /// False if it is sure not to have been carried out.
    pub was_sent: bool,
}

impl Failure {
    pub fn unsent(cause: impl Into<String>) -> Failure {
        Failure { cause: cause.into(), code: None, was_sent: false }
    }

    pub fn silence() -> Failure {
        Failure::unsent("it does not answer")
    }

    pub fn is(&self, codes: &[SqlState]) -> bool {
        self.code.as_ref().is_some_and(|code| codes.contains(code))
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Failure {
        let cause = match (error.as_db_error(), error.source()) {
            // The detail is left out, as it can quote whole rows.
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, Some(source)) => format!("{error}: {source}"),
            (None, None) => error.to_string(),
        };
        Failure { cause, code: error.code().cloned(), was_sent: false }
    }
}

pub struct Connection {
    pub client: Client,
    statements: HashMap<&'static str, Statement>,
    /// PostgreSQL reports a commit whose wait for the standby was cancelled as done, with a warning.
    was_warned: Arc<AtomicBool>,
    driver: AbortHandle,
}

impl Connection {
    /// Asks all hosts at once, and takes the first that accepts writes. `listener` is given notifications.
    pub async fn open(address: &Address, listener: Option<Listener>) -> Result<Connection, Failure> {
        let attempt = |host| {
            let opening = tokio::time::timeout(PATIENCE, Connection::to(host, address, listener.clone()));
            async move { (host, opening.await.unwrap_or_else(|_| Err(Failure::silence()))) }
        };
        let (mut attempts, mut causes) =
            (FuturesUnordered::from_iter(address.hosts.iter().map(attempt)), vec![]);
        while let Some((host, outcome)) = attempts.next().await {
            match outcome {
                Ok(connection) => return Ok(connection),
                Err(failure) => causes.push(format!("{}: {}", describe(host), failure.cause)),
            }
        }
        Err(Failure::unsent(causes.join("; ")))
    }

    async fn to(host: &Config, address: &Address, listener: Option<Listener>) -> Result<Connection, Failure> {
        let (client, mut socket) = host.connect(address.tls.clone()).await?;
        let was_warned = Arc::<AtomicBool>::default();
        let warned = was_warned.clone();
        let driver = tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| socket.poll_message(context)).await {
                match (message, &listener) {
                    (AsyncMessage::Notification(heard), Some(listener)) => listener(heard.payload()),
                    (AsyncMessage::Notice(notice), _)
                        if notice.parsed_severity() == Some(Severity::Warning) =>
                    {
                        tracing::warn!(warning = notice.message(), "PostgreSQL warns");
                        // The message may be translated; the name of the function is not.
                        warned.fetch_or(notice.routine() == Some("SyncRepWaitForLSN"), SeqCst);
                    }
                    _ => {}
                }
            }
        });
        let driver = driver.abort_handle();
        let connection = Connection { client, statements: HashMap::new(), was_warned, driver };
        connection.client.batch_execute(SETTINGS).await?;
        Ok(connection)
    }

    /// Sets `is_sent` from the moment that the statement may take effect.
    pub async fn run(
        &mut self,
        sql: &'static str,
        parameters: Parameters<'_>,
        is_sent: &mut bool,
    ) -> Result<Vec<Row>, Failure> {
        let statement = match self.statements.get(sql) {
            Some(statement) => statement.clone(),
            None => {
                let statement = self.client.prepare(sql).await?;
                self.statements.entry(sql).or_insert(statement).clone()
            }
        };
        *is_sent = true;
        let rows = self.client.query(&statement, parameters).await?;
        match self.was_warned.load(SeqCst) {
            true => Err(Failure::unsent("its wait for a standby was cancelled")),
            false => Ok(rows),
        }
    }
}

/// The socket of a connection that hangs would otherwise wait for its reply for good.
impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
