//! Throwaway PostgreSQL clusters for tests and benchmarks, and a proxy that makes their network fail.
//!
//! Everything here listens on loopback only, panics on failure, and ends with the process that started it.

mod cluster;
mod proxy;

use std::{
    thread,
    time::{Duration, Instant},
};

pub use {
    cluster::{Cluster, fresh_url, is_installed},
    proxy::{Mishap, Proxy},
};

/// Waits for a condition, and panics with `what` if it takes a minute.
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
