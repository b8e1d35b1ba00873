//! Loading under a name: the same bytes again change nothing, and other bytes replace.

use std::{io::Read, sync::Arc};

use hornbase_storage::{Clause, Origin};
use hornbase_terms::Term;
use serde::{Deserialize, Serialize};

use super::{
    chunks::Chunks,
    decode::{self, DecodedText, Input, unreadable},
    options::{Format, Load},
    redo::{Action, MAX_PARTS},
    spool::{Digesting, Spool},
    target::{Source, Target},
};
use crate::{
    catalog::{
        files::Inclusion,
        stored::{self, SOURCE},
    },
    error::Result,
};

/// What is kept of a source, to tell whether it has changed.
#[derive(Default)]
pub struct SourceRecord {
    pub digest: String,
    pub links: Vec<Link>,
}

/// A file that a source names.
#[derive(Serialize, Deserialize)]
pub struct Link {
    /// The included file that names it, if the source does not itself.
    pub from: Option<String>,
    pub path: String,
    pub how: Inclusion,
    /// Only of an included file. A consulted one has its own record.
    pub digest: Option<String>,
}

/// The input whole again, and the source's record if it had these very bytes.
///
/// Hashing is far quicker than loading, so a source that is known is put aside and
/// hashed first.
pub fn compare<'a>(
    target: &mut Target,
    name: Option<&str>,
    input: Input<'a>,
    options: &Load,
) -> Result<(Input<'a>, Option<SourceRecord>)> {
    let Some(record) = name.map_or(Ok(None), |name| record(target, name))? else { return Ok((input, None)) };
    let spool = Spool::fill(input, target.session.common.folder.as_deref()).map_err(unreadable)?;
    let is_same = digest(Box::new(spool.clone()), options)? == record.digest;
    Ok((Box::new(spool), is_same.then_some(record)))
}

fn record(target: &mut Target, name: &str) -> Result<Option<SourceRecord>> {
    Ok(stored::source(&mut target.machine.context.txn, name)?.and_then(|[_, digest, links, _]| {
        Some(SourceRecord {
            digest: digest.as_string()?.into(),
            links: serde_json::from_str(links.as_string()?).ok()?,
        })
    }))
}

/// Removes what the source gave. Returns the source that clauses belonged to until now.
pub fn begin(target: &mut Target, name: Option<&str>) -> Result<Option<Source>> {
    target.flush()?;
    if let Some(name) = name {
        target.take(Action::RemoveSource(name.into()))?;
    }
    let source = name.map(|name| Source { name: name.into(), part: 0, stored_as: name.into() });
    Ok(std::mem::replace(&mut target.source, source))
}

/// Puts the source's further clauses after those of any source that it has consulted.
pub fn next_part(target: &mut Target) -> Result<()> {
    target.flush()?;
    if let Some(source) = target.source.as_mut().filter(|source| source.part + 1 < MAX_PARTS as usize) {
        source.part += 1;
        source.stored_as = stored::source_part(&source.name, source.part);
    }
    Ok(())
}

/// Keeps the record of the source that has been read, and goes back to `outer`.
pub fn end(target: &mut Target, record: &SourceRecord, outer: Option<Source>) -> Result<()> {
    target.flush()?;
    if let Some(Source { name, part, .. }) = std::mem::replace(&mut target.source, outer) {
        let links = serde_json::to_string(&record.links).expect("links are plain values");
        let args =
            [Term::atom(&name), Term::string(&record.digest), Term::string(&links), Term::from(part + 1)];
        let fact = Clause::new(Term::compound(&SOURCE.name().text(), args));
        target.take(Action::Assert(Arc::new(fact), Origin { source: Some(name), line: 0 }))?;
    }
    Ok(())
}

pub fn digest(input: Input<'_>, options: &Load) -> Result<String> {
    digesting(input, options)?.finish().map_err(unreadable)
}

fn digesting<'a>(input: Input<'a>, options: &Load) -> Result<Digesting<Input<'a>>> {
    Ok(Digesting::new(decode::unpack(input)?, &options.fingerprint(), &options.cancel))
}

/// An input on its way from bytes to chunks of text.
pub struct Reading<'a>(Digesting<Input<'a>>);

impl<'a> Reading<'a> {
    pub fn new(input: Input<'a>, options: &Load) -> Result<Reading<'a>> {
        digesting(input, options).map(Reading)
    }

    pub fn chunks(&mut self, options: &Load) -> Result<Chunks<'_>> {
        let is_prolog = options.format == Format::Prolog;
        DecodedText::new(Box::new(self.0.by_ref()), options.encoding.as_deref(), is_prolog).map(Chunks::new)
    }

    /// Reads on to the end, so that an input that is cut short is refused even after `halt`.
    pub fn digest(self) -> Result<String> {
        self.0.finish().map_err(unreadable)
    }
}
