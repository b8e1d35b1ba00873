//! Commits are whole, in order, and on disk before they are acknowledged.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use futures_util::future::join_all;
use hornbase_client::{Load, Update};

use crate::harness::{Folder, Server};

#[tokio::test]
async fn a_restart_with_the_same_file_undoes_no_retract() {
    let server = Folder::new().write("stock.pl", "item(tea). item(salt).").serve(&["stock.pl"]);
    server.client.update(Update::new().retract("item(tea)").assert("item(rice)")).await.unwrap();
    let server = server.crash_and_restart(&["stock.pl"]);
    assert_eq!(server.values("item(X)").await, ["salt", "rice"]);

    server.folder.write("stock.pl", "item(oil).");
    assert_eq!(server.crash_and_restart(&["stock.pl"]).values("item(X)").await, ["oil", "rice"]);
}

#[tokio::test]
async fn concurrent_transfers_keep_their_total_with_no_retry() {
    let server = Server::with(
        "balance(0, 100). balance(1, 100). balance(2, 100). balance(3, 100).
         add(Who, Amount) :- retract(balance(Who, Old)), !, New is Old + Amount, assertz(balance(Who, New)).",
    )
    .await;
    let transfer = async |seed| {
        let (mut random, mut moved) = (fastrand::Rng::with_seed(seed), [0; 4]);
        for _ in 0..40 {
            let (from, to, amount) = (random.usize(..4), random.usize(..4), random.i64(1..50));
            let goal = format!("add({from}, -{amount}), add({to}, {amount})");
            assert_eq!(server.client.query(goal).await.unwrap().answers.len(), 1);
            moved[from] -= amount;
            moved[to] += amount;
        }
        moved
    };
    let audit = async {
        while server.generation().await <= 8 * 40 {
            assert_eq!(server.values("findall(_B, balance(_, _B), _All), sum_list(_All, X)").await, ["400"]);
        }
    };
    let (moved, ()) = tokio::join!(join_all((0..8).map(transfer)), audit);
    for account in 0..4 {
        let expected = 100 + moved.iter().map(|moved| moved[account]).sum::<i64>();
        assert_eq!(server.values(format!("balance({account}, X)")).await, [expected.to_string()]);
    }
}

#[tokio::test]
#[ignore = "needs strace"]
async fn a_sync_comes_before_each_acknowledgement() {
    let mut server = Server::empty();
    let log = server.folder.path("strace.log");
    let mut strace = Command::new("strace")
        .args([
            "-f",
            "-e",
            "trace=fsync,fdatasync,recvfrom,read,writev,write,sendto",
            "-p",
            &server.child.id().to_string(),
            "-o",
        ])
        .arg(&log)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut notes = BufReader::new(strace.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().contains("attached"));
    for round in 0..10 {
        server.client.update(Update::new().assert(format!("a({round})"))).await.unwrap();
        server.client.query(format!("retract(a({round}))")).await.unwrap();
        server.client.load(&b"b(1)."[..], Load::new()).await.unwrap();
    }
    assert!(server.terminate().success());
    strace.wait().unwrap();

    let (mut synced, mut acknowledged) = (false, 0);
    for line in fs::read_to_string(log).unwrap().lines() {
        if line.contains("POST /v1") {
            synced = false;
        } else if line.contains("sync") && line.ends_with("= 0") {
            synced = true;
        } else if line.contains("HTTP/1.1 200") {
            assert!(synced, "reply {acknowledged} came with no sync since its request");
            acknowledged += 1;
        }
    }
    assert_eq!(acknowledged, 30);
}
