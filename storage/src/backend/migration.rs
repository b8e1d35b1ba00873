//! The format of a store in a folder, and the steps from each format to the next.
//!
//! A step changes nothing in place. It writes what is to be replaced into a folder of its own, and
//! the runner does the rest, in an order that can stop anywhere. From format 1 to format 2:
//!
//! ```text
//! the step fills upgrade-2/    all is synced  |  FORMAT says 2  |  upgrade-2/log replaces log
//!         a start begins the step again       |                 |  a start finishes this
//! ```
//!
//! So an older Hornbase finds either its own store untouched, or a format that it refuses.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::disk::{remove_tree, sync_path, sync_tree};
use crate::error::{Error, Result};

/// Reads the store in the first folder, and writes into the second.
pub type Step = fn(&Path, &Path) -> io::Result<()>;

/// The first takes format 1 to format 2. `migrations/README.md` says how to add one.
pub const STEPS: &[Step] = &[];

const FILE: &str = "FORMAT";
const PREFIX: &str = "hornbase format ";

pub fn has_format(folder: &Path) -> bool {
    folder.join(FILE).exists()
}

/// For a store whose lock is held.
pub struct Migration<'a> {
    folder: &'a Path,
    steps: &'a [Step],
    /// Called before each change to the folder. Tests make it fail.
    pub proceed: Box<dyn FnMut() -> io::Result<()> + 'a>,
}

impl<'a> Migration<'a> {
    pub fn new(folder: &'a Path, steps: &'a [Step]) -> Migration<'a> {
        Migration { folder, steps, proceed: Box::new(|| Ok(())) }
    }

    /// Gives a new store the newest format, and brings an old one to it.
    pub fn run(&mut self) -> Result<()> {
        let folder = self.folder;
        let failed = |error| Error::io(format_args!("set the format of {}", folder.display()), &error);
        if !has_format(folder) {
            return self.write_format(self.newest()).and_then(|()| sync_parent(folder)).map_err(failed);
        }
        let found = self.format()?;
        self.finish(found).map_err(failed)?;
        (found + 1..=self.newest()).try_for_each(|format| self.upgrade_to(format)).map_err(failed)
    }

    /// Whether `run` would change nothing.
    pub fn is_done(&self) -> Result<bool> {
        Ok(self.format()? == self.newest() && !self.staging(self.newest()).exists())
    }

    fn newest(&self) -> u32 {
        self.steps.len() as u32 + 1
    }

    fn staging(&self, format: u32) -> PathBuf {
        self.folder.join(format!("upgrade-{format}"))
    }

    fn format(&self) -> Result<u32> {
        let path = self.folder.join(FILE);
        let text =
            fs::read(&path).map_err(|error| Error::io(format_args!("read {}", path.display()), &error))?;
        match str::from_utf8(&text).ok().and_then(|text| text.strip_prefix(PREFIX)?.trim_end().parse().ok()) {
            Some(found) if found > self.newest() => {
                Err(Error::NewerFormat { found, supported: self.newest() })
            }
            Some(found @ 1..) => Ok(found),
            _ => Err(Error::Corrupt(format!("the file {FILE} names no format"))),
        }
    }

    fn upgrade_to(&mut self, format: u32) -> io::Result<()> {
        tracing::info!(format, "upgrading the store");
        let (folder, staging, step) = (self.folder, self.staging(format), self.steps[format as usize - 2]);
        self.change(|| remove_tree(&staging))?;
        self.change(|| fs::create_dir(&staging))?;
        // A step that ran out of room must give it back.
        self.change(|| step(folder, &staging).inspect_err(|_| _ = remove_tree(&staging)))?;
        self.change(|| sync_tree(&staging).and_then(|()| sync_path(folder)))?;
        self.write_format(format)?;
        self.finish(format)
    }

    /// Moves into place what the step to this format wrote. What is still staged has not been moved.
    fn finish(&mut self, format: u32) -> io::Result<()> {
        let (folder, staging) = (self.folder, self.staging(format));
        if !staging.exists() {
            return Ok(());
        }
        // A process that was killed may have left the new format unsynced.
        sync_path(folder)?;
        for entry in fs::read_dir(&staging)?.collect::<io::Result<Vec<_>>>()? {
            let target = folder.join(entry.file_name());
            self.change(|| remove_tree(&target))?;
            self.change(|| fs::rename(entry.path(), &target).and_then(|()| sync_path(folder)))?;
        }
        self.change(|| fs::remove_dir(&staging).and_then(|()| sync_path(folder)))
    }

    fn write_format(&mut self, format: u32) -> io::Result<()> {
        let (folder, draft) = (self.folder, self.folder.join(FILE).with_extension("new"));
        self.change(|| fs::write(&draft, format!("{PREFIX}{format}\n")).and_then(|()| sync_path(&draft)))?;
        self.change(|| fs::rename(&draft, folder.join(FILE)).and_then(|()| sync_path(folder)))
    }

    fn change(&mut self, change: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        (self.proceed)().and_then(|()| change())
    }
}

/// The folder itself may be new. A parent that we may not read was not changed by us.
fn sync_parent(folder: &Path) -> io::Result<()> {
    match sync_path(&folder.join("..")) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        synced => synced,
    }
}
