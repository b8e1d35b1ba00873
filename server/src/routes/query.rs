//! The query route: reads the request, and answers with a page or a stream.

use std::time::Duration;

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use hornbase_engine::{Cancel, Database, Item, Params, Query, Result, Terms};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{page, stream, target::Target};
use crate::{
    access::Role,
    body,
    cursors::Search,
    openapi::terms,
    reply::{self, Reply},
};

pub const EXAMPLE: &str = r#"{"query": "ancestor(Who, X)", "params": {"Who": "ada"}}"#;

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
    assume: Option<Vec<Item>>,
    /// Patterns of facts that do not hold for this request.
    #[schema(value_type = Option<Vec<terms::Item>>)]
    deny: Option<Vec<Item>>,
    /// With false, the goal cache is neither read nor filled.
    #[schema(default = true)]
    cache: Option<bool>,
    /// Adds `stats` to the reply.
    #[schema(default = false)]
    stats: Option<bool>,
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
    let database = target.open(Role::Read)?;
    let streamed = accepts_stream(request.headers());
    let bytes = body::collect(request.into_body()).await?;
    let (app, cancel) = (target.app.clone(), Cancel::default());
    let flag = cancel.clone();
    // One trip to a worker does everything, as the trip costs more than a point query.
    let answer = move || {
        let search = start(&target, &database, body::parse(&bytes, EXAMPLE)?, flag)?;
        if streamed { Ok(stream::respond(target.app, search)) } else { page::first(&target.app, search) }
    };
    Ok(app.workers.run(&cancel, answer).await?)
}

fn accepts_stream(headers: &HeaderMap) -> bool {
    let values = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let mut types = values.flat_map(|value| value.split([',', ';']));
    types.any(|media_type| media_type.trim().eq_ignore_ascii_case(reply::NDJSON))
}

impl QueryRequest {
    /// Leaves the fields that say how to reply.
    pub fn take_query(&mut self, cancel: Cancel) -> Query {
        let mut query = Query::new(std::mem::take(&mut self.query));
        query.params = self.params.take().unwrap_or_default();
        query.commit = self.commit.unwrap_or(true);
        query.assume = self.assume.take().unwrap_or_default();
        query.deny = self.deny.take().unwrap_or_default();
        query.cache = self.cache.unwrap_or(true);
        query.timeout = self.timeout_ms.map(Duration::from_millis);
        query.min_generation = self.min_generation;
        query.input = self.input.take().unwrap_or_default();
        query.resumable = self.cursor.unwrap_or(false);
        query.cancel = cancel;
        query
    }
}

fn start(target: &Target, database: &Database, mut fields: QueryRequest, cancel: Cancel) -> Result<Search> {
    let mut query = fields.take_query(cancel.clone());
    query.read_only = target.grant.role == Role::Read;
    Ok(Search {
        answers: database.start(query)?,
        cancel,
        limit: fields.limit,
        terms: fields.terms.unwrap_or_default(),
        stats: fields.stats.unwrap_or(false),
        owner: fields.cursor.unwrap_or(false).then(|| target.owner()),
    })
}
