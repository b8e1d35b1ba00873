//! The client with several servers: real ones over one store, and stand-ins that fail as they are told.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use hornbase_client::{Change, Client, Export, Load, Query, Update};
use hornbase_engine::{Options, Store};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional},
    net::{TcpListener, TcpStream},
    sync::oneshot,
    task::JoinHandle,
};

use crate::harness::{Server, deaf_port, eventually};

/// A server in this process, so that several can share a store.
struct Peer {
    url: String,
    stop: oneshot::Sender<()>,
    running: JoinHandle<()>,
}

impl Peer {
    async fn start(store: &Store) -> Peer {
        let server = hornbase_server::Server::bind("127.0.0.1:0", Default::default()).await.unwrap();
        let (stop, stopped) = oneshot::channel();
        let url = server.address().to_string();
        Peer { url, stop, running: tokio::spawn(server.run(store.clone(), async { _ = stopped.await })) }
    }

    async fn stop(self) {
        drop(self.stop);
        self.running.await.unwrap();
    }
}

fn store() -> Store {
    Store::in_memory(Options::default())
}

/// Gives every request this error, or with none hangs up on it. Returns its URL and its count of requests.
async fn failing(error: Option<&'static str>) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, requests) = (listener.local_addr().unwrap().to_string(), Arc::<AtomicUsize>::default());
    let counter = requests.clone();
    tokio::spawn(async move {
        loop {
            let (mut socket, _) = listener.accept().await.unwrap();
            _ = socket.read(&mut [0; 4096]).await;
            counter.fetch_add(1, SeqCst);
            if let Some(error) = error {
                let head = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\n";
                _ = socket
                    .write_all(format!(r#"{head}{{"error": {{"message": "no", {error}}}}}"#).as_bytes())
                    .await;
                _ = socket.shutdown().await;
                _ = socket.read_to_end(&mut Vec::new()).await;
            }
        }
    });
    (url, requests)
}

#[tokio::test]
async fn a_write_goes_on_past_servers_that_cannot_have_applied_it() {
    let (server, (_port, down)) = (Server::empty(), deaf_port());
    let (unavailable, requests) = failing(Some(r#""code": "unavailable""#)).await;
    let client = Client::from_urls([&down, &unavailable, &server.url]).unwrap();
    client.update(Update::new().assert("n(1)")).await.unwrap();
    client.query("assertz(n(2))").await.unwrap();
    assert_eq!(requests.load(SeqCst), 1, "the client stays with the server that worked");

    let client = Client::from_urls([&down, &server.url]).unwrap();
    client.load(&b"n(3)."[..], Load::new()).await.unwrap();
    assert_eq!(server.values("n(X)").await, ["1", "2", "3"]);

    let error = Client::from_urls([&down, &unavailable]).unwrap().query("true").await.unwrap_err();
    assert_eq!((error.code(), error.is_in_doubt()), (Some("unavailable"), false));
}

#[tokio::test]
async fn a_write_in_doubt_is_not_repeated_but_a_read_is() {
    let server = Server::with("n(0).").await;
    for error in [None, Some(r#""code": "unavailable", "in_doubt": true"#)] {
        let (broken, _) = failing(error).await;
        let client = || Client::from_urls([&broken, &server.url]).unwrap();
        assert!(client().update(Update::new().assert("n(1)")).await.unwrap_err().is_in_doubt());
        assert!(client().load(&b"n(2)."[..], Load::new()).await.unwrap_err().is_in_doubt());
        assert_eq!(client().query(Query::new("n(X)").commit(false)).await.unwrap().answers.len(), 1);

        let client = client();
        assert!(client.query("assertz(n(3))").await.unwrap_err().is_in_doubt());
        assert_eq!(client.query("n(X)").await.unwrap().answers.len(), 1, "the next call starts elsewhere");
    }
}

#[tokio::test]
async fn a_file_that_was_partly_sent_is_not_sent_again() {
    let (server, (unavailable, _)) = (Server::empty(), failing(Some(r#""code": "unavailable""#)).await);
    let client = Client::from_urls([&unavailable, &server.url]).unwrap();
    assert!(client.load(&b"n(1)."[..], Load::new().source("n")).await.is_err());
    assert_eq!(server.generation().await, 0);
}

#[tokio::test]
async fn a_silent_server_is_given_up() {
    let (server, silent) = (Server::empty(), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let client = Client::from_urls([&silent.local_addr().unwrap().to_string(), &server.url]).unwrap();
    let hasty = client.clone().with_timeout(Duration::from_millis(50));
    assert!(hasty.query("true").await.unwrap_err().is_in_doubt());
    client.query("true").await.unwrap();
}

#[tokio::test]
async fn a_cursor_stays_on_its_server() {
    let store = store();
    let (one, other) = (Peer::start(&store).await, Peer::start(&store).await);
    let opener = Client::from_urls([&one.url, &other.url]).unwrap();
    let page = opener.query(Query::new("between(1, 9, N)").limit(1).cursor(true)).await.unwrap();
    let reader = Client::from_urls([&other.url, &one.url]).unwrap();
    let page = reader.next_page(&page.cursor.unwrap(), None).await.unwrap();
    assert_eq!(page.answers[0]["N"].to_string(), "2");
}

#[tokio::test]
async fn a_watch_moves_to_another_server_and_reports_what_it_missed() {
    let values = |change: Option<Change>| {
        let Change { added, removed, .. } = change.unwrap();
        [added, removed]
            .map(|answers| Vec::from_iter(answers.iter().map(|answer| answer["X"].to_string())).join(" "))
    };
    let store = store();
    let (one, other) = (Peer::start(&store).await, Peer::start(&store).await);
    let client = Client::from_urls([&one.url, &other.url]).unwrap();
    client.update(Update::new().assert("n(1)").assert("n(2)")).await.unwrap();
    let mut watch = client.watch("n(X)").await.unwrap();
    assert_eq!(values(watch.next().await.unwrap()), ["1 2", ""]);

    one.stop().await;
    let writer = Client::new(&other.url).unwrap();
    writer.update(Update::new().retract("n(1)").assert("n(3)")).await.unwrap();
    assert_eq!(values(watch.next().await.unwrap()), ["3", "1"]);
    writer.update(Update::new().retract("n(2)")).await.unwrap();
    assert_eq!(values(watch.next().await.unwrap()), ["", "2"]);
    other.stop().await;
    assert!(watch.next().await.unwrap().is_none());
}

/// The second server has a store of its own, and so lags for as long as the test likes.
#[tokio::test]
async fn a_server_that_lags_is_waited_for() {
    let (ahead, behind) = (Peer::start(&store()).await, Peer::start(&store()).await);
    let (client, replayer) =
        (Client::from_urls([&ahead.url, &behind.url]).unwrap(), Client::new(&behind.url).unwrap());
    client.update(Update::new().assert("n(1)")).await.unwrap();
    ahead.stop().await;

    let query = Query::new("catch(n(X), _, fail)").commit(false);
    for _ in 0..2 {
        let error = client.query(query.clone().timeout(Duration::from_millis(20))).await.unwrap_err();
        assert_eq!(error.code(), Some("timeout"));
    }
    let other = client.database("other").unwrap();
    assert!(other.create_database().await.unwrap());
    other.query("true").await.unwrap();

    let catch_up = async {
        replayer.query("sleep(0.2)").await.unwrap();
        replayer.update(Update::new().assert("n(1)")).await.unwrap();
    };
    let (reply, info, export, backup, ()) = tokio::join!(
        client.query(query),
        client.info(),
        client.export(Export::new()),
        client.backup(),
        catch_up
    );
    let downloads = [export, backup].map(|download| download.unwrap().generation());
    assert_eq!((reply.unwrap().answers.len(), info.unwrap().generation, downloads), (1, 1, [1, 1]));
}

#[tokio::test]
async fn a_dropped_database_can_be_made_and_read_again() {
    let server = Server::empty();
    let shop = server.client.database("shop").unwrap();
    for _ in 0..2 {
        shop.create_database().await.unwrap();
        assert!(shop.info().await.unwrap().predicates.is_empty());
        shop.query("assertz(n(1))").await.unwrap();
        shop.drop_database().await.unwrap();
        assert_eq!(shop.query("true").await.unwrap_err().code(), Some("not_found"));
    }
}

#[tokio::test]
async fn a_store_that_was_replaced_costs_one_timeout() {
    let mut options = Options::default();
    options.timeout = Duration::from_secs(2);
    let (old, new) = (Peer::start(&store()).await, Peer::start(&Store::in_memory(options)).await);

    // One address that leads first to the old server and then to the new.
    let front = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = Client::new(&front.local_addr().unwrap().to_string()).unwrap();
    let urls = [old.url.clone(), new.url.clone()];
    tokio::spawn(async move {
        for count in 0.. {
            let (mut outer, _) = front.accept().await.unwrap();
            let mut inner = TcpStream::connect(&urls[count.min(1)]).await.unwrap();
            tokio::spawn(async move { copy_bidirectional(&mut outer, &mut inner).await });
        }
    });
    client.update(Update::new().assert("n(1)")).await.unwrap();
    old.stop().await;
    eventually("a timeout", async || client.why("true").await.unwrap_err().code() == Some("timeout")).await;
    assert_eq!(client.query("true").await.unwrap().generation, 0);
}
