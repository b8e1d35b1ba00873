//! The engine's public face: stores, databases and what can be asked of them.

mod answer;
mod answers;
mod backup;
mod budget;
#[cfg(test)]
mod cache_model;
mod fast_path;
mod info;
mod json_text;
mod params;
mod prepare;
mod request;
mod update;
mod watch;
mod why;

use std::{io::Read, path::Path, sync::Arc, time::Duration};

use hornbase_storage::{Db, RunMode, Unsynced};

use self::why::Rerun;
pub use self::{
    answer::{Answer, Sink, Solution, Terms},
    answers::{Answers, Page, Stats},
    backup::{Backup, Restored},
    info::{CacheFigures, CacheInfo, IndexInfo, Info, PredicateCacheInfo, PredicateInfo, SourceInfo},
    params::Params,
    request::{Item, Items, Query},
    update::{Update, Updated},
    watch::{Difference, Watch},
};
use crate::{
    cache::Cache,
    cancel::Cancel,
    commit::Durability,
    deps::Watcher,
    error::{Code, Error, Result},
    export::{Export, Exporter},
    feed,
    library::SYSTEM,
    load::{self, Load, Loaded},
    memory::Pool,
    options::Options,
    proof::{Ask, Explanation},
    session::{Common, Session},
};

/// Named databases in one folder, in PostgreSQL, or in memory. Clones share them.
///
/// ```
/// use hornbase_engine::{Options, Residency, Store};
///
/// let mut options = Options::default();
/// options.residency = Residency::Disk;
/// # let folder = tempfile::tempdir().unwrap();
/// let store = Store::open(&folder, options)?;
/// store.create_database("shop")?;
/// store.database("shop")?.query("assertz(stock(nail, 40))")?;
/// assert_eq!(store.database_names(), ["default", "shop"]);
/// # Ok::<(), hornbase_engine::Error>(())
/// ```
#[derive(Clone)]
pub struct Store(Arc<Common>);

impl Store {
    /// Makes the folder if it is not there. One process at a time can have it open.
    pub fn open(folder: impl AsRef<Path>, options: Options) -> Result<Store> {
        Store::new(Some(folder.as_ref()), options)
    }

    /// A store that ends with its last clone.
    pub fn in_memory(options: Options) -> Store {
        Store::new(None, options).expect("a store in memory reads nothing")
    }

    /// A store in PostgreSQL, which any number of processes can share. `cache` is a folder for copies of its
    /// segments, which can be deleted at any time.
    ///
    /// The URL is like `postgres://user:password@primary,standby/name?sslmode=verify-full`. A read may not
    /// yet see what another process has just committed, unless it has a `min_generation` or follows
    /// [`Database::catch_up`]. A write always does.
    ///
    /// It needs the feature `postgres`, which is on by default.
    #[cfg(feature = "postgres")]
    pub fn connect(url: &str, cache: impl AsRef<Path>, options: Options) -> Result<Store> {
        let store = hornbase_storage::Store::connect(url, cache.as_ref(), &storage_options(None, &options))?;
        Ok(Store::over(store, Some(cache.as_ref()), options))
    }

    fn new(folder: Option<&Path>, options: Options) -> Result<Store> {
        Ok(Store::over(hornbase_storage::Store::open(storage_options(folder, &options))?, folder, options))
    }

    fn over(store: hornbase_storage::Store, folder: Option<&Path>, options: Options) -> Store {
        let (cache, pool) = (Cache::new(options.goal_cache), Pool::new(options.total_query_memory));
        Store(Arc::new(Common { store, cache, pool, options, folder: folder.map(Path::to_path_buf) }))
    }

    /// The database `default` always exists.
    pub fn database(&self, name: &str) -> Result<Database> {
        self.database_in(name, &RunMode::Blocking)
    }

    fn database_in(&self, name: &str, mode: &RunMode) -> Result<Database> {
        let db = self.0.store.database_in(name, mode)?;
        Ok(Database { attached: feed::attach(&db, &self.0.cache), db, common: self.0.clone() })
    }

