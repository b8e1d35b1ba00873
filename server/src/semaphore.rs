//! A semaphore that names its limit when it refuses.

use std::sync::Arc;

use hornbase_engine::{Code, Error, Result};
use tokio::{
    sync::{self, OwnedSemaphorePermit},
    time::timeout,
};

use crate::{in_flight::InFlight, limits};

/// Given back when it is dropped.
pub type Permit = OwnedSemaphorePermit;

pub struct Semaphore {
    free: Arc<sync::Semaphore>,
    count: usize,
    queue: InFlight,
    /// What takes a permit, in the plural.
    what: &'static str,
}

impl Semaphore {
    pub fn new(count: usize, what: &'static str) -> Semaphore {
        let count = count.min(sync::Semaphore::MAX_PERMITS);
        Semaphore { free: Arc::new(sync::Semaphore::new(count)), count, queue: InFlight::default(), what }
    }

    pub fn taken(&self) -> usize {
        self.count - self.free.available_permits()
    }

    /// Whether someone is waiting for a permit.
    pub fn is_wanted(&self) -> bool {
        self.free.available_permits() == 0 && self.queue.count() > 0
    }

    pub fn take(&self) -> Result<Permit> {
        self.free.clone().try_acquire_owned().map_err(|_| self.refusal())
    }

    /// Queues for a short time.
    pub async fn take_soon(&self) -> Result<Permit> {
        timeout(limits::QUEUE_WAIT, self.wait()).await.map_err(|_| self.refusal())
    }

    /// Queues for as long as it takes.
    pub async fn wait(&self) -> Permit {
        let _queuing = self.queue.enter();
        self.free.clone().acquire_owned().await.expect("the semaphore is never closed")
    }

    pub async fn wait_until_all_are_free(&self) {
        let _all = self.free.acquire_many(self.count as u32).await;
    }

    pub fn refusal(&self) -> Error {
        Error::new(
            Code::Overloaded,
            format!("the server has {} {}, which is its limit", self.count, self.what),
        )
    }
}
