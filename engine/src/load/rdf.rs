//! Loads N-Triples and Turtle as `rdf(Subject, Predicate, Object)`.
//!
//! The terms are those of SWI-Prolog's RDF store: an IRI is an atom, and a literal is
//! `literal(Text)`, `literal(lang(Language, Text))` or `literal(type(Type, Text))`.

use std::borrow::Cow;

use hashbrown::HashSet;
use hornbase_storage::Batch;
use hornbase_terms::{Atom, AtomSet, Build, Cell};
use oxrdf::{Literal, Term, Triple, vocab::xsd};
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::{
    chunks::{Chunk, Chunks, last_line_end},
    options::Load,
    pipeline,
    report::MAX_ERRORS,
    target::Target,
};
use crate::error::{Code, Error, Result};

/// The parser resolves every IRI, so a document that states no base is given this one, and
/// [`as_written`] takes it off again. Its folders are there for `../` to climb.
const NO_SCHEME: &str = "hornbase-relative:";
const NO_HOST: &str = "//hornbase-relative";
const NO_FOLDER: &str = "/~hb~";
const NO_FOLDER_DEPTH: usize = 32;

/// What the terms do not show of the text, with the line where each was first met.
#[derive(Default)]
struct Oddities {
    relative_iri: Option<(u64, String)>,
    folded_tag: Option<(u64, String)>,
}

struct Triples {
    batch: Batch,
    errors: Vec<Error>,
    /// Ends the label of each blank node, as the same label in another file is another node.
    scope: u64,
    cells: Vec<Cell>,
    atoms: AtomSet,
    languages: HashSet<Atom>,
    notes: Oddities,
}

fn scope(options: &Load) -> u64 {
    options
        .source
        .as_ref()
        .map_or_else(|| fastrand::u64(..), |name| xxhash_rust::xxh3::xxh3_64(name.as_bytes()))
        >> 16
}

pub fn load_ntriples(target: &mut Target, chunks: &mut Chunks<'_>, options: &Load) -> Result<()> {
    let (functor, scope) = (target.predicate("rdf", 3)?, scope(options));
    let parse = |chunk: &Chunk| {
        let mut triples = Triples::new(scope);
        for (line, text) in (chunk.line..).zip(chunk.text.lines()) {
            for result in NTriplesParser::new().for_slice(text) {
                let is_error = result.is_err();
                triples.add(result, line, line, chunk);
                if is_error {
                    break;
                }
            }
        }
        triples.note_folded_tag(chunk);
        triples
    };
    let mut notes = Oddities::default();
    let store = |_, triples: Triples| {
        notes.add(triples.notes);
        target.add_rows(functor, triples.batch, triples.errors)
    };
    pipeline::in_order(|| chunks.next(last_line_end), parse, store)?;
    notes.warn(target);
    Ok(())
}

/// A statement depends on the prefixes before it, so Turtle is read in order.
pub fn load_turtle(target: &mut Target, chunks: &mut Chunks<'_>, options: &Load) -> Result<()> {
    let (functor, scope) = (target.predicate("rdf", 3)?, scope(options));
    let base = format!("{NO_SCHEME}{NO_HOST}{}/", NO_FOLDER.repeat(NO_FOLDER_DEPTH));
    let mut parser = TurtleParser::new().with_base_iri(base).expect("the base is an IRI").low_level();
    let (mut undigested, mut last_line, mut notes) = (0, 1, Oddities::default());
    while !parser.is_end() {
        let chunk =
            chunks.next(|text| last_line_end(text).or(Some(text.len())))?.unwrap_or_else(|| chunks.take(0));
        let mut triples = Triples::new(scope);
        // Lines are fed one by one so that each triple knows its own. The last piece is empty.
        for (line, text) in (chunk.line..).zip(chunk.text.split_inclusive('\n').chain([""])) {
            parser.extend_from_slice(text.as_bytes());
            if text.is_empty() && chunk.is_last {
                parser.end();
            }
            undigested += text.len();
            // The parser scans an unfinished token afresh each time it is asked.
            while let Some(result) =
                (undigested < 1 << 14 || text.is_empty()).then(|| parser.parse_next()).flatten()
            {
                triples.add(result, line, 1, &chunk);
                (undigested, last_line) = (0, line);
                // With prefixes and shared subjects, a short text can stand for much more.
                if triples.batch.bytes() > 1 << 22 {
                    target.add_rows(
                        functor,
                        std::mem::replace(&mut triples.batch, Batch::new(3)),
                        Vec::new(),
                    )?;
                }
            }
        }
        triples.note_folded_tag(&chunk);
        notes.add(triples.notes);
        target.add_rows(functor, triples.batch, triples.errors)?;
        if undigested > chunks.most {
            return Err(chunks.too_large(last_line));
        } else if chunk.is_last {
            break;
        }
    }
    notes.warn(target);
    Ok(())
}

