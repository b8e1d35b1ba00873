//! The back end of a store that keeps nothing past the life of the process.

use hashbrown::HashMap;
use parking_lot::RwLock;

use super::{Backend, Files, StoredLog, cut_short};
use crate::error::Result;

#[derive(Default)]
pub struct Memory {
    files: RwLock<HashMap<u64, Vec<u8>>>,
}

impl Backend for Memory {
    fn is_durable(&self) -> bool {
        false
    }

    fn logs(&self) -> Result<Vec<StoredLog>> {
        Ok(Vec::new())
    }

    fn swap_manifest(&self, _: &str, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn append(&self, _: &str, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn sync(&self) -> Result<()> {
        Ok(())
    }

    fn files(&self) -> Result<Vec<(u64, u64)>> {
        Ok(self.files.read().iter().map(|(&file, bytes)| (file, bytes.len() as u64)).collect())
    }
}

impl Files for Memory {
    fn write_file(&self, file: u64, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut files = self.files.write();
        let content = files.entry(file).or_default();
        content.resize(offset as usize, 0);
        content.extend_from_slice(bytes);
        Ok(())
    }

    fn sync_file(&self, _: u64) -> Result<()> {
        Ok(())
    }

    fn read_file(&self, file: u64, offset: u64, into: &mut [u8]) -> Result<()> {
        let files = self.files.read();
        let bytes = files.get(&file).and_then(|content| content.get(offset as usize..)?.get(..into.len()));
        into.copy_from_slice(bytes.ok_or_else(|| cut_short(file))?);
        Ok(())
    }

    fn delete_file(&self, file: u64) -> Result<()> {
        self.files.write().remove(&file);
        Ok(())
    }
}