    /// None if there is no such database, or if finding out would mean a wait.
    #[doc(hidden)]
    pub fn database_on_fast_path(&self, name: &str) -> Option<Database> {
        self.database_in(name, &RunMode::fast_path()).ok()
    }

    /// A name is 1 to 64 of `a-z`, `0-9`, `_` and `-`. False if the database was there already.
    pub fn create_database(&self, name: &str) -> Result<bool> {
        Ok(self.0.store.create(name)?)
    }

    /// Returns the generation of the drop. Dropping `default` empties it.
    pub fn drop_database(&self, name: &str) -> Result<u64> {
        Ok(self.0.store.remove(name)?)
    }

    /// In alphabetical order.
    pub fn database_names(&self) -> Vec<String> {
        self.0.store.names()
    }

    /// How much of [`Options::total_query_memory`] is taken.
    pub fn query_memory_in_use(&self) -> usize {
        self.0.pool.used()
    }

    /// [`Options::query_memory`], for the server's own limits that follow from it.
    #[doc(hidden)]
    pub fn query_memory(&self) -> usize {
        self.0.options.query_memory
    }

    /// What the goal cache and the page cache hold now.
    #[doc(hidden)]
    pub fn cache_bytes(&self) -> (usize, usize) {
        (self.0.cache.bytes(), self.0.store.page_cache_bytes())
    }

    /// Why the store takes no writes, if it does not.
    pub fn failure(&self) -> Option<Error> {
        self.0.store.failure().map(Error::from)
    }

    /// For tests that need commits to stay in the log.
    #[doc(hidden)]
    pub fn pause_upkeep(&self) {
        self.0.store.pause_upkeep();
    }

    /// Ends background work, and takes no more writes. Commits are durable without this.
    pub fn close(&self) -> Result<()> {
        Ok(self.0.store.close()?)
    }
}

fn storage_options(folder: Option<&Path>, options: &Options) -> hornbase_storage::Options {
    hornbase_storage::Options {
        directory: folder.map(Path::to_path_buf),
        residency: options.residency.to_stored(),
        page_cache_bytes: options.page_cache,
    }
}

/// Facts and rules that any number of threads can query and change. Clones share them.
///
/// Every method blocks, and each is one serializable transaction.
#[derive(Clone)]
pub struct Database {
    db: Db,
    attached: Arc<feed::Attached>,
    common: Arc<Common>,
}

/// The answers of [`Database::query`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// In the order in which they were found.
    pub answers: Vec<Solution>,
    /// True if the limit was reached, and further answers may exist.
    pub more: bool,
    /// That of the snapshot, or of the commit if anything was changed.
    pub generation: u64,
    /// What the query printed.
    pub output: String,
    /// The work that it took.
    pub stats: Stats,
    /// How it was solved, if it asked for that.
    pub plan: Option<Vec<hornbase_datalog::PlanPart>>,
    /// The question at which it stopped, in which case it committed nothing.
    pub ask: Option<Ask>,
}

impl Database {
    /// The database `default` of the store in `folder`, with default options.
    pub fn open(folder: impl AsRef<Path>) -> Result<Database> {
        Store::open(folder, Options::default())?.database("default")
    }

    /// An empty database with default options, which ends with its last clone.
    pub fn in_memory() -> Database {
        Store::in_memory(Options::default()).database("default").expect("`default` always exists")
    }

    /// How many commits there have been.
    pub fn generation(&self) -> u64 {
        self.db.successor(&RunMode::Blocking).ok().flatten().as_ref().unwrap_or(&self.db).generation()
    }

    /// Takes in all that other processes have committed so far to a [shared](Store::connect) store, and
    /// returns the generation.
    pub fn catch_up(&self) -> Result<u64> {
        let mut session = self.reader()?;
        session.catch_up()?;
        Ok(session.db.generation())
    }

