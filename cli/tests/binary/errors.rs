//! Each kind of bad request gets its own error, and changes nothing.

use reqwest::Method;
use serde_json::json;

use crate::harness::{Folder, Server, read_to_close, send, verdict};

#[tokio::test]
async fn a_query_that_ends_in_an_error_changes_nothing() {
    let server = Folder::new().write("a.pl", "parent(ada, byron). grow(L) :- grow([x|L]).").serve(&[
        "a.pl",
        "--query-memory",
        "8MiB",
    ]);
    let ask = async |goal: &str, timeout: u64| {
        let query = format!("retractall(parent(_, _)), assertz(trace(1)),\n{goal}");
        let reply = server.post("query", json!({"query": query, "timeout_ms": timeout})).await;
        (verdict(&reply), reply.1["error"].clone())
    };
    let (code, error) = ask("parent(a b)", 60_000).await;
    assert_eq!(
        (code.as_str(), &error["line"], &error["column"]),
        ("400 syntax_error", &json!(2), &json!(10))
    );
    let (code, error) = ask("parnet(X, Y)", 60_000).await;
    assert_eq!(code, "422 exception");
    assert!(error["term"].as_str().unwrap().contains("existence_error(procedure,parnet/2)"), "{error}");
    assert!(error["hint"].as_str().unwrap().to_lowercase().contains("did you mean parent/2"), "{error}");
    assert_eq!(ask("catch((repeat, fail), _, true)", 100).await.0, "422 timeout");
    assert_eq!(ask("grow([])", 60_000).await.0, "422 memory_limit");

    assert_eq!(server.generation().await, 1);
    assert_eq!(server.values("parent(ada, X)").await, ["byron"]);
}

#[tokio::test]
async fn a_malformed_request_is_told_what_is_wrong() {
    let server = Server::empty();
    for (path, body, cause) in [
        ("query", r#"{"query": "assertz(a)""#, "not valid JSON"),
        ("query", r#"{"query": "assertz(a)"} x"#, "not valid JSON"),
        ("query", "", "JSON object"),
        ("query", r#"["assertz(a)"]"#, "JSON object"),
        ("query", "{}", "missing field `query`"),
        ("query", r#"{"query": "assertz(a)", "comit": false}"#, "unknown field `comit`"),
        ("query", r#"{"query": "assertz(a)", "limit": -1}"#, "`limit`"),
        ("query", r#"{"query": "assertz(a)", "terms": "xml"}"#, "`terms`"),
        ("query", r#"{"query": "assertz(X)", "params": {"X": {"what": 1}}}"#, "`params`: in `X`"),
        ("query?commit=false", r#"{"query": "assertz(a)"}"#, "unknown parameter `commit`"),
        ("update", r#"{"assert": "a"}"#, "`assert`"),
        ("update", r#"{"asert": ["a"]}"#, "unknown field `asert`"),
        ("load?fromat=csv", "a.", "fromat"),
        ("load?format=xml", "a.", "xml"),
        ("load?source=a&source=b", "a.", "twice"),
        ("/v1/db/No%20Such/query", r#"{"query": "true"}"#, "a-z"),
        ("/v1/db/%FF/query", r#"{"query": "true"}"#, "UTF-8"),
    ] {
        let reply = server.post(path, body).await;
        assert_eq!(verdict(&reply), "400 bad_request", "{path} {body}");
        assert!(reply.1["error"]["message"].as_str().unwrap().contains(cause), "{path} {body}: {}", reply.1);
    }
    assert_eq!(server.generation().await, 0);
}

#[tokio::test]
async fn unknown_routes_and_methods_get_json_errors() {
    let server = Server::empty();
    for path in ["/v2/db", "ask", "/v1/db/absent/query", "cursors/0"] {
        assert_eq!(verdict(&server.post(path, "{}").await), "404 not_found", "{path}");
    }
    assert_eq!(verdict(&send(server.request(Method::GET, "query")).await), "405 bad_request");
    assert_eq!(server.request(Method::GET, "query").send().await.unwrap().headers()["allow"], "POST");
}

#[tokio::test]
async fn a_json_body_past_the_limit_is_refused() {
    let server = Server::empty();
    let announced = read_to_close(server.begin("query", "Content-Length: 67108865", ""));
    assert!(announced.starts_with("HTTP/1.1 413") && announced.contains("too_large"), "{announced}");

    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    let chunked = read_to_close(server.begin("update", "Transfer-Encoding: chunked", &chunk.repeat(70)));
    assert!(chunked.starts_with("HTTP/1.1 413"), "{chunked}");
}
