//! What watches cost a commit that does not concern them.

use std::time::Instant;

use anyhow::{Result, ensure};
use serde_json::json;

use super::Suite;
use crate::{
    context::Context,
    report::{self, Unit, median},
    server::{Server, wait_for},
};

pub const SUITE: Suite = Suite { name: "watch", cases: &["unconcerned"], run };

const WATCHES: usize = 1000;

/// Two servers take each commit in random order, so that a drift in the machine's speed falls on both.
fn run(context: &Context) -> Result<()> {
    let (plain, watched) = (Server::start(context, "plain", &[])?, Server::start(context, "watched", &[])?);
    let watches = context.scaled(WATCHES);
    rlimit::increase_nofile_limit(2 * WATCHES as u64)?;
    let facts: Vec<String> = (0..watches).map(|item| format!("stock(shop, {item}, 1)")).collect();
    for server in [&plain, &watched] {
        server.post("update", json!({"assert": facts}).to_string())?;
    }
    let open = (0..watches).map(|item| watched.watch(&format!("stock(shop,{item},N)")));
    let mut open = open.collect::<Result<Vec<_>>>()?;
    let (mut alone, mut beside, mut random) = (Vec::new(), Vec::new(), fastrand::Rng::with_seed(1));
    for number in 0..context.scaled(1000) * context.runs as usize {
        let mut turns = [(&plain, &mut alone), (&watched, &mut beside)];
        random.shuffle(&mut turns);
        for (server, times) in turns {
            times.push(commit(server, number)?);
        }
    }

    watched.post("update", json!({"assert": ["stock(shop, 0, news)"]}).to_string())?;
    let event = wait_for(&mut open[0], "added")?;
    ensure!(event.contains("news"), "a watch missed its change");
    let (alone, beside) = (median(alone), median(beside));
    report::alone("commit with no watch", Unit::Seconds, alone, None);
    report::alone(&format!("commit beside {watches} watches"), Unit::Seconds, beside, Some(1.1 * alone));
    Ok(())
}

/// Its seconds. It changes the watched predicate, and shares a constant with the watches.
fn commit(server: &Server, number: usize) -> Result<f64> {
    let update =
        json!({"retract": ["stock(shop, other, _)"], "assert": [format!("stock(shop, other, {number})")]});
    let start = Instant::now();
    server.post("update", update.to_string()).map(|_| start.elapsed().as_secs_f64())
}
