//! Streamed replies are known to be whole or not, also where HTTP/1.0 ends them by closing the connection.

use std::{
    fs,
    io::{ErrorKind, Read, Write},
    net::TcpStream,
    process::Command,
};

use hornbase_client::{Client, Export};
use hornbase_testbed::Daemon;
use reqwest::Method;
use tokio::time::timeout;

use crate::harness::{PATIENCE, Server, eventually};

/// Each kind of download: its route, and its command without the file.
const DOWNLOADS: [(&str, &[&str]); 4] = [
    ("backup", &["backup"]),
    ("export", &["export"]),
    ("export?format=csv&predicate=row", &["export", "--format", "csv", "--predicate", "row"]),
    ("export?format=jsonl", &["export", "--format", "jsonl"]),
];

fn sound_server() -> Server {
    let server = Server::empty();
    let rows = String::from_iter((0..3000).map(|row| format!("row({row}, {}_{row}).\n", "a".repeat(200))));
    server.cli_reading(&["load", "-"], &rows).ok();
    server
}

/// Its downloads fail well past their first chunk.
fn damaged_server() -> Server {
    let server = sound_server().crash_and_restart(&["--residency", "disk"]);
    for file in fs::read_dir(server.folder.path("hornbase-data/segments")).unwrap() {
        let path = file.unwrap().path();
        let mut bytes = fs::read(&path).unwrap();
        bytes[550_000] ^= 1;
        fs::write(path, bytes).unwrap();
    }
    server
}

fn port_of(url: &str) -> u16 {
    url.rsplit(':').next().unwrap().parse().unwrap()
}

/// Proxies in a row. The second hides a break, as the first can tell it of one only by closing.
struct Proxies {
    url: String,
    _daemons: Vec<Daemon>,
}

impl Proxies {
    fn before(server: &Server, count: usize) -> Proxies {
        let mut port = port_of(&server.url);
        let mut daemons = Vec::new();
        for _ in 0..count {
            let daemon = Daemon::nginx(port, "/");
            port = daemon.port;
            daemons.push(daemon);
        }
        Proxies { url: format!("http://127.0.0.1:{port}"), _daemons: daemons }
    }

    fn client(&self) -> Client {
        Client::new(&self.url).unwrap()
    }

    /// None if curl fails.
    fn curl(&self, route: &str) -> Option<Vec<u8>> {
        let url = format!("{}/v1/db/default/{route}", self.url);
        let output = Command::new("curl").args(["-sf", "--noproxy", "*", &url]).output().unwrap();
        output.status.success().then_some(output.stdout)
    }
}

fn over_http_10(server: &Server, route: &str) -> std::io::Result<Vec<u8>> {
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://"))?;
    write!(socket, "GET /v1/db/default/{route} HTTP/1.0\r\n\r\n")?;
    let mut reply = Vec::new();
    socket.read_to_end(&mut reply).map(|_| reply)
}

async fn directly(server: &Server, route: &str) -> Vec<u8> {
    server.request(Method::GET, route).send().await.unwrap().bytes().await.unwrap().into()
}

fn assert_that_no_download_replaces_a_file(server: &Server, url: &str) {
    server.folder.write("kept/last", "older");
    for (_, command) in DOWNLOADS {
        server.cli(&[command, &["kept/last", "--url", url]].concat()).fails_with("the server's log");
        assert_eq!(fs::read_dir(server.folder.path("kept")).unwrap().count(), 1);
        assert_eq!(fs::read_to_string(server.folder.path("kept/last")).unwrap(), "older");
    }
    server.cli(&["export", "--url", url]).fails_with("the server's log");
}

#[test]
fn a_download_that_breaks_off_leaves_the_last_one_alone() {
    let server = damaged_server();
    assert_that_no_download_replaces_a_file(&server, &server.url);
}

#[tokio::test]
async fn over_http_10_only_a_whole_download_ends_with_a_close() {
    let (sound, damaged) = (sound_server(), damaged_server());
    for (route, _) in DOWNLOADS {
        assert!(over_http_10(&sound, route).unwrap().ends_with(&directly(&sound, route).await), "{route}");
        let broken = over_http_10(&damaged, route).map(|reply| reply.len());
        assert_eq!(broken.unwrap_err().kind(), ErrorKind::ConnectionReset, "{route}");
    }
}