    /// Finds answers up to the query's limit, and commits what it changed.
    pub fn query(&self, query: impl Into<Query>) -> Result<Reply> {
        let query = Query { resumable: false, ..query.into() };
        let (limit, mut answers) = (query.limit, Vec::new());
        let Page { more, generation, output, stats, plan, ask, .. } =
            self.start(query)?.page(limit, &mut answers)?;
        Ok(Reply { answers, more, generation, output, stats, plan, ask })
    }

    /// Takes a snapshot and reads the query, whose answers are then found as they are asked for.
    pub fn start(&self, query: impl Into<Query>) -> Result<Answers> {
        let query = query.into();
        Answers::start(self.session_for(&query)?, query)
    }

    /// The first page, if it can be had in a moment with no wait and no write. If not, the query has had no
    /// effect.
    #[doc(hidden)]
    pub fn page_on_fast_path(&self, query: Query, limit: usize, sink: &mut impl Sink) -> Option<Page> {
        fast_path::page(self.own_session(&query.cancel, query.timeout), query, limit, sink)
    }

    /// Proves the query's first answer, or says where each clause failed. It commits nothing.
    ///
    /// ```
    /// let database = hornbase_engine::Database::in_memory();
    /// database.query("assertz(rain), assertz((wet :- rain))")?;
    /// let goals: Vec<_> = database.why("wet")?.proof.into_iter().map(|step| step.goal).collect();
    /// assert_eq!(goals, ["wet", "rain"]);
    /// # Ok::<(), hornbase_engine::Error>(())
    /// ```
    pub fn why(&self, query: impl Into<Query>) -> Result<Explanation> {
        let query = &query.into();
        let session = &self.session_for(query)?;
        let limits = session.limits();
        let snapshot = prepare::begin(session, query, &limits)?;
        Rerun { session, query, snapshot, limits, seed: fastrand::u64(..) }.explain()
    }

