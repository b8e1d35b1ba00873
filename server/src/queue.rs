//! Gives jobs to blocking threads, and wakes as few as it can.
//!
//! Waking a thread costs more than a point query does. So while jobs are proving quick, a new one is left
//! for the thread that is already taking them, and a burst of sixteen wakes one thread and not sixteen.
//! Whether a job is quick is known only afterwards. If one runs long, the jobs that were left behind it
//! wake threads of their own after [`PATIENCE`], and later ones do so at once.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::{sync::oneshot, task::spawn_blocking, time::timeout};

const QUICK: Duration = Duration::from_micros(300);
const PATIENCE: Duration = Duration::from_millis(1);

#[derive(Clone, Default)]
pub struct Queue(Arc<Mutex<QueueState>>);

#[derive(Default)]
struct QueueState {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    /// How many jobs threads have ever taken.
    taken: usize,
    /// Whether the job that ended last was quick.
    was_quick: bool,
    /// The time by which some thread should be back for another job.
    expected_by: Option<Instant>,
}

impl Queue {
    /// None if the work panicked. The work runs even if this future is dropped.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let (sender, mut receiver) = oneshot::channel();
        let job = move || _ = sender.send(catch_unwind(AssertUnwindSafe(work)).ok());
        let (number, is_expected) = self.push(Box::new(job));
        if !is_expected {
            self.wake_a_thread();
        }
        // Even a thread woken for this job may take an earlier one, and keep it.
        loop {
            if let Ok(outcome) = timeout(PATIENCE, &mut receiver).await {
                return outcome.ok()?;
            }
            if self.0.lock().taken > number {
                return receiver.await.ok()?;
            }
            self.wake_a_thread();
        }
    }

    /// Gives the job's number, and whether a thread is about to come for it.
    fn push(&self, job: Box<dyn FnOnce() + Send>) -> (usize, bool) {
        let now = Instant::now();
        let mut state = self.0.lock();
        let number = state.taken + state.jobs.len();
        state.jobs.push_back(job);
        let is_expected = state.was_quick && state.expected_by.is_some_and(|time| now < time);
        if !is_expected {
            state.expected_by = Some(now + PATIENCE);
        }
        (number, is_expected)
    }

    fn wake_a_thread(&self) {
        let queue = self.clone();
        spawn_blocking(move || queue.work_until_empty());
    }

    fn work_until_empty(&self) {
        let mut last_start = None;
        loop {
            let now = Instant::now();
            let mut state = self.0.lock();
            if let Some(start) = last_start.replace(now) {
                state.was_quick = now - start < QUICK;
            }
            let job = state.jobs.pop_front();
            state.expected_by = job.is_some().then(|| now + QUICK);
            let Some(job) = job else { return };
            state.taken += 1;
            drop(state);
            job();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn a_job_that_blocks_holds_up_none_that_were_left_behind_it() {
        let queue = Queue::default();
        queue.0.lock().was_quick = true;
        // No job ends until all run at once.
        let barrier = Arc::new(Barrier::new(20));
        let jobs = (0..20).map(|number| {
            let barrier = barrier.clone();
            queue.run(move || (barrier.wait(), number).1)
        });
        let outcomes = timeout(Duration::from_secs(60), join_all(jobs)).await.unwrap();
        assert_eq!(outcomes, Vec::from_iter((0..20).map(Some)));
    }
}
