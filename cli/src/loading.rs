//! Loads one file, with a progress bar while it goes and its warnings after.

use std::{
    fs::File,
    io::{self, Read},
    time::{Duration, Instant},
};

use hornbase_client::Loaded;
use hornbase_engine::Format;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    backend::Backend,
    display::text::{counted, note, visible},
    failure::{Failure, Result, place},
    inputs::{Input, unreadable},
};

const BAR: &str = "{msg} [{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left";
const SPINNER: &str = "{msg} {spinner} {bytes}, {bytes_per_sec}";

pub struct Report {
    /// One line on what was stored.
    pub summary: String,
    /// What its directives printed.
    pub output: String,
    /// The query that ends an `nl` file.
    pub query: Option<String>,
}

pub async fn load(backend: &Backend, input: &Input) -> Result<Report> {
    let (bytes, size) = open(backend, input)?;
    send(backend, input, bytes, size).await
}

/// Loads Prolog text that comes from no file, and replaces nothing.
pub async fn append(backend: &Backend, name: &str, program: String) -> Result<Report> {
    let input = Input { name: name.to_owned(), path: None, format: Format::Prolog, parameters: Vec::new() };
    send(backend, &input, Box::new(io::Cursor::new(program)), None).await
}

async fn send(
    backend: &Backend,
    input: &Input,
    bytes: Box<dyn Read + Send>,
    size: Option<u64>,
) -> Result<Report> {
    let start = Instant::now();
    let progress = Progress::start(&input.name, size)?;
    let outcome = backend.load(input, progress.0.wrap_read(bytes)).await;
    drop(progress);
    let (loaded, query) = outcome.map_err(|failure| failure.in_file(&input.name))?;
    for warning in &loaded.warnings {
        let place = place(Some(warning.file.as_ref().unwrap_or(&input.name)), warning.line, None);
        note(format!("{place}warning: {}", visible(&warning.message)));
    }
    let summary = visible(&format!("{}: {}", input.name, summarise(&loaded, start.elapsed()))).into_owned();
    Ok(Report { summary, output: loaded.output, query })
}

/// The bytes to send, and how many there are if that is known.
fn open(backend: &Backend, input: &Input) -> Result<(Box<dyn Read + Send>, Option<u64>)> {
    let Some(path) = &input.path else { return Ok((Box::new(io::stdin()), None)) };
    let file = File::open(path).map_err(|error| unreadable(path, error))?;
    let metadata = file.metadata()?;
    let size = metadata.is_file().then_some(metadata.len());
    // A server opens no path, so the files that this one includes go with it.
    if matches!(backend, Backend::Remote(_)) && input.format == Format::Prolog && size.is_some() {
        let encoding = input.parameters.iter().find(|(name, _)| *name == "encoding");
        let bundle = hornbase_engine::bundle(path, encoding.map(|(_, value)| value.as_str()));
        return Ok((bundle.map_err(|error| Failure::from(error).in_file(&input.name))?, size));
    }
    Ok((Box::new(file), size))
}

fn summarise(loaded: &Loaded, time: Duration) -> String {
    if loaded.unchanged {
        return format!("unchanged (generation {})", loaded.generation);
    }
    let clauses = counted(loaded.loaded, "clause");
    let mut summary =
        format!("loaded {clauses} in {:.2} s (generation {})", time.as_secs_f64(), loaded.generation);
    if let Some(types) = &loaded.types {
        let names = loaded.columns.as_deref().filter(|_| loaded.header != Some(false)).unwrap_or_default();
        let column = |(place, kind): (usize, &String)| {
            names.get(place).map_or(kind.clone(), |name| format!("{name}: {kind}"))
        };
        summary += &format!("; columns {}", Vec::from_iter(types.iter().enumerate().map(column)).join(", "));
    }
    summary
}

/// Drawn on standard error, if that is a terminal, until it is dropped.
pub struct Progress(pub ProgressBar);

impl Progress {
    pub fn start(name: &str, size: Option<u64>) -> Result<Progress> {
        let style =
            ProgressStyle::with_template(if size.is_some() { BAR } else { SPINNER }).map_err(Failure::new)?;
        let bar =
            size.map_or_else(ProgressBar::no_length, ProgressBar::new).with_finish(ProgressFinish::AndClear);
        let bar = bar.with_style(style.progress_chars("=> ")).with_message(visible(name).into_owned());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Ok(Progress(bar))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
