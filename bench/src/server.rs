//! A Hornbase server on a loopback port, driven over HTTP.

use std::{
    fs::File,
    io::{self, BufRead, BufReader},
    path::Path,
    process::Command,
    time::Instant,
};

use anyhow::{Context as _, Result, bail, ensure};
use serde_json::{Value, json};
use ureq::{Agent, AsSendBody, http::Request};

use crate::{
    context::Context,
    process::Process,
    prolog::{Prolog, Timed},
};

pub struct Server {
    pub process: Process,
    /// The `stats` of the last goal that was solved.
    pub stats: Value,
    agent: Agent,
    /// The URL of the database `default`.
    url: String,
}

impl Server {
    /// Serves the scratch folder `data`, which may hold a store already.
    pub fn start(context: &Context, data: &str, flags: &[&str]) -> Result<Server> {
        let mut command = Command::new(&context.binary);
        command.args(["serve", "--listen", "127.0.0.1:0"]).args(flags);
        if !flags.contains(&"--timeout") {
            command.args(["--timeout", "1h"]);
        }
        command.arg("--data").arg(context.path(data)).env("HORNBASE_LOG", "error");
        let mut process = Process::start(&mut command)?;
        let banner = process.read_line()?;
        let url = banner.split_whitespace().find(|word| word.starts_with("http://")).context("no URL")?;
        let agent = Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        Ok(Server { process, stats: Value::Null, agent, url: format!("{url}/v1/db/default") })
    }

    pub fn post(&self, route: &str, body: impl AsSendBody) -> Result<Value> {
        self.send("POST", &format!("default/{route}"), body)
    }

    pub fn address(&self) -> &str {
        self.url.split('/').nth(2).unwrap_or_default()
    }

    /// Sends a request to a path under `/v1/db/`.
    pub fn send(&self, method: &str, path: &str, body: impl AsSendBody) -> Result<Value> {
        let url = format!("http://{}/v1/db/{path}", self.address());
        let mut response = self.agent.run(Request::builder().method(method).uri(url).body(body)?)?;
        let reply: Value = serde_json::from_reader(response.body_mut().as_reader())?;
        ensure!(response.status().is_success(), "hornbase: {reply}");
        Ok(reply)
    }

    /// The lines of a watch on a goal that needs no escapes in a URL.
    pub fn watch(&self, goal: &str) -> Result<impl Iterator<Item = io::Result<String>> + use<>> {
        let response = self.agent.get(format!("{}/watch?query={goal}", self.url)).call()?;
        ensure!(response.status().is_success(), "hornbase: a watch got {}", response.status());
        Ok(BufReader::new(response.into_body().into_reader()).lines())
    }

    /// Sends a file to the load route with a query string, and gives the seconds until the reply.
    pub fn load(&self, file: &Path, parameters: &str) -> Result<f64> {
        let start = Instant::now();
        self.post(&format!("load?{parameters}"), File::open(file)?)?;
        Ok(start.elapsed().as_secs_f64())
    }

    /// Solves a goal with the goal cache off. `fields` are added to the request.
    pub fn solve_with(&mut self, goal: &str, fields: Value) -> Result<Timed> {
        let mut request = json!({"query": goal, "limit": 1, "terms": "text", "cache": false, "stats": true});
        for (name, value) in fields.as_object().into_iter().flatten() {
            request[name] = value.clone();
        }
        let mut reply = self.post("query", request.to_string()).with_context(|| goal.to_owned())?;
        self.stats = reply["stats"].take();
        let answer = reply["answers"].get(0).with_context(|| format!("hornbase: {goal} failed"))?;
        let result = answer["Result"].as_str().unwrap_or("true").to_owned();
        Ok(Timed { seconds: self.stat("time_us")? / 1e6, result })
    }

    pub fn stat(&self, name: &str) -> Result<f64> {
        self.stats[name].as_f64().with_context(|| format!("the reply has no {name} in its stats"))
    }
}

impl Prolog for Server {
    fn consult(&mut self, file: &Path) -> Result<f64> {
        self.load(file, "format=prolog")
    }

    /// Nothing is committed, as the Prolog peers write nothing to disk either.
    fn solve(&mut self, goal: &str) -> Result<Timed> {
        self.solve_with(goal, json!({"commit": false}))
    }
}

/// The next line of a watch that holds a text.
pub fn wait_for(lines: impl Iterator<Item = io::Result<String>>, text: &str) -> Result<String> {
    for line in lines {
        let line = line?;
        if line.contains(text) {
            return Ok(line);
        }
    }
    bail!("a watch ended before it gave {text}")
}
