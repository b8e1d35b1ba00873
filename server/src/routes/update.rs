//! The update route.

use axum::body::Body;
use hornbase_engine::{Items, Update};
use serde::Deserialize;
use utoipa::ToSchema;

use super::target::Target;
use crate::{
    access::Role,
    body,
    openapi::{shapes, terms},
    reply::{self, Reply},
};

const EXAMPLE: &str = r#"{"retract": ["edge(a, _)"], "assert": ["edge(a, c)"]}"#;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"retract": ["edge(a, _)"], "assert": ["edge(a, c)"]}))]
struct UpdateRequest {
    /// Done first. Each removes every clause that `retract/1` would match.
    #[schema(value_type = Option<Vec<terms::Item>>)]
    retract: Option<Items>,
    /// Each is added after the other clauses of its predicate.
    #[schema(value_type = Option<Vec<terms::Item>>)]
    assert: Option<Items>,
    /// Refuses the update unless the database is at this generation.
    if_generation: Option<u64>,
}

/// Retract and assert, in one transaction
#[utoipa::path(
    post,
    path = "/v1/db/{db}/update",
    request_body = UpdateRequest,
    responses(
        (status = 200, description = "It is on disk", body = shapes::Updated),
        (status = 409, description = "`conflict` or `constraint_violation`"),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn update(target: Target, body: Body) -> Reply {
    let database = target.open(Role::Write).await?;
    let bytes = body::collect(&target.app, body).await?;
    let mut update = Update::default();
    let (cancel, mut stopwatch) = (update.cancel.clone(), target.stopwatch());
    let apply = move || {
        let fields: UpdateRequest = body::parse(&bytes, EXAMPLE)?;
        update.retract = fields.retract.unwrap_or_default().0;
        update.assert = fields.assert.unwrap_or_default().0;
        update.if_generation = fields.if_generation;
        stopwatch.time(|| database.update_unsynced(update))
    };
    Ok(reply::json(&target.app.group_commit.run(&target.app.workers, &cancel, apply).await?))
}
