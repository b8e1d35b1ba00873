//! What all requests share.

use std::sync::Arc;

use hornbase_engine::Store;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{
    budget::Budget, commits::Commits, config::Config, cursors::Cursors, limits, observe::Observer,
    places::Places, shortcut::Shortcut, workers::Workers,
};

pub type App = Arc<Shared>;

pub struct Shared {
    pub store: Store,
    pub config: Config,
    pub observer: Arc<Observer>,
    pub shortcut: Shortcut,
    pub workers: Workers,
    pub commits: Commits,
    pub cursors: Cursors,
    pub budget: Budget,
    pub connections: Places,
    pub surplus_connections: Places,
    pub uploads: Places,
    pub watches: Places,
    /// The turns at running a watch again.
    pub refreshes: Places,
    /// How many can be made before they must be counted again. Held while one is made.
    pub room_for_databases: Mutex<usize>,
    /// Set when the server begins to shut down.
    pub closing: CancellationToken,
}

impl Shared {
    pub fn new(store: Store, config: Config) -> App {
        Arc::new(Shared {
            store,
            observer: Arc::new(Observer::new(&config)),
            shortcut: Shortcut::new(),
            workers: Workers::new(),
            commits: Commits::default(),
            cursors: Cursors::new(config.max_cursors, config.cursor_timeout),
            budget: Budget::new(config.client_memory),
            connections: Places::new(config.max_connections, "open connections"),
            surplus_connections: Places::new(limits::SURPLUS_CONNECTIONS, "connections to refuse"),
            uploads: Places::new(limits::UPLOADS, "uploads under way"),
            watches: Places::new(config.max_watches, "open watches"),
            refreshes: Places::new(limits::WATCH_WORKERS, "watches at work"),
            room_for_databases: Mutex::default(),
            closing: CancellationToken::new(),
            config,
        })
    }
}
