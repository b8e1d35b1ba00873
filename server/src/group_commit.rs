//! Group commit: one thread waits for the disk on behalf of all requests that commit.
//!
//! If each waited on its own thread, every commit would put a thread to sleep and wake it again, which costs
//! more than the commit does. Instead a worker puts its commit in the log, leaves the rest here and takes
//! the next job. One thread syncs for all that have been left, and only then lets their replies go.
//!
//! A sync costs the same for one commit as for many. Clients that have just been answered tend to come straight
//! back, so the next sync waits a moment for as many commits as the last one saw.
//!
//! A request that commits alone does all of it on its own thread, which is quicker for that one.
//!
//! Storage groups syncs too, among threads that each wait for their own commit. This adds only the saving in
//! threads and the short wait; durability does not depend on it.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use hornbase_engine::{Cancel, Error, Result, Unsynced};
use parking_lot::{Condvar, Mutex};
use tokio::{sync::oneshot, task::spawn_blocking, time::sleep};

use crate::{
    in_flight::{InFlight, InFlightGuard},
    reply,
    workers::Workers,
};

/// The longest that a sync waits for more commits. It is never longer than the last sync took.
const MAX_GATHERING: Duration = Duration::from_millis(1);

/// Syncs one commit, and sends its outcome to the request.
type Waiter = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct GroupCommit(Arc<Syncer>);

#[derive(Default)]
struct Syncer {
    group: Mutex<Group>,
    gathered: Condvar,
    /// The requests that may yet commit, and the thread that syncs while there is one.
    busy: InFlight,
}

#[derive(Default)]
struct Group {
    waiting: Vec<Waiter>,
    has_thread: bool,
    /// How many commits the next sync hopes for.
    expected: usize,
}

enum Synced<T> {
    Now(T),
    Later(oneshot::Receiver<Result<T>>),
}

impl GroupCommit {
    /// Like [`Workers::run`], for work that may end in a commit. It returns once that is durable.
    pub async fn run<T: Send + 'static>(
        &self,
        workers: &Workers,
        cancel: &Cancel,
        work: impl FnOnce() -> Result<Unsynced<T>> + Send + 'static,
    ) -> Result<T> {
        let syncer = self.0.clone();
        let request = syncer.busy.enter();
        match workers.run(cancel, move || syncer.sync(work()?, request)).await? {
            Synced::Now(outcome) => Ok(outcome),
            Synced::Later(outcome) => outcome.await.unwrap_or_else(|_| Err(reply::panicked())),
        }
    }

    /// Waits until no request is under way, and every commit has been synced.
    pub async fn settle(&self) {
        while self.0.busy.count() > 0 {
            sleep(Duration::from_millis(1)).await;
        }
    }
}

impl Syncer {
    fn sync<T: Send + 'static>(
        self: Arc<Self>,
        commit: Unsynced<T>,
        request: InFlightGuard,
    ) -> Result<Synced<T>> {
        let is_alone = self.busy.count() == 1;
        if commit.is_ready() || is_alone {
            return Ok(Synced::Now(commit.sync()?));
        }
        let (sender, receiver) = oneshot::channel();
        let mut group = self.group.lock();
        group.waiting.push(Box::new(move || _ = sender.send(commit.sync().map_err(Error::from))));
        if group.waiting.len() == group.expected {
            self.gathered.notify_one();
        }
        if !mem::replace(&mut group.has_thread, true) {
            drop(group);
            spawn_blocking(move || {
                // The thread takes over the request's count, so `settle` sees no gap while a commit waits.
                let _busy = request;
                self.sync_groups();
            });
        }
        Ok(Synced::Later(receiver))
    }

    /// Runs until no commit waits.
    fn sync_groups(&self) {
        let mut last_size = 0;
        let mut last_took = Duration::ZERO;
        loop {
            let mut group = self.group.lock();
            group.expected = last_size + group.waiting.len();
            let is_short = |group: &mut Group| group.expected > 1 && group.waiting.len() < group.expected;
            self.gathered.wait_while_for(&mut group, is_short, last_took.min(MAX_GATHERING));
            if group.waiting.is_empty() {
                // This is under the lock, so the next commit starts another thread and is not left waiting.
                group.has_thread = false;
                return;
            }
            let waiters = mem::take(&mut group.waiting);
            drop(group);
            let began = Instant::now();
            last_size = waiters.len();
            // The newest goes first, as its sync covers the others. A panic must not end this thread's duty.
            for waiter in waiters.into_iter().rev() {
                let _ = catch_unwind(AssertUnwindSafe(waiter));
            }
            last_took = began.elapsed();
        }
    }
}
