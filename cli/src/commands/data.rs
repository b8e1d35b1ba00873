//! `load`, `assert`, `retract` and `export`.

use std::io::{self, IsTerminal, Write};

use hornbase_client::Update;

use super::download::{named, save};
use crate::{
    arguments::{Connection, Export, Load},
    backend::{Backend, connect},
    display::text::{counted, note, print_output, say, suited_to},
    failure::{Failure, Result},
    inputs, loading,
};

pub async fn load(Load { files, naming, reading, connection }: Load) -> Result<()> {
    let backend = Backend::Remote(connect(&connection)?);
    let inputs = inputs::find(&files, &reading, &naming)?;
    for (input, done) in inputs.iter().zip(0..) {
        let left = inputs.len() as u64 - done - 1;
        let report = loading::load(&backend, input).await.inspect_err(|_| {
            if left > 0 {
                note(format!("Stopping, with {} not tried.", counted(left, "later file")));
            }
        })?;
        // Files that were asked for are loaded even if no one reads about it.
        let _ = print_output(&report.output).and_then(|()| say(report.summary));
    }
    Ok(())
}

pub async fn assert(clauses: Vec<String>, connection: &Connection) -> Result<()> {
    let updated =
        connect(connection)?.update(clauses.into_iter().fold(Update::new(), Update::assert)).await?;
    Ok(say(format!("asserted {} (generation {})", counted(updated.asserted, "clause"), updated.generation))?)
}

pub async fn retract(patterns: Vec<String>, connection: &Connection) -> Result<()> {
    let updated =
        connect(connection)?.update(patterns.into_iter().fold(Update::new(), Update::retract)).await?;
    Ok(say(format!(
        "retracted {} (generation {})",
        counted(updated.retracted, "clause"),
        updated.generation
    ))?)
}

pub async fn export(Export { file, format, predicate, header, raw, connection }: Export) -> Result<()> {
    let mut export = hornbase_client::Export::new().format(&format);
    if raw {
        export = export.raw(true);
    }
    if let Some(header) = header {
        export = export.header(header);
    }
    if let Some(predicate) = predicate {
        export = export.predicate(&predicate);
    }
    let mut chunks = connect(&connection)?.export(export).await.map_err(Failure::broken_download)?;
    if let Some(path) = named(file) {
        return save(chunks, &path).await;
    }
    let (mut out, mut pending) = (io::stdout(), Vec::new());
    while let Some(chunk) = chunks.next().await.map_err(Failure::broken_download)? {
        if out.is_terminal() {
            // A chunk may end inside a character, so only whole lines are looked at.
            pending.extend_from_slice(&chunk);
            let whole = pending.iter().rposition(|&byte| byte == b'\n').map_or(0, |place| place + 1);
            let lines = String::from_utf8(pending.drain(..whole).collect()).map_err(Failure::new)?;
            out.write_all(suited_to(&out, &lines.replace("\r\n", "\n")).as_bytes())?;
        } else {
            out.write_all(&chunk)?;
        }
    }
    out.write_all(suited_to(&out, &String::from_utf8_lossy(&pending)).as_bytes())?;
    Ok(out.flush()?)
}
