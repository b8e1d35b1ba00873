//! Carries a program and the files that it names to a server, as one body.
//!
//! A server opens no path, so the sender looks through the directives for whatever could name a
//! file, and packs each that it finds. The load then decides, in order, which of them it needs.
//!
//! A bundle is [`MAGIC`], a line of JSON that lists the files, and then the bytes of each.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read},
    path::{Path, PathBuf},
};

use hashbrown::HashMap;
use hornbase_terms::{
    AtomSet, Cell, Cells, Syntax, atom,
    read::{Reader, last_clause_end},
};
use serde::{Deserialize, Serialize};

use super::{
    chunks::{Chunks, MAX_RECORD},
    decode::{self, DecodedText, Input, unreadable},
    files::{Files, no_such_file},
    options::Includes,
    spool::Spool,
};
use crate::{
    catalog::files::{FILE_GOALS, file_names},
    error::{Code, Error, Result},
};

pub const MAGIC: &[u8] = b"\0hornbase bundle 1\n";

#[derive(Serialize, Deserialize)]
struct BundledFile {
    name: String,
    bytes: u64,
    /// Each path as this file writes it, with the name of the file that it leads to.
    links: Vec<(String, String)>,
}

/// The body that loads the Prolog file at `path`, and the files that it includes, on a server.
/// A file that names no other is sent as it is.
pub fn bundle(path: &Path, encoding: Option<&str>) -> Result<Box<dyn Read + Send>> {
    // A pipe can be read only once.
    let (paths, entries) = if path.is_file() { gather(path, encoding)? } else { Default::default() };
    if entries.len() <= 1 {
        return Ok(Box::new(File::open(path).map_err(|error| missing(path, &error))?));
    }
    let list = serde_json::to_vec(&entries).expect("names and numbers are JSON");
    let parts = paths.into_iter().zip(entries).map(|(path, entry)| Ok(File::open(path)?.take(entry.bytes)));
    Ok(Box::new(Cursor::new([MAGIC, &list, b"\n"].concat()).chain(Joined { parts, current: None })))
}

/// The canonical paths of the other files that loading the Prolog file at `path` may read.
pub fn included(path: &Path) -> Result<Vec<PathBuf>> {
    Ok(gather(path, None)?.0.split_off(1))
}

fn missing(path: &Path, error: &io::Error) -> Error {
    Error::new(Code::NotFound, format!("cannot read {}: {error}", path.display()))
}

fn gather(first: &Path, encoding: Option<&str>) -> Result<(Vec<PathBuf>, Vec<BundledFile>)> {
    let mut paths = vec![first.canonicalize().map_err(|error| missing(first, &error))?];
    let (files, mut entries) = (Files::beside(first), Vec::new());
    while let Some(path) = paths.get(entries.len()).cloned() {
        let opened = File::open(&path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (bytes, file) = opened.map_err(|error| missing(&path, &error))?;
        let (name, mut links) = (path.to_string_lossy().into_owned(), Vec::new());
        // What is wrong with a file is for the load to say.
        for written in named_files(Box::new(file), encoding).unwrap_or_default() {
            if let Ok(found) = files.resolve((!entries.is_empty()).then_some(&name), &written) {
                links.push((written, found.to_string_lossy().into_owned()));
                paths.extend((!paths.contains(&found)).then_some(found));
            }
        }
        entries.push(BundledFile { name, bytes, links });
    }
    Ok((paths, entries))
}

/// Reads one part after another, opening each only when its turn comes.
struct Joined<I, R> {
    parts: I,
    current: Option<R>,
}

impl<R: Read, I: Iterator<Item = io::Result<R>>> Read for Joined<I, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.as_mut().map_or(Ok(0), |part| part.read(buffer))?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let Some(part) = self.parts.next() else { return Ok(0) };
            self.current = Some(part?);
        }
    }
}

fn named_files(input: Input<'_>, encoding: Option<&str>) -> Result<Vec<String>> {
    let mut chunks = Chunks::new(DecodedText::new(decode::unpack(input)?, encoding, true)?);
    let (syntax, mut names) = (Syntax::default(), Vec::new());
    while let Some(chunk) = chunks.next(|text| last_clause_end(text, &syntax))? {
        if !chunk.text.contains(":-") && !chunk.text.contains("?-") {
            continue;
        }
        let (mut reader, mut heap, mut atoms) = (Reader::new(&chunk.text), Vec::new(), AtomSet::new());
        while let Some(read) = reader.next_unterminated(&syntax, &mut heap, &mut atoms).transpose() {
            if let Ok(read) = read {
                collect_names(&heap, read.root, &mut names);
            }
            heap.clear();
        }
    }
    Ok(names)
}

/// Looks in directives and in the bodies of rules, which a directive may call.
fn collect_names(cells: &[Cell], clause: Cell, names: &mut Vec<String>) {
    let Some((atom::NECK | atom::QUERY, [.., body])) = cells.as_callable(clause) else { return };
    let mut pending = vec![(*body, true)];
    while let Some((term, is_goal)) = pending.pop() {
        let Some((name, args)) = cells.as_callable(term).filter(|(_, args)| !args.is_empty()) else {
            continue;
        };
        if name == atom::DOT && is_goal {
            names.extend(file_names(cells, term));
        } else if FILE_GOALS.contains(&&*name.text()) {
            names.extend(file_names(cells, args[0]));
        } else {
            let is_control = matches!(name, atom::COMMA | atom::SEMICOLON | atom::ARROW)
                || &*name.text() == "initialization";
            pending.extend(args.iter().map(|&arg| (arg, is_goal && is_control)));
        }
    }
}

/// The files of a bundle that has arrived.
pub struct Unbundled {
    main: String,
    files: HashMap<String, (Spool, Vec<(String, String)>)>,
}

impl Unbundled {
    /// Returns the first file's bytes too.
    pub fn new(input: Input<'_>, folder: Option<&Path>) -> Result<(Spool, Unbundled)> {
        let damaged = || Error::bad_data("the bundle of files is damaged or cut short");
        let (mut input, mut list) = (BufReader::new(input), Vec::new());
        input.read_exact(&mut [0; MAGIC.len()]).map_err(unreadable)?;
        input.by_ref().take(MAX_RECORD as u64).read_until(b'\n', &mut list).map_err(unreadable)?;
        let entries: Vec<BundledFile> = serde_json::from_slice(&list).map_err(|_| damaged())?;
        let main = entries.first().ok_or_else(damaged)?.name.clone();
        let (mut rest, mut files) = (Spool::fill(input, folder).map_err(unreadable)?, HashMap::new());
        for entry in entries {
            files.insert(entry.name, (rest.split_off_front(entry.bytes).ok_or_else(damaged)?, entry.links));
        }
        Ok((files[&main].0.clone(), Unbundled { main, files }))
    }
}

impl Includes for Unbundled {
    fn open(&self, from: Option<&str>, path: &str) -> io::Result<(String, Box<dyn Read + Send>)> {
        let (_, links) = self.files.get(from.unwrap_or(&self.main)).ok_or_else(no_such_file)?;
        let (_, name) = links.iter().find(|(written, _)| written == path).ok_or_else(no_such_file)?;
        let (bytes, _) = self.files.get(name).ok_or_else(no_such_file)?;
        Ok((name.clone(), Box::new(bytes.clone())))
    }
}
