//! The memory that all the queries of a store share.
//!
//! Whatever holds memory for a query has a [`Claim`] on the store's [`Pool`]. A claim may grow only while
//! an eighth of its own size stays free. So as the pool fills, the largest claim is refused first: in a pool
//! of 900 MB, a runaway query stops at 800 MB, and one of 50 MB still finds room beside it.

use std::{
    fs,
    path::Path,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;

/// What a running query may hold without a claim. Threads bound the number of such queries.
pub const UNCLAIMED: usize = 256 << 10;

pub struct Pool {
    capacity: usize,
    used: AtomicUsize,
}

impl Pool {
    pub fn new(capacity: usize) -> Arc<Pool> {
        Arc::new(Pool { capacity, used: AtomicUsize::new(0) })
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// The most that one claim can grow to while the others hold so much.
    pub fn ceiling(&self, others: usize) -> usize {
        self.capacity.saturating_sub(others) / 9 * 8
    }
}

/// A part of a pool, which goes back when this is dropped.
pub struct Claim {
    pool: Arc<Pool>,
    held: Mutex<usize>,
}

impl Claim {
    pub fn on(pool: &Arc<Pool>) -> Claim {
        Claim { pool: pool.clone(), held: Mutex::new(0) }
    }

    pub fn held(&self) -> usize {
        *self.held.lock()
    }

    /// The most that [`cover`](Self::cover) would grant now.
    pub fn ceiling(&self) -> usize {
        let held = self.held.lock();
        self.pool.ceiling(self.pool.used() - *held).max(*held).max(UNCLAIMED)
    }

    /// Grows to at least this size, for a query that is running. False if there is no room.
    #[inline]
    #[must_use]
    pub fn cover(&self, bytes: usize) -> bool {
        bytes <= UNCLAIMED || self.change(|held| held.max(bytes))
    }

    /// Grows or shrinks to this size, however small, for what is kept while no thread runs it.
    #[must_use]
    pub fn settle(&self, bytes: usize) -> bool {
        self.change(|_| bytes)
    }

    pub fn shrink_to(&self, bytes: usize) {
        self.change(|held| held.min(bytes));
    }

    fn change(&self, wanted: impl FnOnce(usize) -> usize) -> bool {
        let mut held = self.held.lock();
        let (old, new) = (*held, wanted(*held));
        let total = |used| (new < old || new <= self.pool.ceiling(used - old)).then(|| used - old + new);
        let is_granted = new == old || self.pool.used.fetch_update(Relaxed, Relaxed, total).is_ok();
        if is_granted {
            *held = new;
        }
        is_granted
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

/// The machine's memory, or less if a control group of the process says so. Only Linux tells.
pub fn available() -> Option<usize> {
    static BYTES: LazyLock<Option<usize>> = LazyLock::new(|| available_under(Path::new("/")));
    *BYTES
}

fn available_under(root: &Path) -> Option<usize> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let figures = read(Path::new("proc/meminfo"));
    let kibibytes = figures.lines().find_map(|line| line.strip_prefix("MemTotal:")?.strip_suffix("kB"))?;
    let mut least = kibibytes.trim().parse::<usize>().ok()?.saturating_mul(1024);
    for line in read(Path::new("proc/self/cgroup")).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        // Each group above binds too, and a container sees its own as the top one.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(mount).join(group).join(file));
            least = least.min(limit.trim().parse().unwrap_or(usize::MAX));
        }
    }
    Some(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: usize = 1_000_000;

    #[test]
    fn the_largest_claim_is_refused_first() {
        let pool = Pool::new(900 * MB);
        let (large, small) = (Claim::on(&pool), Claim::on(&pool));
        assert!(large.cover(800 * MB) && !large.cover(801 * MB));
        assert!(small.cover(50 * MB) && large.cover(800 * MB));
        assert_eq!(pool.used(), 850 * MB);
        drop(large);
        assert!(small.settle(MB));
        assert_eq!(pool.used(), MB);
    }

    #[test]
    fn a_control_group_lowers_what_is_available() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
            available_under(root.path())
        };
        assert_eq!(write("proc/self/cgroup", "4:memory:/docker/a\n0::/slice/unit\n"), None);
        assert_eq!(write("proc/meminfo", "MemTotal:     1000 kB\nMemFree: 1 kB\n"), Some(1_024_000));
        assert_eq!(write("sys/fs/cgroup/slice/unit/memory.max", "max\n"), Some(1_024_000));
        assert_eq!(write("sys/fs/cgroup/slice/memory.max", "5000\n"), Some(5000));
        assert_eq!(write("sys/fs/cgroup/memory/memory.limit_in_bytes", "300\n"), Some(300));
    }
}
