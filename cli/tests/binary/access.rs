//! Tokens, and the server that has none.

use hornbase_client::{Client, Load, Query, Update};
use reqwest::Method;

use crate::harness::{Folder, Server, finish, send, verdict};

fn guarded() -> Server {
    let folder = Folder::new();
    folder
        .write("n.pl", "n(1). n(2).")
        .write("tokens", "boss admin\nclerk write default\nguest read\nlocal admin shop\n");
    folder.serve(&["n.pl", "--tokens", "tokens"])
}

fn holding(server: &Server, token: &str) -> Client {
    server.client.clone().with_token(token).unwrap()
}

fn code<T>(outcome: hornbase_client::Result<T>) -> String {
    outcome.map_or_else(|error| error.code().unwrap().to_owned(), |_| "ok".to_owned())
}

#[tokio::test]
async fn each_role_may_do_only_its_part() {
    let server = guarded();
    let (ok, no) = ("ok", "forbidden");
    for (token, expected) in [
        ("stranger", ["unauthorized"; 7]),
        ("local", [no; 7]),
        ("guest", [ok, ok, ok, no, no, no, no]),
        ("clerk", [ok, ok, ok, ok, ok, ok, no]),
        ("boss", [ok; 7]),
    ] {
        let client = holding(&server, token);
        let outcomes = [
            code(client.query("n(X)").await),
            code(client.export(Default::default()).await),
            code(client.query(Query::new("assertz(n(3))").commit(false)).await),
            code(client.query("catch(assertz(n(3)), _, true)").await),
            code(client.update(Update::new().assert("n(4)")).await),
            code(client.load(&b"n(5)."[..], Load::new()).await),
            code(client.drop_database().await),
        ];
        assert_eq!(outcomes, expected, "{token}");
    }
}

#[tokio::test]
async fn a_token_sees_only_its_own_databases_and_cursors() {
    let server = guarded();
    let [local, clerk, guest] = ["local", "clerk", "guest"].map(|token| holding(&server, token));
    assert_eq!(code(local.database("shop").unwrap().create_database().await), "ok");
    assert_eq!(code(clerk.database("absent").unwrap().info().await), "forbidden");
    assert_eq!(local.databases().await.unwrap(), ["shop"]);

    let cursor = clerk.query(Query::new("n(X)").limit(1).cursor(true)).await.unwrap().cursor.unwrap();
    assert_eq!(
        [code(guest.next_page(&cursor, None).await), code(guest.close(&cursor).await)],
        ["not_found"; 2]
    );
    assert_eq!(code(clerk.next_page(&cursor, None).await), "ok");
}

#[tokio::test]
async fn only_health_needs_no_token() {
    let server = guarded();
    server.client.health().await.unwrap();
    let refused = server.request(Method::GET, "/v1/db").send().await.unwrap();
    assert_eq!(
        (refused.status().as_u16(), refused.headers()["www-authenticate"].as_bytes()),
        (401, &b"Bearer"[..])
    );
    for path in ["/metrics", "/openapi.json"] {
        let status =
            async |token| server.request(Method::GET, path).bearer_auth(token).send().await.unwrap().status();
        assert_eq!([status("stranger").await, status("guest").await], [401, 200], "{path}");
    }
    server.cli(&["db", "list"]).fails_with("--token");
    let mut command = server.folder.command(&["db", "list", "--url", &server.url]);
    assert_eq!(finish(command.env("HORNBASE_TOKEN", "guest"), "").ok(), "default\n");
}

#[tokio::test]
async fn without_tokens_a_web_page_is_refused() {
    let server = Folder::new().serve(&["--allow-host", "rules.example"]);
    for (header, value, expected) in [
        ("origin", "https://other.example", "403 forbidden"),
        ("referer", "http://other.example/page", "403 forbidden"),
        ("host", "other.example", "403 forbidden"),
        ("origin", server.url.as_str(), "200"),
        ("host", "rules.example", "200"),
    ] {
        let request =
            server.request(Method::POST, "update").header(header, value).body(r#"{"assert": ["a"]}"#);
        assert_eq!(verdict(&send(request).await), expected, "{header}: {value}");
    }
    assert_eq!(server.generation().await, 2);
}

#[test]
fn an_open_address_needs_tokens_or_no_auth() {
    let folder = Folder::new();
    // The store's folder is a file, so that not even a faulty check could leave this server running.
    folder
        .write("file", "")
        .run(&["serve", "--listen", "0.0.0.0:0", "--data", "file"])
        .fails_with("--no-auth");
    folder.write("tokens", "secret owner\n").run(&["serve", "--tokens", "tokens"]).fails_with("line 1");
}
