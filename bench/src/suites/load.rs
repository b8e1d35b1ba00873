//! Bulk loads that end durable and indexed, beside swipl's consult and SQLite's import.

use std::{fs, path::Path};

use anyhow::Result;

use super::Suite;
use crate::{
    context::Context,
    process::disk_size,
    prolog::{Prolog, Timed},
    report::{self, Unit},
    server::Server,
    sqlite,
    swipl::Swipl,
    tickets::{CSV_LOAD, Tickets},
};

pub const SUITE: Suite = Suite { name: "load", cases: &["prolog", "csv", "scale"], run };

/// Shows that a load is whole.
const CHECK: &str = "aggregate_all(sum(_Parent), ticket(_, _, _, _, _Parent), Result)";

/// The best time of some loads, with the answer to [`CHECK`], and the sizes after the last.
struct Loaded {
    timed: Timed,
    disk: f64,
    peak_memory: f64,
}

fn run(context: &Context) -> Result<()> {
    let tickets = Tickets { rows: context.scaled(1_000_000) };
    for case in &context.cases {
        match *case {
            "prolog" => prolog(context, &tickets)?,
            "csv" => csv(context, &tickets)?,
            _ => scale(context, &tickets)?,
        }
    }
    Ok(())
}

fn load(context: &Context, file: &Path, parameters: &str, residency: &str) -> Result<Loaded> {
    let (mut disk, mut peak_memory) = (0.0, 0.0);
    let timed = Timed::best(context.runs, || {
        let mut server = Server::start(context, "data", &["--residency", residency])?;
        let seconds = server.load(file, parameters)?;
        peak_memory = server.process.peak_resident()?;
        let result = server.solve(CHECK)?.result;
        server.process.stop()?;
        disk = disk_size(&context.path("data"))?;
        fs::remove_dir_all(context.path("data"))?;
        Ok(Timed { seconds, result })
    })?;
    Ok(Loaded { timed, disk, peak_memory })
}

fn prolog(context: &Context, tickets: &Tickets) -> Result<()> {
    let file = tickets.write_prolog(context)?;
    let ours = load(context, &file, "format=prolog&source=tickets", "memory")?.timed;
    let theirs = Timed::best(context.runs, || {
        let mut swipl = Swipl::start()?;
        Ok(Timed { seconds: swipl.consult(&file)?, result: swipl.solve(CHECK)?.result })
    })?;
    ours.agrees_with(&theirs)?;
    let case = format!("{} facts from Prolog text", tickets.rows);
    report::versus(&case, Unit::Seconds, ours.seconds, ("swipl", theirs.seconds), Some(10.0));
    Ok(())
}

fn csv(context: &Context, tickets: &Tickets) -> Result<()> {
    let file = tickets.write_csv(context)?;
    let ours = load(context, &file, &format!("{CSV_LOAD}&source=tickets"), "memory")?;
    let mut disk = 0.0;
    let theirs = Timed::best(context.runs, || {
        let database = context.path("tickets.sqlite");
        let seconds = sqlite::import(&file, &database, &["customer", "product", "status", "parent"])?;
        let total: i64 =
            sqlite::open(&database, 16)?.query_row("SELECT sum(parent) FROM ticket", [], |row| row.get(0))?;
        disk = disk_size(&database)?;
        fs::remove_file(database)?;
        Ok(Timed { seconds, result: total.to_string() })
    })?;
    ours.timed.agrees_with(&theirs)?;
    let case = format!("{} facts from CSV", tickets.rows);
    report::versus(&case, Unit::Seconds, ours.timed.seconds, ("SQLite", theirs.seconds), Some(2.0));
    report::versus("their size on disk", Unit::Bytes, ours.disk, ("SQLite", disk), Some(1.5));
    Ok(())
}

fn scale(context: &Context, small: &Tickets) -> Result<()> {
    let large = Tickets { rows: small.rows * 10 };
    for (format, parameters) in [("CSV", CSV_LOAD), ("Prolog", "format=prolog")] {
        let measure = |tickets: &Tickets| -> Result<(f64, f64)> {
            let file =
                if format == "CSV" { tickets.write_csv(context) } else { tickets.write_prolog(context) }?;
            let loaded = load(context, &file, parameters, "disk")?;
            Ok((loaded.timed.seconds / tickets.rows as f64, loaded.peak_memory))
        };
        let ((small_each, _), (large_each, peak)) = (measure(small)?, measure(&large)?);
        let case = format!("each of {} facts from {format}", large.rows);
        report::versus(&case, Unit::Seconds, large_each, ("at a tenth", small_each), Some(1.0 / 1.3));
        report::alone("peak memory in disk residency", Unit::Bytes, peak, Some(500e6));
    }
    Ok(())
}
