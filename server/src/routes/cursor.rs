//! The routes of a cursor: its next page, and closing it.

use axum::body::Body;
use hornbase_engine::{Code, Error};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{page, target::Target};
use crate::{
    access::Role,
    body,
    reply::{self, Reply},
};

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NextPage {
    /// Left out: that of the query.
    limit: Option<usize>,
}

#[derive(Serialize, ToSchema)]
struct Closed {
    closed: bool,
}

/// Get a cursor's next page
#[utoipa::path(
    post,
    path = "/v1/db/{db}/cursors/{id}",
    params(("id" = String, Path, description = "The `cursor` of the last page")),
    request_body = Option<NextPage>,
    responses(
        (status = 200, description = "A page from the same snapshot", body = page::Page),
        (status = 409, description = "`conflict`: another request is using the cursor"),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
    )
)]
pub async fn next_page(target: Target, body: Body) -> Reply {
    target.require(Role::Read)?;
    let app = &target.app;
    let bytes = body::collect(app, body).await?;
    let fields = if bytes.trim_ascii().is_empty() {
        NextPage::default()
    } else {
        body::parse(&bytes, r#"{"limit": 100}"#)?
    };
    // The permit comes first, so that a refusal leaves the cursor as it was.
    let permit = app.workers.all.take_soon().await?;
    let (mut search, loan) = app.cursors.take(&target.cursor, &target.owner())?;
    let (cancel, shared, mut stopwatch) =
        (search.cancel.clone(), app.clone(), target.stopwatch().on(&search.goal));
    let find = move || {
        let (beginning, ending) = stopwatch.time(|| page::next(&shared, &mut search, fields.limit))?;
        Ok((beginning, ending.resumable.then_some(search), ending))
    };
    let found = app.workers.run_in(permit, &cancel, find).await;
    let closed = |error: Error| if error.code == Code::Cancelled { app.cursors.unknown() } else { error };
    let (beginning, search, mut ending) = found.map_err(closed)?;
    if search.is_some_and(|search| loan.give_back(search)) {
        ending.cursor = Some(target.cursor.clone());
    }
    Ok(beginning.end(&ending))
}

/// Close a cursor
#[utoipa::path(
    delete,
    path = "/v1/db/{db}/cursors/{id}",
    operation_id = "close_cursor",
    params(("id" = String, Path, description = "The `cursor` of the last page")),
    responses(
        (status = 200, description = "It is closed", body = Closed),
    )
)]
pub async fn close(target: Target) -> Reply {
    target.require(Role::Read)?;
    target.app.cursors.close(&target.cursor, &target.owner())?;
    Ok(reply::json(&Closed { closed: true }))
}
