//! The newest generation of each database that a client and its clones have seen.
//!
//! Sent as `min_generation`, it keeps a server that lags from showing an older state. Under one name a
//! generation never goes down, so it stays true when a database is dropped and made again.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

#[derive(Debug, Default)]
pub(crate) struct Seen(Mutex<HashMap<String, u64>>);

impl Seen {
    /// 0 if none has been seen.
    pub fn get(&self, database: &str) -> u64 {
        self.lock().get(database).copied().unwrap_or_default()
    }

    pub fn raise(&self, database: &str, generation: u64) {
        let mut all = self.lock();
        match all.get_mut(database) {
            Some(newest) => *newest = generation.max(*newest),
            None => _ = all.insert(database.to_owned(), generation),
        }
    }

    pub fn forget(&self, database: &str) {
        self.lock().remove(database);
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
