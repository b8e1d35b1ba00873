//! A file that the server sends.

use reqwest::Response;

use crate::error::{Error, Result};

/// The bytes of [`Client::export`](crate::Client::export) or [`Client::backup`](crate::Client::backup),
/// all from one snapshot.
#[derive(Debug)]
pub struct Download {
    response: Response,
    generation: u64,
}

impl Download {
    pub(crate) fn new(response: Response) -> Result<Download> {
        let header = response.headers().get("hornbase-generation");
        let generation = header.and_then(|value| value.to_str().ok()?.parse().ok());
        let generation =
            generation.ok_or_else(|| Error::Broken("the reply names no generation".to_owned()))?;
        Ok(Download { response, generation })
    }

    /// The generation of the snapshot.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The next piece, or None after the last. A download that is cut short gives an error.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        Ok(self.response.chunk().await.map_err(Error::transport)?.map(Vec::from))
    }

    /// All the pieces that are left, joined in memory.
    pub async fn into_bytes(self) -> Result<Vec<u8>> {
        self.response.bytes().await.map(Vec::from).map_err(Error::transport)
    }
}
