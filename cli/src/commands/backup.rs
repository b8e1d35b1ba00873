//! `backup` and `restore`.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::PathBuf,
};

use super::download::{copy, named, save};
use crate::{
    arguments::Connection,
    backend::{connect, read_on_a_thread},
    display::text::{counted, say},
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
    match file {
        Some(path) => save(download, &path).await,
        None => copy(&mut download, &mut io::stdout(), "the output").await.map(drop),
    }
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
