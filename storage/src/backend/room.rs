//! Keeping a full disk away from sled, which takes no more writes once one has failed.
//!
//! Our own writes stop while there is still room. Against other programs, blocks are set aside:
//! past the end of sled's file while the disk is nearly full, and in a spare file for the next start.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use fs2::FileExt;

use crate::error::{Error, Result};

/// What must stay free after a commit.
pub const AFTER_RECORD: u64 = 8 << 20;
/// Dropping a database is how room is made, so a manifest may use some of that.
pub const AFTER_MANIFEST: u64 = AFTER_RECORD / 2;
/// Files stop growing earlier, so that small commits outlast a load that fills the disk.
pub const AFTER_FILE: u64 = 2 * AFTER_RECORD;
/// More than sled writes when it starts, or between two syncs.
const SET_ASIDE: u64 = 2 << 20;
/// With more room than this, nobody can take it all before a commit is written.
const PLENTY: u64 = 1 << 30;

pub struct Room {
    folder: PathBuf,
    has_spare: AtomicBool,
}

impl Room {
    /// Gives up the spare file if the start that follows needs its room.
    pub fn for_start(folder: &Path) -> Room {
        let room = Room { folder: folder.into(), has_spare: AtomicBool::new(false) };
        if room.free() < SET_ASIDE {
            let _ = fs::remove_file(room.spare());
        }
        room
    }

    /// Says `DiskFull` unless `bytes` fit and leave `after` free. Otherwise says whether room is scarce.
    pub fn need(&self, bytes: usize, after: u64) -> Result<bool> {
        let free = self.free();
        if free < bytes as u64 + after {
            return Err(Error::DiskFull);
        }
        if free >= AFTER_RECORD + SET_ASIDE && !self.has_spare.swap(true, Relaxed) {
            // The store works without one.
            let spare = File::options().append(true).create(true).open(self.spare());
            let _ = spare.and_then(|spare| spare.allocate(SET_ASIDE));
        }
        Ok(free < PLENTY)
    }

    fn free(&self) -> u64 {
        // A file system that does not tell reports a size of 0.
        let figures = fs2::statvfs(&self.folder).ok().filter(|figures| figures.total_space() > 0);
        figures.map_or(u64::MAX, |figures| figures.available_space())
    }

    fn spare(&self) -> PathBuf {
        self.folder.join("SPARE")
    }
}

/// Allots blocks for a file to grow into, and leaves its length alone.
#[cfg(target_os = "linux")]
pub fn set_aside_for(file: &File) -> Result<()> {
    use rustix::{fs::FallocateFlags, io::Errno};
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    match rustix::fs::fallocate(file, FallocateFlags::KEEP_SIZE, 0, length + SET_ASIDE) {
        Err(Errno::NOSPC | Errno::DQUOT) => Err(Error::DiskFull),
        _ => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
pub fn set_aside_for(_: &File) -> Result<()> {
    Ok(())
}
