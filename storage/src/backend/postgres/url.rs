//! A PostgreSQL URL as libpq reads it: each part is the value of a keyword, and a parameter replaces a part.

use percent_encoding::percent_decode_str;

use crate::error::{Error, Result};

/// Keywords and their values. Of two for one keyword, the later counts.
pub fn read(url: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://"));
    let rest = rest.ok_or_else(|| refuse("it must look like postgres://user:password@host/database"))?;
    let (front, parameters) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = front.split_once('/').unwrap_or((front, ""));
    let (credentials, places) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let parameters = parameters.split('&').filter(|pair| !pair.is_empty());
    let parameters = Vec::from_iter(parameters.map(|pair| pair.split_once('=').unwrap_or((pair, ""))));
    // Otherwise a piece of such a password would be quoted as an unknown name.
    if database.contains('@') || parameters.iter().any(|(name, _)| name.contains('@')) {
        return Err(refuse("write `/`, `?` and `@` in a password as %2F, %3F and %40"));
    }
    let (hosts, ports): (Vec<_>, Vec<_>) = places.split(',').map(host_and_port).collect::<Result<_>>()?;
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let parts =
        [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", database)];
    // A part that is empty is left to the environment, whereas an empty parameter asks for the default.
    let parts = parts.into_iter().filter(|(_, value)| !value.is_empty());
    Ok(parts.chain(parameters).map(decode).collect())
}

fn host_and_port(place: &str) -> Result<(&str, &str)> {
    let Some(bracketed) = place.strip_prefix('[') else {
        return Ok(place.split_once(':').unwrap_or((place, "")));
    };
    let whole = bracketed.strip_suffix(']').map(|address| (address, ""));
    whole.or_else(|| bracketed.split_once("]:")).ok_or_else(|| refuse("an IPv6 `host` looks like [::1]:5432"))
}

fn decode((name, value): (&str, &str)) -> (String, Vec<u8>) {
    match (name, value) {
        // JDBC's spelling, and that of old versions.
        ("ssl", "true") | ("requiressl", "1") => ("sslmode".into(), "require".into()),
        ("requiressl", _) => ("sslmode".into(), "prefer".into()),
        _ => (percent_decode_str(name).decode_utf8_lossy().into(), percent_decode_str(value).collect()),
    }
}

pub fn refuse(problem: impl Into<String>) -> Error {
    Error::BadUrl(problem.into())
}
