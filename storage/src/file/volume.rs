//! What all databases of a store share: its files, the page cache and the background thread.

use std::sync::Arc;

use super::cache::PageCache;
use crate::{backend::Files, layout::Residency, worker::Worker};

pub struct Volume {
    pub files: Arc<dyn Files>,
    pub cache: PageCache,
    pub residency: Residency,
    pub worker: Worker,
}

impl Volume {
    pub fn new(files: Arc<dyn Files>, residency: Residency, cache_bytes: usize) -> Arc<Volume> {
        Arc::new(Volume { files, cache: PageCache::new(cache_bytes), residency, worker: Worker::default() })
    }
}
