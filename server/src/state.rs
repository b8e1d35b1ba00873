//! What all requests share.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use hornbase_engine::Store;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::{config::Config, cursors::Cursors, workers::Workers};

pub type App = Arc<Shared>;

pub struct Shared {
    pub store: Store,
    pub config: Config,
    pub workers: Workers,
    pub cursors: Cursors,
    /// Made with the router.
    pub openapi: OnceLock<Bytes>,
    /// The places for open watches, and the turns at running one again.
    pub watches: Arc<Semaphore>,
    pub refreshes: Arc<Semaphore>,
    /// Set when the server begins to shut down.
    pub closing: CancellationToken,
}
