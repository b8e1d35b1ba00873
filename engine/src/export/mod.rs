//! Writes one snapshot of a database as Prolog text, CSV or JSON Lines, a chunk at a time.

mod prolog;
mod table;

use std::{collections::VecDeque, sync::Arc};

use hornbase_storage::{Cursor, Found, Transaction};
use hornbase_terms::{AtomSet, Build, Cell, Functor, Syntax, TooLarge, write::indicator};

pub use self::table::neutralise;
use crate::{
    catalog::{Settings, stored},
    error::{Code, Error, Result, quote},
    library::SYSTEM,
    named_enum::{named_enum, parse},
};

/// The size that a chunk reaches before it is given out.
const CHUNK: usize = 1 << 16;
/// The most text for one clause. A small clause has more if it names a huge atom many times.
const MAX_BYTES: usize = 256 << 20;

named_enum! {
    /// What an export is written as.
    #[derive(Default)]
    pub enum ExportFormat as "format" {
        /// Clauses, declarations, operators and flags, which load back to the same database.
        #[default]
        Prolog = "prolog",
        /// The ground facts of one predicate.
        Csv = "csv",
        /// For one predicate, each fact as an array of its arguments. Otherwise, each clause as a term.
        Jsonl = "jsonl",
    }
}

impl ExportFormat {
    #[doc(hidden)]
    pub fn media_type(self) -> &'static str {
        match self {
            ExportFormat::Prolog => "text/plain; charset=utf-8",
            ExportFormat::Csv => "text/csv; charset=utf-8",
            ExportFormat::Jsonl => "application/x-ndjson",
        }
    }
}

/// The options of an export.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// Prolog text, unless it is set.
    pub format: ExportFormat,
    /// `name/2`, or `name` for every arity. `None` is the whole database.
    pub predicate: Option<String>,
    /// For CSV: leaves as they are the cells that a spreadsheet would run as formulas.
    pub raw: bool,
    /// For CSV: leaves out the row of column names.
    pub no_header: bool,
}

impl Export {
    /// Sets an option from its name and text, as a URL or a command line gives them.
    #[doc(hidden)]
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match name {
            "format" => self.format = value.parse()?,
            "predicate" => self.predicate = Some(value.into()),
            "raw" => self.raw = parse(name, value, "true or false")?,
            "header" => self.no_header = !parse::<bool>(name, value, "true or false")?,
            _ => {
                let error = Error::bad_request(format!("unknown parameter {}", quote(name)));
                return Err(error.with_hint("an export takes format, predicate, raw and header"));
            }
        }
        Ok(())
    }
}

/// The bytes of an export, in chunks. It holds a snapshot, but no thread and no lock.
pub struct Exporter {
    txn: Transaction,
    options: Export,
    syntax: Arc<Syntax>,
    /// The predicates still to be written. The cursor is on the first.
    predicates: VecDeque<Functor>,
    cursor: Option<Cursor>,
    /// Written and not yet given out, and what comes after the last clause.
    text: String,
    ending: String,
}

impl Exporter {
    pub(crate) fn new(mut txn: Transaction, options: &Export) -> Result<Exporter> {
        let settings = Settings::of(&mut txn)?;
        let mut predicates = select(SYSTEM.predicates_of(&mut txn, &settings), options)?;
        let mut syntax = settings.syntax;
        let (mut text, mut ending) = (String::new(), String::new());
        match options.format {
            ExportFormat::Prolog => {
                (text, ending, syntax) =
                    prolog::frame(&mut txn, &mut predicates, options.predicate.is_none())?
            }
            ExportFormat::Csv => {
                let names = table::column_names(&mut txn, &predicates)?;
                if !options.no_header {
                    table::write_header(&mut text, &names, options.raw);
                }
            }
            ExportFormat::Jsonl => {
                predicates.retain(|&functor| options.predicate.is_some() || !stored::is_hidden(functor))
            }
        }
        Ok(Exporter {
            txn,
            options: options.clone(),
            syntax,
            predicates: predicates.into(),
            cursor: None,
            text,
            ending,
        })
    }

    /// That of the snapshot.
    pub fn generation(&self) -> u64 {
        self.txn.generation()
    }

    fn fill(&mut self) -> Result<()> {
        let (mut heap, mut atoms, mut row) = (Vec::new(), AtomSet::new(), Vec::new());
        while let Some(&functor) = self.predicates.front().filter(|_| self.text.len() < CHUNK) {
            let cursor = match &mut self.cursor {
                Some(cursor) => cursor,
                none => {
                    let relation = self.txn.relation(functor).expect("the snapshot listed it");
                    none.insert(self.txn.scan(relation, &[], &[])?)
                }
            };
            heap.clear();
            row.resize(functor.arity(), Cell::NIL);
            match self.txn.next(cursor, &mut heap, &mut atoms, &mut row)? {
                Some(Found::Row(_)) => {
                    let fact = heap.compound(functor.name(), &row);
                    self.write(&heap, fact)?;
                }
                Some(Found::Clause(_, clause)) => self.write(clause.term().cells(), clause.term().root())?,
                None => {
                    self.predicates.pop_front();
                    self.cursor = None;
                }
            }
        }
        if self.predicates.is_empty() {
            self.text.push_str(&std::mem::take(&mut self.ending));
        }
        Ok(())
    }

    fn write(&mut self, cells: &[Cell], clause: Cell) -> Result<()> {
        let (out, operators) = (&mut self.text, &self.syntax.operators);
        let written = match self.options.format {
            ExportFormat::Prolog => prolog::write_clause(out, cells, clause, operators),
            ExportFormat::Csv => table::write_row(out, cells, clause, operators, self.options.raw),
            ExportFormat::Jsonl => table::write_record(out, cells, clause, self.options.predicate.is_some()),
        };
        out.push('\n');
        written.map_err(too_large)
    }
}

impl Iterator for Exporter {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Result<Vec<u8>>> {
        if let Err(error) = self.fill() {
            (self.predicates, self.text, self.ending) = Default::default();
            return Some(Err(error));
        }
        (!self.text.is_empty()).then(|| Ok(std::mem::take(&mut self.text).into_bytes()))
    }
}

fn too_large(_: TooLarge) -> Error {
    Error::new(Code::TooLarge, format!("the text of a clause would be over {} MiB", MAX_BYTES >> 20))
}

fn select(mut all: Vec<Functor>, options: &Export) -> Result<Vec<Functor>> {
    all.retain(|&functor| !stored::is_catalog(functor));
    let Some(wanted) = &options.predicate else { return Ok(all) };
    all.retain(|&functor| {
        let name = functor.name().text();
        **wanted == *name || *wanted == format!("{name}/{}", functor.arity()) || *wanted == indicator(functor)
    });
    if all.is_empty() {
        Err(Error::new(Code::NotFound, format!("there is no predicate {}", quote(wanted))))
    } else {
        Ok(all)
    }
}
