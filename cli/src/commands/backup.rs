//! `backup` and `restore`.

use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read, Write},
    path::{Path, PathBuf},
};

use hornbase_client::Download;
use indicatif::HumanBytes;

use crate::{
    arguments::Connection,
    backend::{connect, read_on_a_thread},
    display::text::{counted, say, visible},
    failure::{Failure, Result},
    inputs::unreadable,
    loading::Progress,
};

pub async fn backup(file: Option<PathBuf>, connection: &Connection) -> Result<()> {
    let file = named(file);
    if file.is_none() && io::stdout().is_terminal() {
        return Err(Failure::new("a backup is not text").with_hint("name a file, or redirect the output"));
    }
    let mut download = connect(connection)?.backup().await.map_err(Failure::broken_download)?;
    let Some(path) = file else {
        return copy(&mut download, &mut io::stdout(), "the output").await.map(drop);
    };
    let name = path.display().to_string();
    // A link is followed, and a device or a pipe is written as it is.
    let path = fs::canonicalize(&path).unwrap_or(path);
    if path.exists() && !path.is_file() {
        return copy(&mut download, &mut File::create(path).map_err(unwritable(&name))?, &name)
            .await
            .map(drop);
    }
    let bytes = HumanBytes(replace(&mut download, &path, &name).await?);
    Ok(say(format!("{}: {bytes} (generation {})", visible(&name), download.generation()))?)
}

pub async fn restore(file: Option<PathBuf>, connection: &Connection) -> Result<()> {
    let (input, size): (Box<dyn Read + Send>, _) = match named(file) {
        Some(path) => {
            let file = File::open(&path).map_err(|error| unreadable(&path, error))?;
            let metadata = file.metadata()?;
            (Box::new(file), metadata.is_file().then_some(metadata.len()))
        }
        None if io::stdin().is_terminal() => {
            return Err(Failure::new("there is no backup to read").with_hint("name a file, or pipe one in"));
        }
        None => (Box::new(io::stdin()), None),
    };
    let progress = Progress::start(&connection.db, size)?;
    let done = connect(connection)?.restore(read_on_a_thread(progress.0.wrap_read(input))).await?;
    drop(progress);
    Ok(say(format!("restored {} (generation {})", counted(done.restored, "clause"), done.generation))?)
}

fn named(file: Option<PathBuf>) -> Option<PathBuf> {
    file.filter(|path| path != Path::new("-"))
}

/// The file gets its name only once it is whole and on disk.
async fn replace(download: &mut Download, path: &Path, name: &str) -> Result<u64> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".hornbase-").suffix(".partial").tempfile_in(folder);
    let mut draft = draft.map_err(unwritable(name))?;
    let length = tokio::select! {
        length = copy(download, &mut draft, name) => length?,
        Ok(()) = tokio::signal::ctrl_c() => return Err(Failure::new("the backup was interrupted")),
    };
    let keep = || {
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        File::open(folder)?.sync_all()
    };
    keep().map(|()| length).map_err(unwritable(name))
}

async fn copy(download: &mut Download, out: &mut impl Write, name: &str) -> Result<u64> {
    let progress = Progress::start(name, None)?;
    while let Some(chunk) = download.next().await.map_err(Failure::broken_download)? {
        out.write_all(&chunk).map_err(unwritable(name))?;
        progress.0.inc(chunk.len() as u64);
    }
    out.flush().map(|()| progress.0.position()).map_err(unwritable(name))
}

/// A closed pipe is a failure too: whoever was to keep the backup does not have it.
fn unwritable(name: &str) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format!("cannot write the backup to {name}: {error}"))
}
