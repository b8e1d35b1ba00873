//! The back end that many servers share: logs, manifests and files in PostgreSQL.
//!
//! Every change is one statement that commits by itself. No transaction stays open between two
//! messages, so a server that is paused or cut off holds no lock. Every call has a time limit.
//!
//! | Module | Job |
//! |---|---|
//! | `heads`, `log`, `sweep` | Reading and writing commits and manifests; deleting what nobody needs |
//! | `turns`, `claim` | Leases, which save wasted work and are never needed for safety |
//! | `files`, `cache` | Files as rows of chunks, and their copies in the server's folder |
//! | `hints` | `LISTEN` and `NOTIFY`, which only save waiting for the next poll |
//! | `pool`, `connection`, `failure`, `private`, `schema` | Running statements, and knowing whether PostgreSQL is away |
//! | `url`, `settings`, `address`, `tls`, `pooler` | What a URL means, and whether what answers there can be used |
//!
//! `migrations/postgres/` describes the tables.

mod address;
mod cache;
mod claim;
mod connection;
mod failure;
mod files;
mod heads;
mod hints;
mod log;
mod pool;
mod pooler;
mod private;
mod schema;
mod settings;
mod sweep;
mod tls;
mod turns;
mod url;

use std::{
    path::Path,
    pin::pin,
    sync::Arc,
    task::{Context, Poll, Wake, Waker},
    thread::{self, Thread},
    time::Duration,
};

use tokio::runtime::{Builder, Handle, Runtime, RuntimeFlavor};

use self::{address::Address, cache::Cache, files::OpenFiles, hints::Hints, pool::Pool};
pub use self::{
    heads::{Head, LogTail, Logged, StoredManifest},
    log::{Appended, NewManifest},
    turns::{Turn, TurnQueue},
};
use crate::error::{Error, Result};

pub struct Postgres {
    pool: Arc<Pool>,
    pub hints: Arc<Hints>,
    files: OpenFiles,
    cache: Cache,
    /// How long records and files outlive their use.
    retention: Duration,
    /// Drives the connections. None only while this is dropped.
    runtime: Option<Runtime>,
}

impl Postgres {
    /// Connects, and makes or upgrades the tables. `folder` is for the cache of files.
    pub fn connect(url: &str, folder: &Path) -> Result<Postgres> {
        let address = Arc::new(Address::parse(url)?);
        let cache = Cache::open(folder)?;
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("hornbase-postgres")
            .enable_all()
            .build();
        let postgres = Postgres {
            pool: Arc::new(Pool::new(address.clone())),
            hints: Arc::default(),
            files: OpenFiles::default(),
            cache,
            retention: address.retention,
            runtime: Some(runtime.map_err(|error| Error::io("start a thread", &error))?),
        };
        postgres.wait(postgres.pool.migrate())?;
        postgres.runtime().spawn(postgres.hints.clone().relay(address));
        Ok(postgres)
    }

    /// Why PostgreSQL cannot be used or takes no commits, if that is so.
    pub fn failure(&self) -> Option<Error> {
        self.pool.failure().or_else(|| self.pool.lack_of_privileges())
    }

    /// Changes whenever connections had to be given up, after which anything may have happened.
    pub fn outages(&self) -> u64 {
        self.pool.outages()
    }

    pub fn is_closed(&self) -> bool {
        self.pool.is_closed()
    }

    fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().expect("the runtime lasts until the drop")
    }

    /// Blocks on a future. Unlike `Runtime::block_on`, it may be called from another runtime's thread.
    fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        let block = || {
            let _inside = self.runtime().enter();
            let waker = Waker::from(Arc::new(Unparker(thread::current())));
            let mut future = pin!(tokio::task::unconstrained(future));
            loop {
                match future.as_mut().poll(&mut Context::from_waker(&waker)) {
                    Poll::Ready(output) => return output,
                    Poll::Pending => thread::park(),
                }
            }
        };
        match Handle::try_current().map(|caller| caller.runtime_flavor()) {
            // The caller's other tasks move to another thread meanwhile.
            Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(block),
            _ => block(),
        }
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // A plain drop would block, which panics inside another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

struct Unparker(Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
