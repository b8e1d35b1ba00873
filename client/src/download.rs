//! A file that the server sends.

use reqwest::Response;

use crate::{
    body::Body,
    error::{Error, Result},
    frames::Frames,
};

/// The bytes of [`Client::export`](crate::Client::export) or [`Client::backup`](crate::Client::backup),
/// all from one snapshot.
#[derive(Debug)]
pub struct Download {
    body: Body,
    generation: u64,
    /// None for an export.
    frames: Option<Frames>,
}

impl Download {
    pub(crate) fn new(response: Response) -> Result<Download> {
        let header = response.headers().get("hornbase-generation");
        let generation = header.and_then(|value| value.to_str().ok()?.parse().ok());
        let generation =
            generation.ok_or_else(|| Error::Broken("the reply names no generation".to_owned()))?;
        Ok(Download { body: Body::new(response), generation, frames: None })
    }

    pub(crate) fn of_backup(self) -> Download {
        Download { frames: Some(Frames::default()), ..self }
    }

    /// The generation of the snapshot.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The next piece, or None after the last. A download that is cut short gives an error and never None,
    /// even through a proxy that hides the break.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        let piece = self.body.next().await?;
        match (&mut self.frames, &piece) {
            (Some(frames), Some(bytes)) => frames.take(bytes)?,
            (Some(frames), None) => frames.finish()?,
            (None, _) => {}
        }
        Ok(piece.map(Vec::from))
    }

    /// All the pieces that are left, joined in memory.
    pub async fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some(piece) = self.next().await? {
            bytes.extend(piece);
        }
        Ok(bytes)
    }
}
