//! Servers over one PostgreSQL on this machine, beside a server with the embedded store.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use hornbase_testbed::Cluster;
use serde_json::{Value, json};

use super::Suite;
use crate::{
    context::Context,
    report::{self, Unit, median},
    server::{Server, wait_for},
    tickets::{CSV_LOAD, Tickets},
};

pub const SUITE: Suite = Suite { name: "postgres", cases: &["commits", "delay", "reads", "cold"], run };

const WRITERS: usize = 12;

/// PostgreSQL has its default settings, so it syncs each commit as the embedded store does.
fn run(context: &Context) -> Result<()> {
    ensure!(hornbase_testbed::is_installed(), "cannot run PostgreSQL's initdb; is it installed?");
    let cluster = Cluster::start(&[]);
    let url = cluster.url();
    let shared =
        |data: &str, flags: &[&str]| Server::start(context, data, &[&["--postgres", &url], flags].concat());
    let (embedded, first) = (Server::start(context, "embedded", &[])?, shared("first", &[])?);
    if context.wants("commits") {
        latency(context, &first, &embedded)?;
        throughput(context, [&first, &shared("second", &[])?, &shared("third", &[])?], &embedded)?;
    }
    if context.wants("delay") {
        delay(context, &first, &shared("second", &[])?)?;
    }
    if !context.wants("reads") && !context.wants("cold") {
        return Ok(());
    }
    let tickets = Tickets { rows: context.scaled(1_000_000) };
    let file = tickets.write_csv(context)?;
    let (ours, theirs) = (first.load(&file, CSV_LOAD)?, embedded.load(&file, CSV_LOAD)?);
    report::versus(&format!("load {} facts", tickets.rows), Unit::Seconds, ours, ("embedded", theirs), None);
    if context.wants("reads") {
        reads(context, "memory", [&first, &embedded], tickets.rows)?;
    }
    first.process.stop()?;
    embedded.process.stop()?;
    if context.wants("reads") {
        let disk = ["--residency", "disk", "--page-cache", "4MiB"];
        reads(
            context,
            "disk",
            [&shared("first", &disk)?, &Server::start(context, "embedded", &disk)?],
            tickets.rows,
        )?;
    }
    for residency in ["memory", "disk"].into_iter().filter(|_| context.wants("cold")) {
        cold(residency, tickets.rows, || shared(residency, &["--residency", residency]))?;
    }
    Ok(())
}

fn timed(server: &Server, route: &str, request: &Value) -> Result<(f64, Value)> {
    let (body, start) = (request.to_string(), Instant::now());
    server.post(route, body).map(|reply| (start.elapsed().as_secs_f64(), reply))
}

/// The median seconds on each of two servers. They take each request in random order, so that a drift in the
/// machine's speed falls on both, and must give the same answers.
fn side_by_side(
    servers: [&Server; 2],
    route: &str,
    requests: impl Iterator<Item = Value>,
) -> Result<[f64; 2]> {
    let (mut times, mut random) = ([Vec::new(), Vec::new()], fastrand::Rng::with_seed(1));
    for request in requests {
        let mut answers = Vec::new();
        for side in if random.bool() { [0, 1] } else { [1, 0] } {
            let (seconds, mut reply) = timed(servers[side], route, &request)?;
            times[side].push(seconds);
            answers.push(reply["answers"].take());
        }
        ensure!(answers[0] == answers[1], "the stores disagree on {request}");
    }
    Ok(times.map(median))
}

fn change(key: usize, value: usize) -> Value {
    json!({"retract": [format!("stock({key}, _)")], "assert": [format!("stock({key}, {value})")]})
}

fn latency(context: &Context, shared: &Server, embedded: &Server) -> Result<()> {
    let changes = (0..context.scaled(1000)).map(|value| change(0, value));
    let [ours, theirs] = side_by_side([shared, embedded], "update", changes)?;
    report::versus("one commit", Unit::Seconds, ours, ("embedded", theirs), None);
    Ok(())
}

