//! What all requests share.

use std::sync::Arc;

use hornbase_engine::Store;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{
    budget::Budget, config::Config, cursors::Cursors, fast_path::FastPath, group_commit::GroupCommit, limits,
    observe::Observer, semaphore::Semaphore, workers::Workers,
};

pub type App = Arc<AppState>;

pub struct AppState {
    pub store: Store,
    pub config: Config,
    pub observer: Arc<Observer>,
    pub fast_path: FastPath,
    pub workers: Workers,
    pub group_commit: GroupCommit,
    pub cursors: Cursors,
    pub budget: Budget,
    pub connections: Semaphore,
    pub surplus_connections: Semaphore,
    pub uploads: Semaphore,
    pub watches: Semaphore,
    /// The turns at running a watch again.
    pub refreshes: Semaphore,
    /// How many can be made before they must be counted again. Held while one is made.
    pub room_for_databases: Mutex<usize>,
    /// Set when the server begins to shut down.
    pub closing: CancellationToken,
}

impl AppState {
    pub fn new(store: Store, config: Config) -> App {
        Arc::new(AppState {
            store,
            observer: Arc::new(Observer::new(&config)),
            fast_path: FastPath::new(),
            workers: Workers::new(),
            group_commit: GroupCommit::default(),
            cursors: Cursors::new(config.max_cursors, config.cursor_timeout),
            budget: Budget::new(config.client_memory),
            connections: Semaphore::new(config.max_connections, "open connections"),
            surplus_connections: Semaphore::new(limits::SURPLUS_CONNECTIONS, "connections to refuse"),
            uploads: Semaphore::new(limits::UPLOADS, "uploads under way"),
            watches: Semaphore::new(config.max_watches, "open watches"),
            refreshes: Semaphore::new(limits::WATCH_WORKERS, "watches at work"),
            room_for_databases: Mutex::default(),
            closing: CancellationToken::new(),
            config,
        })
    }
}
