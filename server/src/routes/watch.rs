//! The watch route: a query's answers, and then each change to them, as server-sent events.
//!
//! A commit only wakes the response's body. The body runs the query again when the connection asks it
//! for more, so a listener that does not read costs nothing, and gets one event for all that it missed.

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    body::Body,
    http::{HeaderValue, header},
};
use futures_util::{StreamExt, stream};
use hornbase_engine::{Cancel, Code, Difference, Error, Query, Result, Terms, Watch};
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit},
    time::{sleep, timeout},
};

use super::target::{WithParameters, parsed, unknown_parameter};
use crate::{
    access::Role,
    limits,
    openapi::terms::TermForm,
    reply::{self, Reply, bad_request},
    state::App,
};

struct Listener {
    app: App,
    watch: Arc<Mutex<Watch>>,
    woken: Arc<Notify>,
    cancel: Cancel,
    /// How long to leave the cores to others before the query runs again.
    rest: Duration,
    _place: OwnedSemaphorePermit,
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
        (status = 200, content_type = "text/event-stream", body = String,
            description = "An event `answers` with {generation, answers}, then an event `change` with \
                {generation, added, removed} for each change. An event `error` with {error} is the last"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
    )
)]
pub async fn watch(WithParameters(target, parameters): WithParameters) -> Reply {
    let (database, app) = (target.open(Role::Read)?, target.app);
    let (query, terms) = request(parameters)?;
    let place = app.watches.clone().try_acquire_owned().map_err(|_| {
        Error::new(
            Code::Overloaded,
            format!("the server has {} watches, which is its limit", limits::WATCHES),
        )
    })?;
    let (woken, cancel) = (Arc::new(Notify::new()), query.cancel.clone());
    let waker = woken.clone();
    let watch = Arc::new(Mutex::new(database.watch(query, terms, move || waker.notify_one())));
    let mut listener = Listener { app, watch, woken, cancel, rest: Duration::ZERO, _place: place };

    let Difference { generation, added, .. } = listener.refresh().await?;
    let first =
        event("answers", &format!(r#"{{"generation":{generation},"answers":[{}]}}"#, added.join(",")));
    let later = stream::unfold(Some(listener), |listener| async move {
        let mut listener = listener?;
        let closing = listener.app.closing.clone();
        Some(match closing.run_until_cancelled(listener.next_event()).await? {
            Ok(text) => (text, Some(listener)),
            Err(error) => (event("error", reply::wrapped("error", &error).trim_end()), None),
        })
    });
    let events = stream::iter([first]).chain(later).map(Ok::<_, Infallible>);
    let mut response = reply::with_type("text/event-stream", Body::from_stream(events));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}

fn request(parameters: Vec<(String, String)>) -> Result<(Query, Terms)> {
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
    async fn refresh(&mut self) -> Result<Difference> {
        let (watch, began) = (self.watch.clone(), Instant::now());
        let difference = self.app.workers.run(&self.cancel, move || watch.lock().refresh()).await;
        self.rest = began.elapsed().clamp(limits::LEAST_WATCH_REST, limits::MOST_WATCH_REST);
        difference
    }

    /// The next change, or after a silence a comment, which keeps proxies from closing the connection.
    async fn next_event(&mut self) -> Result<String> {
        let quiet_until = Instant::now() + limits::WATCH_SILENCE;
        loop {
            sleep(self.rest).await;
            if timeout(quiet_until.saturating_duration_since(Instant::now()), self.woken.notified())
                .await
                .is_err()
            {
                return Ok(":\n\n".to_owned());
            }
            let _turn = self.app.refreshes.clone().acquire_owned().await;
            match self.refresh().await {
                Err(error) if error.code == Code::Overloaded => self.woken.notify_one(),
                Err(error) => return Err(error),
                Ok(Difference { added, removed, .. }) if added.is_empty() && removed.is_empty() => {}
                Ok(Difference { generation, added, removed, .. }) => {
                    let (added, removed) = (added.join(","), removed.join(","));
                    let data =
                        format!(r#"{{"generation":{generation},"added":[{added}],"removed":[{removed}]}}"#);
                    return Ok(event("change", &data));
                }
            }
        }
    }
}