/// The time for each commit to one database, while many clients write to it.
fn throughput(context: &Context, shared: [&Server; 3], embedded: &Server) -> Result<()> {
    let each = context.scaled(400);
    let measure = |servers: &[&Server]| -> Result<f64> {
        let start = Instant::now();
        thread::scope(|scope| {
            let write = |(key, server): (usize, &&Server)| {
                (0..each).try_for_each(|value| timed(server, "update", &change(key, value)).map(drop))
            };
            let writers = (0..WRITERS).zip(servers.iter().cycle()).map(|job| scope.spawn(move || write(job)));
            Vec::from_iter(writers)
                .into_iter()
                .try_for_each(|writer| writer.join().expect("a writer panicked"))
        })?;
        Ok(start.elapsed().as_secs_f64() / (WRITERS * each) as f64)
    };
    let theirs = ("embedded", measure(&[embedded])?);
    for (case, servers) in [("one server", &shared[..1]), ("three servers", &shared)] {
        let case = format!("each commit of {WRITERS} clients, {case}");
        report::versus(&case, Unit::Seconds, measure(servers)?, theirs, None);
    }
    Ok(())
}

/// From the reply of one server until a watch on another has the change, and until another answers a query
/// with its `min_generation`.
fn delay(context: &Context, writer: &Server, reader: &Server) -> Result<()> {
    writer.post("update", json!({"assert": ["news(start)"]}).to_string())?;
    let (mut pushed, mut asked) = (Vec::new(), Vec::new());
    for value in 0..context.scaled(400) {
        let generation = writer.post("update", change(0, value).to_string())?["generation"].take();
        let (seconds, reply) =
            timed(reader, "query", &json!({"query": "stock(0, X)", "min_generation": generation}))?;
        ensure!(reply["answers"] == json!([{"X": value}]), "a server missed a commit: {reply}");
        asked.push(seconds);
    }
    let mut events = reader.watch("news(X)")?;
    for value in 0..context.scaled(400) {
        // Commits come at any point of the reader's polling.
        thread::sleep(Duration::from_millis(3));
        writer.post("update", json!({"assert": [format!("news(item{value})")]}).to_string())?;
        let (start, wanted) = (Instant::now(), format!("item{value}"));
        wait_for(&mut events, &wanted)?;
        pushed.push(start.elapsed().as_secs_f64());
    }
    report::alone("another server's watch has a commit", Unit::Seconds, median(pushed), None);
    report::alone("another server answers from a commit", Unit::Seconds, median(asked), None);
    Ok(())
}

fn reads(context: &Context, residency: &str, servers: [&Server; 2], rows: usize) -> Result<()> {
    let random = &mut fastrand::Rng::with_seed(2);
    let mut lookup =
        || json!({"query": format!("ticket({}, C, P, S, _)", random.usize(1..=rows)), "cache": false});
    let scan = json!({"query": "aggregate_all(count, ticket(_, _, _, _, _), N)", "cache": false});
    let lookups = Vec::from_iter((0..context.scaled(4000)).map(|_| lookup()));
    let scans = vec![scan; if context.quick { 1 } else { 9 }];
    for (case, requests) in [("scan", scans), ("lookup", lookups)] {
        side_by_side(servers, "query", requests.iter().take(requests.len() / 8 + 1).cloned())?;
        let [ours, theirs] = side_by_side(servers, "query", requests.into_iter())?;
        let case = format!("warm {case}, {residency} residency");
        report::versus(&case, Unit::Seconds, ours, ("embedded", theirs), Some(1.0 / 1.1));
    }
    Ok(())
}

/// From the start of a server with an empty folder until its first answer, and until it has read every fact.
fn cold(residency: &str, rows: usize, start_server: impl Fn() -> Result<Server>) -> Result<()> {
    let start = Instant::now();
    let mut server = start_server()?;
    server.solve_with("ticket(1, Result, _, _, _)", json!({}))?;
    report::alone(
        &format!("empty server's first answer, {residency}"),
        Unit::Seconds,
        start.elapsed().as_secs_f64(),
        None,
    );
    let sum = server.solve_with("aggregate_all(sum(Id), ticket(Id, _, _, _, _), Result)", json!({}))?.result;
    ensure!(sum == (rows * (rows + 1) / 2).to_string(), "an empty server found the sum {sum}");
    report::alone(
        &format!("empty server has read all, {residency}"),
        Unit::Seconds,
        start.elapsed().as_secs_f64(),
        None,
    );
    Ok(())
}
