//! A counted limit, which knows how to name itself when it refuses.

use std::sync::Arc;

use hornbase_engine::{Code, Error, Result};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::{in_flight::InFlight, limits};

/// Given back when it is dropped.
pub type Place = OwnedSemaphorePermit;

pub struct Places {
    free: Arc<Semaphore>,
    count: usize,
    queue: InFlight,
    /// What takes a place, in the plural.
    what: &'static str,
}

impl Places {
    pub fn new(count: usize, what: &'static str) -> Places {
        let count = count.min(Semaphore::MAX_PERMITS);
        Places { free: Arc::new(Semaphore::new(count)), count, queue: InFlight::default(), what }
    }

    pub fn taken(&self) -> usize {
        self.count - self.free.available_permits()
    }

    /// Whether someone is waiting for a place.
    pub fn is_wanted(&self) -> bool {
        self.free.available_permits() == 0 && self.queue.count() > 0
    }

    pub fn take(&self) -> Result<Place> {
        self.free.clone().try_acquire_owned().map_err(|_| self.refusal())
    }

    /// Queues for a short time.
    pub async fn take_soon(&self) -> Result<Place> {
        timeout(limits::QUEUE_WAIT, self.wait()).await.map_err(|_| self.refusal())
    }

    /// Queues for as long as it takes.
    pub async fn wait(&self) -> Place {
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
