//! The query route: reads the request, and answers with a page or a stream.

use std::time::Duration;

use axum::{extract::Request, response::Response};
use bytes::Bytes;
use hornbase_engine::{Cancel, Database, Items, Params, Query, Result, Terms, Unsynced};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{page, stream, target::Target};
use crate::{
    access::Role,
    body,
    cursors::Search,
    headers, limits,
    observe::excerpt,
    openapi::terms,
    reply::{self, Reply},
    state::App,
};

pub const EXAMPLE: &str = r#"{"query": "ancestor(Who, X)", "params": {"Who": "ada"}}"#;

/// A longer request goes to a worker unread.
const SHORT_REQUEST: usize = 4 << 10;

/// A field that is `null` counts as left out.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"query": "member(X, List)", "params": {"List": [1, "a"]}}))]
pub struct QueryRequest {
    /// One goal. Its final dot is optional.
    query: String,
    /// Binds variables to terms, which are never read as Prolog text.
    #[schema(value_type = Option<BTreeMap<String, terms::InputTerm>>)]
    params: Option<Params>,
    /// The most answers in this reply. Left out: 10,000 in a page, and none in a stream.
    limit: Option<usize>,
    /// Asks for a cursor, which goes on from the same snapshot.
    #[schema(default = false)]
    cursor: Option<bool>,
    #[schema(value_type = Option<terms::TermForm>)]
    terms: Option<Terms>,
    /// With false, the query sees its own changes, and they are then dropped.
    #[schema(default = true)]
    commit: Option<bool>,
    /// Clauses that hold for this request alone.
    #[schema(value_type = Option<Vec<terms::Item>>)]
    assume: Option<Items>,
    /// Patterns of facts that do not hold for this request.
    #[schema(value_type = Option<Vec<terms::Item>>)]
    deny: Option<Items>,
    /// With false, the goal cache is neither read nor filled.
    #[schema(default = true)]
    cache: Option<bool>,
    /// Adds `stats` to the reply.
    #[schema(default = false)]
    stats: Option<bool>,
    /// Adds `plan` to the reply, and leaves the goal cache out.
    #[schema(default = false)]
    plan: Option<bool>,
    /// May only shorten the server's timeout.
    timeout_ms: Option<u64>,
    /// Waits, within the timeout, until the database has this commit.
    min_generation: Option<u64>,
    /// What `read/1` and `get_char/1` read.
    input: Option<String>,
}

/// Answer a goal
///
/// A query is one serializable transaction on one snapshot.
#[utoipa::path(
    post,
    path = "/v1/db/{db}/query",
    request_body = QueryRequest,
    responses(
        (status = 200, content((page::Page = "application/json"), (String = "application/x-ndjson")),
            description = "A page. In a stream each line is an answer, and the last has the other members \
                of a page under `$end`, or an error under `$error`"),
        (status = 409, description = "`constraint_violation`"),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn query(target: Target, request: Request) -> Reply {
    let database = target.open(Role::Read).await?;
    let is_streamed = headers::prefers(request.headers(), reply::NDJSON, reply::JSON);
    let bytes = body::collect(&target.app, request.into_body()).await?;
    if !is_streamed
        && bytes.len() <= SHORT_REQUEST
        && let Some(response) =
            target.app.fast_path.attempt(|| answer_on_fast_path(&target.app, &database, &bytes))
    {
        return Ok(response);
    }
    // Boxed, so that the future that every query moves about stays small.
    Box::pin(answer_on_worker(target, database, bytes, is_streamed)).await
}

async fn answer_on_worker(target: Target, database: Database, bytes: Bytes, is_streamed: bool) -> Reply {
    let (app, cancel) = (target.app.clone(), Cancel::default());
    let flag = cancel.clone();
    // One trip to a worker does everything, as the trip costs more than a point query.
    let answer = move || {
        let fields: QueryRequest = body::parse(&bytes, EXAMPLE)?;
        let mut stopwatch = target.stopwatch().on(&fields.query);
        let search = stopwatch.time(|| start(&target, &database, fields, flag, bytes))?;
        if is_streamed {
            Ok(Unsynced::ready(stream::respond(target.app, search, stopwatch)))
        } else {
            stopwatch.time(|| page::first(&target.app, search))
        }
    };
    Ok(app.group_commit.run(&app.workers, &cancel, answer).await?)
}

/// None if a worker must start the query again, which is also how any error is found.
fn answer_on_fast_path(app: &App, database: &Database, bytes: &[u8]) -> Option<Response> {
    let mut fields: QueryRequest = body::parse(bytes, EXAMPLE).ok()?;
    // A try that is given up may have done some of the work that `stats` would count.
    if fields.cursor == Some(true) || fields.stats == Some(true) {
        return None;
    }
    let mut beginning = page::Beginning::new(app, fields.terms.unwrap_or_default());
    let limit = fields.limit.unwrap_or(limits::DEFAULT_PAGE);
    let page = database.page_on_fast_path(fields.take_query(Cancel::default()), limit, &mut beginning)?;
    Some(beginning.end(&page::Ending::new(app, page, false)))
}

impl QueryRequest {
    /// Leaves the fields that say how to reply.
    pub fn take_query(&mut self, cancel: Cancel) -> Query {
        let mut query = Query::new(std::mem::take(&mut self.query));
        query.params = self.params.take().unwrap_or_default();
        query.commit = self.commit.unwrap_or(true);
        query.assume = self.assume.take().unwrap_or_default().0;
        query.deny = self.deny.take().unwrap_or_default().0;
        query.cache = self.cache.unwrap_or(true);
        query.plan = self.plan.unwrap_or(false);
        query.timeout = self.timeout_ms.map(Duration::from_millis);
        query.min_generation = self.min_generation;
        query.input = self.input.take().unwrap_or_default();
        query.resumable = self.cursor.unwrap_or(false);
        query.cancel = cancel;
        query
    }
}

fn start(
    target: &Target,
    database: &Database,
    mut fields: QueryRequest,
    cancel: Cancel,
    request: Bytes,
) -> Result<Search> {
    let goal = excerpt(&fields.query);
    let mut query = fields.take_query(cancel.clone());
    query.read_only = target.caller.grant.role == Role::Read;
    Ok(Search {
        answers: database.start(query)?,
        cancel,
        limit: fields.limit,
        terms: fields.terms.unwrap_or_default(),
        stats: fields.stats.unwrap_or(false),
        owner: fields.cursor.unwrap_or(false).then(|| target.owner()),
        goal,
        _request: request,
    })
}
