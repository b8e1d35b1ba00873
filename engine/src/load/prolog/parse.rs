//! Reads a chunk of Prolog text, apart from the machine and from other chunks.
//!
//! Facts go straight into batches. Reading stops after a directive, which may change how the rest
//! must be read.

use std::sync::{Arc, Weak};

use hashbrown::HashMap;
use hornbase_storage::Batch;
use hornbase_terms::{
    AtomSet, Cell, Cells, Functor, Operators, Specifier, Syntax, SyntaxError, Term, atom,
    read::{AssemblerReader, Constant, Read, Reader},
    write::{Options, VariableNames, write_named},
};

use crate::{compiler::split, diagnostics, error::Error, load::chunks::Chunk, machine::MAX_ARITY};

/// Between two clauses of a chunk.
#[derive(Clone, Copy)]
pub struct ChunkPosition {
    pub offset: usize,
    pub line: u64,
}

pub enum ParsedItem {
    /// A run of facts, by predicate.
    Facts(Vec<(Functor, Batch)>),
    Term(Sentence),
    Error(Error),
}

pub struct Sentence {
    pub term: Term,
    pub line: u64,
    pub singletons: Vec<String>,
    /// In the assembler only: its head as a query, under the names that its variables were given.
    pub query: Option<String>,
}

pub struct ParsedChunk {
    /// Each with the place where it ends.
    pub items: Vec<(ParsedItem, ChunkPosition)>,
    /// Whether the items reach the end of the chunk.
    pub is_whole: bool,
    /// What they were read with. A strong reference would make each `op/3` copy the table of operators. A weak
    /// one makes it move the table, and so still tells that the syntax has changed.
    pub syntax: Weak<Syntax>,
    /// Holds the names of the facts.
    _names: AtomSet,
}

/// So that a chunk of nothing but errors is not held as errors all at once.
const MAX_ERRORS: usize = 64;

#[derive(Default)]
struct FactBatches<'a> {
    batches: Vec<(Functor, Batch)>,
    positions: HashMap<Functor, usize>,
    /// The name, arity and position of the last plain fact, which the next most often shares.
    last: (&'a str, usize, usize),
}

/// With `groups` false, every clause is an item of its own.
pub fn prolog(chunk: &Chunk, from: ChunkPosition, syntax: Arc<Syntax>, groups: bool) -> ParsedChunk {
    let text = &chunk.text[from.offset..];
    let is_start = chunk.offset == 0 && from.offset == 0;
    let mut reader = if is_start { Reader::new(text) } else { Reader::at_line(text, from.line as usize) };
    let most = chunk.max_clause_bytes();
    reader.set_pace(move |bytes| bytes < most);
    let (mut heap, mut atoms, mut args) = (Vec::new(), AtomSet::new(), Vec::new());
    let (mut items, mut facts, mut errors) = (Vec::new(), FactBatches::default(), 0);
    let place = |reader: &mut Reader<'_>| ChunkPosition {
        offset: from.offset + reader.offset(),
        line: reader.line() as u64,
    };
    let is_whole = loop {
        while groups && let Some(fact) = reader.next_fact(&syntax, &mut args) {
            facts.add_plain(fact.name, &args, fact.line, &mut atoms);
        }
        let before = place(&mut reader);
        heap.clear();
        let item = match reader.next_term(&syntax, &mut heap, &mut atoms) {
            Ok(Some(read)) if groups && facts.add(&heap, &read) => continue,
            Ok(read) => read.map(|read| ParsedItem::Term(Sentence::new(&heap, &read))),
            Err(error) if error.is_stop() => {
                let refusal =
                    diagnostics::memory_limit(chunk.memory).with_hint("this clause is too large: split it");
                Some(ParsedItem::Error(chunk.locate(refusal, from.offset + error.offset)))
            }
            Err(error) => {
                let text = &chunk.text[before.offset..from.offset + reader.offset()];
                let declaration = prefix_declaration(text, before.line, &syntax);
                Some(declaration.map_or_else(|| misread(&error, chunk, from.offset), ParsedItem::Term))
            }
        };
        if !facts.batches.is_empty() {
            items.push((ParsedItem::Facts(std::mem::take(&mut facts).batches), before));
        }
        let Some(item) = item else { break true };
        errors += usize::from(matches!(item, ParsedItem::Error(_)));
        let stops = matches!(&item, ParsedItem::Term(sentence) if directive(&sentence.term).is_some());
        items.push((item, place(&mut reader)));
        if stops || errors == MAX_ERRORS {
            break false;
        }
    };
    ParsedChunk { items, is_whole, syntax: Arc::downgrade(&syntax), _names: atoms }
}

