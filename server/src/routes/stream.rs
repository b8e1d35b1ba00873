//! Answers as lines of JSON, sent as they are found and no faster than the client takes them.
//!
//! A worker adds each answer to an outbox, and the response's body takes whatever is there. So an answer
//! leaves at once though the next may take minutes, and quick answers leave many to a chunk. When the
//! outbox is full the worker hands the search back and frees its thread. The body starts the next spell of
//! work only when it is asked for more, and dropping the body cancels the spell that runs.

use std::{convert::Infallible, mem, sync::Arc};

use axum::{body::Body, response::Response};
use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture, stream};
use hornbase_engine::Result;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::page::Ending;
use crate::{cursors::Search, limits, observe::Stopwatch, reply, state::App};

#[derive(Default)]
struct Outbox {
    lines: Mutex<String>,
    filled: Notify,
}

impl Outbox {
    /// False if there is no room for more. A long line is moved, and not copied.
    fn add(&self, line: &mut String) -> bool {
        let mut lines = self.lines.lock();
        if lines.is_empty() {
            self.filled.notify_one();
        }
        if line.len() > limits::STREAM_BUFFER {
            line.insert_str(0, &lines);
            *lines = mem::take(line);
        } else {
            lines.push_str(line);
        }
        lines.len() < limits::STREAM_BUFFER
    }
}

/// What goes from one spell of work to the next.
struct Progress {
    search: Search,
    /// How many more answers may be given.
    left: usize,
    stopwatch: Stopwatch,
}

/// How a spell of work ended.
enum Spell {
    Paused(Box<Progress>),
    Ended(Box<Ending>),
}

struct Streaming {
    app: App,
    outbox: Arc<Outbox>,
    /// None after the last line. A spell does nothing until it is first polled.
    spell: Option<BoxFuture<'static, Result<Spell>>>,
}

pub fn respond(app: App, search: Search, stopwatch: Stopwatch) -> Response {
    let mut streaming = Streaming { app, outbox: Arc::default(), spell: None };
    streaming.plan(Box::new(Progress { left: search.limit.unwrap_or(usize::MAX), search, stopwatch }));
    let chunks = stream::unfold(streaming, |mut streaming| async move {
        let chunk = streaming.next_chunk().await?;
        Some((Ok::<_, Infallible>(chunk), streaming))
    });
    reply::live(reply::NDJSON, Body::from_stream(chunks))
}

impl Streaming {
    fn plan(&mut self, progress: Box<Progress>) {
        let (app, outbox, cancel) = (self.app.clone(), self.outbox.clone(), progress.search.cancel.clone());
        let shared = app.clone();
        let work = move || fill(&shared, &outbox, progress);
        self.spell = Some(async move { app.workers.resume(&cancel, work).await }.boxed());
    }

    async fn next_chunk(&mut self) -> Option<Bytes> {
        loop {
            let lines = mem::take(&mut *self.outbox.lines.lock());
            if !lines.is_empty() {
                return Some(self.app.budget.claim().attach(lines));
            }
            let spell = self.spell.as_mut()?;
            let outcome = tokio::select! {
                biased;
                outcome = spell => outcome,
                () = self.outbox.filled.notified() => continue,
            };
            self.spell = None;
            match outcome {
                Ok(Spell::Paused(progress)) => self.plan(progress),
                Ok(Spell::Ended(ending)) => _ = self.outbox.add(&mut reply::wrapped("$end", &ending)),
                Err(error) => _ = self.outbox.add(&mut reply::wrapped("$error", &error)),
            }
        }
    }
}

/// Finds answers until there are no more to give, or the outbox has no room.
fn fill(app: &App, outbox: &Outbox, mut progress: Box<Progress>) -> Result<Spell> {
    let Progress { search, left, stopwatch } = &mut *progress;
    let is_over = stopwatch.time(|| {
        let (mut line, mut claim) = (String::new(), app.budget.claim());
        while *left > 0 {
            let Some(answer) = search.answers.next_answer()? else { break };
            line.clear();
            answer.write_json(&mut line, search.terms)?;
            line.push('\n');
            claim.cover(line.len())?;
            *left -= 1;
            if !outbox.add(&mut line) {
                return Ok(false);
            }
        }
        Ok(true)
    })?;
    if !is_over {
        return Ok(Spell::Paused(progress));
    }
    let page = search.answers.status();
    app.budget.claim().cover(page.output.len())?;
    Ending::new(app, page, search.stats)
        .with_cursor(app, progress.search)
        .map(|ending| Spell::Ended(Box::new(ending)))
}
