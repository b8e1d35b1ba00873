//! What a URL under `/v1/db/{db}` names, and whether the caller may have it.

use axum::{
    extract::{FromRequestParts, Query, RawPathParams},
    http::{Uri, request::Parts},
};
use hornbase_engine::{Code, Database, Error, Result};
use serde::de::DeserializeOwned;

use crate::{
    access::{Grant, Role},
    cursors::Owner,
    reply::{Refusal, bad_request},
    state::App,
};

/// A database's name and its caller. As an extractor it refuses URL parameters.
pub struct Target {
    pub app: App,
    pub name: String,
    pub grant: Grant,
    /// Empty but on the routes of a cursor.
    pub cursor: String,
}

impl Target {
    pub fn open(&self, role: Role) -> Result<Database> {
        self.grant.require(role, &self.name)?;
        self.app.store.database(&self.name)
    }

    pub fn owner(&self) -> Owner {
        Owner { database: self.name.clone(), holder: self.grant.holder }
    }

    async fn extract(parts: &mut Parts, app: &App) -> Result<Target> {
        let path = RawPathParams::from_request_parts(parts, app).await;
        let path = path.map_err(|_| bad_request("the URL's path is not UTF-8"))?;
        let mut values = path.iter().map(|(_, value)| value.to_owned());
        let (name, cursor) = (values.next().unwrap_or_default(), values.next().unwrap_or_default());
        let grant = parts
            .extensions
            .remove()
            .ok_or_else(|| Error::new(Code::Unauthorized, "this route needs a token"))?;
        Ok(Target { app: app.clone(), name, grant, cursor })
    }
}

impl FromRequestParts<App> for Target {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> std::result::Result<Target, Refusal> {
        refuse_parameters(&parts.uri)?;
        Ok(Target::extract(parts, app).await?)
    }
}

/// A [`Target`] and the URL's parameters, each of which is there once.
pub struct WithParameters(pub Target, pub Vec<(String, String)>);

impl FromRequestParts<App> for WithParameters {
    type Rejection = Refusal;

    async fn from_request_parts(
        parts: &mut Parts,
        app: &App,
    ) -> std::result::Result<WithParameters, Refusal> {
        Ok(WithParameters(Target::extract(parts, app).await?, parameters(&parts.uri)?))
    }
}

pub fn refuse_parameters(uri: &Uri) -> Result<()> {
    match parameters(uri)?.first() {
        Some((name, _)) => {
            Err(bad_request(format!("unknown parameter `{name}`: this route takes none in its URL")))
        }
        None => Ok(()),
    }
}

pub fn unknown_parameter(name: &str, known: &str) -> Error {
    bad_request(format!("unknown parameter `{name}`")).with_hint(format!("this route takes {known}"))
}

/// A parameter whose value is JSON.
pub fn parsed<T: DeserializeOwned>(name: &str, value: &str) -> Result<T> {
    serde_json::from_str(value).map_err(|error| bad_request(format!("parameter `{name}`: {error}")))
}

fn parameters(uri: &Uri) -> Result<Vec<(String, String)>> {
    let Query(mut pairs) =
        Query::<Vec<(String, String)>>::try_from_uri(uri).map_err(|error| bad_request(error.body_text()))?;
    pairs.sort();
    match pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(bad_request(format!("the parameter `{}` is given twice", pair[0].0))),
        None => Ok(pairs),
    }
}
