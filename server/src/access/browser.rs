//! Keeps web pages away from a server that has no tokens.
//!
//! Any page can make its visitor's browser post to `127.0.0.1`. The browser then names the page in
//! `Origin`, or at least shows in `Sec-Fetch-Site` or `Referer` that it is a stranger's. A page can also
//! point its own domain at `127.0.0.1`, and so become the server's origin. Then `Host` gives it away, for it
//! holds a domain name that the server was never told is its own.

use std::net::{Ipv4Addr, Ipv6Addr};

use axum::http::{HeaderMap, HeaderValue, header};
use hornbase_engine::{Code, Error, Result};

use super::origins::{self, Origin};

pub fn check(headers: &HeaderMap, allowed_hosts: &[String], allowed_origins: &[Origin]) -> Result<()> {
    let text = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).to_ascii_lowercase();
    let host = headers.get(header::HOST).map(text);
    if let Some(name) = host.as_deref().map(without_port)
        && !is_local(name)
        && !allowed_hosts.iter().any(|allowed| without_port(allowed).eq_ignore_ascii_case(name))
    {
        let hint = "if that name is the server's own, start it with --allow-host NAME or with --tokens";
        let message = format!("a server without tokens does not answer to the name {name:?}");
        return Err(Error::new(Code::Forbidden, message).with_hint(hint));
    }
    let is_elsewhere =
        |url| text(url).split_once("://").is_none_or(|(_, rest)| rest.split('/').next() != host.as_deref());
    let is_foreign = match (headers.get(header::ORIGIN), headers.get("sec-fetch-site")) {
        (Some(origin), _) => is_elsewhere(origin) && origins::listed(headers, allowed_origins).is_none(),
        (None, Some(site)) => site != "same-origin" && site != "none",
        // Over plain HTTP to another machine, a browser sends neither for an image or a frame.
        (None, None) => headers.get(header::REFERER).is_some_and(is_elsewhere),
    };
    if is_foreign {
        return Err(origins::unlisted("a server without tokens does not answer other sites' web pages"));
    }
    Ok(())
}

fn without_port(host: &str) -> &str {
    host.rsplit_once(':')
        .filter(|(_, port)| port.bytes().all(|byte| byte.is_ascii_digit()))
        .map_or(host, |(name, _)| name)
}

/// Whether no stranger can own the name: an address, `localhost`, or one label such as a container's.
fn is_local(name: &str) -> bool {
    name.parse::<Ipv4Addr>().is_ok()
        || name.trim_matches(['[', ']']).parse::<Ipv6Addr>().is_ok()
        || name.ends_with(".localhost")
        || !name.contains('.')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(headers: &[(&'static str, &'static str)]) -> bool {
        let headers =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        check(&headers, &["Rules.example".to_owned()], &[]).is_ok()
    }

    #[test]
    fn only_names_that_no_stranger_can_own_pass() {
        for host in [
            "127.0.0.1:7437",
            "[::1]:7437",
            "[::1]",
            "LOCALHOST",
            "app.localhost:1",
            "db:80",
            "rules.example:80",
        ] {
            assert!(passes(&[("host", host)]), "{host}");
        }
        for host in ["other.example:7437", "127.0.0.1.other.example", "localhost.other.example", "other."] {
            assert!(!passes(&[("host", host)]), "{host}");
        }
    }

    #[test]
    fn only_the_servers_own_pages_pass() {
        let host = ("host", "localhost:7437");
        assert!(passes(&[host, ("origin", "http://localhost:7437")]));
        assert!(passes(&[host, ("sec-fetch-site", "none")]));
        assert!(!passes(&[host, ("sec-fetch-site", "cross-site")]));
        assert!(passes(&[host, ("referer", "http://localhost:7437/")]));
        assert!(!passes(&[host, ("referer", "http://other.example/localhost:7437")]));
        for origin in ["null", "http://localhost:3000", "https://other.example"] {
            assert!(!passes(&[host, ("origin", origin)]), "{origin}");
        }
    }
}
