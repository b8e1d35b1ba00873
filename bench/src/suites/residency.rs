//! One store opened in each residency with small caches, beside SQLite's library.

use std::time::Instant;

use anyhow::Result;
use serde_json::{Value, json};

use super::Suite;
use crate::{
    context::{Context, source},
    names,
    prolog::{Prolog, Timed},
    report::{self, Unit},
    server::Server,
    sqlite,
    tickets::{CSV_LOAD, Tickets},
};

pub const SUITE: Suite = Suite { name: "residency", cases: &["1m", "10m"], run };

const CACHE_MEBIBYTES: i64 = 16;

/// One batch of random keys, and how SQLite did on it.
struct Batch {
    keys: Value,
    sqlite: Timed,
}

/// The batches for one column. No batch is run twice, so that no cache holds just its rows.
struct Lookups {
    column: &'static str,
    size: usize,
    batches: Vec<Batch>,
}

fn run(context: &Context) -> Result<()> {
    for &case in &context.cases {
        let tickets = Tickets { rows: context.scaled(if case == "1m" { 1_000_000 } else { 10_000_000 }) };
        let csv = tickets.write_csv(context)?;
        let mut server = Server::start(context, case, &["--residency", "disk"])?;
        server.load(&csv, CSV_LOAD)?;
        server.consult(&source("prolog/lookups.pl"))?;
        server.process.stop()?;

        let database = context.path(&format!("{case}.sqlite"));
        sqlite::import(&csv, &database, &["customer"])?;
        let mut peer = sqlite::open(&database, CACHE_MEBIBYTES)?;
        let mut random = fastrand::Rng::with_seed(4);
        let lookups = [
            plan(context, &mut peer, "id", 50_000, || random.i64(1..=tickets.rows as i64))?,
            plan(context, &mut peer, "customer", 10_000, || {
                names::person(random.usize(..tickets.customers()))
            })?,
        ];
        for residency in ["memory", "index", "disk"] {
            measure(context, case, tickets.rows, residency, &lookups)?;
        }
    }
    Ok(())
}

/// Draws a batch to warm up with and one for each run, and times SQLite on them.
fn plan<Key: rusqlite::ToSql + Into<Value>>(
    context: &Context,
    peer: &mut rusqlite::Connection,
    column: &'static str,
    size: usize,
    mut key: impl FnMut() -> Key,
) -> Result<Lookups> {
    let size = context.scaled(size);
    let batch = |_| {
        let keys: Vec<Key> = (0..size).map(|_| key()).collect();
        Ok(Batch { sqlite: sqlite::look_up(peer, column, &keys)?, keys: keys.into() })
    };
    Ok(Lookups { column, size, batches: (0..=context.runs).map(batch).collect::<Result<_>>()? })
}

fn measure(context: &Context, data: &str, rows: usize, residency: &str, lookups: &[Lookups]) -> Result<()> {
    let has_targets = data == "10m" && residency == "disk";
    let case = |what: &str| format!("{rows} in {residency}: {what}");
    let cache = format!("{CACHE_MEBIBYTES}MiB");
    let start = Instant::now();
    let flags = ["--residency", residency, "--page-cache", &cache, "--goal-cache", &cache];
    let mut server = Server::start(context, data, &flags)?;
    server.solve("ticket(1, Result, _, _, _)")?;
    let ready = start.elapsed().as_secs_f64();
    report::alone(&case("start to first answer"), Unit::Seconds, ready, has_targets.then_some(1.0));

    for Lookups { column, size, batches } in lookups {
        let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
        for (round, Batch { keys, sqlite }) in batches.iter().enumerate() {
            let goal = format!("total({column}, Keys, Result)");
            let timed = server.solve_with(&goal, json!({"params": {"Keys": keys}}))?;
            timed.agrees_with(sqlite)?;
            if round > 0 {
                ours = ours.min(timed.seconds / *size as f64);
                theirs = theirs.min(sqlite.seconds / *size as f64);
            }
        }
        let case = case(&format!("lookup by {column}"));
        report::versus(&case, Unit::Seconds, ours, ("SQLite", theirs), has_targets.then_some(1.0));
    }
    let peak = server.process.peak_resident()?;
    report::alone(&case("peak memory"), Unit::Bytes, peak, has_targets.then_some(100e6));
    server.process.stop()
}
