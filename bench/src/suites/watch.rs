//! What watches cost a commit that does not concern them.

use std::time::Instant;

use anyhow::{Result, ensure};
use serde_json::json;

use super::Suite;
use crate::{
    context::Context,
    report::{self, Unit},
    server::Server,
};

pub const SUITE: Suite = Suite { name: "watch", cases: &["unconcerned"], run };

const WATCHES: usize = 1000;
/// Spells with the watches and without take turns, so that a drift of the disk's speed falls on both.
const SPELLS: u32 = 5;

fn run(context: &Context) -> Result<()> {
    let server = Server::start(context, "data", &[])?;
    let (watches, commits) = (context.scaled(WATCHES), context.scaled(400));
    let facts: Vec<String> = (0..watches).map(|item| format!("stock(shop, {item}, 1)")).collect();
    server.post("update", json!({"assert": facts}).to_string())?;
    let (mut alone, mut watched) = (Vec::new(), Vec::new());
    for spell in 1..=SPELLS * context.runs {
        alone.extend(commit(&server, commits)?);
        let open = (0..watches).map(|item| server.watch(&format!("stock(shop,{item},N)")));
        let mut open = open.collect::<Result<Vec<_>>>()?;
        watched.extend(commit(&server, commits)?);
        // The watches were live all along.
        server.post("update", json!({"assert": [format!("stock(shop, 0, -{spell})")]}).to_string())?;
        let event =
            open[0].find(|line| !line.as_ref().is_ok_and(|line| !line.contains("added"))).transpose()?;
        ensure!(event.is_some_and(|event| event.contains(&format!("-{spell}"))), "a watch missed its change");
    }
    let (alone, watched) = (median(alone), median(watched));
    report::alone("commit with no watch", Unit::Seconds, alone, None);
    report::alone(&format!("commit beside {watches} watches"), Unit::Seconds, watched, Some(1.1 * alone));
    Ok(())
}

/// The seconds of each. They change the watched predicate, and share a constant with the watches.
fn commit(server: &Server, count: usize) -> Result<Vec<f64>> {
    let timed = |number| {
        let update = json!({"retract": ["stock(shop, other, _)"], "assert": [format!("stock(shop, other, {number})")]});
        let start = Instant::now();
        server.post("update", update.to_string()).map(|_| start.elapsed().as_secs_f64())
    };
    (0..count).map(timed).collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
