//! A real file system that fills up: a small one in memory, in a mount namespace of the test's own.

use std::{
    fs,
    io::{self, BufRead, BufReader, Read},
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use serde_json::json;

use crate::harness::{Folder, Server, eventually, verdict};

/// It is there for as long as the process that mounted it, which ends when its input does.
struct Disk {
    holder: Child,
    root: PathBuf,
}

impl Disk {
    fn mount(folder: &Folder) -> Disk {
        let point = folder.path("disk");
        fs::create_dir(&point).unwrap();
        let script = r#"mount -t tmpfs -o size=40m tmpfs "$0" && echo mounted && exec cat"#;
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(&point);
        let mut holder = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(holder.stdout.take().unwrap()).lines().next().expect("a mount is allowed").unwrap();
        Disk { root: format!("/proc/{}/root{}", holder.id(), point.display()).into(), holder }
    }

    fn data(&self) -> String {
        self.root.join("data").display().to_string()
    }

    /// Takes every byte that is left, as another program might.
    fn fill(&self) {
        let mut file = fs::File::options().create(true).append(true).open(self.root.join("filler")).unwrap();
        let error = io::copy(&mut io::repeat(1).take(1 << 30), &mut file).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::StorageFull);
    }

    fn make_room(&self) {
        fs::remove_file(self.root.join("filler")).unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.holder.wait();
    }
}

async fn add(server: &Server, number: usize) -> String {
    verdict(&server.post("update", json!({"assert": [format!("n({number})")]})).await)
}

fn rows(count: usize) -> String {
    (0..count).map(|row| format!("row({row}, {}_{row}).\n", "a".repeat(1000))).collect()
}

#[tokio::test]
#[ignore = "needs unshare"]
async fn a_disk_that_another_program_fills_stops_only_writes_and_only_until_there_is_room() {
    let folder = Folder::new();
    let disk = Disk::mount(&folder);
    let arguments = ["--data", &disk.data()];
    let mut server = folder.serve(&arguments);
    assert_eq!(verdict(&server.post("load", rows(2000)).await), "200");
    for (number, restarts) in [(1, false), (2, true), (3, true)] {
        assert_eq!(add(&server, number).await, "200");
        disk.fill();
        if restarts {
            server = server.crash_and_restart(&arguments);
        }
        assert_eq!(add(&server, 0).await, "507 disk_full");
        assert_eq!(verdict(&server.post("load", rows(2000)).await), "507 disk_full");
        server.cli(&["db", "create", "other"]).fails_with("full");
        assert_eq!(
            server.values("n(X)").await,
            Vec::from_iter((1..=number).map(|number| number.to_string()))
        );
        assert_eq!(server.values("aggregate_all(count, row(_, _), X)").await, ["2000"]);
        server.cli(&["backup", "rescued.backup"]).ok();
        server.client.health().await.unwrap();
        disk.make_room();
    }
    assert_eq!(add(&server, 4).await, "200");
    disk.fill();
    assert!(server.terminate().success());
    folder.run(&["check", "--data", &disk.data()]).ok();
    assert_eq!(folder.serve(&arguments).values("n(X)").await, ["1", "2", "3", "4"]);
}

#[tokio::test]
#[ignore = "needs unshare"]
async fn a_store_that_fills_its_own_disk_can_still_drop_a_database() {
    let folder = Folder::new();
    let disk = Disk::mount(&folder);
    let server = folder.serve(&["--data", &disk.data()]);
    server.cli(&["db", "create", "large"]).ok();
    assert_eq!(verdict(&server.post("/v1/db/large/load", rows(16_000)).await), "200");
    assert_eq!(verdict(&server.post("load", rows(9000)).await), "507 disk_full");
    let (long, mut stored) = (json!({"assert": [format!("long({})", "a".repeat(100_000))]}), 0);
    let refusal = loop {
        match verdict(&server.post("/v1/db/large/update", &long).await) {
            accepted if accepted == "200" => stored += 1,
            refusal => break refusal,
        }
    };
    assert_eq!(refusal, "507 disk_full");
    let server = server.crash_and_restart(&["--data", &disk.data()]);
    let count = server.post("/v1/db/large/query", json!({"query": "aggregate_all(count, long(_), X)"})).await;
    assert_eq!(count.1["answers"][0]["X"], stored);
    server.cli(&["db", "drop", "large"]).ok();
    // Its files go once the server has finished reading them into memory.
    eventually("a commit", async || add(&server, 1).await == "200").await;
    assert_eq!(verdict(&server.post("load", rows(2000)).await), "200");
}
