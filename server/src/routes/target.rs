//! Who is calling, what a URL under `/v1/db/{db}` names, and whether the caller may have it.

use axum::{
    extract::{FromRequestParts, Query, RawPathParams},
    http::{Uri, request::Parts},
};
use hornbase_engine::{Code, Database, Error, Result};
use serde::de::DeserializeOwned;

use crate::{
    access::{Grant, Role},
    cursors::Owner,
    observe::{RequestId, Stopwatch},
    reply::{Refusal, bad_request},
    state::App,
};

/// What the gate leaves in a request that it has checked. No handler that asks for it runs without.
#[derive(Clone)]
pub struct Caller {
    pub grant: Grant,
    pub id: RequestId,
    pub route: &'static str,
}

impl FromRequestParts<App> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Caller, Refusal> {
        parts
            .extensions
            .remove()
            .ok_or_else(|| Error::new(Code::Unauthorized, "this route needs a token").into())
    }
}

/// A database's name and its caller. As an extractor it refuses URL parameters.
pub struct Target {
    pub app: App,
    pub name: String,
    pub caller: Caller,
    /// Empty but on the routes of a cursor.
    pub cursor: String,
}

impl Target {
    pub fn require(&self, role: Role) -> Result<()> {
        self.caller.grant.require(role, &self.name)
    }

    pub async fn open(&self, role: Role) -> Result<Database> {
        self.require(role)?;
        if let Some(database) = self.app.store.database_on_fast_path(&self.name) {
            return Ok(database);
        }
        let (store, name) = (self.app.store.clone(), self.name.clone());
        // Boxed, as this is rare and its state is large.
        Box::pin(self.app.workers.run_briefly(move || store.database(&name))).await
    }

    /// The database to read, once it has the `min_generation` among the parameters, which is taken out.
    pub async fn open_fresh(&self, parameters: &mut Parameters) -> Result<Database> {
        let database = self.open(Role::Read).await?;
        let Some((name, value)) = parameters.extract_if(.., |(name, _)| name == "min_generation").next()
        else {
            return Ok(database);
        };
        let mut wait = hornbase_engine::Query::new("true");
        wait.min_generation = parsed(&name, &value)?;
        let cancel = wait.cancel.clone();
        self.app.workers.run(&cancel, move || database.start(wait).map(|_| database)).await
    }

    pub fn owner(&self) -> Owner {
        Owner { database: self.name.clone(), holder: self.caller.grant.holder }
    }

    pub fn stopwatch(&self) -> Stopwatch {
        Stopwatch::new(&self.app.observer, &self.caller.id, self.caller.route, &self.name)
    }

    async fn extract(parts: &mut Parts, app: &App) -> Result<Target, Refusal> {
        let caller = Caller::from_request_parts(parts, app).await?;
        let path = RawPathParams::from_request_parts(parts, app).await;
        let path = path.map_err(|_| bad_request("the URL's path is not UTF-8"))?;
        let mut values = path.iter().map(|(_, value)| value.to_owned());
        let (name, cursor) = (values.next().unwrap_or_default(), values.next().unwrap_or_default());
        Ok(Target { app: app.clone(), name, caller, cursor })
    }
}

impl FromRequestParts<App> for Target {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Target, Refusal> {
        refuse_parameters(&parameters(&parts.uri)?)?;
        Target::extract(parts, app).await
    }
}

/// The names and values in a URL. Each name is there once.
pub type Parameters = Vec<(String, String)>;

/// A [`Target`] and the URL's parameters.
pub struct WithParameters(pub Target, pub Parameters);

impl FromRequestParts<App> for WithParameters {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<WithParameters, Refusal> {
        Ok(WithParameters(Target::extract(parts, app).await?, parameters(&parts.uri)?))
    }
}

pub fn refuse_parameters(parameters: &Parameters) -> Result<()> {
    parameters
        .first()
        .map_or(Ok(()), |(name, _)| Err(bad_request(format!("unknown parameter `{name}` in the URL"))))
}

pub fn unknown_parameter(name: &str, known: &str) -> Error {
    bad_request(format!("unknown parameter `{name}`")).with_hint(format!("this route takes {known}"))
}

/// A parameter whose value is JSON.
pub fn parsed<T: DeserializeOwned>(name: &str, value: &str) -> Result<T> {
    serde_json::from_str(value).map_err(|error| bad_request(format!("parameter `{name}`: {error}")))
}

pub fn parameters(uri: &Uri) -> Result<Parameters> {
    let Query(mut pairs) =
        Query::<Parameters>::try_from_uri(uri).map_err(|error| bad_request(error.body_text()))?;
    pairs.sort();
    match pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(bad_request(format!("the parameter `{}` is given twice", pair[0].0))),
        None => Ok(pairs),
    }
}
