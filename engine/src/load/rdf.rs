//! Loads N-Triples and Turtle as `rdf(Subject, Predicate, Object)`.
//!
//! The terms are those of SWI-Prolog's RDF store: an IRI is an atom, and a literal is
//! `literal(Text)`, `literal(lang(Language, Text))` or `literal(type(Type, Text))`.

use hornbase_storage::Batch;
use hornbase_terms::{AtomSet, Build, Cell};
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

/// The base of a document that states none. It is taken off again, so `<#a>` gives `'#a'`.
const NO_BASE: &str = "hornbase-relative:/";

struct Triples {
    batch: Batch,
    errors: Vec<Error>,
    /// Ends the label of each blank node, as the same label in another file is another node.
    scope: u64,
    cells: Vec<Cell>,
    atoms: AtomSet,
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
        triples
    };
    let store = |_, triples: Triples| target.add_rows(functor, triples.batch, triples.errors);
    pipeline::in_order(|| chunks.next(last_line_end), parse, store)
}

/// A statement depends on the prefixes before it, so Turtle is read in order.
pub fn load_turtle(target: &mut Target, chunks: &mut Chunks<'_>, options: &Load) -> Result<()> {
    let (functor, scope) = (target.predicate("rdf", 3)?, scope(options));
    let mut parser = TurtleParser::new().with_base_iri(NO_BASE).expect("the base is an IRI").low_level();
    let (mut undigested, mut last_line) = (0, 1);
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
        target.add_rows(functor, triples.batch, triples.errors)?;
        if undigested > chunks.most {
            return Err(chunks.too_large(last_line));
        } else if chunk.is_last {
            break;
        }
    }
    Ok(())
}

impl Triples {
    fn new(scope: u64) -> Triples {
        Triples { batch: Batch::new(3), errors: Vec::new(), scope, cells: Vec::new(), atoms: AtomSet::new() }
    }

    /// `first_line` is the one that the parser started in.
    fn add(&mut self, result: Result<Triple, TurtleSyntaxError>, line: u64, first_line: u64, chunk: &Chunk) {
        match result {
            Ok(triple) => {
                for term in [triple.subject.into(), triple.predicate.into(), triple.object] {
                    self.add_term(&term);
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

    fn add_term(&mut self, term: &Term) {
        match term {
            Term::NamedNode(node) => {
                self.batch.atom(node.as_str().strip_prefix(NO_BASE).unwrap_or(node.as_str()))
            }
            Term::BlankNode(node) => self.batch.atom(&format!("_:{}_{:x}", node.as_str(), self.scope)),
            Term::Literal(literal) => {
                let cell = self.literal(literal);
                self.batch.term(&self.cells, cell)
            }
        };
    }

    fn literal(&mut self, literal: &Literal) -> Cell {
        self.cells.clear();
        let mut value = self.atoms.intern(literal.value()).into();
        let datatype = (literal.datatype() != xsd::STRING).then(|| ("type", literal.datatype().as_str()));
        if let Some((name, mark)) = literal.language().map(|language| ("lang", language)).or(datatype) {
            value = self.cells.compound(self.atoms.intern(name), &[self.atoms.intern(mark).into(), value]);
        }
        self.cells.compound(self.atoms.intern("literal"), &[value])
    }
}
