//! Lets one thread wait for the disk on behalf of all requests that commit.
//!
//! If each waited on its own thread, every commit would put a thread to sleep and wake it again, which costs
//! more than the commit does. Instead a worker puts its commit in the log, leaves the rest here and takes
//! the next job. One thread syncs for all that have been left, and only then lets their replies go.
//!
//! A sync costs the same for one commit as for many. Clients that have just been answered tend to come straight
//! back, so the next sync waits a moment for as many commits as the last one saw.
//!
//! A request that commits alone does all of it on its own thread, which is quicker for that one.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use hornbase_engine::{Cancel, Error, Result, Unsynced, defer_sync};
use parking_lot::{Condvar, Mutex};
use tokio::{sync::oneshot, task::spawn_blocking, time::sleep};

use crate::{reply, workers::Workers};

/// The longest that a sync waits for more commits. It is never longer than the last sync took.
const LONGEST_GATHERING: Duration = Duration::from_millis(1);

type Waiter = (Unsynced, oneshot::Sender<Result<()>>);

/// Each job under way holds a clone, and so does the thread that syncs.
#[derive(Clone, Default)]
pub struct Commits(Arc<Shared>);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    gathered: Condvar,
}

#[derive(Default)]
struct State {
    waiting: Vec<Waiter>,
    has_thread: bool,
    /// How many commits the next sync hopes for.
    expected: usize,
}

impl Commits {
    /// As [`Workers::run`], for work that may end in a commit.
    pub async fn run<T: Send + 'static>(
        &self,
        workers: &Workers,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let commits = self.clone();
        let job = move || {
            let (outcome, rest) = defer_sync(work);
            Ok((outcome?, rest.map(|rest| commits.finish(rest))))
        };
        let (outcome, synced) = workers.run(cancel, job).await?;
        if let Some(synced) = synced {
            synced.await.unwrap_or_else(|_| Err(reply::panicked()))?;
        }
        Ok(outcome)
    }

    fn finish(self, rest: Unsynced) -> oneshot::Receiver<Result<()>> {
        let (sender, receiver) = oneshot::channel();
        // The server's own, and this one.
        if Arc::strong_count(&self.0) <= 2 {
            let _ = sender.send(rest.finish().map_err(Error::from));
            return receiver;
        }
        let mut state = self.0.state.lock();
        state.waiting.push((rest, sender));
        if state.waiting.len() == state.expected {
            self.0.gathered.notify_one();
        }
        if !mem::replace(&mut state.has_thread, true) {
            drop(state);
            spawn_blocking(move || self.finish_all());
        }
        receiver
    }

    fn finish_all(&self) {
        let (mut finished, mut took) = (0, Duration::ZERO);
        loop {
            let mut state = self.0.state.lock();
            state.expected = finished + state.waiting.len();
            let is_short = |state: &mut State| state.expected > 1 && state.waiting.len() < state.expected;
            self.0.gathered.wait_while_for(&mut state, is_short, took.min(LONGEST_GATHERING));
            state.has_thread = !state.waiting.is_empty();
            if !state.has_thread {
                return;
            }
            let (batch, began) = (mem::take(&mut state.waiting), Instant::now());
            drop(state);
            finished = batch.len();
            // The newest goes first, as its sync covers the others. A panic must not end this thread's duty.
            for (rest, sender) in batch.into_iter().rev() {
                let _ = catch_unwind(AssertUnwindSafe(|| sender.send(rest.finish().map_err(Error::from))));
            }
            took = began.elapsed();
        }
    }

    /// Waits until no request is under way, and every commit has been finished.
    pub async fn settle(&self) {
        while Arc::strong_count(&self.0) > 1 {
            sleep(Duration::from_millis(1)).await;
        }
    }
}
