//! The catalog of manifests, in sled: where in the journal each database's manifest lies.
//!
//! It spares a start the reading of the whole journal, and nothing else rests on it. After a power cut sled may
//! have lost any of its writes, in any order, so a digest of all keys is kept with them. A catalog that does not
//! open or does not match its digest is made again from the journal.

use std::path::{Path, PathBuf};

use bincode::{Decode, Encode};

use super::{frame::JournalPosition, index::ManifestPlace};
use crate::{
    backend::{
        disk::{remove_tree, sync_tree},
        sled_tree::{self, convert},
    },
    codec,
    error::{Error, Result},
};

/// The key of the mark and the digest. Every other key is a database's name, which is never empty.
const MARK: &[u8] = b"";

/// The journal as it was when the catalog was last updated.
#[derive(Clone, Copy, Encode, Decode)]
pub struct CatalogMark {
    pub id: u64,
    pub end: JournalPosition,
    pub oldest: u32,
    /// No earlier file has a live record, or a frame from after `end`.
    pub replay_from: u32,
}

/// All that a catalog says.
pub struct CatalogSummary {
    pub mark: CatalogMark,
    pub manifests: Vec<(String, ManifestPlace)>,
}

pub struct ManifestCatalog {
    folder: PathBuf,
    tree: sled::Db,
    /// The exclusive or of the hashes of all keys with their values.
    digest: u64,
}

impl ManifestCatalog {
    /// Throws away any catalog that is there.
    pub fn create(folder: &Path) -> Result<ManifestCatalog> {
        remove_tree(folder)
            .map_err(|error| Error::io(format_args!("delete {}", folder.display()), &error))?;
        Ok(ManifestCatalog { folder: folder.into(), tree: sled_tree::open(folder)?, digest: 0 })
    }

    pub fn open(folder: &Path) -> Result<(ManifestCatalog, CatalogSummary)> {
        let mut catalog =
            ManifestCatalog { folder: folder.into(), tree: sled_tree::open(folder)?, digest: 0 };
        let mut manifests = Vec::new();
        for entry in catalog.tree.iter() {
            let (key, value) = entry.map_err(convert)?;
            if key != MARK {
                catalog.digest ^= hash(&key, &value);
                manifests.push((String::from_utf8_lossy(&key).into_owned(), codec::decode(&value)?));
            }
        }
        let stored = catalog.tree.get(MARK).map_err(convert)?.ok_or_else(Error::malformed)?;
        let (mark, digest): (CatalogMark, u64) = codec::decode(&stored)?;
        // A lost key would hide a database, and its files would be deleted as unused.
        // See `a_catalog_that_has_lost_a_key_is_not_believed`.
        Error::unless_sound(digest == catalog.digest_with(&mark))?;
        Ok((catalog, CatalogSummary { mark, manifests }))
    }

    pub fn update(&mut self, moved: &[(String, ManifestPlace)], mark: CatalogMark) -> Result<()> {
        for (database, place) in moved {
            let (key, value) = (database.as_bytes(), codec::encode(place));
            self.digest ^= hash(key, &value);
            if let Some(replaced) = self.tree.insert(key, value).map_err(convert)? {
                self.digest ^= hash(key, &replaced);
            }
        }
        self.tree.insert(MARK, codec::encode(&(mark, self.digest_with(&mark)))).map_err(convert)?;
        // On Linux, sled's flush starts the writes and does not make them durable.
        self.tree.flush().map_err(convert)?;
        sync_tree(&self.folder)
            .map_err(|error| Error::io(format_args!("sync {}", self.folder.display()), &error))
    }

    fn digest_with(&self, mark: &CatalogMark) -> u64 {
        self.digest ^ hash(MARK, &codec::encode(mark))
    }
}

fn hash(key: &[u8], value: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&codec::encode(&(key, value)))
}
