//! Finding out whether a pooler passes sessions from one connection to another.
//!
//! In transaction or statement mode it does. A connection's settings would then not hold for its commits, and it
//! would run the prepared statements of other servers, which have the same names.
//!
//! With sessions of their own, two open connections have two backend processes, and each keeps its own. A pooler
//! that reuses the last free process gives both the same one. One that goes round gives one connection several.

use std::time::Duration;

use tokio::time::timeout;
use tokio_postgres::{Client, SimpleQueryMessage, error::SqlState};

use super::failure::Failure;

/// What a connection meets when its session is not its own.
pub const SYMPTOMS: [SqlState; 2] = [SqlState::DUPLICATE_PSTATEMENT, SqlState::INVALID_SQL_STATEMENT_NAME];

/// A pooler in session mode that has no process to spare keeps a connection waiting.
const WAIT_FOR_SECOND: Duration = Duration::from_secs(2);
const ROUNDS: usize = 3;

/// `second` opens another connection to the same host. Neither session is changed.
pub async fn check(
    first: &Client,
    second: impl Future<Output = Result<impl AsRef<Client>, Failure>>,
) -> Result<(), Failure> {
    let second = match timeout(WAIT_FOR_SECOND, second).await {
        // Then connections hold their places, as they do only with sessions of their own.
        Err(_) => None,
        Ok(Err(failure)) if failure.is(&[SqlState::TOO_MANY_CONNECTIONS]) => None,
        Ok(second) => Some(second?),
    };
    let own = backend(first).await?;
    for _ in 0..ROUNDS {
        let has_moved = backend(first).await? != own;
        let is_shared = match &second {
            Some(second) => backend(second.as_ref()).await? == own,
            None => false,
        };
        if has_moved || is_shared {
            return Err(Failure::unsent(
                "it is a pooler in transaction mode, and Hornbase needs sessions of its own; set \
                 `pool_mode = session` for this database, or use PostgreSQL's direct address",
            ));
        }
    }
    Ok(())
}

/// By the simple protocol, which prepares nothing.
async fn backend(client: &Client) -> Result<String, Failure> {
    let messages = client.simple_query("SELECT pg_backend_pid()").await?;
    let process = messages.iter().find_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.get(0),
        _ => None,
    });
    process.map(str::to_owned).ok_or_else(Failure::silence)
}
