//! Databases whose log this process has to itself. An append cannot lose, and one sync serves all that wait.

mod checkpoint;
mod commit;
mod owner;
mod recovery;

use std::sync::Arc;

pub use self::{
    owner::Owner,
    recovery::{Recovered, recover},
};
use super::{own_log::OwnLog, state::Ledger};

/// A database with its log.
#[derive(Clone, Copy)]
pub(super) struct OwnLedger<'a> {
    pub ledger: &'a Arc<Ledger>,
    pub log: &'a Arc<OwnLog>,
}
