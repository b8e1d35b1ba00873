//! The body of a streamed reply, which ends in an error unless all of it came.
//!
//! Behind a proxy that speaks HTTP/1.0, a reply that broke off can look complete. So the server is asked to
//! name a mark in a header and to repeat it after the last byte. The mark is taken off again here.

use bytes::{Bytes, BytesMut};
use reqwest::Response;

use crate::error::{Error, Result};

#[derive(Debug)]
pub(crate) struct Body {
    response: Response,
    /// Empty if the server gives none.
    mark: Vec<u8>,
    /// The last bytes, as long as they may be the beginning of the mark.
    held: BytesMut,
    is_broken: bool,
}

impl Body {
    pub fn new(response: Response) -> Body {
        let mark = response.headers().get("hornbase-end-mark").map(|mark| mark.as_bytes().to_vec());
        Body { response, mark: mark.unwrap_or_default(), held: BytesMut::new(), is_broken: false }
    }

    /// The next bytes, or None after the last. It is safe to cancel.
    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        loop {
            let chunk = self.response.chunk().await;
            // After its error a response just ends, which must not pass for the true end.
            self.is_broken |= chunk.is_err();
            let Some(chunk) = chunk.map_err(Error::transport)? else {
                if self.is_broken || self.held != self.mark {
                    return Err(Error::Broken("it stopped before its end".to_owned()));
                }
                return Ok(None);
            };
            self.held.extend_from_slice(&chunk);
            let overlap = (1..=self.mark.len()).rfind(|&length| self.held.ends_with(&self.mark[..length]));
            let content = self.held.split_to(self.held.len() - overlap.unwrap_or(0));
            if !content.is_empty() {
                return Ok(Some(content.freeze()));
            }
        }
    }
}