/// Reads `:- mode p(+, -).` and its like, whose names are operators in other systems. As operators
/// here they would change how programs that use those words are read and written.
fn prefix_declaration(text: &str, line: u64, syntax: &Syntax) -> Option<Sentence> {
    let (mut heap, mut atoms, mut syntax) = (Vec::new(), AtomSet::new(), syntax.clone());
    let names = ["mode", "record"].map(|name| atoms.intern(name));
    for name in names {
        syntax.operators.define(name, 1150, Specifier::Fx);
    }
    let read = Reader::at_line(text, line as usize).next_term(&syntax, &mut heap, &mut atoms).ok()??;
    let sentence = Sentence::new(&heap, &read);
    let name = sentence.term.cells().functor_of(directive(&sentence.term)?)?.name();
    names.contains(&name).then_some(sentence)
}

/// Reads a chunk of Tarau's assembler, which has no directives.
pub fn assembler(chunk: &Chunk) -> Vec<ParsedItem> {
    let mut reader = AssemblerReader::at_line(&chunk.text, chunk.line as usize);
    let operators = Syntax::default().operators;
    let (mut heap, mut atoms, mut errors) = (Vec::new(), AtomSet::new(), 0);
    std::iter::from_fn(|| {
        heap.clear();
        let read = reader.next_term(&mut heap, &mut atoms).transpose().filter(|_| errors < MAX_ERRORS)?;
        errors += usize::from(read.is_err());
        Some(match read {
            Ok(read) => {
                let query = head_as_query(&heap, &read, &operators);
                ParsedItem::Term(Sentence { singletons: Vec::new(), query, ..Sentence::new(&heap, &read) })
            }
            Err(error) => misread(&error, chunk, 0),
        })
    })
    .collect()
}

fn head_as_query(heap: &[Cell], read: &Read<'_>, operators: &Operators) -> Option<String> {
    let (mut text, mut names) = (String::new(), VariableNames::new());
    read.variables.iter().for_each(|variable| names.give(heap.resolve(variable.cell), &variable.name));
    write_named(&mut text, heap, split(heap, read.root)[0], operators, &Options::CANONICAL, &mut names)
        .ok()?;
    Some(text)
}

fn misread(error: &SyntaxError, chunk: &Chunk, base: usize) -> ParsedItem {
    ParsedItem::Error(chunk.locate(diagnostics::syntax_error(error), base + error.offset))
}

/// The goal of `:- Goal` or `?- Goal`.
pub fn directive(term: &Term) -> Option<Cell> {
    match term.cells().as_callable(term.root())? {
        (atom::NECK | atom::QUERY, &[goal]) => Some(goal),
        _ => None,
    }
}

impl Sentence {
    fn new(heap: &[Cell], read: &Read<'_>) -> Sentence {
        Sentence {
            term: Term::copy(heap, read.root),
            line: read.line as u64,
            query: None,
            singletons: singletons(read).map(String::from).collect(),
        }
    }
}

fn singletons<'a>(read: &'a Read<'_>) -> impl Iterator<Item = &'a str> {
    let once = read.variables.iter().filter(|variable| variable.occurrences == 1);
    once.map(|variable| &*variable.name).filter(|name| !name.starts_with('_'))
}

impl<'a> FactBatches<'a> {
    fn batch_of(&mut self, functor: Functor) -> usize {
        *self.positions.entry(functor).or_insert_with(|| {
            self.batches.push((functor, Batch::new(functor.arity())));
            self.batches.len() - 1
        })
    }

    #[inline]
    fn add_plain(&mut self, name: &'a str, args: &[Constant<'_>], line: usize, atoms: &mut AtomSet) {
        if (self.last.0, self.last.1) != (name, args.len()) {
            self.last = (name, args.len(), self.batch_of(Functor::new(atoms.intern(name), args.len())));
        }
        let batch = &mut self.batches[self.last.2].1;
        for &arg in args {
            match arg {
                Constant::Atom(text) => batch.atom(text),
                Constant::Int(value) => batch.int(value),
                Constant::Float(value) => batch.float(value),
                Constant::String(text) => batch.string(text),
            }
        }
        batch.end_row(line as u32);
    }

    /// False, and adds nothing, unless the term is a fact that nothing need be said about.
    fn add(&mut self, heap: &[Cell], read: &Read<'_>) -> bool {
        let is_plain = |functor: &Functor| {
            let is_special = matches!(
                &*functor.name().text(),
                ":-" | "?-" | "-->" | "=>" | ":" | "," | "." | "end_of_file"
            );
            !is_special && functor.arity() <= MAX_ARITY && singletons(read).next().is_none()
        };
        let Some(functor) = heap.functor_of(read.root).filter(is_plain) else { return false };
        let position = self.batch_of(functor);
        self.batches[position].1.clause(heap, read.root, read.line as u32);
        true
    }
}
