//! One run of a job: a new server, and requests to it whose answers are checked.

use std::{fs, time::Instant};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{context::Context, server::Server};

const DATA: &str = "data";

pub struct Trial<'a> {
    pub server: Server,
    context: &'a Context,
    flags: &'a [&'a str],
}

impl<'a> Trial<'a> {
    /// Starts a server on an empty store.
    pub fn start(context: &'a Context, flags: &'a [&'a str]) -> Result<Trial<'a>> {
        if context.path(DATA).exists() {
            fs::remove_dir_all(context.path(DATA))?;
        }
        let mut trial = Trial { server: Server::start(context, DATA, flags)?, context, flags };
        // The first query reads the library, which is no part of any job.
        trial.ask("true", true)?;
        Ok(trial)
    }

    /// Puts a new server on the same store.
    pub fn restart(&mut self) -> Result<()> {
        self.server.process.kill();
        self.server = Server::start(self.context, DATA, self.flags)?;
        self.ask("true", true).map(drop)
    }

    /// Loads a program, and gives the seconds that it took.
    pub fn load(&self, program: &str) -> Result<f64> {
        seconds(|| self.server.post("load?format=prolog", program).map(drop))
    }

    /// The same as a source, which replaces any other of that name.
    pub fn load_source(&self, name: &str, program: &str) -> Result<f64> {
        seconds(|| self.server.post(&format!("load?format=prolog&source={name}"), program).map(drop))
    }

    /// Solves a goal with the goal cache off, and commits what it changes. Its variable `Result` must be
    /// as expected, or `true` if it has none. Gives the seconds that the server says it took.
    pub fn ask(&mut self, goal: &str, expected: impl ToString) -> Result<f64> {
        self.ask_with(goal, json!({}), expected)
    }

    /// The same, with `fields` added to the request.
    pub fn ask_with(&mut self, goal: &str, fields: Value, expected: impl ToString) -> Result<f64> {
        let (timed, expected) = (self.server.solve_with(goal, fields)?, expected.to_string());
        ensure!(timed.result == expected, "{goal} gave {}, and not {expected}", timed.result);
        Ok(timed.seconds)
    }
}

/// How long some work takes by the client's clock.
pub fn seconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

/// Repeats a short step, and gives the time that all would take at the median. A checkpoint or a slow
/// sync that falls on a few of them then does not count as growth.
pub fn repeated(count: usize, step: impl FnMut(usize) -> Result<f64>) -> Result<f64> {
    let times = (0..count).map(step).collect::<Result<Vec<_>>>()?;
    Ok(crate::report::median(times) * count as f64)
}

/// A line of text for each number below `count`.
pub fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}
