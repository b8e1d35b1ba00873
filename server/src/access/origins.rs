//! The other sites whose pages may call the server, and the CORS headers that tell a browser so.
//!
//! No reply allows credentials: a token travels in `Authorization`, which a page must set for itself.

use std::str::FromStr;

use axum::{
    http::{HeaderMap, HeaderValue, Method, Request, StatusCode, Uri, header},
    response::{IntoResponse, Response},
};
use hornbase_engine::{Code, Error, Result};

/// Seconds that a browser may remember the answer to a preflight.
const PREFLIGHT_AGE: u32 = 600;
const METHODS: &str = "GET, HEAD, POST, PUT, DELETE";
const EXPOSED: &str = "Hornbase-End-Mark, Hornbase-Generation, Retry-After, WWW-Authenticate, X-Request-Id";

/// A site, spelt as a browser spells it in the header `Origin`.
#[derive(Clone, Debug)]
pub struct Origin(String);

impl FromStr for Origin {
    type Err = String;

    fn from_str(text: &str) -> Result<Origin, String> {
        let refuse =
            |problem| format!("{problem}; an origin looks like https://app.example or http://localhost:3000");
        if text.contains('*') {
            return Err(refuse("there are no wildcards, so name each site"));
        }
        let url: Uri =
            text.trim().to_ascii_lowercase().parse().map_err(|_| refuse("it is not a URL in ASCII"))?;
        let (Some(scheme), Some(authority)) = (url.scheme_str(), url.authority()) else {
            return Err(refuse("it needs a scheme and a host"));
        };
        // A browser tells only the site, so a path would promise a limit that cannot be kept.
        if url.path() != "/" || text.contains(['?', '#', '@']) {
            return Err(refuse("it may have nothing but a scheme, a host and a port"));
        }
        let host = authority.host();
        Ok(Origin(match (scheme, authority.port_u16()) {
            (_, None) if host.is_empty() || authority.as_str() != host => {
                return Err(refuse("its host or port is not valid"));
            }
            (_, None) | ("http", Some(80)) | ("https", Some(443)) => format!("{scheme}://{host}"),
            (_, Some(port)) => format!("{scheme}://{host}:{port}"),
        }))
    }
}

/// The request's `Origin`, if it is one of these.
pub fn listed(headers: &HeaderMap, allowed: &[Origin]) -> Option<HeaderValue> {
    let origin = headers.get(header::ORIGIN)?;
    allowed.iter().any(|Origin(name)| origin == name).then(|| origin.clone())
}

/// Whether a browser is asking leave for a request. It sends no token with that.
pub fn is_preflight<B>(request: &Request<B>) -> bool {
    let has = |name| request.headers().contains_key(name);
    request.method() == Method::OPTIONS && has(header::ORIGIN) && has(header::ACCESS_CONTROL_REQUEST_METHOD)
}

pub fn answer_preflight(asked: &HeaderMap, allowed: &[Origin]) -> Result<Response> {
    if listed(asked, allowed).is_none() {
        return Err(unlisted("this server does not answer that site's web pages"));
    }
    let mut response = StatusCode::NO_CONTENT.into_response();
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static(METHODS));
    headers.insert(header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from(PREFLIGHT_AGE));
    // No header gives a page more than its token does, and `*` would not cover `Authorization`.
    for names in asked.get_all(header::ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.append(header::ACCESS_CONTROL_ALLOW_HEADERS, names.clone());
    }
    if asked.contains_key("access-control-request-private-network") {
        headers.insert("access-control-allow-private-network", HeaderValue::from_static("true"));
    }
    Ok(response)
}

/// Lets the page of a listed origin read a reply.
pub fn share(reply: &mut HeaderMap, origin: Option<HeaderValue>) {
    // Also without one, or a cache would give the reply for one site to another.
    reply.append(header::VARY, HeaderValue::from_static("Origin"));
    if let Some(origin) = origin {
        reply.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        reply.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(EXPOSED));
    }
}

pub fn unlisted(message: &str) -> Error {
    Error::new(Code::Forbidden, message)
        .with_hint("if the site is yours, start the server with --allow-origin URL")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_spelt_as_browsers_do() {
        for (text, expected) in [
            ("HTTPS://App.Example/", "https://app.example"),
            ("https://app.example:443", "https://app.example"),
            ("http://app.example:443", "http://app.example:443"),
            ("http://[::1]:3000", "http://[::1]:3000"),
            ("tauri://localhost", "tauri://localhost"),
        ] {
            assert_eq!(text.parse::<Origin>().unwrap().0, expected);
        }
    }

    #[test]
    fn what_is_more_or_less_than_one_site_is_refused() {
        for text in [
            "*",
            "null",
            "",
            "app.example",
            "localhost:3000",
            "https://*.example",
            "https://app.example/shop",
            "https://app.example?a",
            "https://ada@app.example",
            "https://app.example:99999",
        ] {
            assert!(text.parse::<Origin>().is_err(), "{text}");
        }
    }
}
