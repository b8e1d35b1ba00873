//! Listing, describing, creating and dropping databases.

use axum::{Extension, extract::State, http::Uri};
use serde_json::json;

use super::target::{Target, refuse_parameters};
use crate::{
    access::{Grant, Role},
    reply::{self, Reply},
    state::App,
};

pub async fn list(State(app): State<App>, Extension(grant): Extension<Grant>, uri: Uri) -> Reply {
    refuse_parameters(&uri)?;
    let mut names = app.store.database_names();
    names.retain(|name| grant.covers(name));
    names.sort();
    Ok(reply::json(&json!({"databases": names})))
}

pub async fn info(target: Target) -> Reply {
    let database = target.open(Role::Read)?;
    Ok(target.app.workers.run_briefly(move || Ok(reply::json(&database.info()?))).await?)
}

pub async fn create(Target { app, name, grant, .. }: Target) -> Reply {
    grant.require(Role::Admin, &name)?;
    let store = app.store.clone();
    let create = move || {
        let created = store.create_database(&name)?;
        let generation = store.database(&name)?.generation();
        Ok(reply::json(&json!({"name": name, "created": created, "generation": generation})))
    };
    Ok(app.workers.run_briefly(create).await?)
}

pub async fn remove(Target { app, name, grant, .. }: Target) -> Reply {
    grant.require(Role::Admin, &name)?;
    let shared = app.clone();
    let remove = move || {
        shared.store.drop_database(&name)?;
        shared.cursors.close_where(|owner| owner.database == name);
        Ok(reply::json(&json!({"name": name, "dropped": true})))
    };
    Ok(app.workers.run_briefly(remove).await?)
}
