//! The watch route: a query's answers, and then each change to them, as server-sent events.
//!
//! A commit only wakes the response's body. The body runs the query again when the connection asks it
//! for more, so a listener that does not read costs nothing, and gets one event for all that it missed.

use std::{
    convert::Infallible,
    pin::pin,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    body::Body,
    http::{HeaderValue, header},
};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use hornbase_engine::{Cancel, Difference, Query, Result, Terms, Watch};
use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{sleep, timeout, timeout_at},
};

use super::target::{Parameters, Target, WithParameters, parsed, unknown_parameter};
use crate::{
    access::Role,
    end_mark::EndMark,
    limits,
    observe::excerpt,
    openapi::{shapes, terms::TermForm},
    reply::{self, Reply, bad_request},
    semaphore::Permit,
};

struct Listener {
    target: Target,
    /// Its beginning, for the log.
    goal: String,
    watch: Arc<Mutex<Watch>>,
    woken: Arc<Notify>,
    cancel: Cancel,
    /// How long to leave the cores to others before the query runs again.
    rest: Duration,
    _permit: Permit,
}

/// Follow a goal's answers
#[utoipa::path(
    get,
    path = "/v1/db/{db}/watch",
    params(
        ("query" = String, Query, description = "One goal", example = "member(X, [1, 2])"),
        ("params" = Option<String>, Query, description = "As in a query, in JSON"),
        ("assume" = Option<String>, Query, description = "As in a query, in JSON"),
        ("deny" = Option<String>, Query, description = "As in a query, in JSON"),
        ("terms" = Option<TermForm>, Query),
        ("min_generation" = Option<u64>, Query, description = "Waits until the database has this commit"),
    ),
    responses(
        (status = 200, content_type = "text/event-stream", body = shapes::Event,
            description = "Server-sent events, each of this form"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
    )
)]
pub async fn watch(WithParameters(target, parameters): WithParameters, end_mark: EndMark) -> Reply {
    let database = target.open(Role::Read).await?;
    let (query, terms) = request(parameters)?;
    let permit = target.app.watches.take()?;
    let (woken, cancel, goal) = (Arc::new(Notify::new()), query.cancel.clone(), excerpt(&query.text));
    let waker = woken.clone();
    let make = move || Ok(database.watch(query, terms, move || waker.notify_one()));
    let watch = Arc::new(Mutex::new(target.app.workers.run_briefly(make).await?));
    let worker = target.app.workers.all.take_soon().await?;
    let mut listener = Listener { target, goal, watch, woken, cancel, rest: Duration::ZERO, _permit: permit };

    let Difference { generation, added, .. } = listener.refresh(worker).await?;
    let first = listener
        .event("answers", &format!(r#"{{"generation":{generation},"answers":[{}]}}"#, added.join(",")))?;
    let later = stream::unfold(Some(listener), |listener| async move {
        let mut listener = listener?;
        let closing = listener.target.app.closing.clone();
        Some(match closing.run_until_cancelled(listener.next_event()).await? {
            Ok(event) => (event, Some(listener)),
            Err(error) => (event("error", reply::wrapped("error", &error).trim_end()).into(), None),
        })
    });
    let events = stream::iter([first]).chain(later).map(Ok::<_, Infallible>);
    let mut response = reply::live("text/event-stream", Body::from_stream(events));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(end_mark.add_to(response)?)
}

fn request(parameters: Parameters) -> Result<(Query, Terms)> {
    let (mut query, mut text, mut terms) = (Query::new(""), None, Terms::default());
    for (name, value) in parameters {
        match name.as_str() {
            "query" => text = Some(value),
            "params" => query.params = parsed(&name, &value)?,
            "assume" => query.assume = parsed(&name, &value)?,
            "deny" => query.deny = parsed(&name, &value)?,
            "min_generation" => query.min_generation = parsed(&name, &value)?,
            "terms" => terms = value.parse()?,
            _ => {
                return Err(unknown_parameter(
                    &name,
                    "query, params, assume, deny, terms and min_generation",
                ));
            }
        }
    }
    let missing =
        || bad_request("the parameter `query` is missing").with_hint("as in watch?query=stock(Item,N)");
    query.text = text.ok_or_else(missing)?;
    Ok((query, terms))
}

/// `data` is JSON, which has no line ends of its own.
fn event(name: &str, data: &str) -> String {
    format!("event: {name}\ndata: {data}\n\n")
}

impl Listener {
    fn event(&self, name: &str, data: &str) -> Result<Bytes> {
        self.target.app.budget.hold(event(name, data))
    }

    /// `permit` is a worker's.
    async fn refresh(&mut self, permit: Permit) -> Result<Difference> {
        let (watch, began) = (self.watch.clone(), Instant::now());
        let mut stopwatch = self.target.stopwatch().on(&self.goal);
        let work = move || stopwatch.time(|| watch.lock().refresh());
        let difference = self.target.app.workers.run_in(permit, &self.cancel, work).await?;
        self.rest = began.elapsed().clamp(limits::LEAST_WATCH_REST, limits::MAX_WATCH_REST);
        Ok(difference)
    }

    /// A slow query gives its turn up and runs on, or a few would keep all other watches waiting.
    async fn refresh_in_turn(&mut self) -> Result<Difference> {
        let turn = self.target.app.refreshes.wait().await;
        let permit = self.target.app.workers.all.wait().await;
        let mut refresh = pin!(self.refresh(permit));
        if let Ok(outcome) = timeout(limits::LONG, &mut refresh).await {
            return outcome;
        }
        drop(turn);
        refresh.await
    }

    /// The next change, or after a silence a comment, which keeps proxies from closing the connection.
    async fn next_event(&mut self) -> Result<Bytes> {
        let quiet_until = Instant::now() + limits::WATCH_SILENCE;
        loop {
            sleep(self.rest).await;
            if timeout_at(quiet_until.into(), self.woken.notified()).await.is_err() {
                return Ok(Bytes::from_static(b":\n\n"));
            }
            let Difference { generation, added, removed, .. } = self.refresh_in_turn().await?;
            if !added.is_empty() || !removed.is_empty() {
                let (added, removed) = (added.join(","), removed.join(","));
                let data =
                    format!(r#"{{"generation":{generation},"added":[{added}],"removed":[{removed}]}}"#);
                return self.event("change", &data);
            }
        }
    }
}
