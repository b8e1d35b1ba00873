//! Keeping what `backup` and `export` get from the server.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use hornbase_client::Download;
use indicatif::HumanBytes;

use crate::{
    display::text::{say, visible},
    failure::{Failure, Result},
    loading::Progress,
};

/// None for standard input or output.
pub fn named(file: Option<PathBuf>) -> Option<PathBuf> {
    file.filter(|path| path != Path::new("-"))
}

/// Writes a download to a file, and says so.
pub async fn save(mut download: Download, path: &Path) -> Result<()> {
    let name = path.display().to_string();
    // A link is followed, and a device or a pipe is written as it is.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if path.exists() && !path.is_file() {
        let mut device = File::create(path).map_err(unwritable(&name))?;
        return copy(&mut download, &mut device, &name).await.map(drop);
    }
    let bytes = HumanBytes(replace(&mut download, &path, &name).await?);
    Ok(say(format!("{}: {bytes} (generation {})", visible(&name), download.generation()))?)
}

/// The file gets its name only once it is whole and on disk.
async fn replace(download: &mut Download, path: &Path, name: &str) -> Result<u64> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".hornbase-").suffix(".partial").tempfile_in(folder);
    let mut draft = draft.map_err(unwritable(name))?;
    let length = tokio::select! {
        length = copy(download, &mut draft, name) => length?,
        Ok(()) = tokio::signal::ctrl_c() => return Err(Failure::new("the download was interrupted")),
    };
    let keep = || {
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        File::open(folder)?.sync_all()
    };
    keep().map(|()| length).map_err(unwritable(name))
}

pub async fn copy(download: &mut Download, out: &mut impl Write, name: &str) -> Result<u64> {
    let progress = Progress::start(name, None)?;
    while let Some(chunk) = download.next().await.map_err(Failure::broken_download)? {
        out.write_all(&chunk).map_err(unwritable(name))?;
        progress.0.inc(chunk.len() as u64);
    }
    out.flush().map(|()| progress.0.position()).map_err(unwritable(name))
}

/// A closed pipe is a failure too: whoever was to keep the download does not have it.
fn unwritable(name: &str) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format!("cannot write to {name}: {error}"))
}
