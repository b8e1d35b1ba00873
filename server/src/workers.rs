//! Runs the engine's blocking calls off the threads that serve sockets.
//!
//! Each call has a thread to itself, so the system's scheduler shares the cores, and a short query never
//! waits for a long one to end. Dropping a future does not stop a thread, so each call comes with the flag
//! that the engine polls, and the flag is raised when the caller goes away.

use std::{pin::pin, sync::Arc};

use hornbase_engine::{Cancel, Code, Error, Result};
use tokio::{sync::Semaphore, time::timeout};
use tokio_util::sync::CancellationToken;

use crate::{limits, queue::Queue, reply};

pub struct Workers {
    places: Arc<Semaphore>,
    queue: Queue,
    stopping: CancellationToken,
}

impl Workers {
    pub fn new() -> Workers {
        Workers {
            places: Arc::new(Semaphore::new(limits::WORKERS as usize)),
            queue: Queue::default(),
            stopping: CancellationToken::new(),
        }
    }

    /// Runs `work`, which must end soon after `cancel` is raised.
    pub async fn run<T: Send + 'static>(
        &self,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Ok(Ok(place)) = timeout(limits::QUEUE_WAIT, self.places.clone().acquire_owned()).await else {
            let message =
                format!("the server is working on {} requests, which is its limit", limits::WORKERS);
            return Err(Error::new(Code::Overloaded, message));
        };
        let mut task = pin!(self.queue.run(move || {
            let _place = place;
            work()
        }));
        let guard = cancel.on_drop();
        let outcome = match self.stopping.run_until_cancelled(&mut task).await {
            Some(outcome) => outcome,
            None => {
                cancel.cancel();
                task.await
            }
        };
        guard.disarm();
        match outcome {
            Some(Err(error)) if error.code == Code::Cancelled && self.stopping.is_cancelled() => Err(
                Error::new(Code::Unavailable, "the server is shutting down; this request changed nothing"),
            ),
            Some(outcome) => outcome,
            None => Err(reply::panicked()),
        }
    }

    /// Runs work that is too short to need cancelling.
    pub async fn run_briefly<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run(&Cancel::default(), work).await
    }

    /// Cancels all work, present and future.
    pub fn cancel_all(&self) {
        self.stopping.cancel();
    }

    /// Waits until no work runs.
    pub async fn finish(&self) {
        let _all = self.places.acquire_many(limits::WORKERS).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_own_work_and_frees_its_place() {
        let workers = Workers::new();
        let error = workers.run_briefly::<()>(|| panic!("on purpose")).await.unwrap_err();
        assert_eq!(error.code, Code::Internal);
        assert_eq!(workers.places.available_permits(), limits::WORKERS as usize);
    }

    #[tokio::test]
    async fn work_past_the_limit_is_refused() {
        let workers = Workers::new();
        let _all = workers.places.acquire_many(limits::WORKERS).await.unwrap();
        assert_eq!(workers.run_briefly(|| Ok(())).await.unwrap_err().code, Code::Overloaded);
    }
}
