//! The routes of a cursor: its next page, and closing it.

use axum::body::Body;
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
    target.grant.require(Role::Read, &target.name)?;
    let bytes = body::collect(body).await?;
    let fields = if bytes.trim_ascii().is_empty() {
        NextPage::default()
    } else {
        body::parse(&bytes, r#"{"limit": 100}"#)?
    };
    let (mut search, loan) = target.app.cursors.take(&target.cursor, &target.owner())?;
    let cancel = search.cancel.clone();
    let find = move || {
        let (beginning, ending) = page::find(&mut search, fields.limit)?;
        Ok((beginning, ending.resumable.then_some(search), ending))
    };
    let (beginning, search, mut ending) = target.app.workers.run(&cancel, find).await?;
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
    target.grant.require(Role::Read, &target.name)?;
    target.app.cursors.close(&target.cursor, &target.owner())?;
    Ok(reply::json(&Closed { closed: true }))
}
