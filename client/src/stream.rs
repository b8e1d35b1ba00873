//! Answers that arrive one at a time.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;

use crate::{
    answer::Answer,
    error::{Error, Result},
    lines::Lines,
    reply::Reply,
};

/// The answers of [`Client::stream`](crate::Client::stream). The server searches only a little ahead of
/// what is taken, and stops when this is dropped.
#[derive(Debug)]
pub struct Answers {
    lines: Lines,
    end: Option<Reply>,
}

impl Answers {
    pub(crate) fn new(response: reqwest::Response) -> Answers {
        Answers { lines: Lines::new(response), end: None }
    }

    /// The next answer, or None after the last. A stream that is cut short gives an error.
    pub async fn next(&mut self) -> Result<Option<Answer>> {
        if self.end.is_some() {
            return Ok(None);
        }
        let line = self.lines.next().await?;
        let line = &line.ok_or_else(|| Error::Broken("the answers stopped before their end".to_owned()))?;
        if line.starts_with(br#"{"$end""#) {
            unwrapped(line).map(|end| self.end = Some(end)).map(|()| None)
        } else if line.starts_with(br#"{"$error""#) {
            unwrapped(line).and_then(|error| Err(Error::Server(error)))
        } else {
            serde_json::from_slice(line).map(Some).map_err(Error::unreadable)
        }
    }

    /// The generation, output and so on, once [`next`](Answers::next) has given None.
    pub fn end(&self) -> Option<&Reply> {
        self.end.as_ref()
    }
}

/// The value in `{"KEY": VALUE}`.
pub(crate) fn unwrapped<T: DeserializeOwned>(line: &[u8]) -> Result<T> {
    let object: BTreeMap<String, T> = serde_json::from_slice(line).map_err(Error::unreadable)?;
    object.into_values().next().ok_or_else(|| Error::Broken("an empty line ended the answers".to_owned()))
}
