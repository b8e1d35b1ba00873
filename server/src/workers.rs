//! Runs the engine's blocking calls off the threads that serve sockets.
//!
//! Each call has a thread to itself, so the system's scheduler shares the cores, and a short query never
//! waits for a long one to end. Nor can long ones take every thread. No one knows beforehand which are long,
//! so a call that has run for [`limits::LONG`] needs one of a smaller number of permits to be sure of going on.
//! Without one, it is cancelled when another request waits for its thread. Whether it computes or waits for
//! the writer's lock makes no difference.
//!
//! Dropping a future does not stop a thread, so each call comes with the flag that the engine polls, and
//! the flag is raised when the caller goes away.

use std::pin::pin;

use hornbase_engine::{Cancel, Code, Error, Result};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::{
    limits,
    queue::Queue,
    reply,
    semaphore::{Permit, Semaphore},
};

pub struct Workers {
    pub all: Semaphore,
    pub long: Semaphore,
    queue: Queue,
    stopping: CancellationToken,
}

impl Workers {
    pub fn new() -> Workers {
        Workers {
            all: Semaphore::new(limits::WORKERS, "requests at work"),
            long: Semaphore::new(limits::LONG_WORKERS, "long requests at work"),
            queue: Queue::default(),
            stopping: CancellationToken::new(),
        }
    }

    /// Runs `work`, which must end soon after `cancel` is raised. It is refused if no permit comes free soon.
    pub async fn run<T: Send + 'static>(
        &self,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_in(self.all.take_soon().await?, cancel, work).await
    }

    /// Runs work that is too short to need cancelling.
    pub async fn run_briefly<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run(&Cancel::default(), work).await
    }

    /// Runs the next part of a reply that has begun, and so waits for a permit however long that takes.
    pub async fn resume<T: Send + 'static>(
        &self,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run_in(self.all.wait().await, cancel, work).await
    }

    /// `permit` is one of [`all`](Workers::all).
    pub async fn run_in<T: Send + 'static>(
        &self,
        permit: Permit,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let mut task = pin!(self.queue.run(move || {
            let _permit = permit;
            work()
        }));
        let guard = cancel.on_drop();
        let outcome = match self.supervise(&mut task).await {
            Ok(outcome) => outcome,
            Err(reason) => {
                cancel.cancel();
                let explain = |error: Error| if error.code == Code::Cancelled { reason } else { error };
                task.await.map(|outcome| outcome.map_err(explain))
            }
        };
        guard.disarm();
        outcome.unwrap_or_else(|| Err(reply::panicked()))
    }

    /// Waits for a task, or says why it must stop.
    async fn supervise<F: Future + Unpin>(&self, task: &mut F) -> Result<F::Output> {
        let stopped =
            || Error::new(Code::Unavailable, "the server is shutting down; this request changed nothing");
        let _permit = loop {
            if let Ok(outcome) = timeout(limits::LONG, &mut *task).await {
                return Ok(outcome);
            }
            match self.long.take() {
                Ok(permit) => break permit,
                Err(refusal) if self.all.is_wanted() => return Err(refusal),
                Err(_) if self.stopping.is_cancelled() => return Err(stopped()),
                Err(_) => {}
            }
        };
        self.stopping.run_until_cancelled(task).await.ok_or_else(stopped)
    }

    /// Cancels all long work, present and future.
    pub fn cancel_all(&self) {
        self.stopping.cancel();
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
        assert_eq!(workers.all.taken(), 0);
    }

    #[tokio::test]
    async fn work_past_the_limit_is_refused() {
        let workers = Workers::new();
        let _all = Vec::from_iter((0..limits::WORKERS).map(|_| workers.all.take().unwrap()));
        assert_eq!(workers.run_briefly(|| Ok(())).await.unwrap_err().code, Code::Overloaded);
    }

    /// As when a commit is under way: to call it refused would make the client repeat it.
    #[tokio::test]
    async fn long_work_that_ends_well_though_cancelled_is_not_refused() {
        let (workers, cancel) = (Workers::new(), Cancel::default());
        let _long = Vec::from_iter((0..limits::LONG_WORKERS).map(|_| workers.long.take().unwrap()));
        let _others = Vec::from_iter((1..limits::WORKERS).map(|_| workers.all.take().unwrap()));
        let flag = cancel.clone();
        let work = move || {
            while !flag.is_cancelled() {
                std::thread::sleep(limits::LONG / 10);
            }
            Ok("committed")
        };
        let (outcome, _newcomer) = tokio::join!(biased; workers.run(&cancel, work), workers.all.wait());
        assert_eq!(outcome.unwrap(), "committed");
    }
}
