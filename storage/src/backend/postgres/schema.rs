//! Making and upgrading the tables.
//!
//! A migration runs in one transaction, which first inserts its number. Of servers that start together one
//! gets to do that; the others wait for it, fail on the number, and look again.

use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio_postgres::{Client, error::SqlState};

use super::connection::{Failure, PATIENCE};

/// `storage/migrations` is a link to `migrations/postgres`, by which cargo takes the files into the package.
const MIGRATIONS: [&str; 2] = [
    include_str!("../../../migrations/0001_store.sql"),
    include_str!("../../../migrations/0002_format_2.sql"),
];
const MAX_MIGRATION_TIME: Duration = Duration::from_secs(600);

pub const VERSION: &str = "SELECT coalesce(max(version), 0)::BIGINT FROM hornbase_migrations";
const BEGINNING: &str = "CREATE TABLE IF NOT EXISTS hornbase_migrations
    (version BIGINT PRIMARY KEY, applied_at TIMESTAMPTZ NOT NULL DEFAULT now())";
/// Compressing chunks is most of the cost of storing them. Not every compatible database has this.
const UNCOMPRESSED: &str = "ALTER TABLE hornbase_chunks ALTER COLUMN bytes SET STORAGE EXTERNAL";

/// What a server meets when another is a step ahead of it.
const RACES: [SqlState; 6] = [
    SqlState::UNIQUE_VIOLATION,
    SqlState::DUPLICATE_TABLE,
    SqlState::DUPLICATE_OBJECT,
    SqlState::LOCK_NOT_AVAILABLE,
    SqlState::T_R_SERIALIZATION_FAILURE,
    SqlState::T_R_DEADLOCK_DETECTED,
];

pub async fn migrate(client: &Client) -> Result<(), Failure> {
    let mut races = 0;
    loop {
        match advance(client).await {
            Ok(true) => {}
            Ok(false) => return Ok(()),
            Err(failure) if failure.is(&RACES) && races < 150 => {
                races += 1;
                sleep(Duration::from_millis(20)).await;
            }
            Err(failure) => return Err(failure),
        }
    }
}

/// Takes one step, and says whether there was one to take.
async fn advance(client: &Client) -> Result<bool, Failure> {
    let version: i64 = match within(PATIENCE, client.query_typed_one(VERSION, &[])).await {
        Err(failure) if failure.is(&[SqlState::UNDEFINED_TABLE]) => {
            return within(PATIENCE, client.batch_execute(BEGINNING)).await.map(|()| true);
        }
        row => row?.get(0),
    };
    let Some(migration) = MIGRATIONS.get(version as usize) else { return check(version).map(|()| false) };
    let statements =
        format!("INSERT INTO hornbase_migrations (version) VALUES ({});\n{migration}", version + 1);
    within(MAX_MIGRATION_TIME, client.batch_execute(&statements)).await?;
    tracing::info!(version = version + 1, "migrated the tables in PostgreSQL");
    if let Err(failure) = within(PATIENCE, client.batch_execute(UNCOMPRESSED)).await {
        tracing::debug!(failure.cause, "chunks stay compressed");
    }
    Ok(true)
}

pub fn check(version: i64) -> Result<(), Failure> {
    match MIGRATIONS.len() as i64 {
        known if known == version => Ok(()),
        known => Err(Failure::unsent(format!(
            "its tables have version {version}, and this version of Hornbase uses version {known}"
        ))),
    }
}

async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, Failure> {
    Ok(timeout(limit, call).await.map_err(|_| Failure::silence())??)
}
