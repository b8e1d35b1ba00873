//! Answers as lines of JSON, sent as they are found and no faster than the client takes them.
//!
//! A worker adds each answer to an outbox, and the response's body takes whatever is there. So an answer
//! leaves at once though the next may take minutes, and quick answers leave many to a chunk. When the
//! outbox is full the worker hands the search back and frees its thread. The body starts the next spell of
//! work only when it is asked for more, and dropping the body cancels the spell that runs.

use std::{convert::Infallible, mem, sync::Arc};

use axum::{body::Body, response::Response};
use futures_util::{FutureExt, future::BoxFuture, stream};
use hornbase_engine::Result;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::page::Ending;
use crate::{cursors::Search, limits, reply, state::App};

#[derive(Default)]
struct Outbox {
    lines: Mutex<String>,
    filled: Notify,
}

impl Outbox {
    /// False if there is no room for more.
    fn add(&self, line: &str) -> bool {
        let mut lines = self.lines.lock();
        if lines.is_empty() {
            self.filled.notify_one();
        }
        lines.push_str(line);
        lines.len() < limits::STREAM_BUFFER
    }
}

/// How a spell of work ended.
enum Spell {
    Paused { search: Box<Search>, left: usize },
    Ended(Ending),
}

struct Streaming {
    app: App,
    outbox: Arc<Outbox>,
    /// None after the last line. A spell does nothing until it is first polled.
    spell: Option<BoxFuture<'static, Result<Spell>>>,
}

pub fn respond(app: App, search: Search) -> Response {
    let mut streaming = Streaming { app, outbox: Arc::default(), spell: None };
    streaming.plan(search.limit.unwrap_or(usize::MAX), Box::new(search));
    let chunks = stream::unfold(streaming, |mut streaming| async move {
        let chunk = streaming.next_chunk().await?;
        Some((Ok::<_, Infallible>(chunk), streaming))
    });
    reply::with_type(reply::NDJSON, Body::from_stream(chunks))
}

impl Streaming {
    fn plan(&mut self, left: usize, search: Box<Search>) {
        let (app, outbox, cancel) = (self.app.clone(), self.outbox.clone(), search.cancel.clone());
        let shared = app.clone();
        let work = move || fill(&shared, &outbox, search, left);
        self.spell = Some(async move { app.workers.run(&cancel, work).await }.boxed());
    }

    async fn next_chunk(&mut self) -> Option<String> {
        loop {
            let lines = mem::take(&mut *self.outbox.lines.lock());
            if !lines.is_empty() {
                return Some(lines);
            }
            let spell = self.spell.as_mut()?;
            let outcome = tokio::select! {
                biased;
                outcome = spell => outcome,
                () = self.outbox.filled.notified() => continue,
            };
            self.spell = None;
            match outcome {
                Ok(Spell::Paused { search, left }) => self.plan(left, search),
                Ok(Spell::Ended(ending)) => _ = self.outbox.add(&reply::wrapped("$end", &ending)),
                Err(error) => _ = self.outbox.add(&reply::wrapped("$error", &error)),
            }
        }
    }
}

/// Finds up to `left` answers, or as many as the outbox has room for.
fn fill(app: &App, outbox: &Outbox, mut search: Box<Search>, mut left: usize) -> Result<Spell> {
    let mut line = String::new();
    while left > 0 {
        let Some(answer) = search.answers.next_answer()? else { break };
        line.clear();
        answer.write_json(&mut line, search.terms)?;
        line.push('\n');
        left -= 1;
        if !outbox.add(&line) {
            return Ok(Spell::Paused { search, left });
        }
    }
    Ending::new(search.answers.status(), &search).with_cursor(app, *search).map(Spell::Ended)
}
