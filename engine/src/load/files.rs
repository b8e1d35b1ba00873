//! Finds included files in the file system.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use super::options::Includes;

/// Lets a load follow `consult`, `include` and the like to any file that this process can read.
#[derive(Clone, Debug)]
pub struct Files {
    loaded: PathBuf,
}

impl Files {
    /// Paths in the loaded text count from the folder of `loaded`.
    pub fn beside(loaded: impl AsRef<Path>) -> Files {
        Files { loaded: loaded.as_ref().into() }
    }

    pub(super) fn resolve(&self, from: Option<&str>, path: &str) -> io::Result<PathBuf> {
        let folder = from.map_or(&*self.loaded, Path::new).parent().unwrap_or(Path::new(""));
        // Programs written on Windows spell their paths with backslashes.
        let candidates = [path.to_string(), path.replace('\\', "/")].into_iter().flat_map(|path| {
            [".pl", "", ".prolog", ".pro", ".P", ".pl.gz"].map(|extension| {
                let mut name = OsString::from(folder.join(&path));
                name.push(extension);
                PathBuf::from(name)
            })
        });
        let found = candidates.into_iter().find(|candidate| candidate.is_file());
        found.ok_or_else(no_such_file)?.canonicalize()
    }
}

impl Includes for Files {
    fn open(&self, from: Option<&str>, path: &str) -> io::Result<(String, Box<dyn Read + Send>)> {
        let found = self.resolve(from, path)?;
        Ok((found.to_string_lossy().into_owned(), Box::new(File::open(found)?)))
    }
}

pub(super) fn no_such_file() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "there is no such file")
}
