//! A query's answers as they change.
//!
//! A new connection starts with all the answers. A watch keeps those that it has reported, so that it can
//! go on with another server and report only the difference.

use std::{collections::BTreeMap, time::Duration};

use reqwest::{Method, Url};
use serde::{Deserialize, Serialize};

use crate::{
    answer::Answer,
    error::{Error, Result},
    lines::{Lines, unwrapped},
    link::Link,
    request::Query,
};

/// A server sends a comment after 15 s without a change, so one that is silent for this long is gone.
const MAX_SILENCE: Duration = Duration::from_secs(90);

/// The events of [`Client::watch`](crate::Client::watch). Dropping it ends the watch.
#[derive(Debug)]
pub struct Watch {
    link: Link,
    query: Query,
    connection: Option<Connection>,
    /// What the changes so far add up to, by their JSON. None before the first.
    answers: Option<BTreeMap<String, Answer>>,
    has_failed: bool,
}

#[derive(Debug)]
struct Connection {
    lines: Lines,
    server: Url,
    /// Whether its first event, which has all the answers, is still to come.
    is_new: bool,
}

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
    pub(crate) async fn start(link: Link, query: Query) -> Result<Watch> {
        let connection = Some(Connection::open(&link, &query).await?);
        Ok(Watch { link, query, connection, answers: None, has_failed: false })
    }

    /// Waits for the next change. It is safe to cancel.
    ///
    /// If the server goes away, the watch moves to another, and what it missed comes as one change. If
    /// there is no other, this gives None after a shutdown and an error after a broken connection. Calling
    /// it again then tries the servers again, and still misses nothing.
    ///
    /// An error of the query itself, or the dropping of the database, ends the watch. None follows for good.
    pub async fn next(&mut self) -> Result<Option<Change>> {
        let mut was_shut_down = false;
        while !self.has_failed {
            let connection = match &mut self.connection {
                Some(connection) => connection,
                None => match Connection::open(&self.link, &self.query).await {
                    Ok(connection) => self.connection.insert(connection),
                    Err(error) if error.is_outage() && was_shut_down => break,
                    Err(error) => return Err(self.noted(error)),
                },
            };
            let (event, is_new) = (connection.next_event().await, connection.is_new);
            if let Ok(Some(change)) = event {
                connection.is_new = false;
                match self.take(change, is_new) {
                    Some(change) => return Ok(Some(change)),
                    None => continue,
                }
            }
            if event.as_ref().err().is_none_or(Error::is_outage) {
                self.link.servers.pass_over(&connection.server);
            }
            self.connection = None;
            match event {
                // A connection that gives nothing at all is not tried again here, as that might never end.
                Err(error) if is_new || !error.is_outage() => return Err(self.noted(error)),
                Ok(_) if is_new => break,
                _ => was_shut_down = event.is_ok(),
            }
        }
        Ok(None)
    }

    fn noted(&mut self, error: Error) -> Error {
        self.has_failed = !error.is_outage();
        error
    }

    /// What is news in an event, if anything is.
    fn take(&mut self, mut change: Change, has_all: bool) -> Option<Change> {
        self.link.saw(change.generation);
        let is_first = self.answers.is_none();
        let known = self.answers.get_or_insert_default();
        if has_all {
            let mut gone = known.clone();
            change.added.retain(|answer| gone.remove(answer.json()).is_none());
            change.removed = gone.into_values().collect();
        }
        change.removed.iter().for_each(|answer| _ = known.remove(answer.json()));
        known.extend(change.added.iter().map(|answer| (answer.json().to_owned(), answer.clone())));
        (is_first || !change.added.is_empty() || !change.removed.is_empty()).then_some(change)
    }
}

impl Connection {
    async fn open(link: &Link, query: &Query) -> Result<Connection> {
        let parameters = query.clone().at_least(link.newest()).to_parameters().map_err(Error::unsendable)?;
        let (response, server) =
            link.open(link.route(Method::GET, &["watch"]).parameters(parameters).with_end_mark()).await?;
        Ok(Connection { lines: Lines::new(response), server, is_new: true })
    }

    /// None once the server has ended the stream.
    async fn next_event(&mut self) -> Result<Option<Change>> {
        loop {
            let line = tokio::time::timeout(MAX_SILENCE, self.lines.next()).await;
            let Some(line) = line.map_err(|_| Error::silent(MAX_SILENCE))?? else { return Ok(None) };
            match line.strip_prefix(b"data: ") {
                Some(data) if data.starts_with(br#"{"error""#) => {
                    return Err(Error::Server(unwrapped(data)?));
                }
                Some(data) => return serde_json::from_slice(data).map(Some).map_err(Error::unreadable),
                None => {}
            }
        }
    }
}