/// The relative reference that gave this IRI, if it was resolved against no base.
fn as_written(iri: &str) -> Option<Cow<'_, str>> {
    let after_scheme = iri.strip_prefix(NO_SCHEME)?;
    let Some(path) = after_scheme.strip_prefix(NO_HOST) else { return Some(after_scheme.into()) };
    let inside = path.trim_start_matches(NO_FOLDER);
    let depth = (path.len() - inside.len()) / NO_FOLDER.len();
    let Some(name) = inside.strip_prefix('/').filter(|_| depth > 0) else { return Some(path.into()) };
    Some(("../".repeat(NO_FOLDER_DEPTH.saturating_sub(depth)) + name).into())
}

impl Oddities {
    fn add(&mut self, later: Oddities) {
        self.relative_iri = self.relative_iri.take().or(later.relative_iri);
        self.folded_tag = self.folded_tag.take().or(later.folded_tag);
    }

    fn warn(self, target: &mut Target) {
        if let Some((line, iri)) = self.relative_iri {
            let message = format!(
                "relative IRIs such as <{iri}> are stored as they are written, and so are the same in every file; \
                 state `@base` to resolve them"
            );
            target.report.warn(line, message);
        }
        if let Some((line, tag)) = self.folded_tag {
            let stored = tag.to_ascii_lowercase();
            target
                .report
                .warn(line, format!("language tags are stored in lower case: ask for @{tag} as '{stored}'"));
        }
    }
}

impl Triples {
    fn new(scope: u64) -> Triples {
        Triples {
            batch: Batch::new(3),
            errors: Vec::new(),
            scope,
            cells: Vec::new(),
            atoms: AtomSet::new(),
            languages: HashSet::new(),
            notes: Oddities::default(),
        }
    }

    /// The parser gives tags in lower case only, so the way they were written is looked up in the text.
    fn note_folded_tag(&mut self, chunk: &Chunk) {
        if self.languages.is_empty() {
            return;
        }
        for (at, _) in chunk.text.match_indices('@') {
            let (before, after) = (&chunk.text[..at], &chunk.text[at + 1..]);
            let tag = after.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-').next();
            let Some(tag) = tag.filter(|tag| tag.bytes().any(|letter| letter.is_ascii_uppercase())) else {
                continue;
            };
            if before.ends_with(['"', '\''])
                && self.languages.contains(&self.atoms.intern(&tag.to_ascii_lowercase()))
            {
                self.notes.folded_tag = Some((chunk.line + before.matches('\n').count() as u64, tag.into()));
                return;
            }
        }
    }

    /// `first_line` is the one that the parser started in.
    fn add(&mut self, result: Result<Triple, TurtleSyntaxError>, line: u64, first_line: u64, chunk: &Chunk) {
        match result {
            Ok(triple) => {
                for term in [triple.subject.into(), triple.predicate.into(), triple.object] {
                    self.add_term(&term, line);
                }
                self.batch.end_row(line as u32);
            }
            Err(error) if self.errors.len() < MAX_ERRORS => {
                let start = error.location().start;
                let line = first_line + start.line;
                let mut found = Error::new(Code::SyntaxError, error.message()).on_line(line);
                if let Some(text) =
                    line.checked_sub(chunk.line).and_then(|index| chunk.text.lines().nth(index as usize))
                {
                    found = found.at(text, 0, line);
                }
                found.column = Some(start.column + 1);
                // One mistake sets off several complaints before the parser finds its feet.
                if self.errors.last().is_none_or(|last| last.line != found.line) {
                    self.errors.push(found);
                }
            }
            Err(_) => {}
        }
    }

    fn iri<'a>(&mut self, resolved: &'a str, line: u64) -> Cow<'a, str> {
        let Some(relative) = as_written(resolved) else { return resolved.into() };
        self.notes.relative_iri.get_or_insert_with(|| (line, relative.chars().take(100).collect()));
        relative
    }

    fn add_term(&mut self, term: &Term, line: u64) {
        match term {
            Term::NamedNode(node) => {
                let iri = self.iri(node.as_str(), line);
                self.batch.atom(&iri)
            }
            Term::BlankNode(node) => self.batch.atom(&format!("_:{}_{:x}", node.as_str(), self.scope)),
            Term::Literal(literal) => {
                let cell = self.literal(literal, line);
                self.batch.term(&self.cells, cell)
            }
        };
    }

    fn literal(&mut self, literal: &Literal, line: u64) -> Cell {
        self.cells.clear();
        let mut value = self.atoms.intern(literal.value()).into();
        if let Some(language) = literal.language() {
            let language = self.atoms.intern(language);
            self.languages.insert(language);
            value = self.cells.compound(self.atoms.intern("lang"), &[language.into(), value]);
        } else if literal.datatype() != xsd::STRING {
            let datatype = self.iri(literal.datatype().as_str(), line);
            value =
                self.cells.compound(self.atoms.intern("type"), &[self.atoms.intern(&datatype).into(), value]);
        }
        self.cells.compound(self.atoms.intern("literal"), &[value])
    }
}
