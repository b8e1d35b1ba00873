//! Where a test keeps its store, so that the same test can run on the simulated disk and on PostgreSQL.

use std::{cell::Cell, sync::Arc};

use fastrand::Rng;
use tempfile::TempDir;

use crate::{backend::faulty::Faulty, *};

/// Small enough that pages are evicted all the time.
pub const CACHE_BYTES: usize = 128 << 10;

thread_local! {
    pub static USES_POSTGRES: Cell<bool> = const { Cell::new(false) };
}

/// Runs these tests of the module once more, with each [`Site`] in PostgreSQL.
macro_rules! also_over_postgres {
    ($($test:ident),* $(,)?) => {
        mod over_postgres {
            $(
                #[test]
                #[ignore = "needs PostgreSQL"]
                fn $test() {
                    crate::tests::site::USES_POSTGRES.set(true);
                    super::$test();
                }
            )*
        }
    };
}
pub(super) use also_over_postgres;

pub enum Site {
    Disk(Arc<Faulty>),
    /// With the last server but one, which goes on following.
    Postgres {
        url: String,
        cache: TempDir,
        servers: Vec<Store>,
    },
}

pub fn options(residency: Residency) -> Options {
    Options { directory: None, residency, page_cache_bytes: CACHE_BYTES }
}

impl Site {
    pub fn new() -> Site {
        if !USES_POSTGRES.get() {
            return Site::Disk(Arc::default());
        }
        Site::Postgres {
            url: hornbase_testbed::fresh_url(),
            cache: TempDir::new().unwrap(),
            servers: Vec::new(),
        }
    }

    pub fn open(&mut self, residency: Residency) -> Store {
        match self {
            Site::Disk(disk) => Store::on(disk.clone(), &options(residency)).unwrap(),
            Site::Postgres { url, cache, servers } => {
                servers.truncate(1);
                servers.insert(0, Store::connect(url, cache.path(), &options(residency)).unwrap());
                servers[0].clone()
            }
        }
    }

    /// The store after a power cut, or as a new server or one that has followed the log finds it.
    pub fn reopen(&mut self, residency: Residency, random: &mut Rng) -> Store {
        match self {
            Site::Disk(disk) => *disk = disk.crash(random),
            Site::Postgres { servers, .. } if servers.len() > 1 && random.u8(..4) > 0 => {
                servers.swap(0, 1);
                servers[0].database("default").unwrap().catch_up().unwrap();
                return servers[0].clone();
            }
            Site::Postgres { .. } => {}
        }
        self.open(residency)
    }
}
