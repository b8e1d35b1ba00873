//! Answers that arrive one at a time.

use crate::{
    answer::Answer,
    error::{Error, Result},
    lines::{Lines, unwrapped},
    link::Link,
    reply::Reply,
};

/// The answers of [`Client::stream`](crate::Client::stream). The server searches only a little ahead of
/// what is taken, and stops when this is dropped.
#[derive(Debug)]
pub struct Answers {
    link: Link,
    lines: Lines,
    end: Option<Reply>,
}

impl Answers {
    pub(crate) fn new(link: Link, response: reqwest::Response) -> Answers {
        Answers { link, lines: Lines::new(response), end: None }
    }

    /// The next answer, or None after the last. A stream that is cut short gives an error.
    pub async fn next(&mut self) -> Result<Option<Answer>> {
        if self.end.is_some() {
            return Ok(None);
        }
        let line = self.lines.next().await?;
        let line = &line.ok_or_else(|| Error::Broken("the answers stopped before their end".to_owned()))?;
        if line.starts_with(br#"{"$end""#) {
            self.link.saw(self.end.insert(unwrapped(line)?).generation);
            Ok(None)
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
