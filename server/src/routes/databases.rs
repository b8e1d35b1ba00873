//! Listing, describing, creating and dropping databases.

use axum::{extract::State, http::Uri};
use hornbase_engine::{Code, Error, Result};
use serde::Serialize;
use utoipa::ToSchema;

use super::target::{Caller, Target, WithParameters, parameters, refuse_parameters};
use crate::{
    access::Role,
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
    /// That of the drop. The name never has a lower one again.
    generation: u64,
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
pub async fn list(State(app): State<App>, caller: Caller, uri: Uri) -> Reply {
    refuse_parameters(&parameters(&uri)?)?;
    let store = app.store.clone();
    let mut names = app.workers.run_briefly(move || Ok(store.database_names())).await?;
    names.retain(|name| caller.grant.covers(name));
    names.sort();
    Ok(reply::json(&Databases { databases: names }))
}

/// Describe a database
#[utoipa::path(
    get,
    path = "/v1/db/{db}",
    operation_id = "describe_database",
    params(shapes::Freshness),
    responses(
        (status = 422, description = "`timeout`"),
        (status = 200, description = "One snapshot, in figures", body = shapes::Info),
    )
)]
pub async fn info(WithParameters(target, mut parameters): WithParameters) -> Reply {
    let database = target.open_fresh(&mut parameters).await?;
    refuse_parameters(&parameters)?;
    let text = target.app.workers.run_briefly(move || Ok(reply::to_json(&database.info()?) + "\n")).await?;
    Ok(reply::with_type(reply::JSON, target.app.budget.hold(text)?))
}

/// Create a database, unless it is there
#[utoipa::path(
    put,
    path = "/v1/db/{db}",
    operation_id = "create_database",
    responses(
        (status = 200, description = "It is there", body = Created),
        (status = 413, description = "`too_large`: there are as many databases as the server allows"),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn create(target: Target) -> Reply {
    target.require(Role::Admin)?;
    let (app, Target { app: shared, name, .. }) = (target.app.clone(), target);
    let create = move || {
        let mut room = shared.room_for_databases.lock();
        make_room(&shared, &mut room, &name)?;
        let created = shared.store.create_database(&name)?;
        let generation = shared.store.database(&name)?.generation();
        Ok(reply::json(&Created { name, created, generation }))
    };
    Ok(app.workers.run_briefly(create).await?)
}

/// Counting the databases takes long when there are many, so one count lets in up to a thousand more.
fn make_room(app: &App, room: &mut usize, name: &str) -> Result<()> {
    let most = app.config.max_databases;
    if *room == 0 {
        let names = app.store.database_names();
        if names.iter().any(|known| known == name) {
            return Ok(());
        }
        *room = most.saturating_sub(names.len()).min(1000);
    }
    *room = room.checked_sub(1).ok_or_else(|| {
        Error::new(Code::TooLarge, format!("the server has {most} databases, which is its limit"))
            .with_hint("drop one, or raise --max-databases")
    })?;
    Ok(())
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
pub async fn remove(target: Target) -> Reply {
    target.require(Role::Admin)?;
    let (app, Target { app: shared, name, .. }) = (target.app.clone(), target);
    let remove = move || {
        let generation = shared.store.drop_database(&name)?;
        shared.cursors.close_where(|owner| owner.database == name);
        Ok(reply::json(&Dropped { name, dropped: true, generation }))
    };
    Ok(app.workers.run_briefly(remove).await?)
}
