//! Several stores in one process over one PostgreSQL, with a proxy in place of a bad network.

mod connecting;
mod files;
mod following;
mod outages;
mod writing;

use std::ops::Deref;

use hornbase_engine::{Database, Options, Query, Residency, Result, Store, Update, Updated};
use hornbase_testbed::{Cluster, Proxy};
use tempfile::TempDir;

use crate::api::support::{load, values};

/// It dereferences to its database `default`.
struct Server {
    database: Database,
    store: Store,
    cache: TempDir,
}

/// Reads go to the files, and not to memory.
fn options() -> Options {
    let mut options = Options::default();
    (options.residency, options.page_cache) = (Residency::Disk, 0);
    options
}

impl Server {
    fn new(url: &str) -> Server {
        Server::with_cache(url, TempDir::new().unwrap())
    }

    fn with_cache(url: &str, cache: TempDir) -> Server {
        let store = Store::connect(url, cache.path(), options()).unwrap();
        Server { database: store.database("default").unwrap(), store, cache }
    }

    fn stop(self) -> TempDir {
        self.store.close().unwrap();
        self.cache
    }

    /// The values of `X`, with all that has been committed anywhere.
    fn latest(&self, goal: &str) -> Vec<String> {
        self.catch_up().unwrap();
        values(self, goal)
    }

    fn assert(&self, clause: &str) -> Result<Updated> {
        self.update(update(&[], &[clause]))
    }

    /// Enough facts `name(N, Tag)` for a segment, as the source `name`.
    fn load_rows(&self, name: &str, tag: usize) {
        load(self, &format!("source={name}"), &rows(name, tag)).unwrap();
    }

    /// The sum of the tags, read afresh.
    fn sum(&self, name: &str) -> Result<String> {
        let mut query = Query::new(format!("aggregate_all(sum(Tag), {name}(_, Tag), X)"));
        query.cache = false;
        Ok(self.query(query)?.answers[0]["X"].to_string())
    }
}

impl Deref for Server {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.database
    }
}

const ROWS: usize = 2500;

fn rows(name: &str, tag: usize) -> String {
    (0..ROWS).map(|row| format!("{name}({row}, {tag}).\n")).collect()
}

fn update(retract: &[&str], assert: &[&str]) -> Update {
    let mut update = Update::default();
    update.retract.extend(retract.iter().map(|&text| text.into()));
    update.assert.extend(assert.iter().map(|&text| text.into()));
    update
}

/// One server that reaches PostgreSQL through the proxy, and one that does so directly.
struct Pair {
    far: Server,
    near: Server,
    proxy: Proxy,
    cluster: Cluster,
}

impl Pair {
    /// What nobody needs is deleted after two seconds.
    fn new() -> Pair {
        let cluster = Cluster::start(&["fsync = off"]);
        let proxy = Proxy::start(cluster.port);
        let (far, near) = (proxy.url() + "&retention=2", cluster.url() + "?retention=2");
        Pair { far: Server::new(&far), near: Server::new(&near), proxy, cluster }
    }

    fn wait_until_trimmed(&self) {
        self.near.checkpoint().unwrap();
        hornbase_testbed::eventually("the log is empty", || self.count("hornbase_commits") == 0);
    }

    fn count(&self, rows: &str) -> usize {
        self.cluster.sql(&format!("SELECT count(*) FROM {rows}")).parse().unwrap()
    }

    fn thaw(&self) {
        self.proxy.freeze(false);
        hornbase_testbed::eventually("the server has recovered", || self.far.catch_up().is_ok());
    }
}
