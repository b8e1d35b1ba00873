//! Power cuts. The real binary's writes and syncs are recorded, the store's folder is rebuilt as it stood at many
//! moments less some of what was not synced, and a server is started on each such image.
//!
//! `HORNBASE_POWER_CUTS=2000` makes a long run.

mod disk;
mod trace;

use std::{collections::BTreeMap, fs, mem::discriminant, path::Path};

use fastrand::Rng;
use hornbase_client::Load;

use self::{
    disk::{Disk, Image},
    trace::{Event, Recorder, serve},
};
use super::actors::{Actor, PROGRAM, Told, act, make_backup, verify};
use crate::harness::{Folder, Server};

const IMAGES_OF_A_RECORDING: usize = 25;

fn images_wanted() -> usize {
    std::env::var("HORNBASE_POWER_CUTS").map_or(IMAGES_OF_A_RECORDING, |count| count.parse().unwrap())
}

/// How many events come before each cut, in order. Every kind of event is as likely to be near one, however rare.
fn moments(events: &[Event], count: usize, random: &mut Rng) -> Vec<usize> {
    let mut kinds = Vec::<Vec<usize>>::new();
    for (at, event) in events.iter().enumerate() {
        match kinds.iter_mut().find(|kind| discriminant(&events[kind[0]]) == discriminant(event)) {
            Some(kind) => kind.push(at),
            None => kinds.push(vec![at]),
        }
    }
    let pick = |_| {
        let kind = random.choice(&kinds).unwrap();
        let at = *random.choice(kind).unwrap();
        // The most is at stake just before a sync ends.
        if let Event::SyncEnds { .. } = events[at] { at } else { at + 1 }
    };
    let mut moments = Vec::from_iter((0..count).map(pick));
    moments.sort_unstable();
    moments
}

/// Also says whether anything was lost. To lose nothing is to be killed.
fn cut(disk: &Disk<'_>, random: &mut Rng) -> (Image, bool) {
    let (grain, chance) =
        ([512, 4096, 4096][random.usize(..3)], [0.0, 0.3, 0.7, 0.95, 1.0][random.usize(..5)]);
    let mut has_lost = false;
    let image = disk.cut(grain, &mut || {
        let is_kept = random.f64() < chance;
        has_lost |= !is_kept;
        is_kept
    });
    (image, has_lost)
}

/// Passes each of so many images to `examine` with the events before it, and returns how many had lost something.
async fn each_image(
    recorder: &Recorder,
    first: Disk<'_>,
    count: usize,
    random: &mut Rng,
    mut examine: impl AsyncFnMut(Image, &[Event]),
) -> usize {
    let events = recorder.take_events();
    let (mut disk, mut played, mut lossy) = (first, 0, 0);
    for moment in moments(&events, count, random) {
        events[played..moment].iter().for_each(|event| disk.play(event));
        played = moment;
        let (image, has_lost) = cut(&disk, random);
        lossy += usize::from(has_lost);
        examine(image, &events[..moment]).await;
    }
    events[played..].iter().for_each(|event| disk.play(event));
    assert!(disk.cut(4096, &mut || true) == Image::of(&recorder.root()), "the recorder missed a change");
    lossy
}

/// `check` comes first, as a start mends the torn end of the journal.
fn start_on(image: &Image) -> Server {
    let folder = Folder::new();
    image.write_to(&folder.path("disk"));
    if image.0.contains_key(Path::new("data/FORMAT")) {
        folder.run(&["check", "--data", "disk/data"]).ok();
    }
    folder.start(&mut serve(&folder, &folder.path("disk")))
}

