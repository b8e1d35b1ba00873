//! `kill -9`, again and again on one store, while several clients change it in every way.
//!
//! After each kill the store passes `hornbase check`, and each client finds its last acknowledged step,
//! or the whole of the one that was under way. `HORNBASE_KILLS=1000` makes a long run, and
//! `HORNBASE_BINARY` names another binary to test.

mod actors;
#[cfg(target_os = "linux")]
mod power;

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader},
    process::Stdio,
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

use fastrand::Rng;
use hornbase_client::Load;

use self::actors::{ACTORS, PROGRAM, Told, act, make_backup, verify};
use crate::harness::{Folder, PATIENCE, Server};

/// The work that the server's log shows the beginning and the end of.
const UPKEEP: [&str; 2] = ["checkpoint", "merge"];

struct Trial {
    folder: Folder,
    random: Rng,
    backup: Vec<u8>,
    told: [Told; ACTORS.len()],
    /// How long the last start took.
    start_time: Duration,
    /// How many kills fell during each kind of work.
    landed: BTreeMap<&'static str, u64>,
}

impl Trial {
    /// Also gives the lines of the server's log.
    fn serve(&mut self) -> (Server, Receiver<String>) {
        let residency = ["memory", "index", "disk"][self.random.usize(..3)];
        let mut command = self.folder.command(&["serve", "--residency", residency]);
        command.env("HORNBASE_LOG", "error,hornbase_storage=debug").stderr(Stdio::piped());
        let (started, (sender, lines)) = (Instant::now(), mpsc::channel());
        let mut server = self.folder.start(&mut command);
        self.start_time = started.elapsed();
        let log = BufReader::new(server.child.stderr.take().unwrap());
        thread::spawn(move || log.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        (server, lines)
    }

    /// With `aim`, the kill comes just after such work has begun.
    async fn kill_at_work(&mut self, aim: Option<&str>) {
        let (mut server, lines) = self.serve();
        verify(&server, &ACTORS, &mut self.told).await;
        let mut log = Vec::from_iter(lines.try_iter());
        let actors = Vec::from_iter(ACTORS.into_iter().zip(self.told).map(|(actor, told)| {
            tokio::spawn(act(actor, told, server.url.clone(), self.backup.clone(), |_| ()))
        }));
        thread::sleep(self.start_time.min(Duration::from_millis(100)).mul_f64(8.0 * self.random.f64()));
        if let Some(work) = aim {
            log.extend(lines.try_iter());
            while !is_under_way(work, &log) {
                log.push(lines.recv_timeout(PATIENCE).expect("the server's log goes on"));
            }
            thread::sleep(Duration::from_micros(self.random.u64(..3000)));
        }
        server.child.kill().unwrap();
        server.child.wait().unwrap();
        log.extend(lines);
        assert!(log.iter().all(|line| line.contains("DEBUG")), "{log:#?}");
        let mut under_way = Vec::from_iter(UPKEEP.into_iter().filter(|work| is_under_way(work, &log)));
        for ((task, actor), told) in actors.into_iter().zip(ACTORS).zip(&mut self.told) {
            *told = task.await.unwrap();
            under_way.push(actor.deed(told.steps + 1));
        }
        under_way.sort_unstable();
        under_way.dedup();
        under_way.into_iter().for_each(|work| *self.landed.entry(work).or_default() += 1);
    }

    fn kill_at_start(&mut self, folder: &Folder) {
        let mut child =
            folder.command(&["serve"]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        thread::sleep(self.start_time.mul_f64(self.random.f64()));
        child.kill().unwrap();
        let was_starting = child.wait_with_output().unwrap().stdout.is_empty();
        *self.landed.entry("start").or_default() += u64::from(was_starting);
    }

    async fn kill(&mut self, round: u64) {
        match round % 8 {
            0 | 4 => self.kill_at_start(&self.folder.clone()),
            2 | 6 => self.kill_at_work(Some(UPKEEP[round as usize % 8 / 4])).await,
            7 if round % 32 == 7 => {
                let new = Folder::new();
                self.kill_at_start(&new);
                new.serve(&[]).client.query("assertz(p)").await.unwrap();
            }
            _ => self.kill_at_work(None).await,
        }
        self.folder.run(&["check"]).ok();
    }

    fn has_landed_everywhere(&self) -> bool {
        ["start", "checkpoint", "merge"].iter().all(|work| self.landed.get(work) > Some(&0))
    }
}

fn is_under_way(work: &str, log: &[String]) -> bool {
    let last = log.iter().rfind(|line| line.contains(&format!("a {work} ")));
    last.is_some_and(|line| line.contains("begins"))
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn no_kill_loses_an_acknowledged_commit_or_shows_part_of_one() {
    let kills = std::env::var("HORNBASE_KILLS").map_or(16, |count| count.parse().unwrap());
    let mut trial = Trial {
        folder: Folder::new(),
        random: Rng::with_seed(9),
        backup: make_backup(&Server::empty().client).await,
        told: Default::default(),
        start_time: Duration::ZERO,
        landed: BTreeMap::new(),
    };
    trial.serve().0.client.load(PROGRAM.as_bytes(), Load::new()).await.unwrap();
    let mut round = 0;
    while round < kills || !trial.has_landed_everywhere() {
        assert!(round < kills + 400, "kills fell only in {:?}", trial.landed);
        trial.kill(round).await;
        round += 1;
    }
    let (server, _log) = trial.serve();
    verify(&server, &ACTORS, &mut trial.told).await;
    println!(
        "{round} kills, during {:?}; steps taken: {:?}",
        trial.landed,
        trial.told.map(|told| told.steps)
    );
}
