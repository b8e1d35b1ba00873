//! The backup and restore routes.

use axum::extract::Request;
use hornbase_engine::Cancel;

use super::{
    export::download,
    load::check_wrapping,
    target::{Target, WithParameters, refuse_parameters},
};
use crate::{
    access::Role,
    body::Reader,
    end_mark::EndMark,
    openapi::shapes,
    reply::{self, Reply},
};

/// Take a backup
#[utoipa::path(
    get,
    path = "/v1/db/{db}/backup",
    params(shapes::Freshness),
    responses(
        (status = 422, description = "`timeout`"),
        (status = 200, description = "One snapshot. If it fails midway, the connection breaks",
            headers(("Hornbase-Generation" = u64, description = "The snapshot's generation")),
            body = shapes::Binary, content_type = "application/octet-stream"),
    )
)]
pub async fn backup(WithParameters(target, mut parameters): WithParameters, end_mark: EndMark) -> Reply {
    let database = target.open_fresh(&mut parameters).await?;
    refuse_parameters(&parameters)?;
    let mut backup = target.app.workers.run_briefly(move || database.backup()).await?;
    let generation = backup.generation();
    let chunks = std::iter::from_fn(move || backup.next_chunk().transpose());
    Ok(end_mark.add_to(download(target.app, "application/octet-stream", generation, chunks))?)
}

/// Fill an empty database from a backup
///
/// All of it is stored, or none.
#[utoipa::path(
    post,
    path = "/v1/db/{db}/restore",
    request_body(
        description = "A backup, gzip or not",
        content = shapes::Binary,
        content_type = "application/octet-stream",
    ),
    responses(
        (status = 200, description = "It is on disk", body = shapes::Restored),
        (status = 409, description = "`conflict`: the database is not empty; or `constraint_violation`"),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`, in a constraint"),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn restore(target: Target, request: Request) -> Reply {
    let database = target.open(Role::Write).await?;
    check_wrapping(request.headers())?;
    let (cancel, body) = (Cancel::default(), Reader::new(&target.app, request.into_body()).await?);
    let flag = cancel.clone();
    Ok(reply::json(&target.app.workers.run(&cancel, move || database.restore_until(body, &flag)).await?))
}
