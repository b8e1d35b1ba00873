//! The query route: reads the request, and answers with a page or a stream.

use std::{collections::BTreeMap, time::Duration};

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use hornbase_engine::{Cancel, Database, Item, Query, Result, Term, Terms};
use serde::Deserialize;

use super::{page, stream, target::Target};
use crate::{
    access::Role,
    body,
    cursors::Search,
    reply::{self, Reply},
};

const EXAMPLE: &str = r#"{"query": "ancestor(Who, X)", "params": {"Who": "ada"}}"#;

/// A field that is `null` counts as left out.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    query: String,
    params: Option<BTreeMap<String, Term>>,
    limit: Option<usize>,
    cursor: Option<bool>,
    terms: Option<Terms>,
    commit: Option<bool>,
    assume: Option<Vec<Item>>,
    deny: Option<Vec<Item>>,
    cache: Option<bool>,
    stats: Option<bool>,
    timeout_ms: Option<u64>,
    min_generation: Option<u64>,
    input: Option<String>,
}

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

fn start(target: &Target, database: &Database, fields: Fields, cancel: Cancel) -> Result<Search> {
    let mut query = Query::new(fields.query);
    query.params = fields.params.into_iter().flatten().collect();
    query.commit = fields.commit.unwrap_or(true);
    query.assume = fields.assume.unwrap_or_default();
    query.deny = fields.deny.unwrap_or_default();
    query.cache = fields.cache.unwrap_or(true);
    query.timeout = fields.timeout_ms.map(Duration::from_millis);
    query.min_generation = fields.min_generation;
    query.input = fields.input.unwrap_or_default();
    query.resumable = fields.cursor.unwrap_or(false);
    query.read_only = target.grant.role == Role::Read;
    query.cancel = cancel.clone();
    Ok(Search {
        answers: database.start(query)?,
        cancel,
        limit: fields.limit,
        terms: fields.terms.unwrap_or_default(),
        stats: fields.stats.unwrap_or(false),
        owner: fields.cursor.unwrap_or(false).then(|| target.owner()),
    })
}
