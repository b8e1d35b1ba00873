//! A background thread for upkeep, started by its first job.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc,
    },
    thread::{self, JoinHandle},
};

use parking_lot::Mutex;

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Worker {
    running: Mutex<Option<(mpsc::Sender<Job>, JoinHandle<()>)>>,
    is_stopped: AtomicBool,
}

impl Worker {
    /// Jobs run in order. Each is upkeep, which a later one makes up for if it is lost.
    pub fn submit(&self, job: impl FnOnce() + Send + 'static) {
        let mut running = self.running.lock();
        if running.is_none() && !self.is_stopped() {
            let (sender, jobs) = mpsc::channel::<Job>();
            let work = move || jobs.iter().for_each(|job| drop(panic::catch_unwind(AssertUnwindSafe(job))));
            match thread::Builder::new().name("hornbase-upkeep".into()).spawn(work) {
                Ok(thread) => *running = Some((sender, thread)),
                Err(error) => tracing::warn!(%error, "cannot start a thread for upkeep"),
            }
        }
        if let Some((sender, _)) = &*running {
            let _ = sender.send(Box::new(job));
        }
    }

    /// Long jobs look at this, and give up.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
        let running = self.running.lock().take();
        if let Some((sender, thread)) = running {
            drop(sender);
            let _ = thread.join();
        }
    }
}
