//! The format of a store in a folder, and the steps from each format to the next.
//!
//! A step changes nothing in place. It writes what is to be replaced into a folder of its own, and
//! the runner does the rest, in an order that can stop anywhere. From format 1 to format 2:
//!
//! ```text
//! the step fills upgrade-2/    all is synced  |  FORMAT says 2  |  upgrade-2/journal is moved
//!         a start begins the step again       |                 |  a start finishes this
//! ```
//!
//! So an older Hornbase finds either its own store untouched, or a format that it refuses. A new store is made
//! in the same way, so a folder that has `FORMAT` never lacks a journal unless that has been lost.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::disk::{remove_tree, sync_path, sync_tree};
use crate::error::{Error, Result};

/// Reads the store in the first folder, and writes into the second.
pub type MigrationStep = fn(&Path, &Path) -> Result<()>;

const FILE: &str = "FORMAT";
const PREFIX: &str = "hornbase format ";

pub fn has_format(folder: &Path) -> bool {
    folder.join(FILE).exists()
}

/// For a store whose lock is held.
pub struct Migration<'a> {
    folder: &'a Path,
    steps: &'a [MigrationStep],
    /// Called before each change to the folder. Tests make it fail.
    pub proceed: Box<dyn FnMut() -> io::Result<()> + 'a>,
}

impl<'a> Migration<'a> {
    pub fn new(folder: &'a Path, steps: &'a [MigrationStep]) -> Migration<'a> {
        Migration { folder, steps, proceed: Box::new(|| Ok(())) }
    }

    /// Brings an old store to the newest format. Where there is none, `create` makes one in that format.
    pub fn run(&mut self, create: MigrationStep) -> Result<()> {
        if !has_format(self.folder) {
            sync_parent(self.folder).map_err(|error| self.failed(&error))?;
            return self.step_to(self.newest(), create);
        }
        let found = self.format()?;
        self.finish(found)?;
        for format in found + 1..=self.newest() {
            tracing::info!(format, "upgrading the store");
            self.step_to(format, self.steps[format as usize - 2])?;
        }
        Ok(())
    }

    /// Replaces entries of a store of the newest format with those that `write` puts in a folder, all or none.
    pub fn replace(&mut self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        // A start would move what is staged for this format into place, so it gets that name only when it is whole.
        let staging = self.staging(self.newest());
        let draft = staging.with_extension("new");
        self.stage(&draft, write)?;
        self.change(|| fs::rename(&draft, &staging))?;
        self.finish(self.newest())
    }

    /// The folder that has an entry of the newest format: the store's, unless an upgrade has yet to move it there.
    pub fn home_of(&self, entry: &str) -> PathBuf {
        let staging = self.staging(self.newest());
        if staging.join(entry).exists() { staging } else { self.folder.into() }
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

    pub fn format(&self) -> Result<u32> {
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

    fn step_to(&mut self, format: u32, step: MigrationStep) -> Result<()> {
        let folder = self.folder;
        self.stage(&self.staging(format), |staging| step(folder, staging))?;
        // This is the point of no return, so all that the step wrote is synced before it, and nothing is moved until
        // after. See `an_upgrade_can_stop_anywhere_and_again_while_it_goes_on`.
        self.write_format(format)?;
        self.finish(format)
    }

    fn stage(&mut self, staging: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let folder = self.folder;
        self.change(|| remove_tree(staging))?;
        self.change(|| fs::create_dir(staging))?;
        // A step that ran out of room must give it back.
        write(staging).inspect_err(|_| _ = remove_tree(staging))?;
        self.change(|| sync_tree(staging).and_then(|()| sync_path(folder)))
    }

    /// Moves into place what the step to this format wrote. What is still staged has not been moved.
    fn finish(&mut self, format: u32) -> Result<()> {
        let folder = self.folder;
        let staging = self.staging(format);
        if !staging.exists() {
            return Ok(());
        }
        // A process that was killed may have left the new format unsynced.
        let entries =
            sync_path(folder).and_then(|()| fs::read_dir(&staging)?.collect::<io::Result<Vec<_>>>());
        for entry in entries.map_err(|error| self.failed(&error))? {
            let target = folder.join(entry.file_name());
            self.change(|| remove_tree(&target))?;
            self.change(|| fs::rename(entry.path(), &target).and_then(|()| sync_path(folder)))?;
        }
        self.change(|| fs::remove_dir(&staging).and_then(|()| sync_path(folder)))
    }

    fn write_format(&mut self, format: u32) -> Result<()> {
        let folder = self.folder;
        let draft = folder.join(FILE).with_extension("new");
        self.change(|| fs::write(&draft, format!("{PREFIX}{format}\n")).and_then(|()| sync_path(&draft)))?;
        self.change(|| fs::rename(&draft, folder.join(FILE)).and_then(|()| sync_path(folder)))
    }

    fn change(&mut self, change: impl FnOnce() -> io::Result<()>) -> Result<()> {
        (self.proceed)().and_then(|()| change()).map_err(|error| self.failed(&error))
    }

    fn failed(&self, error: &io::Error) -> Error {
        Error::io(format_args!("set the format of {}", self.folder.display()), error)
    }
}

/// The folder itself may be new. A parent that we may not read was not changed by us.
fn sync_parent(folder: &Path) -> io::Result<()> {
    match sync_path(&folder.join("..")) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        synced => synced,
    }
}
