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

pub const EXAMPLE: &str = r#"{"query": "ancestor(Who, X)", "params": {"Who": "ada"}}"#;

/// A field that is `null` counts as left out.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fields {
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

impl Fields {
    /// Leaves the fields that say how to reply.
    pub fn take_query(&mut self, cancel: Cancel) -> Query {
        let mut query = Query::new(std::mem::take(&mut self.query));
        query.params = self.params.take().into_iter().flatten().collect();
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

fn start(target: &Target, database: &Database, mut fields: Fields, cancel: Cancel) -> Result<Search> {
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
