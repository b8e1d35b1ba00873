//! What a suite is told: which cases to run, at what scale, and where to keep its files.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use tempfile::TempDir;

pub struct Context {
    pub binary: PathBuf,
    pub quick: bool,
    pub runs: u32,
    pub cases: Vec<&'static str>,
    pub scratch: TempDir,
}

impl Context {
    pub fn wants(&self, case: &str) -> bool {
        self.cases.contains(&case)
    }

    /// A count at the scale of this run.
    pub fn scaled(&self, full: usize) -> usize {
        if self.quick { full.div_ceil(200) } else { full }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Makes a scratch file. It is synced, so that writing it back slows no later measurement.
    pub fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<PathBuf> {
        let path = self.path(name);
        let mut file = BufWriter::new(File::create(&path)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        Ok(path)
    }
}

/// A file of this package.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
