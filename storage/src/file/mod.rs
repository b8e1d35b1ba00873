//! Checksummed pages in files, the cache that they are read through, and the syncing of the log.

mod cache;
mod pack;
mod page;
mod volume;
mod worker;

pub use {
    pack::{Kept, Pack},
    page::{Extent, Page, seal, unseal},
    volume::{Ticket, Volume},
};
