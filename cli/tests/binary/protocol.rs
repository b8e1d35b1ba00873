//! HTTP itself: kept-alive connections, content encodings, `Accept` and `Host`.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    thread,
    time::Duration,
};

use flate2::{Compression, write::GzEncoder};
use reqwest::Method;
use serde_json::json;

use crate::harness::{Folder, PATIENCE, Server, read_to_close, send, verdict};

fn connect(server: &Server) -> TcpStream {
    let socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.set_nodelay(true).unwrap();
    socket
}

/// Reads one reply, and gives its head.
fn next_head(socket: &TcpStream) -> String {
    let (mut reader, mut head) = (BufReader::new(socket), String::new());
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(reader.read_line(&mut head).unwrap(), 0, "the connection closed after {head:?}");
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    reader.read_exact(&mut vec![0; length.parse().unwrap()]).unwrap();
    head
}

#[test]
fn a_connection_outlasts_replies_that_needed_nothing_of_a_small_body() {
    let folder = Folder::new();
    let server = folder.write("tokens", "sesame admin\n").serve(&["--tokens", "tokens"]);
    let mut socket = connect(&server);
    for (request, token, status) in [
        ("POST /nowhere", "sesame", 404),
        ("POST /v1/db/nowhere/query", "sesame", 404),
        ("POST /v1/db/default/query", "barley", 401),
        ("POST /v1/db/default/load?colour=red", "sesame", 400),
        ("POST /health", "sesame", 405),
        ("PUT /v1/db/default", "sesame", 200),
    ] {
        for (framing, body) in
            [("Content-Length: 2", "{}"), ("Transfer-Encoding: chunked", "2\r\n{}\r\n0\r\n\r\n")]
        {
            let head = format!(
                "{request} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {token}\r\n{framing}\r\n\r\n"
            );
            socket.write_all(head.as_bytes()).unwrap();
            thread::sleep(Duration::from_millis(30));
            socket.write_all(body.as_bytes()).unwrap();
            let head = next_head(&socket);
            assert!(
                head.starts_with(&format!("HTTP/1.1 {status}")) && !head.contains("close"),
                "{request}: {head}"
            );
        }
    }
}

#[test]
fn a_reply_says_that_it_closes_when_the_body_is_long_late_or_not_yet_asked_for() {
    let server = Server::empty();
    let endless = format!("1000\r\n{}\r\n", "a".repeat(0x1000)).repeat(20);
    for (headers, body) in [
        ("Content-Length: 10000000", ""),
        ("Transfer-Encoding: chunked", &endless),
        ("Content-Length: 2", "{"),
        ("Content-Length: 2\r\nExpect: 100-continue", ""),
    ] {
        let reply = read_to_close(server.begin("nowhere", headers, body));
        assert!(
            reply.starts_with("HTTP/1.1 404") && reply.contains("connection: close"),
            "{headers}: {reply}"
        );
    }
}

#[test]
fn a_request_needs_one_host_unless_it_is_http_10() {
    let server = Server::empty();
    for (version, hosts, status) in
        [("1.1", "", 400), ("1.1", "Host: a\r\nHost: b\r\n", 400), ("1.0", "", 200)]
    {
        let mut socket = connect(&server);
        write!(socket, "GET /v1/db HTTP/{version}\r\n{hosts}\r\n").unwrap();
        let head = next_head(&socket);
        assert!(head.starts_with(&format!("HTTP/{version} {status}")), "{head}");
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn a_json_request_may_be_gzip_within_the_same_limit() {
    let server = Server::empty();
    let post = async |route, body: Vec<u8>| {
        send(server.request(Method::POST, route).header("content-encoding", "gzip").body(body)).await
    };
    let facts = Vec::from_iter((0..3000).map(|number| format!("p({})", number * 7919)));
    assert_eq!(post("update", gzip(&json!({"assert": facts}).to_string())).await.1["asserted"], 3000);
    let query = gzip(r#"{"query": "p(7919)"}"#);
    assert_eq!(post("query", query.clone()).await.1["answers"], json!([{}]));
    assert_eq!(post("why", query.clone()).await.1["holds"], true);
    for length in [2, query.len() / 2, query.len() - 1] {
        let refusal = post("query", query[..length].to_vec()).await;
        assert!(refusal.0 == 400 && refusal.1.to_string().contains("gzip"), "{refusal:?}");
    }
    assert_eq!(verdict(&post("query", gzip(&" ".repeat(1 << 20)).repeat(65)).await), "413 too_large");
}

#[tokio::test]
async fn an_unknown_content_encoding_is_refused_on_every_route() {
    let server = Server::empty();
    let request = |route, coding| {
        server.request(Method::POST, route).header("content-encoding", coding).body(r#"{"query": "true"}"#)
    };
    for route in ["query", "update", "load", "restore"] {
        let reply = request(route, "gzip, br").send().await.unwrap();
        assert!(reply.status() == 415 && reply.headers()["accept-encoding"] == "gzip", "{reply:?}");
        assert!(reply.text().await.unwrap().contains(r#"\"br\""#));
    }
    assert_eq!(send(request("query", "UTF-8")).await.0, 200);
}

#[tokio::test]
async fn a_stream_that_accept_rules_out_is_not_sent() {
    let server = Server::empty();
    let accept = "application/json, application/x-ndjson;q=0";
    let request = server.request(Method::POST, "query").header("accept", accept).body(r#"{"query": "true"}"#);
    assert_eq!(send(request).await.1["answers"], json!([{}]));
}
