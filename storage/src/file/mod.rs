//! Checksummed pages in files, and the cache that they are read through.

mod cache;
mod pack;
mod page;
mod volume;

pub use {
    pack::{Kept, Pack},
    page::{Extent, Page, seal, unseal},
    volume::Volume,
};
