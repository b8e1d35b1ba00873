//! Real servers over one PostgreSQL.

mod certificates;
mod clients;
mod history;
mod refusals;
mod starting;

use std::{
    process::Command,
    sync::{Arc, atomic::Ordering::SeqCst},
    thread,
};

use hornbase_testbed::{Cluster, eventually};
use reqwest::Method;
use serde_json::json;

use self::{
    clients::{Clients, LOADED_ROWS, PROGRAM},
    history::{Event, Step, is_load},
};
use crate::harness::{self, Folder, Server, send, verdict};

struct Fleet {
    servers: Vec<Server>,
    clients: Arc<Clients>,
    url: String,
}

impl Fleet {
    fn start(url: String) -> Fleet {
        let folders = [(); 3].map(|()| Folder::new());
        let serve = |folder: &Folder| folder.write("program.pl", PROGRAM).serve(&["--postgres", &url]);
        let servers = thread::scope(|scope| {
            folders.each_ref().map(|folder| scope.spawn(move || serve(folder))).map(|one| one.join().unwrap())
        });
        servers[0].cli(&["load", "--append", "program.pl"]).ok();
        let clients = Arc::<Clients>::default();
        *clients.urls.lock().unwrap() = servers.iter().map(|server| server.url.clone()).collect();
        Fleet { servers: servers.into(), clients, url }
    }

    /// Waits until each of these servers has acknowledged more commits.
    fn progress(&self, servers: &[usize]) {
        let count = |&server: &usize| self.clients.commits[server].load(SeqCst);
        let goals = Vec::from_iter(servers.iter().map(|server| count(server) + 15));
        eventually("commits go on", || {
            servers.iter().map(count).zip(&goals).all(|(count, &goal)| count >= goal)
        });
    }

    /// The new one keeps nothing in memory, and every other time has lost its folder.
    fn kill_and_replace(&mut self, server: usize) {
        let folder = if server == 1 { Folder::new() } else { self.servers[server].folder.clone() };
        self.servers[server].child.kill().unwrap();
        self.progress(&[(server + 1) % 3]);
        self.servers[server] = folder.serve(&["--postgres", &self.url, "--residency", "disk"]);
        self.clients.urls.lock().unwrap()[server] = self.servers[server].url.clone();
    }

    /// Pauses a server until the log that it needs has been trimmed.
    fn pause(&self, server: usize, primary: &Cluster) {
        let signal = |name| {
            let command = format!("kill -{name} {}", self.servers[server].child.id());
            assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
        };
        signal("STOP");
        let head = primary.sql("SELECT generation + 1 FROM hornbase_databases");
        // Clients give up on it after a while, and would be slow to do so again.
        let url = std::mem::replace(
            &mut self.clients.urls.lock().unwrap()[server],
            self.servers[(server + 1) % 3].url.clone(),
        );
        let is_trimmed = format!("SELECT coalesce(min(generation), 0) > {head} FROM hornbase_commits");
        eventually("the log is trimmed", || primary.sql(&is_trimmed) == "t");
        self.clients.urls.lock().unwrap()[server] = url;
        signal("CONT");
    }
}

/// `HORNBASE_SEEDS=20` goes through the faults twenty times.
#[test]
#[ignore = "needs PostgreSQL"]
fn the_history_is_serializable_and_loses_nothing_whatever_fails() {
    let primary = Cluster::start(&["wal_retrieve_retry_interval = 100ms", "wal_keep_size = 256MB"]);
    let standby = primary.add_synchronous_standby();
    let hosts = format!("127.0.0.1:{},127.0.0.1:{}", standby.port, primary.port);
    let mut fleet = Fleet::start(format!("postgres://postgres@{hosts}/postgres?retention=2"));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let start = |(seed, clients): (u64, Arc<Clients>)| runtime.spawn(async move { clients.run(seed).await });
    let running = Vec::from_iter((0..6).map(|seed| (seed, fleet.clients.clone())).map(start));
    for round in 0..std::env::var("HORNBASE_SEEDS").map_or(1, |count| count.parse().unwrap()) {
        let faults: [&dyn Fn(&mut Fleet); 5] = [
            &|fleet| fleet.kill_and_replace(round % 3),
            &|fleet| fleet.pause((round + 2) % 3, &primary),
            &|_| primary.restart(),
            &|fleet| fleet.kill_and_replace((round + 1) % 3),
            &|_| (primary.crash(), primary.resume()).1,
        ];
        for fault in faults {
            fleet.progress(&[0, 1, 2]);
            fault(&mut fleet);
        }
    }
    fleet.progress(&[0, 1, 2]);
    primary.crash();
    standby.promote();
    fleet.progress(&[0, 1, 2]);
    fleet.clients.is_over.store(true, SeqCst);
    running.into_iter().for_each(|client| runtime.block_on(client).unwrap());
    fleet.servers.push(Folder::new().serve(&["--postgres", &fleet.url]));
    runtime.block_on(verify(&fleet));
}

