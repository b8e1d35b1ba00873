//! The server's log, on standard error.

use std::{
    io::{self, IsTerminal},
    panic,
};

use hornbase_server::excerpt;
use tracing::{Level, Metadata};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{
    EnvFilter,
    filter::{LevelFilter, filter_fn},
    layer::SubscriberExt,
    util::SubscriberInitExt,
};

use crate::{
    arguments::LogFormat,
    failure::{Failure, Result},
};

/// Lines that may wait for a slow reader. Later ones are lost, so that no request waits for the log.
const WAITING_LINES: usize = 8192;

/// Dropping the result writes the lines that still wait.
pub fn start(filter: &str, format: LogFormat) -> Result<WorkerGuard> {
    let filter = read_filter(filter).map_err(|error| {
        Failure::new(format!("cannot read --log: {error}")).with_hint("it looks like warn,hornbase=debug")
    })?;
    let (writer, guard) =
        NonBlockingBuilder::default().buffered_lines_limit(WAITING_LINES).finish(io::stderr());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(writer);
    match format {
        LogFormat::Text => {
            log.with_ansi(io::stderr().is_terminal()).finish().with(filter_fn(is_discreet)).init()
        }
        LogFormat::Json => log.json().flatten_event(true).finish().with(filter_fn(is_discreet)).init(),
    }
    // A panic's message may quote a user's text.
    panic::set_hook(Box::new(|panic| {
        let (place, cause) = (panic.location().map(ToString::to_string), panic.payload_as_str().map(excerpt));
        tracing::error!(place, cause, "panic");
    }));
    Ok(guard)
}

/// At the level `trace`, sled prints the bytes that it stores and reads, which can be clients' data.
fn is_discreet(event: &Metadata<'_>) -> bool {
    *event.level() != Level::TRACE || !event.target().starts_with("sled")
}

/// `EnvFilter` takes a misspelt level for the name of a crate, and would then log nothing at all.
fn read_filter(text: &str) -> std::result::Result<EnvFilter, String> {
    match text.split(',').find(|part| !part.contains('=') && part.trim().parse::<LevelFilter>().is_err()) {
        Some(word) => Err(format!("`{word}` is not one of off, error, warn, info, debug and trace")),
        None => EnvFilter::try_new(text).map_err(|error| error.to_string()),
    }
}