    /// Follows a query's answers. After each [`refresh`](Watch::refresh), `wake` is called once a commit
    /// touches something that the query read. It runs inside that commit, so it must only pass the word on.
    ///
    /// ```
    /// use hornbase_engine::{Database, Terms};
    ///
    /// let (database, (sender, woken)) = (Database::in_memory(), std::sync::mpsc::channel());
    /// database.query("dynamic(late/1)")?;
    /// let mut watch = database.watch("late(Train)", Terms::Json, move || _ = sender.send(()));
    /// assert!(watch.refresh()?.added.is_empty());
    ///
    /// database.query("assertz(late(12))")?;
    /// woken.recv().unwrap();
    /// assert_eq!(&*watch.refresh()?.added[0], r#"{"Train":12}"#);
    /// # Ok::<(), hornbase_engine::Error>(())
    /// ```
    pub fn watch(
        &self,
        query: impl Into<Query>,
        terms: Terms,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Watch {
        let query = query.into();
        // What goes wrong here goes wrong again in the first refresh.
        let session =
            self.session_for(&query).unwrap_or_else(|_| self.own_session(&query.cancel, query.timeout));
        Watch::new(session, query, terms, Watcher::new(wake))
    }

    /// Retracts and asserts lists of clauses, in one commit.
    pub fn update(&self, update: Update) -> Result<Updated> {
        Ok(update::run(self.session(&update.cancel, None)?, &update, Durability::Synced)?.sync()?)
    }

    /// Like [`update`](Self::update), but leaves the wait for the disk to the caller.
    #[doc(hidden)]
    pub fn update_unsynced(&self, update: Update) -> Result<Unsynced<Updated>> {
        update::run(self.session(&update.cancel, None)?, &update, Durability::Deferred)
    }

    /// Stores all of `input`, which may be of any size and gzipped, or none of it.
    ///
    /// ```
    /// use hornbase_engine::{Database, Export, Format, Load};
    ///
    /// let (database, mut options) = (Database::in_memory(), Load::default());
    /// (options.format, options.predicate) = (Format::Csv, Some("born".into()));
    /// assert_eq!(database.load("name,year\nada,1815\n".as_bytes(), options)?.loaded, 1);
    ///
    /// let chunks: Result<Vec<_>, _> = database.export(Export::default())?.collect();
    /// assert!(chunks?.concat().ends_with(b"born(ada, 1815).\n"));
    /// # Ok::<(), hornbase_engine::Error>(())
    /// ```
    pub fn load(&self, input: impl Read + Send, options: Load) -> Result<Loaded> {
        load::run(self.session(&options.cancel, None)?, Box::new(input), options)
    }

    /// Takes a snapshot, which is then written as it is read from the result.
    pub fn export(&self, options: Export) -> Result<Exporter> {
        Exporter::new(self.fresh_reader()?.db.begin(), &options)
    }

    /// Takes a snapshot, which is then written as it is read from the result, while commits go on.
    ///
    /// ```
    /// use hornbase_engine::Database;
    ///
    /// let (original, copy) = (Database::in_memory(), Database::in_memory());
    /// original.query("assertz(kept(1))")?;
    /// assert_eq!(copy.restore(original.backup()?)?.restored, 1);
    /// # Ok::<(), hornbase_engine::Error>(())
    /// ```
    pub fn backup(&self) -> Result<Backup> {
        Backup::new(self.fresh_reader()?.db.begin())
    }

    /// Fills this database, which must be empty, from a backup, gzipped or not: with all of it, or none.
    pub fn restore(&self, input: impl Read + Send) -> Result<Restored> {
        self.restore_until(input, &Cancel::default())
    }

    #[doc(hidden)]
    pub fn restore_until(&self, input: impl Read + Send, cancel: &Cancel) -> Result<Restored> {
        backup::restore(self.session(cancel, None)?, input)
    }

    /// Lists its predicates and sources.
    pub fn info(&self) -> Result<Info> {
        let session = self.reader()?;
        info::of(session.db.begin(), &session.attached.cache, &self.common.cache)
    }

    /// Moves recent changes into segments now, for tests of what happens to them there.
    #[doc(hidden)]
    pub fn checkpoint(&self) -> Result<()> {
        Ok(self.reader()?.db.checkpoint()?)
    }

    fn reader(&self) -> Result<Session> {
        self.session(&Cancel::default(), None)
    }

    /// Has what other servers have committed. While PostgreSQL is away, what this one has is still worth a copy.
    fn fresh_reader(&self) -> Result<Session> {
        let mut session = self.reader()?;
        match session.catch_up() {
            Err(error) if error.code != Code::Unavailable => Err(error),
            _ => Ok(session),
        }
    }

    fn session_for(&self, query: &Query) -> Result<Session> {
        let mut session = self.session(&query.cancel, query.timeout)?;
        if query.min_generation.is_some_and(|least| least > session.db.generation()) {
            session.catch_up()?;
        }
        Ok(session)
    }

    fn session(&self, cancel: &Cancel, timeout: Option<Duration>) -> Result<Session> {
        let mut session = self.own_session(cancel, timeout);
        session.follow_name()?;
        Ok(session)
    }

    fn own_session(&self, cancel: &Cancel, timeout: Option<Duration>) -> Session {
        let timeout = self.common.options.timeout.min(timeout.unwrap_or(Duration::MAX));
        Session {
            db: self.db.clone(),
            attached: self.attached.clone(),
            common: self.common.clone(),
            cancel: cancel.clone(),
            timeout,
            mode: RunMode::Blocking,
        }
    }
}

/// Verifies every checksum of the store in `folder`, which must not be open.
pub fn check(folder: impl AsRef<Path>) -> Result<hornbase_storage::Report> {
    Ok(hornbase_storage::check(folder.as_ref())?)
}

/// The name and arity of each predicate that the system offers to programs.
pub fn builtins() -> impl Iterator<Item = (String, usize)> {
    let public = SYSTEM.predicates.keys().filter(|&&functor| SYSTEM.visible(functor).is_some());
    public.map(|functor| (functor.name().text().to_string(), functor.arity()))
}