/// Lets the actors work until the recorder kills the server.
async fn work(recorder: &Recorder, actors: &[Actor], told: &mut [Told], backup: &[u8], syncs: u64) {
    let mut server = recorder.folder.start(&mut recorder.server(syncs));
    verify(&server, actors, told).await;
    let mut tasks = Vec::new();
    for (number, (&actor, &told)) in actors.iter().zip(&*told).enumerate() {
        // What a server has shown after a kill must outlast a power cut, although it was never acknowledged.
        recorder.note_told(number, told.steps);
        let recorder = recorder.clone();
        let note = move |steps| recorder.note_told(number, steps);
        tasks.push(tokio::spawn(act(actor, told, server.url.clone(), backup.to_vec(), note)));
    }
    for (task, told) in tasks.into_iter().zip(told) {
        *told = task.await.unwrap();
    }
    server.child.wait().unwrap();
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn no_power_cut_loses_an_acknowledged_commit_or_shows_part_of_one() {
    let actors = Vec::from_iter((0..16).map(Actor::Commit).chain([Actor::Load, Actor::Reload, Actor::Cycle]));
    let (recorder, backup) = (Recorder::new(), make_backup(&Server::empty().client).await);
    let server = recorder.folder.start(&mut serve(&recorder.folder, &recorder.root()));
    for name in ["default", "north", "south", "idle"] {
        let client = server.client.database(name).unwrap();
        client.create_database().await.unwrap();
        client.load(PROGRAM.as_bytes(), Load::new()).await.unwrap();
    }
    drop(server);
    let (mut random, mut told) = (Rng::with_seed(11), vec![Told::default(); actors.len()]);
    let (mut images, mut lossy, mut deleted_files) = (0, 0, 0);
    while images < images_wanted() {
        let (first, at_first) = (Disk::of(&recorder.root()), told.clone());
        // The second server begins on what the first had written and not synced.
        for _ in 0..2 {
            work(&recorder, &actors, &mut told, &backup, random.u64(100..200)).await;
        }
        let mut last = None;
        let examine = async |image: Image, before: &[Event]| {
            let mut told = at_first.clone();
            for event in before {
                if let Event::Told { actor, steps } = event {
                    told[*actor].steps = *steps;
                }
            }
            let server = start_on(&image);
            verify(&server, &actors, &mut told).await;
            server.client.database("idle").unwrap().query("tally(row, []), assertz(written)").await.unwrap();
            let is_deletion =
                |event: &&Event| matches!(event, Event::Remove { name, .. } if name.ends_with(".wal"));
            last = Some((image, told, before.iter().filter(is_deletion).count()));
        };
        lossy += each_image(&recorder, first, IMAGES_OF_A_RECORDING, &mut random, examine).await;
        images += IMAGES_OF_A_RECORDING;
        // The next recording begins with the recovery from a power cut.
        let (image, deleted);
        (image, told, deleted) = last.unwrap();
        image.write_to(&recorder.root());
        deleted_files += deleted;
    }
    let steps: u64 = told.iter().map(|told| told.steps).sum();
    println!(
        "{images} images, {lossy} with unsynced changes lost; {steps} steps; {deleted_files} journal files deleted"
    );
    assert!(lossy * 3 > images && deleted_files > 0, "the trial was too gentle");
}

/// Each database's generation and clauses.
async fn contents(server: &Server) -> BTreeMap<&'static str, (u64, Vec<u8>)> {
    let mut contents = BTreeMap::new();
    for name in ["default", "other", "empty", "dropped"] {
        if let Ok(info) = server.client.database(name).unwrap().info().await {
            let export = server.request(reqwest::Method::GET, &format!("/v1/db/{name}/export")).send().await;
            let clauses = export.unwrap().error_for_status().unwrap().bytes().await.unwrap();
            contents.insert(name, (info.generation, clauses.to_vec()));
        }
    }
    contents
}

/// Cuts the power while a server starts on this image and stops again. Returns how many databases it has.
async fn cut_during_start(origin: Image, seed: u64) -> usize {
    let recorder = Recorder::new();
    origin.write_to(&recorder.root());
    let first = Disk::of(&recorder.root());
    let mut server = recorder.folder.start(&mut recorder.server(u64::MAX));
    let expected = contents(&server).await;
    assert!(server.terminate().success());
    let examine = async |image: Image, _: &[Event]| {
        let server = start_on(&image);
        assert!(contents(&server).await == expected);
        server.client.query("assertz(written)").await.unwrap();
    };
    let count = (images_wanted() / 5).max(15);
    assert!(each_image(&recorder, first, count, &mut Rng::with_seed(seed), examine).await > 0);
    expected.len()
}

#[tokio::test]
async fn no_power_cut_spoils_a_new_store() {
    assert_eq!(cut_during_start(Image::default(), 12).await, 1);
}

#[tokio::test]
async fn no_power_cut_or_kill_during_an_upgrade_loses_anything() {
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("../migrations/format-1/store");
    assert_eq!(fs::read_to_string(frozen.join("FORMAT")).unwrap(), "hornbase format 1\n");
    let files = Image::of(&frozen).0.into_iter().map(|(path, bytes)| (Path::new("data").join(path), bytes));
    assert_eq!(cut_during_start(Image(files.chain([("data".into(), None)]).collect()), 13).await, 3);
}
