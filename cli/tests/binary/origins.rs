//! `--allow-origin`: which sites' pages a browser lets call the server.

use reqwest::{Method, RequestBuilder, Response};

use crate::harness::{Folder, Server};

const FLAGS: [&str; 4] =
    ["--allow-origin", "https://App.example/", "--allow-origin", "http://localhost:3000"];
const LISTED: [&str; 2] = ["https://app.example", "http://localhost:3000"];
const OTHERS: [&str; 5] = [
    "http://app.example",
    "https://app.example:8443",
    "https://app.example.other.example",
    "http://localhost:30000",
    "null",
];

fn query(server: &Server, origin: &str) -> RequestBuilder {
    server.request(Method::POST, "query").header("origin", origin).body(r#"{"query": "true"}"#)
}

fn preflight(server: &Server, origin: &str) -> RequestBuilder {
    server
        .request(Method::OPTIONS, "query")
        .header("origin", origin)
        .header("access-control-request-method", "POST")
        .header("access-control-request-headers", "authorization,content-type")
}

fn header<'a>(reply: &'a Response, name: &str) -> Option<&'a str> {
    reply.headers().get(name).map(|value| value.to_str().unwrap())
}

/// The status, and the origin that may read the reply.
async fn outcome(request: RequestBuilder) -> (u16, Option<String>) {
    let reply = request.send().await.unwrap();
    assert_eq!(header(&reply, "access-control-allow-credentials"), None);
    (reply.status().as_u16(), header(&reply, "access-control-allow-origin").map(str::to_owned))
}

#[tokio::test]
async fn with_tokens_a_listed_site_needs_one_for_all_but_its_preflights() {
    let folder = Folder::new();
    let server =
        folder.write("tokens", "sesame read\n").serve(&[&FLAGS[..], &["--tokens", "tokens"]].concat());
    for origin in LISTED {
        let shared = Some(origin.to_owned());
        assert_eq!(outcome(preflight(&server, origin)).await, (204, shared.clone()));
        assert_eq!(outcome(query(&server, origin)).await, (401, shared.clone()));
        assert_eq!(outcome(query(&server, origin).bearer_auth("sesame")).await, (200, shared));
    }
    for origin in OTHERS {
        assert_eq!(outcome(preflight(&server, origin)).await, (403, None), "{origin}");
        assert_eq!(outcome(query(&server, origin).bearer_auth("sesame")).await, (200, None), "{origin}");
    }
    let leave = preflight(&server, LISTED[0]).send().await.unwrap();
    assert_eq!(header(&leave, "access-control-allow-headers"), Some("authorization,content-type"));
    assert!(header(&leave, "access-control-allow-methods").unwrap().contains("DELETE"));
    let reply = query(&server, LISTED[0]).send().await.unwrap();
    assert_eq!(header(&reply, "vary"), Some("Origin"));
    assert!(header(&reply, "access-control-expose-headers").unwrap().contains("Hornbase-Generation"));
    // Only OPTIONS is a preflight, whatever the headers say.
    assert_eq!(
        outcome(query(&server, LISTED[0]).header("access-control-request-method", "POST")).await.0,
        401
    );
}

#[tokio::test]
async fn without_tokens_other_sites_and_unknown_host_names_stay_out() {
    let server = Folder::new().serve(&FLAGS);
    for origin in LISTED {
        assert_eq!(outcome(preflight(&server, origin)).await, (204, Some(origin.to_owned())));
        assert_eq!(outcome(query(&server, origin)).await, (200, Some(origin.to_owned())));
        assert_eq!(outcome(query(&server, origin).header("host", "other.example")).await.0, 403);
    }
    for origin in OTHERS {
        assert_eq!(outcome(preflight(&server, origin)).await, (403, None), "{origin}");
        assert_eq!(outcome(query(&server, origin)).await, (403, None), "{origin}");
    }
    assert_eq!(outcome(query(&server, &server.url)).await, (200, None));
}

#[tokio::test]
async fn no_site_is_allowed_unless_it_is_named() {
    let server = Server::empty();
    let refusal = preflight(&server, LISTED[0]).send().await.unwrap();
    assert!(refusal.status() == 403 && refusal.text().await.unwrap().contains("--allow-origin"));
    Folder::new().run(&["serve", "--allow-origin", "*"]).fails_with("no wildcards");
}
