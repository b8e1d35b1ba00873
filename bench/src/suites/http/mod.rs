//! Requests a second on 16 keep-alive connections. Every reply is checked.

mod commits;
mod traffic;
mod turns;

use std::{path::Path, process::Command};

use anyhow::Result;
use axum::{Router, body::Bytes, routing::post, serve::ListenerExt};
use tokio::{net::TcpListener, runtime::Runtime};

use self::{
    traffic::{CONNECTIONS, Exchange, Traffic},
    turns::best_of_turns,
};
use super::Suite;
use crate::{
    context::{Context, source},
    process::Process,
    report::{self, Unit},
    server::Server,
};

pub const SUITE: Suite = Suite { name: "http", cases: &["uncached", "cached", "commits"], run };

const FACTS: usize = 100_000;
/// How many different queries are asked of the cache, and of the echo.
const HOT_KEYS: usize = 10_000;

fn run(context: &Context) -> Result<()> {
    let mut keys = Vec::from_iter(0..context.scaled(FACTS));
    let facts = context.write("orders.pl", |file| {
        keys.iter().try_for_each(|id| writeln!(file, "order({id}, c{}, {}).", id % 5000, id % 97))
    })?;
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    if context.wants("uncached") {
        uncached(context, &facts, &keys)?;
    }
    if context.wants("cached") {
        cached(context, &facts, &keys[..context.scaled(HOT_KEYS)])?;
    }
    if context.wants("commits") {
        commits::run(context)?;
    }
    Ok(())
}

fn request(id: usize, cache: bool) -> String {
    format!(r#"{{"query":"order(Id, Customer, Total)","params":{{"Id":{id}}},"cache":{cache}}}"#)
}

/// `ending` is what must follow the answers.
fn lookups(keys: &[usize], cache: bool, ending: &str) -> impl Iterator<Item = Exchange> {
    keys.iter().map(move |&id| {
        let expected =
            format!(r#"{{"answers":[{{"Customer":"c{}","Total":{}}}]{ending}"#, id % 5000, id % 97);
        Exchange::post("query", &request(id, cache), &expected)
    })
}

fn ending(is_cached: bool) -> String {
    format!(r#","more":false,"generation":1,"cached":{is_cached}}}"#)
}

/// With the cache off, and with one that is on but so small that each query misses and evicts an entry.
fn uncached(context: &Context, facts: &Path, keys: &[usize]) -> Result<()> {
    let server = Server::start(context, "uncached", &["--goal-cache", "1MiB"])?;
    server.load(facts, "format=prolog")?;
    let mut swipl = start_swipl(facts, keys)?;
    // Its server now and then dies of a segmentation fault when many threads answer at once.
    let mut peer = |time| {
        swipl.1.run_for(time).or_else(|error| {
            report::checked(&format!("swipl is started again: {error}"));
            swipl = start_swipl(facts, keys)?;
            swipl.1.run_for(time)
        })
    };
    let off = Traffic::new(server.address(), lookups(keys, false, &ending(false)));
    // The few keys of a quick run fit in any cache.
    let miss = if context.quick { String::new() } else { ending(false) };
    let missing = Traffic::new(server.address(), lookups(keys, true, &miss));
    let [off, missing, peer] = best_of_turns(
        context,
        [&mut |time| off.run_for(time), &mut |time| missing.run_for(time), &mut peer],
    )?;
    report::versus("point queries, cache off", Unit::Pace, off, ("swipl", peer), Some(5.0));
    report::versus("point queries, each a cache miss", Unit::Pace, missing, ("swipl", peer), Some(5.0));
    Ok(())
}

fn start_swipl(facts: &Path, keys: &[usize]) -> Result<(Process, Traffic)> {
    let mut command = Command::new("swipl");
    command.args(["-O", "-q", "-f", "none", "-g", &format!("serve({CONNECTIONS})"), "-t", "halt"]);
    let mut process = Process::start(command.arg(source("prolog/swipl_server.pl")).arg(facts))?;
    let address = format!("127.0.0.1:{}", process.read_line()?);
    Ok((process, Traffic::new(&address, lookups(keys, false, "}"))))
}

fn cached(context: &Context, facts: &Path, keys: &[usize]) -> Result<()> {
    let server = Server::start(context, "cached", &[])?;
    server.load(facts, "format=prolog")?;
    Traffic::new(server.address(), lookups(keys, true, &ending(false))).run_through()?;
    let hits = Traffic::new(server.address(), lookups(keys, true, &ending(true)));
    let (_runtime, address) = start_echo()?;
    let echoes = keys.iter().map(|&id| request(id, true)).map(|body| Exchange::post("query", &body, &body));
    let echo = Traffic::new(&address, echoes);
    let [hits, echo] =
        best_of_turns(context, [&mut |time| hits.run_for(time), &mut |time| echo.run_for(time)])?;
    report::versus("point queries, each a cache hit", Unit::Pace, hits, ("axum echo", echo), Some(0.5));
    Ok(())
}

/// A server that gives each body back unread, for as long as the runtime lasts.
fn start_echo() -> Result<(Runtime, String)> {
    let runtime = Runtime::new()?;
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0"))?;
    let address = listener.local_addr()?.to_string();
    let router = Router::new().route("/v1/db/default/query", post(|body: Bytes| async { body }));
    runtime.spawn(axum::serve(listener.tap_io(|socket| _ = socket.set_nodelay(true)), router).into_future());
    Ok((runtime, address))
}
