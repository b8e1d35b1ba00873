//! Throwaway PostgreSQL clusters for tests and benchmarks, a proxy that makes their network fail, nginx and PgBouncer.
//!
//! Everything here listens on loopback only, panics on failure, and ends with the process that started it.

mod cluster;
mod daemons;
mod proxy;

use std::{
    net::TcpListener,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

pub use {
    cluster::{Cluster, fresh_url, is_installed, libpq_connects},
    daemons::Daemon,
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

/// Below the ports that the system hands out, so that none takes it while a cluster restarts.
fn free_port() -> u16 {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let next = || (20_000 + (std::process::id() as usize * 37 + COUNT.fetch_add(1, Relaxed)) % 10_000) as u16;
    std::iter::repeat_with(next).find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}
