//! The update route.

use axum::body::Body;
use hornbase_engine::{Item, Update};
use serde::Deserialize;

use super::target::Target;
use crate::{
    access::Role,
    body,
    reply::{self, Reply},
};

const EXAMPLE: &str = r#"{"retract": ["edge(a, _)"], "assert": ["edge(a, c)"]}"#;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    retract: Option<Vec<Item>>,
    assert: Option<Vec<Item>>,
    if_generation: Option<u64>,
}

pub async fn update(target: Target, body: Body) -> Reply {
    let database = target.open(Role::Write)?;
    let bytes = body::collect(body).await?;
    let mut update = Update::default();
    let cancel = update.cancel.clone();
    let apply = move || {
        let fields: Fields = body::parse(&bytes, EXAMPLE)?;
        update.retract = fields.retract.unwrap_or_default();
        update.assert = fields.assert.unwrap_or_default();
        update.if_generation = fields.if_generation;
        database.update(update)
    };
    Ok(reply::json(&target.app.workers.run(&cancel, apply).await?))
}
