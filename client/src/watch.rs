//! A query's answers as they change.

use serde::{Deserialize, Serialize};

use crate::{
    answer::Answer,
    error::{Error, Result},
    lines::Lines,
    stream::unwrapped,
};

/// The events of [`Client::watch`](crate::Client::watch). Dropping it ends the watch.
#[derive(Debug)]
pub struct Watch(pub(crate) Lines);

/// How the set of answers has changed. In the first, every answer is added.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The generation at which the answers are so.
    pub generation: u64,
    /// Answers that the query did not have before.
    #[serde(alias = "answers")]
    pub added: Vec<Answer>,
    /// Answers that it no longer has.
    #[serde(default)]
    pub removed: Vec<Answer>,
}

impl Watch {
    /// Waits for the next change. None once the server has shut down.
    pub async fn next(&mut self) -> Result<Option<Change>> {
        while let Some(line) = self.0.next().await? {
            match line.strip_prefix(b"data: ") {
                Some(data) if data.starts_with(br#"{"error""#) => {
                    return Err(Error::Server(unwrapped(data)?));
                }
                Some(data) => return serde_json::from_slice(data).map(Some).map_err(Error::unreadable),
                None => {}
            }
        }
        Ok(None)
    }
}
