//! A response that is read a line at a time.

use std::collections::BTreeMap;

use bytes::BytesMut;
use serde::de::DeserializeOwned;

use crate::{
    body::Body,
    error::{Error, Result},
};

#[derive(Debug)]
pub(crate) struct Lines {
    body: Body,
    received: BytesMut,
}

impl Lines {
    pub fn new(response: reqwest::Response) -> Lines {
        Lines { body: Body::new(response), received: BytesMut::new() }
    }

    /// A whole line with its end, or None if the response has no more.
    pub async fn next(&mut self) -> Result<Option<BytesMut>> {
        let mut searched = 0;
        loop {
            if let Some(place) = self.received[searched..].iter().position(|&byte| byte == b'\n') {
                return Ok(Some(self.received.split_to(searched + place + 1)));
            }
            searched = self.received.len();
            let Some(chunk) = self.body.next().await? else { return Ok(None) };
            self.received.extend_from_slice(&chunk);
        }
    }
}

/// The value in `{"KEY": VALUE}`.
pub(crate) fn unwrapped<T: DeserializeOwned>(line: &[u8]) -> Result<T> {
    let object: BTreeMap<String, T> = serde_json::from_slice(line).map_err(Error::unreadable)?;
    object.into_values().next().ok_or_else(|| Error::Broken("an empty line ended the stream".to_owned()))
}
