//! Opening a sled database that may have been torn or damaged.

use std::{fs, io, panic, path::Path, thread, time::Duration};

use crate::error::{Error, Result};

/// Reads every node too, so that damage is met here, where sled's panics are caught.
///
/// The caller holds the store's lock, so sled's own can be held only by a thread that is finishing
/// an earlier close in this process.
pub fn open(folder: &Path) -> Result<sled::Db> {
    remove_unfinished_snapshots(folder)
        .map_err(|error| Error::io(format_args!("open {}", folder.display()), &error))?;
    let open = || {
        let tree = sled::Config::new().path(folder).cache_capacity(4 << 20).flush_every_ms(None).open()?;
        tree.iter().try_for_each(|entry| entry.map(drop)).map(|()| tree)
    };
    let mut tries = 500;
    loop {
        match panic::catch_unwind(open).map_err(|_| Error::Corrupt("sled cannot read its files".into()))? {
            Err(error) if tries > 0 && error.to_string().contains("could not acquire lock") => tries -= 1,
            opened => return opened.map_err(convert),
        }
        thread::sleep(Duration::from_millis(10));
    }
}

/// sled writes a snapshot of its page table as it starts. If it is stopped in that, its next start
/// takes the draft for the newest snapshot, and fails.
fn remove_unfinished_snapshots(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "generating") {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

pub fn convert(error: sled::Error) -> Error {
    match error {
        sled::Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Error::Corrupt("sled's file is cut short".into())
        }
        sled::Error::Io(error) => Error::io("use sled's files", &error),
        other => Error::Corrupt(format!("sled cannot read its files: {other}")),
    }
}
