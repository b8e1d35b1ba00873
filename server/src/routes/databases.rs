//! Listing, describing, creating and dropping databases.

use axum::{Extension, extract::State, http::Uri};
use serde::Serialize;
use utoipa::ToSchema;

use super::target::{Target, refuse_parameters};
use crate::{
    access::{Grant, Role},
    openapi::shapes,
    reply::{self, Reply},
    state::App,
};

#[derive(Serialize, ToSchema)]
struct Databases {
    databases: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct Created {
    name: String,
    /// False if it was there already.
    created: bool,
    generation: u64,
}

#[derive(Serialize, ToSchema)]
struct Dropped {
    name: String,
    dropped: bool,
}

/// List the databases
#[utoipa::path(
    get,
    path = "/v1/db",
    operation_id = "list_databases",
    responses(
        (status = 200, description = "Those that the token is for", body = Databases),
    )
)]
pub async fn list(State(app): State<App>, Extension(grant): Extension<Grant>, uri: Uri) -> Reply {
    refuse_parameters(&uri)?;
    let mut names = app.store.database_names();
    names.retain(|name| grant.covers(name));
    names.sort();
    Ok(reply::json(&Databases { databases: names }))
}

/// Describe a database
#[utoipa::path(
    get,
    path = "/v1/db/{db}",
    operation_id = "describe_database",
    responses(
        (status = 200, description = "One snapshot, in figures", body = shapes::Info),
    )
)]
pub async fn info(target: Target) -> Reply {
    let database = target.open(Role::Read)?;
    Ok(target.app.workers.run_briefly(move || Ok(reply::json(&database.info()?))).await?)
}

/// Create a database, unless it is there
#[utoipa::path(
    put,
    path = "/v1/db/{db}",
    operation_id = "create_database",
    responses(
        (status = 200, description = "It is there", body = Created),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn create(Target { app, name, grant, .. }: Target) -> Reply {
    grant.require(Role::Admin, &name)?;
    let store = app.store.clone();
    let create = move || {
        let created = store.create_database(&name)?;
        let generation = store.database(&name)?.generation();
        Ok(reply::json(&Created { name, created, generation }))
    };
    Ok(app.workers.run_briefly(create).await?)
}

/// Drop a database
///
/// Its cursors and watches end. `default` is emptied and stays.
#[utoipa::path(
    delete,
    path = "/v1/db/{db}",
    operation_id = "drop_database",
    responses(
        (status = 200, description = "It is gone", body = Dropped),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn remove(Target { app, name, grant, .. }: Target) -> Reply {
    grant.require(Role::Admin, &name)?;
    let shared = app.clone();
    let remove = move || {
        shared.store.drop_database(&name)?;
        shared.cursors.close_where(|owner| owner.database == name);
        Ok(reply::json(&Dropped { name, dropped: true }))
    };
    Ok(app.workers.run_briefly(remove).await?)
}
