//! What all requests share.

use std::sync::Arc;

use hornbase_engine::Store;

use crate::{config::Config, cursors::Cursors, workers::Workers};

pub type App = Arc<Shared>;

pub struct Shared {
    pub store: Store,
    pub config: Config,
    pub workers: Workers,
    pub cursors: Cursors,
}
