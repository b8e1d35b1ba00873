//! One connection to the primary.

use std::{
    error::Error as _,
    future::poll_fn,
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::{StreamExt, TryStreamExt, stream::FuturesUnordered};
use hashbrown::HashMap;
use tokio::{task::AbortHandle, time::timeout};
use tokio_postgres::{
    AsyncMessage, Client, Config, Row, Statement,
    config::SslMode,
    error::{Severity, SqlState},
    types::ToSql,
};

pub use super::failure::Failure;
use super::{
    address::{Address, Server},
    failure::{Effect, is_rollback},
    pooler,
    private::Private,
};

/// The longest that PostgreSQL may take over a connection or a statement.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Commits wait for the disk and for synchronous standbys, whatever the defaults are or become. Statements
/// that queue behind one that hangs end by themselves, and do not use up PostgreSQL's connections. Warnings
/// must reach the client, as only a warning tells that a commit has not reached its standby.
const SETTINGS: &str = "
    SELECT set_config('synchronous_commit', CASE WHEN current_setting('synchronous_commit') IN ('off', 'local')
        THEN 'on' ELSE current_setting('synchronous_commit') END, false);
    SET default_transaction_isolation = 'read committed';
    SET client_min_messages = warning;
    SET lock_timeout = '4s'";

pub type Parameters<'a> = &'a [&'a (dyn ToSql + Sync)];
pub type HintListener = Arc<dyn Fn(&str) + Send + Sync>;

pub struct Connection {
    pub client: Client,
    statements: HashMap<&'static str, Statement>,
    /// PostgreSQL reports a commit whose wait for the standby was cancelled as done, with a warning.
    was_warned: Arc<AtomicBool>,
    driver: AbortHandle,
}

impl AsRef<Client> for Connection {
    fn as_ref(&self) -> &Client {
        &self.client
    }
}

impl Connection {
    /// Asks all hosts at once, and takes the first that accepts writes. `listener` is given notifications.
    pub async fn open(address: &Address, listener: Option<HintListener>) -> Result<Connection, Failure> {
        let attempt = |server| {
            let opening = Connection::ready(server, address, listener.clone());
            async move { (server, opening.await) }
        };
        let (mut attempts, mut causes) =
            (FuturesUnordered::from_iter(address.servers.iter().map(attempt)), vec![]);
        while let Some((server, outcome)) = attempts.next().await {
            match outcome {
                Ok(connection) => return Ok(connection),
                Err(failure) => causes.push(format!("{}: {}", server.describe(), failure.cause)),
            }
        }
        Err(Failure::unsent(causes.join("; ")))
    }

    async fn ready(
        server: &Server,
        address: &Address,
        listener: Option<HintListener>,
    ) -> Result<Connection, Failure> {
        let connection = in_time(Connection::to(server, address, listener)).await?;
        // Before the settings, which a pooler would pass on to its other clients.
        if !server.keeps_sessions.load(SeqCst) {
            in_time(pooler::check(&connection.client, Connection::to(server, address, None))).await?;
            server.keeps_sessions.store(true, SeqCst);
        }
        in_time(async { Ok(connection.client.batch_execute(SETTINGS).await?) }).await?;
        Ok(connection)
    }

    async fn to(
        server: &Server,
        address: &Address,
        listener: Option<HintListener>,
    ) -> Result<Connection, Failure> {
        let config = &server.config;
        let error = match Connection::with(config, address, listener.clone()).await {
            Err(error) if config.get_ssl_mode() == SslMode::Prefer && may_do_without_tls(&error, address) => {
                error
            }
            outcome => return Ok(outcome?),
        };
        let plain = Connection::with(config.clone().ssl_mode(SslMode::Disable), address, listener).await;
        plain.map_err(|plain| {
            let (mut first, second) = (Failure::from(error), Failure::from(plain));
            if first.cause != second.cause {
                first.cause = format!("{}; and without TLS: {}", first.cause, second.cause);
            }
            Failure { code: second.code, ..first }
        })
    }

    async fn with(
        config: &Config,
        address: &Address,
        listener: Option<HintListener>,
    ) -> Result<Connection, tokio_postgres::Error> {
        let (client, mut socket) = config.connect(address.tls.connector.clone()).await?;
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
        Ok(Connection { client, statements: HashMap::new(), was_warned, driver })
    }

    /// Sets `is_sent` from the moment that the statement may take effect, for a caller who stops waiting.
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
        let parameters = Vec::from_iter(parameters.iter().map(|&value| Private(value)));
        let rows = async { self.client.query_raw(&statement, parameters).await?.try_collect().await }.await;
        if self.was_warned.load(SeqCst) {
            return Err(Failure {
                effect: Effect::Unknown,
                ..Failure::unsent("its wait for a standby was cancelled")
            });
        }
        rows.map_err(|error: tokio_postgres::Error| {
            let effect =
                if error.as_db_error().is_some_and(is_rollback) { Effect::Refused } else { Effect::Unknown };
            Failure { effect, ..error.into() }
        })
    }
}

/// Whether libpq would try again without TLS: `pg_hba.conf` has refused the connection, or the handshake failed.
/// A certificate that fails its check is no reason to go on with no check at all.
fn may_do_without_tls(error: &tokio_postgres::Error, address: &Address) -> bool {
    let inner = error.source().and_then(|source| source.downcast_ref::<io::Error>()?.get_ref());
    let is_handshake = inner.is_some_and(|inner| inner.is::<rustls::Error>());
    error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
        || (is_handshake && !address.tls.checks_issuer)
}

async fn in_time<T>(step: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    timeout(PATIENCE, step).await.unwrap_or_else(|_| Err(Failure::silence()))
}

/// The socket of a connection that hangs would otherwise wait for its reply for good.
impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
