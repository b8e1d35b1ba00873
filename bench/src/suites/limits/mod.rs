//! The time and the memory that greedy requests take, as ratios to the server's limits.
//!
//! Each request goes to a new server. Its memory is the peak of the resident size, less the size of the idle
//! server and of the caches. Clauses stay on disk, so what a request has stored is not counted as held. A load,
//! an export and a restore may be of any length, so only their memory is judged.

mod bodies;
mod goals;

use std::{
    fs,
    io::Read,
    time::{Duration, Instant},
};

use anyhow::{Context as _, Result, bail};
use serde_json::json;
use ureq::{Agent, http::Request};

use super::Suite;
use crate::{
    context::{Context, source},
    prolog::Prolog,
    server::Server,
};

pub const SUITE: Suite = Suite {
    name: "limits",
    cases: &[
        "machine", "terms", "text", "numbers", "clauses", "tables", "replies", "proofs", "bodies", "loads",
        "copies",
    ],
    run,
};

const TARGET: f64 = 1.5;
/// A request does the most harm at a size that only just passes some check, so several are tried.
const GOAL_SHARES: &[f64] = &[0.15, 0.3, 0.45, 0.9];
const BODY_SHARES: &[f64] = &[0.03, 0.06, 0.12, 0.24, 0.99];
/// A quick run takes so many requests of each case.
const QUICK_REQUESTS: usize = 2;

fn run(context: &Context) -> Result<()> {
    let (memory, timeout) = if context.quick { (2 << 20, 200) } else { (64 << 20, 2000) };
    let mut bench = Bench { context, memory, timeout: Duration::from_millis(timeout), rows: Vec::new() };
    println!("  {:>6} {:>6}  {:<14} request", "time", "memory", "reply");
    for &case in &context.cases {
        match case {
            "machine" => bench.goals("query", goals::MACHINE)?,
            "terms" => bench.goals("query", goals::TERMS)?,
            "text" => bench.goals("query", goals::TEXT)?,
            "numbers" => bench.goals("query", goals::NUMBERS)?,
            "clauses" => bench.goals("query", goals::CLAUSES)?,
            "tables" => bench.goals("query", goals::TABLES)?,
            "replies" => bench.goals("query", goals::REPLIES)?,
            "proofs" => bench.goals("why", goals::PROOFS)?,
            "bodies" => bench.bodies(bodies::JSON, BODY_SHARES)?,
            "loads" => bench.bodies(bodies::LOADS, &[1.0])?,
            _ => bench.copies()?,
        }
    }
    bench.print_worst("time", |usage| usage.time.unwrap_or(0.0));
    bench.print_worst("memory", |usage| usage.memory);
    Ok(())
}

struct Bench<'a> {
    context: &'a Context,
    memory: usize,
    timeout: Duration,
    rows: Vec<(String, Usage)>,
}

/// What a request took, as ratios to the limits.
struct Usage {
    /// None where the timeout does not apply.
    time: Option<f64>,
    memory: f64,
    /// `ok`, or the code of the error.
    reply: String,
}

