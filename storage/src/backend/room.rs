//! Stopping writes while the disk still has room, so that a store which has filled it can drop a database.

use std::path::Path;

use crate::error::{Error, Result};

/// What must stay free after a commit.
pub const AFTER_RECORD: u64 = 8 << 20;
/// Dropping a database is how room is made, so a manifest may use some of that.
pub const AFTER_MANIFEST: u64 = AFTER_RECORD / 2;
/// Files stop growing earlier, so that small commits outlast a load that fills the disk.
pub const AFTER_FILE: u64 = 2 * AFTER_RECORD;

/// Says `DiskFull` unless `bytes` fit in the folder and leave `after` free.
pub fn need(folder: &Path, bytes: usize, after: u64) -> Result<()> {
    // A file system that does not tell reports a size of 0.
    let figures = fs2::statvfs(folder).ok().filter(|figures| figures.total_space() > 0);
    let is_full = figures.is_some_and(|figures| figures.available_space() < bytes as u64 + after);
    if is_full { Err(Error::DiskFull) } else { Ok(()) }
}
