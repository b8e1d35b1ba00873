//! Durable commits of one fact each, from many clients: Hornbase over HTTP, and SQLite as a library.

use std::{thread, time::Instant};

use anyhow::{Result, ensure};
use rusqlite::Connection;
use serde_json::json;

use super::{
    traffic::{CONNECTIONS, Exchange, Traffic},
    turns::best_of_turns,
};
use crate::{
    context::Context,
    report::{self, Unit},
    server::Server,
};

const PAYMENTS: usize = 100_000;

pub fn run(context: &Context) -> Result<()> {
    let server = Server::start(context, "commits", &[])?;
    let update = |id| json!({"assert": [format!("payment({id}, c{}, 25)", id % 1000)]}).to_string();
    let exchanges =
        (0..context.scaled(PAYMENTS)).map(|id| Exchange::post("update", &update(id), r#"{"generation":"#));
    let traffic = Traffic::new(server.address(), exchanges);

    let mut connections = (0..CONNECTIONS).map(|_| connect(context)).collect::<Result<Vec<_>>>()?;
    let mut inserted = 0;
    let [ours, theirs] = best_of_turns(
        context,
        [&mut |time| traffic.run_for(time), &mut |time| {
            let began = Instant::now();
            let count = insert_together(&mut connections, began + time)?;
            inserted += count;
            Ok(began.elapsed().as_secs_f64() / count as f64)
        }],
    )?;

    let reply =
        server.post("query", json!({"query": "aggregate_all(count, payment(_, _, _), N)"}).to_string())?;
    let sent = traffic.sent.get();
    ensure!(reply["answers"][0]["N"] == sent && reply["generation"] == sent, "after {sent} commits: {reply}");
    let rows: usize = connections[0].query_row("SELECT count(*) FROM payment", [], |row| row.get(0))?;
    ensure!(rows == inserted, "SQLite has {rows} rows after {inserted} commits");
    report::versus("durable commits", Unit::Pace, ours, ("sqlite", theirs), Some(2.0));
    Ok(())
}

/// The table has no index, so each commit changes as few pages as it can.
fn connect(context: &Context) -> Result<Connection> {
    let connection = Connection::open(context.path("payments.sqlite"))?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         CREATE TABLE IF NOT EXISTS payment(id INTEGER, customer TEXT, amount INTEGER)",
    )?;
    Ok(connection)
}

/// Gives each connection a thread, and returns how many commits they made.
fn insert_together(connections: &mut [Connection], until: Instant) -> Result<usize> {
    thread::scope(|scope| {
        let threads = connections.iter_mut().map(|connection| scope.spawn(move || insert(connection, until)));
        Vec::from_iter(threads)
            .into_iter()
            .map(|thread| thread.join().expect("inserting does not panic"))
            .sum()
    })
}

/// A writer that finds the database busy sleeps for up to 100 ms. So that no turn is stretched by the last
/// sleepers, each waits only until the turn's end.
fn insert(connection: &Connection, until: Instant) -> Result<usize> {
    let (mut statement, mut count) = (connection.prepare_cached("INSERT INTO payment VALUES (?, ?, 25)")?, 0);
    while let Some(left) = until.checked_duration_since(Instant::now()) {
        connection.busy_timeout(left)?;
        match statement.execute((count, format!("c{}", count % 1000))) {
            Err(error) if error.sqlite_error_code() == Some(rusqlite::ErrorCode::DatabaseBusy) => {}
            outcome => count += outcome?,
        }
    }
    Ok(count)
}