impl Bench<'_> {
    fn some<'a, T>(&self, all: &'a [T]) -> &'a [T] {
        if self.context.quick { &all[..all.len().min(QUICK_REQUESTS)] } else { all }
    }

    fn sizes(&self, shares: &[f64]) -> Vec<usize> {
        let tried = if self.context.quick { &shares[..1] } else { shares };
        tried.iter().map(|share| (share * self.memory as f64) as usize).collect()
    }

    fn goals(&mut self, route: &str, goals: &[&str]) -> Result<()> {
        for goal in self.some(goals) {
            let shares = if goal.contains("Size") { GOAL_SHARES } else { &[1.0] };
            let mut usages = Vec::new();
            for size in self.sizes(shares) {
                let goal = goal.replace("Size", &size.to_string());
                let query =
                    if goal.contains("Out") { hide_all_but_out(&goal) } else { format!("\\+ \\+ ({goal})") };
                let body = json!({"query": if route == "why" { goal } else { query }}).to_string();
                usages.push(self.measure(&self.new_server()?, route, Some(body.as_bytes()))?);
            }
            self.add(&format!("{route} {goal}"), usages);
        }
        Ok(())
    }

    fn bodies(&mut self, bodies: &[bodies::Body], shares: &[f64]) -> Result<()> {
        for (name, route, make) in self.some(bodies) {
            let mut usages = Vec::new();
            for size in self.sizes(shares) {
                usages.push(self.measure(&self.new_server()?, route, Some(make(size).as_bytes()))?);
            }
            self.add(&format!("{route} {name}"), usages);
        }
        Ok(())
    }

    /// Exports, backs up and restores a database that is larger than the limit.
    fn copies(&mut self) -> Result<()> {
        let (_, route, make) = bodies::LOADS[0];
        let size = if self.context.quick { self.memory / 16 } else { 2 * self.memory };
        let loader = self.new_server()?;
        loader.post(route, make(size))?;
        let backup =
            agent().get(url(&loader, "backup")).call()?.into_body().into_with_config().read_to_vec()?;
        loader.process.stop()?;
        for route in ["export", "export?format=csv&predicate=p", "export?format=jsonl", "backup"] {
            let usage = self.measure(&self.start()?, route, None)?;
            self.add(route, vec![usage]);
        }
        fs::remove_dir_all(self.context.path("data"))?;
        let usage = self.measure(&self.start()?, "restore", Some(&backup))?;
        self.add("restore", vec![usage]);
        Ok(())
    }

    fn start(&self) -> Result<Server> {
        let (memory, timeout) =
            (format!("{}MiB", self.memory >> 20), format!("{}ms", self.timeout.as_millis()));
        let flags = ["--query-memory", &memory, "--timeout", &timeout, "--residency", "disk"];
        Server::start(self.context, "data", &flags)
    }

    fn new_server(&self) -> Result<Server> {
        if self.context.path("data").exists() {
            fs::remove_dir_all(self.context.path("data"))?;
        }
        let mut server = self.start()?;
        server.consult(&source("prolog/greedy.pl"))?;
        Ok(server)
    }

    /// A request without a body is a GET.
    fn measure(&self, server: &Server, route: &str, body: Option<&[u8]>) -> Result<Usage> {
        let (idle, began) = (server.process.resident()?, Instant::now());
        let reply = send(server, route, body)?;
        let time = began.elapsed().as_secs_f64() / self.timeout.as_secs_f64();
        let held = server.process.peak_resident()? - idle - cache_bytes(server)?;
        let is_timed = ["query", "why", "update"].contains(&route);
        Ok(Usage { time: is_timed.then_some(time), memory: held.max(0.0) / self.memory as f64, reply })
    }

    /// Prints the worst time and the worst memory of a request's sizes, and the reply at that memory.
    fn add(&mut self, request: &str, usages: Vec<Usage>) {
        let time = usages.iter().filter_map(|usage| usage.time).reduce(f64::max);
        let Some(largest) = usages.into_iter().max_by(|one, other| one.memory.total_cmp(&other.memory))
        else {
            return;
        };
        let usage = Usage { time, ..largest };
        let shown = time.map_or("-".into(), |time| format!("{time:.2}x"));
        let verdict = if usage.memory.max(time.unwrap_or(0.0)) > TARGET { "  MISSED" } else { "" };
        println!("  {shown:>6} {:>5.2}x  {:<14} {request}{verdict}", usage.memory, usage.reply);
        self.rows.push((request.into(), usage));
    }

    fn print_worst(&self, what: &str, ratio: fn(&Usage) -> f64) {
        let worst = self.rows.iter().max_by(|one, other| ratio(&one.1).total_cmp(&ratio(&other.1)));
        if let Some((request, usage)) = worst {
            let verdict = if ratio(usage) <= TARGET { "met" } else { "MISSED" };
            println!("  worst {what}: {:.2}x, at most {TARGET}x: {verdict}, by {request}", ratio(usage));
        }
    }
}

/// Keeps what the goal made alive while its answer is written.
fn hide_all_but_out(goal: &str) -> String {
    format!(
        "term_string(_Goal, {}, [variable_names(_Names)]), memberchk('Out' = Out, _Names), call(_Goal)",
        json!(goal)
    )
}

fn agent() -> Agent {
    Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

fn url(server: &Server, route: &str) -> String {
    format!("http://{}/v1/db/default/{route}", server.address())
}

/// Reads the whole reply, and gives `ok` or the code of its error.
fn send(server: &Server, route: &str, body: Option<&[u8]>) -> Result<String> {
    let request = Request::builder().method(if body.is_some() { "POST" } else { "GET" });
    let response = match agent().run(request.uri(url(server, route)).body(body.unwrap_or_default())?) {
        // A server that refuses a long body early closes the connection on the rest. If it has died instead,
        // asking for its metrics will fail.
        Err(ureq::Error::Io(_)) if body.is_some() => return Ok("refused early".into()),
        response => response?,
    };
    let is_success = response.status().is_success();
    let mut reader = response.into_body().into_reader();
    if is_success {
        std::io::copy(&mut reader, &mut std::io::sink())?;
        return Ok("ok".into());
    }
    let mut text = String::new();
    reader.read_to_string(&mut text)?;
    let reply: serde_json::Value = serde_json::from_str(&text)?;
    let code = reply["error"]["code"].as_str().context("an error has no code")?;
    let term = reply["error"]["term"].as_str().unwrap_or_default();
    // Such a request has not done the work that it was meant to measure.
    if matches!(code, "syntax_error" | "internal")
        || term.starts_with("error(existence_error") && term.len() < 200
    {
        bail!("hornbase: {}", reply["error"]["message"]);
    }
    Ok(code.into())
}

fn cache_bytes(server: &Server) -> Result<f64> {
    let metrics =
        agent().get(format!("http://{}/metrics", server.address())).call()?.into_body().read_to_string()?;
    let gauge = |name: &str| -> Result<f64> {
        let value = metrics.lines().find_map(|line| line.strip_prefix(name));
        Ok(value.with_context(|| format!("the server has no {name}"))?.trim().parse()?)
    };
    Ok(gauge("hornbase_goal_cache_bytes")? + gauge("hornbase_page_cache_bytes")?)
}
