//! What the standard headers of a request say, and whether the server can go along with it.

use axum::http::{HeaderMap, HeaderName, Request, Version, header};
use hornbase_engine::Result;

use crate::reply::bad_request;

/// The members of a header that is a list, over all its lines.
pub fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim).filter(|item| !item.is_empty())
}

/// Whether `Accept` names the media type `wanted`, and weighs it no less than the route's `usual` one.
pub fn prefers(headers: &HeaderMap, wanted: &str, usual: &str) -> bool {
    let Some(wanted) = weight(headers, wanted).filter(|&weight| weight > 0.0) else { return false };
    let family = format!("{}/*", usual.split('/').next().unwrap_or_default());
    // The most specific range decides (RFC 9110, 12.5.1).
    let usual = [usual, &family, "*/*"].into_iter().find_map(|range| weight(headers, range));
    usual.is_none_or(|usual| wanted >= usual)
}

/// The greatest `q` that `Accept` gives to a media range, if it names it.
fn weight(headers: &HeaderMap, range: &str) -> Option<f32> {
    let weight_of = |item: &str| {
        let mut parts = item.split(';').map(str::trim);
        if !parts.next()?.eq_ignore_ascii_case(range) {
            return None;
        }
        let given = parts.find_map(|part| part.strip_prefix("q=").or_else(|| part.strip_prefix("Q=")));
        Some(given.and_then(|number| number.parse().ok()).unwrap_or(1.0))
    };
    items(headers, header::ACCEPT).filter_map(weight_of).reduce(f32::max)
}

/// With no `Host` or with two, a proxy and the server could differ on whom a request is for (RFC 9112, 3.2).
pub fn check_host<B>(request: &Request<B>) -> Result<()> {
    match request.headers().get_all(header::HOST).iter().count() {
        0 if request.version() == Version::HTTP_10 => Ok(()),
        1 => Ok(()),
        _ => Err(bad_request("a request must have one Host header")),
    }
}

/// Bodies are known for gzip by sight, so this only refuses what could not be read.
pub fn check_encoding(headers: &HeaderMap) -> Result<()> {
    // Many clients put the character set here by mistake, and their bodies are plain.
    const READABLE: [&str; 5] = ["identity", "gzip", "x-gzip", "utf-8", "utf8"];
    let is_readable = |coding: &str| READABLE.iter().any(|known| known.eq_ignore_ascii_case(coding));
    match items(headers, header::CONTENT_ENCODING).find(|coding| !is_readable(coding)) {
        Some(other) => Err(bad_request(format!("the content encoding {other:?} is not supported; gzip is"))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reply::{JSON, NDJSON};

    #[test]
    fn a_type_is_preferred_only_if_it_is_named_and_nothing_outweighs_it() {
        for (accept, expected) in [
            ("application/x-ndjson", true),
            ("application/json, Application/X-NDJSON", true),
            ("application/json;q=0.5, application/x-ndjson; q=0.6", true),
            ("application/x-ndjson;q=0.5, application/json;q=0.1, */*", true),
            ("application/json, application/x-ndjson;q=0", false),
            ("application/x-ndjson; charset=utf-8; Q=0.000", false),
            ("application/json, application/x-ndjson;q=0.9", false),
            ("application/x-ndjson;q=0.5, application/*", false),
            ("*/*", false),
        ] {
            let headers = HeaderMap::from_iter([(header::ACCEPT, accept.parse().unwrap())]);
            assert_eq!(prefers(&headers, NDJSON, JSON), expected, "{accept}");
        }
    }
}