async fn verify(fleet: &Fleet) {
    let (_, last) = fleet.servers[0].post("update", "{}").await;
    let goal = "findall([Id, [Key, Other], [A, B]], done(Id, Key, Other, A, B), Log), aggregate_all(count, row(_, _), Rows)";
    let calls = fleet.clients.calls.lock().unwrap().clone();
    for server in &fleet.servers {
        let (_, reply) =
            server.post("query", json!({"query": goal, "min_generation": last["generation"]})).await;
        let log: Vec<(_, _, _)> = serde_json::from_value(reply["answers"][0]["Log"].clone()).unwrap();
        let log = Vec::from_iter(log.into_iter().map(|(id, keys, read)| Step { id, keys, read }));
        history::check(&calls, &log, 1).unwrap();
        assert_eq!(
            reply["answers"][0]["Rows"],
            LOADED_ROWS * log.iter().filter(|step| is_load(step.id)).count()
        );
    }
    let count = |is_kind: fn(&Event) -> bool| calls.iter().filter(|call| is_kind(&call.event)).count();
    let (reads, refused) =
        (count(|it| matches!(it, Event::Read { .. })), count(|it| matches!(it, Event::Refused { .. })));
    let unknown = count(|it| matches!(it, Event::Unknown { .. }));
    println!("{} commits, {reads} reads, {refused} writes refused, {unknown} unknown", last["generation"]);
    assert!(reads > 0 && refused > 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn health_follows_postgres_and_servers_that_start_with_one_file_load_it_once() {
    let (cluster, folder) = (Cluster::start(&["fsync = off"]), Folder::new());
    let url = cluster.url().replace('@', ":sesame@");
    let servers = [(); 2].map(|()| folder.write("p.pl", "p(1).").serve(&["--postgres", &url, "p.pl"]));
    let health = async |server: &Server| send(server.request(Method::GET, "/health")).await;
    cluster.crash();
    for server in &servers {
        harness::eventually("health fails", async || verdict(&health(server).await) == "503 unavailable")
            .await;
        let refusal = server.post("update", json!({"assert": ["p(2)"]})).await;
        assert!(verdict(&refusal) == "503 unavailable" && !refusal.1.to_string().contains("sesame"));
        assert_eq!(server.values("p(X)").await, ["1"]);
        for _ in 0..3 {
            let unproven = server.post("query", json!({"query": "retract(p(9))", "cache": false})).await;
            assert_eq!(verdict(&unproven), "503 unavailable");
        }
    }
    let ran = folder.run(&["serve", "--postgres", &url]);
    assert!(!ran.errors.contains("sesame"));
    ran.fails_with("cannot use PostgreSQL");
    cluster.resume();
    for (server, generation) in servers.iter().zip(2..) {
        harness::eventually("health is back", async || health(server).await.0 == 200).await;
        assert_eq!(server.post("update", json!({"assert": ["p(3)"]})).await.1["generation"], generation);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_drop_ends_the_cursors_of_other_servers() {
    let (cluster, folder) = (Cluster::start(&["fsync = off"]), Folder::new());
    let [reader, dropper] = [(); 2].map(|()| folder.serve(&["--postgres", &cluster.url()]));
    reader.post("update", json!({"assert": ["p(1)"]})).await;
    let next_page = async || {
        let (_, page) = reader.post("query", json!({"query": "repeat", "limit": 1, "cursor": true})).await;
        format!("cursors/{}", page["cursor"].as_str().unwrap())
    };
    let older = next_page().await;
    assert_eq!(reader.post(&older, "").await.0, 200);
    let (_, dropped) = send(dropper.request(Method::DELETE, "/v1/db/default")).await;
    reader.post("query", json!({"query": "true", "min_generation": dropped["generation"]})).await;
    harness::eventually("the cursor ends", async || reader.post(&older, "").await.0 == 404).await;
    assert_eq!(reader.post(&next_page().await, "").await.0, 200);
}
