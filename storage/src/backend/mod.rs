//! The back ends, which do all of a store's input and output.
//!
//! A back end keeps a log and a manifest for each database, and numbered files. It reads none of
//! them. Changes to logs and manifests are each atomic, and a crash keeps some prefix of them that
//! includes all made before the last [`Backend::sync`].
//!
//! A log that servers share has other rules, so `postgres` has only [`Files`] in common with the rest.

pub mod disk;
#[cfg(any(test, feature = "fuzzing"))]
#[cfg_attr(not(test), allow(dead_code, reason = "outside tests only `fuzzing` uses it"))]
pub mod faulty;
pub mod format_1;
pub mod journal;
mod local;
pub mod lock;
mod memory;
pub mod migration;
#[cfg(feature = "postgres")]
pub mod postgres;
mod room;
mod segments;
mod sled_tree;

use std::collections::BTreeMap;

pub use {
    local::{Local, reserved_entry},
    memory::Memory,
    segments::Segments,
};

use crate::error::Result;

pub trait Files: Send + Sync {
    /// Writes at the end of a file, and creates it if `offset` is 0.
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()>;

    /// Makes a file's bytes and its existence durable.
    fn sync_file(&self, file: u64) -> Result<()>;

    /// Fills `into`, or says `Corrupt` if the file is missing or too short.
    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()>;

    /// Like `read_file`, but past any copy that the back end keeps, after bytes have failed their checksum.
    fn read_original(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        self.read_file(file, offset, into)
    }

    fn delete_file(&self, file: u64) -> Result<()>;

    /// Lets another process open the store. Files can still be read.
    fn close(&self) {}
}

/// A database as a start finds it.
#[derive(Clone, Default)]
pub struct StoredLog {
    pub database: String,
    pub manifest: Vec<u8>,
    /// By generation. The manifest may cover the first of them.
    pub records: BTreeMap<u64, Vec<u8>>,
}

/// The back end of a store that has one process to itself.
pub trait Backend: Files {
    /// False if logs and manifests are thrown away, so that they need not be made.
    fn is_durable(&self) -> bool {
        true
    }

    fn logs(&self) -> Result<Vec<StoredLog>>;

    /// Replaces the manifest with one of this generation, and forgets the records up to it.
    ///
    /// Here and in `append`, `DiskFull` and `Unreachable` promise that nothing was written.
    fn swap_manifest(&self, database: &str, generation: u64, manifest: &[u8]) -> Result<()>;

    /// Adds the record of the next generation.
    fn append(&self, database: &str, generation: u64, record: &[u8]) -> Result<()>;

    /// Makes logs and manifests durable.
    fn sync(&self) -> Result<()>;

    /// Each file's number and length.
    fn files(&self) -> Result<Vec<(u64, u64)>>;
}

pub fn file_name(file: u64) -> String {
    format!("{file:016x}.seg")
}

fn cut_short(file: u64) -> crate::error::Error {
    crate::error::Error::Corrupt(format!("the file {} is missing or cut short", file_name(file)))
}
