//! What can go wrong, by what the caller should do next.

use std::{io, path::PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the store is damaged: {0}")]
    Corrupt(String),
    /// Nothing was changed, and writes work again once there is room.
    #[error("the disk is full")]
    DiskFull,
    #[error("{} is in use by another Hornbase process", .0.display())]
    Locked(PathBuf),
    #[error("the store has format {found}, and this version of Hornbase reads up to format {supported}")]
    NewerFormat { found: u32, supported: u32 },
    #[error("{} is not a Hornbase store", .0.display())]
    NotAStore(PathBuf),
    #[error("there is no database named {0:?}")]
    NotFound(String),
    #[error("{0:?} is not a database name: use 1 to 64 of a-z, 0-9, _ and -")]
    BadName(String),
    #[error("{0}")]
    BadBackup(String),
    /// Another commit came first. Run the transaction again.
    #[error("the database changed while the transaction ran")]
    Conflict,
    #[error("the search was interrupted")]
    Interrupted,
    #[error("{0}")]
    Limit(String),
    /// The store takes no writes until it is opened again.
    #[error("the store takes no writes: {0}")]
    Unavailable(String),
    /// Nothing was changed, and the store recovers by itself.
    #[error("{0}")]
    Unreachable(String),
    /// The change is there whole, or not at all.
    #[error("it is not known whether the change was stored: {0}")]
    InDoubt(String),
    #[error("the PostgreSQL URL cannot be used: {0}")]
    BadUrl(String),
    #[error("{0}")]
    Io(String),
}

impl Error {
    /// A failure of the operating system, with what was being done.
    pub(crate) fn io(doing: impl std::fmt::Display, error: &io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Error::DiskFull,
            _ => Error::Io(format!("cannot {doing}: {error}")),
        }
    }

    pub(crate) fn unless_sound(is_sound: bool) -> Result<()> {
        if is_sound { Ok(()) } else { Err(Error::malformed()) }
    }

    pub(crate) fn closed() -> Error {
        Error::Unavailable("it is closed".into())
    }

    pub(crate) fn of_a_later_version() -> Error {
        Error::Io("the store uses a feature of a later version of Hornbase".into())
    }

    /// Bytes that passed their checksum and still make no sense.
    #[cold]
    pub(crate) fn malformed() -> Error {
        Error::Corrupt("a stored value is malformed".into())
    }
}
