//! The load and export routes.

use std::{io::Cursor, net::Shutdown};

use hornbase_client::{Export, Load};
use reqwest::Method;
use serde_json::json;

use crate::harness::{Server, read_to_close, send, verdict};

fn facts(count: usize) -> String {
    (0..count).map(|number| format!("reading({number}, station_{}).\n", number % 97)).collect()
}

#[tokio::test]
async fn a_load_survives_a_crash_and_its_export_loads_back() {
    let server = Server::empty();
    let text = facts(20_000) + "first(X) :- reading(0, X).\n";
    assert_eq!(
        server.client.load(Cursor::new(text), Load::new().source("log")).await.unwrap().loaded,
        20_001
    );
    let server = server.crash_and_restart(&[]);
    assert_eq!(server.values("first(X) ; reading(19999, X)").await, ["station_0", "station_17"]);

    let export = async |client: &hornbase_client::Client| {
        client.export(Export::new()).await.unwrap().into_bytes().await.unwrap()
    };
    let (exported, copy) = (export(&server.client).await, server.client.database("copy").unwrap());
    copy.create_database().await.unwrap();
    assert_eq!(copy.load(Cursor::new(exported.clone()), Load::new()).await.unwrap().loaded, 20_001);
    assert!(export(&copy).await == exported);
}

#[tokio::test]
async fn a_table_reports_its_shape() {
    let server = Server::empty();
    let (_, reply) =
        server.post("load?format=csv&predicate=town", "name,zip,people\nAsh,007,12\nElm,120,9\n").await;
    assert_eq!((&reply["loaded"], &reply["header"]), (&json!(2), &json!(true)), "{reply}");
    assert_eq!(
        (&reply["columns"], &reply["types"]),
        (&json!(["name", "zip", "people"]), &json!(["atom", "atom", "int"]))
    );
    let export = server.request(Method::GET, "export?format=csv&predicate=town").send().await.unwrap();
    assert!(export.headers()["content-type"].to_str().unwrap().starts_with("text/csv"));
    assert!(export.text().await.unwrap().contains("Ash,007,12"));
}

#[tokio::test]
async fn a_load_that_breaks_off_stores_nothing() {
    let server = Server::empty();
    let text = facts(5_000);
    for (headers, body) in [
        (format!("Content-Length: {}", text.len() + 1), text.clone()),
        ("Transfer-Encoding: chunked".to_owned(), format!("{:x}\r\n{text}\r\n", text.len())),
    ] {
        let socket = server.begin("load", &headers, &body);
        socket.shutdown(Shutdown::Write).unwrap();
        assert!(!read_to_close(socket).contains("200 OK"));
    }
    assert_eq!(server.client.load(&b"other."[..], Load::new()).await.unwrap().generation, 1);
    assert_eq!(server.client.info().await.unwrap().predicates.len(), 1);
}

#[tokio::test]
async fn a_client_that_sends_everything_before_it_reads_still_gets_the_error() {
    let server = Server::empty();
    let text = "a.\n".repeat(8 << 20);
    let reply =
        read_to_close(server.begin("load?format=xml", &format!("Content-Length: {}", text.len()), &text));
    assert!(reply.starts_with("HTTP/1.1 400"), "{reply}");
}

#[tokio::test]
async fn nothing_sent_over_http_opens_a_path() {
    let server = Server::empty();
    server.folder.write("private.pl", "private(1).");
    let path = server.folder.path("private.pl").display().to_string();
    for goal in ["consult", "include", "ensure_loaded", "use_module"].map(|name| format!("{name}('{path}')"))
    {
        server.post("load", format!(":- {goal}.")).await;
        server.post("query", json!({"query": goal})).await;
    }
    assert_eq!(verdict(&server.post("query", json!({"query": "private(X)"})).await), "422 exception");
}

#[tokio::test]
async fn a_file_that_lost_its_line_ends_gets_a_warning() {
    let server = Server::empty();
    let file = format!("% Readings\n{}", facts(10));
    assert_eq!(server.post("load", &file).await.1["warnings"], json!([]));
    let (_, reply) = server.post("load", file.replace('\n', "")).await;
    assert!(reply["warnings"][0]["message"].as_str().unwrap().contains("--data-binary"), "{reply}");
}

#[tokio::test]
async fn a_form_upload_is_refused_with_advice() {
    let server = Server::empty();
    let reply = send(
        server
            .request(Method::POST, "load")
            .header("content-type", "multipart/form-data; boundary=x")
            .body("a."),
    )
    .await;
    assert!(
        verdict(&reply) == "400 bad_request"
            && reply.1["error"]["hint"].as_str().unwrap().contains("--data-binary")
    );
}
