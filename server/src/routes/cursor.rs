//! The routes of a cursor: its next page, and closing it.

use axum::body::Body;
use serde::Deserialize;
use serde_json::json;

use super::{page, target::Target};
use crate::{
    access::Role,
    body,
    reply::{self, Reply},
};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    /// Left out: that of the query.
    limit: Option<usize>,
}

pub async fn next_page(target: Target, body: Body) -> Reply {
    target.grant.require(Role::Read, &target.name)?;
    let bytes = body::collect(body).await?;
    let fields = if bytes.trim_ascii().is_empty() {
        Fields::default()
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

pub async fn close(target: Target) -> Reply {
    target.grant.require(Role::Read, &target.name)?;
    target.app.cursors.close(&target.cursor, &target.owner())?;
    Ok(reply::json(&json!({"closed": true})))
}
