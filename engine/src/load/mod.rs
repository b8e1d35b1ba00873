//! Loading files of any size, all or nothing, while queries and other commits go on.
//!
//! ```text
//! bytes -> decode -> chunks -> pipeline: a format's parser on each core -> target -> redo
//!          (UTF-8)   (whole records)     (batches of rows, in order)      (segments)  (commit)
//! ```
//!
//! Nothing but the commit takes the writer's lock, and no stage holds more than a few chunks.

mod arguments;
mod bundle;
mod chunks;
mod decode;
mod files;
mod json;
mod options;
mod pipeline;
mod prolog;
mod rdf;
mod redo;
mod report;
mod sources;
mod spool;
mod table;
mod target;

use std::sync::Arc;

pub(crate) use self::decode::unpack;
use self::{
    bundle::Unbundled,
    chunks::Chunks,
    decode::Input,
    sources::{Reading, SourceRecord},
    target::Target,
};
pub use self::{
    bundle::{bundle, included},
    files::Files,
    options::{Format, Includes, Load},
    report::{Loaded, Warning},
};
use crate::{error::Result, session::Session};

pub(crate) fn run(mut session: Session, input: Input<'_>, mut options: Load) -> Result<Loaded> {
    options.check()?;
    let (is_bundle, mut input) = decode::starts_with(input, bundle::MAGIC)?;
    if is_bundle {
        let (main, files) = Unbundled::new(input, session.common.folder.as_deref())?;
        input = Box::new(main);
        options.includes = Some(Arc::new(files));
    }
    // Whether a source has changed, and what its directives see, must not depend on which server is asked.
    session.catch_up()?;
    let mut target = Target::new(session)?;
    let ending = match options.format {
        Format::Prolog | Format::Nl => prolog::load(&mut target, input, &options),
        Format::Csv | Format::Tsv => load_data(&mut target, input, &options, table::load),
        Format::Jsonl | Format::Json => load_data(&mut target, input, &options, json::load),
        Format::Ntriples => load_data(&mut target, input, &options, rdf::load_ntriples),
        Format::Turtle => load_data(&mut target, input, &options, rdf::load_turtle),
    };
    target.finish(ending)
}

fn load_data(
    target: &mut Target,
    input: Input<'_>,
    options: &Load,
    parse: fn(&mut Target, &mut Chunks<'_>, &Load) -> Result<()>,
) -> Result<()> {
    let (input, same) = sources::compare(target, options.source.as_deref(), input, options)?;
    if same.is_some() {
        target.reply.unchanged = true;
        return Ok(());
    }
    sources::begin(target, options.source.as_deref())?;
    let mut reading = Reading::new(input, options)?;
    let mut chunks = reading.chunks(options)?.within(&target.session);
    parse(target, &mut chunks, options)?;
    chunks.finish(&mut target.report);
    sources::end(target, &SourceRecord { digest: reading.digest()?, links: Vec::new() }, None)
}
