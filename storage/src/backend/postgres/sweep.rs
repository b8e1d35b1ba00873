//! Deleting the records, manifests and files that nobody needs.
//!
//! Records that a manifest covers stay for the time of the retention, so that servers a little behind need
//! not reload. A file stays while the log or a manifest names it, and for that time after any server last had
//! it open. Clocks only decide what is worth deleting: the deletion of a file and a commit that names it
//! meet at its row, where the second to come is refused.

use std::time::Duration;

use tokio_postgres::Row;

use super::{Postgres, connection::Parameters};
use crate::error::{Error, Result};

const MAX_STATEMENT_TIME: Duration = Duration::from_secs(300);

const TOUCH: &str = "UPDATE hornbase_files SET used_at = now() WHERE number IN (
    SELECT number FROM hornbase_files WHERE number = ANY($1) AND used_at < now() - $2::FLOAT8 * INTERVAL '1 second'
    FOR UPDATE SKIP LOCKED)";
const CLAIM: &str = "UPDATE hornbase_store SET swept_at = now()
    WHERE swept_at < now() - $1::FLOAT8 * INTERVAL '1 second' RETURNING id";
const RECORDS: &str = "DELETE FROM hornbase_commits c WHERE made_at < now() - $1::FLOAT8 * INTERVAL '1 second'
    AND NOT EXISTS (SELECT 1 FROM hornbase_databases d WHERE d.life = c.life AND d.checkpointed < c.generation)";
const MANIFESTS: &str = "DELETE FROM hornbase_manifests m
    WHERE NOT EXISTS (SELECT 1 FROM hornbase_databases d WHERE d.life = m.life)";
const RECEIPTS: &str = "DELETE FROM hornbase_receipts WHERE made_at < now() - INTERVAL '1 day'";
const UNUSED: &str = "SELECT number, namings FROM hornbase_files f
    WHERE used_at < now() - $1::FLOAT8 * INTERVAL '1 second'
    AND NOT EXISTS (SELECT 1 FROM hornbase_databases d WHERE d.life = f.life AND d.checkpointed < f.needed_until)";
/// A commit that names the file after `UNUSED` has listed it raises `namings`, and so saves it.
const FILE: &str = "DELETE FROM hornbase_files
    WHERE number = $2 AND namings = $3 AND used_at < now() - $1::FLOAT8 * INTERVAL '1 second'";

impl Postgres {
    /// How often to call [`keep_files`](Self::keep_files) and [`sweep`](Self::sweep).
    pub fn upkeep_period(&self) -> Duration {
        self.retention / 6
    }

    /// Tells PostgreSQL which files this server has open, and drops the copies of all others.
    pub fn keep_files(&self) -> Result<()> {
        self.cache.retain(|file| self.files.is_open(file));
        let (numbers, age) = (self.files.numbers(), self.retention.as_secs_f64() / 4.0);
        self.wait(self.pool.run(TOUCH, &[&numbers, &age])).map(drop)
    }

    /// Does nothing if another server has just done it.
    pub fn sweep(&self) -> Result<()> {
        if self.wait(self.pool.run(CLAIM, &[&self.upkeep_period().as_secs_f64()]))?.is_empty() {
            return Ok(());
        }
        let age = self.retention.as_secs_f64();
        self.slowly(RECORDS, &[&age])?;
        self.slowly(MANIFESTS, &[])?;
        self.slowly(RECEIPTS, &[])?;
        for file in self.slowly(UNUSED, &[&age])? {
            self.slowly(FILE, &[&age, &file.get::<_, i64>(0), &file.get::<_, i64>(1)])?;
        }
        Ok(())
    }

    /// For a statement whose slowness does not mean that PostgreSQL is away.
    fn slowly(&self, sql: &'static str, parameters: Parameters<'_>) -> Result<Vec<Row>> {
        let rows = self.wait(self.pool.attempt(sql, parameters, MAX_STATEMENT_TIME));
        rows.map_err(|failure| Error::Io(format!("cannot delete old data in PostgreSQL: {}", failure.cause)))
    }
}
