//! The claim to make a database's next manifest. It only keeps other servers from doing the same work.

use std::time::Duration;

use tokio::{task::AbortHandle, time::sleep};

use super::Postgres;
use crate::error::Result;

const RENEWAL: Duration = Duration::from_secs(2);
const CLAIM: &str = "UPDATE hornbase_databases SET checkpoint_ends = now() + INTERVAL '6 seconds'
    WHERE name = $1 AND manifest = $2 AND ($3 OR checkpoint_ends <= now()) RETURNING name";

/// It is renewed until it is dropped, and ends with the swap of the manifest or by lapsing.
pub struct CheckpointClaim(AbortHandle);

impl Drop for CheckpointClaim {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Postgres {
    /// None if another server is making the manifest that follows this one.
    pub fn claim_checkpoint(&self, name: &str, manifest: u64) -> Result<Option<CheckpointClaim>> {
        let (pool, name, manifest) = (self.pool.clone(), name.to_owned(), manifest as i64);
        if self.wait(pool.run(CLAIM, &[&name, &manifest, &false]))?.is_empty() {
            return Ok(None);
        }
        let renewals = self.runtime().spawn(async move {
            loop {
                sleep(RENEWAL).await;
                let _ = pool.run(CLAIM, &[&name, &manifest, &true]).await;
            }
        });
        Ok(Some(CheckpointClaim(renewals.abort_handle())))
    }
}