#[tokio::test]
async fn the_end_mark_follows_the_body_for_those_who_ask() {
    let server = Server::with("row(1, a).").await;
    for (route, _) in DOWNLOADS {
        let request = server.request(Method::GET, route).header("prefer", "wait=5, end-mark");
        let reply = request.send().await.unwrap();
        let mark = reply.headers()["hornbase-end-mark"].as_bytes().to_vec();
        assert_eq!(mark.len(), 32);
        assert_eq!(reply.bytes().await.unwrap(), [directly(&server, route).await, mark].concat());
    }
}

#[tokio::test]
#[ignore = "needs nginx and curl"]
async fn whole_downloads_come_through_nginx_unchanged() {
    let server = sound_server();
    let proxy = Proxies::before(&server, 1);
    for (route, command) in DOWNLOADS {
        let expected = directly(&server, route).await;
        assert!(proxy.curl(route).unwrap() == expected, "{route}");
        server.cli(&[command, &["file", "--url", &proxy.url]].concat()).ok();
        assert!(fs::read(server.folder.path("file")).unwrap() == expected, "{route}");
    }
}

#[test]
#[ignore = "needs nginx and curl"]
fn behind_nginx_even_curl_notices_a_broken_download() {
    let server = damaged_server();
    let proxy = Proxies::before(&server, 1);
    for (route, _) in DOWNLOADS {
        assert!(proxy.curl(route).is_none(), "{route}");
    }
    assert_that_no_download_replaces_a_file(&server, &proxy.url);
}

#[tokio::test]
#[ignore = "needs nginx and curl"]
async fn the_client_notices_a_break_that_a_proxy_hides() {
    let server = damaged_server();
    let proxies = Proxies::before(&server, 2);
    assert!(proxies.curl("export").is_some(), "these proxies do not hide the break");
    assert_that_no_download_replaces_a_file(&server, &proxies.url);
    assert!(proxies.client().export(Export::new()).await.unwrap().into_bytes().await.is_err());
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn streams_and_watches_come_through_nginx_at_once_and_show_that_their_server_was_killed() {
    let server = Server::with("p(1).").await;
    let proxy = Proxies::before(&server, 1);
    let (http, base) = (reqwest::Client::builder().no_proxy().build().unwrap(), &proxy.url);
    let watch = http.get(format!("{base}/v1/db/default/watch?query=p(X)"));
    let stream = http.post(format!("{base}/v1/db/default/query")).header("accept", "application/x-ndjson");
    let mut replies = Vec::new();
    for request in [watch, stream.body(r#"{"query": "p(X) ; sleep(100)"}"#)] {
        let mut reply = timeout(PATIENCE / 2, request.send()).await.unwrap().unwrap();
        let first = timeout(PATIENCE / 2, reply.chunk()).await.unwrap().unwrap().unwrap();
        assert!(String::from_utf8_lossy(&first).contains(r#"{"X":1}"#), "{first:?}");
        replies.push(reply);
    }
    drop(server);
    for reply in replies {
        assert!(reply.bytes().await.is_err());
    }
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn a_watch_tells_a_shutdown_from_a_break_that_a_proxy_hides() {
    for is_shut_down in [true, false] {
        let mut server = Server::with("p(1).").await;
        let inner = Proxies::before(&server, 1);
        // nginx keeps `X-Accel-Buffering` to itself, so the outer proxy gives nothing before the end.
        let outer = Daemon::nginx(port_of(&inner.url), "/");
        let client = Client::new(&format!("127.0.0.1:{}", outer.port)).unwrap();
        let watching = tokio::spawn(async move {
            let mut watch = client.watch("p(X)").await.unwrap();
            assert_eq!(watch.next().await.unwrap().unwrap().added.len(), 1);
            watch.next().await
        });
        let answered = r#"hornbase_requests_total{route="watch",status="200"}"#;
        eventually("it is watching", async || server.metric(answered).await == 1.0).await;
        server.generation().await;
        if is_shut_down {
            assert!(server.terminate().success());
        }
        drop(server);
        let last = watching.await.unwrap();
        assert!(if is_shut_down { matches!(last, Ok(None)) } else { last.is_err() }, "{last:?}");
    }
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_openapi_document_leads_to_the_routes_behind_a_prefix() {
    let server = Server::empty();
    let proxy = Daemon::nginx(port_of(&server.url), "/rules/");
    let http = reqwest::Client::builder().no_proxy().build().unwrap();
    let reply = http.get(format!("http://127.0.0.1:{}/rules/openapi.json", proxy.port)).send().await.unwrap();
    let place = reply.url().clone();
    let document: serde_json::Value = reply.json().await.unwrap();
    let base = place.join(document["servers"][0]["url"].as_str().unwrap()).unwrap();
    assert_eq!(http.get(base.join("health").unwrap()).send().await.unwrap().status(), 200);
}
