//! The databases of a store, by name.

use std::sync::Arc;

use super::state::Ledger;
use crate::{
    error::{Error, Result},
    fast_path::RunMode,
};

/// Always exists: when it is removed, an empty one takes its place.
pub const DEFAULT: &str = "default";

pub trait Ledgers: Send + Sync {
    fn get(&self, name: &str, mode: &RunMode) -> Result<Arc<Ledger>>;

    /// In alphabetical order.
    fn names(&self) -> Vec<String>;

    /// Says false if the database exists already.
    fn create(&self, name: &str) -> Result<bool>;

    /// Returns the generation of the removal.
    fn remove(&self, name: &str) -> Result<u64>;

    /// Why no write can be taken, if none can.
    fn failure(&self) -> Option<Error>;

    fn close(&self) -> Result<()>;
}
