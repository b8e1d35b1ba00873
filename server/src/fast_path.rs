//! The fast path lets a query be tried on the thread that serves its socket, as a trip to a worker costs more than a
//! point query or a cache hit does.
//!
//! The engine gives such a try up before it would wait or compute for long. A single step on stored data can
//! still be slow, such as dividing a number of a million digits. So after a slow try the fast path is closed
//! for five times as long, which bounds the share of these threads' time that such queries can take.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

/// Well above what a busy system's scheduler adds to a quick try.
const SLOW: Duration = Duration::from_millis(100);
const REST: u32 = 5;

pub struct FastPath {
    made: Instant,
    /// In milliseconds since `made`.
    opens_at: AtomicU64,
}

impl FastPath {
    pub fn new() -> FastPath {
        FastPath { made: Instant::now(), opens_at: AtomicU64::new(0) }
    }

    /// None if the fast path is closed, or the work gave up.
    pub fn attempt<T>(&self, work: impl FnOnce() -> Option<T>) -> Option<T> {
        let began = self.made.elapsed();
        if began < Duration::from_millis(self.opens_at.load(Relaxed)) {
            return None;
        }
        let outcome = work();
        let took = self.made.elapsed() - began;
        if took > SLOW {
            self.opens_at.fetch_max((began + took * REST).as_millis() as u64, Relaxed);
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_try_closes_the_fast_path() {
        let fast_path = FastPath::new();
        let slow = || {
            std::thread::sleep(3 * SLOW);
            Some(1)
        };
        assert_eq!(fast_path.attempt(slow), Some(1));
        assert_eq!(fast_path.attempt(|| Some(2)), None);
    }
}
