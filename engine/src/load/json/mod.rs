//! Loads JSON and JSON Lines: one clause for each record.
//!
//! | Record | Clause |
//! |---|---|
//! | `["ada", 1815]` | `p(ada, 1815)` |
//! | `{"name": "ada", "born": 1815}` | `p(ada, 1815)`, with an argument for each key of the first records |
//! | `{"functor": "q", "args": ["ada"]}` | `q(ada)` |

mod records;

use hashbrown::HashMap;
use hornbase_storage::Batch;
use hornbase_terms::{AtomSet, Build, Cell, Functor, Term, atom, json};
use serde_json::value::RawValue;

use self::records::{Framing, Members, Record, describe};
use super::{
    arguments::{self, KnownType},
    chunks::{Chunk, Chunks, Lead},
    options::{Format, Load},
    pipeline,
    report::MAX_ERRORS,
    table::{SAMPLE_ROWS, columns::Column},
    target::Target,
};
use crate::{
    diagnostics,
    error::{Error, Result, count_lines, quote},
};

/// How deeply objects that are not terms may nest. Terms may nest without limit.
const MAX_OBJECT_DEPTH: usize = 64;
/// More keys than this are data, not the names of columns.
const MAX_KEYS: usize = 4096;

enum Shape<'a> {
    Values(Vec<&'a RawValue>),
    Members(Members<'a>),
    Clause,
}

/// What the first records say of the rest.
#[derive(Default)]
struct RecordPlan {
    names: Vec<String>,
    positions: HashMap<String, usize>,
    picked: Vec<usize>,
    /// With `columns`, a key that it leaves out is no error.
    ignores_other_keys: bool,
    /// Only if `types` was given: JSON has types of its own.
    typed: Option<Vec<Column>>,
    /// `None` if every record is a clause.
    functor: Option<Functor>,
}

enum Piece {
    Rows(Batch),
    Clause(Term, u64),
    Error(Error),
}

pub fn load(target: &mut Target, chunks: &mut Chunks<'_>, options: &Load) -> Result<()> {
    let start = chunks.peek(1 << 16)?.0;
    if options.format == Format::Jsonl && start.lines().next().is_some_and(|line| line.trim() == "[") {
        let error = Error::bad_data("this is one JSON array, not a record on each line");
        return Err(error.with_hint("set `format` to json").on_line(1));
    }
    let array = start.trim_ascii_start().strip_prefix('[').map(|rest| start.len() - rest.len());
    let framing = match array {
        _ if options.format == Format::Jsonl => Framing::Lines,
        Some(opening) => {
            chunks.take(opening);
            Framing::Array
        }
        None => Framing::Sequence,
    };
    let plan = RecordPlan::new(target, &sample(chunks, framing)?, framing, options)?;
    let first = chunks.take(0).offset;
    let store = |_, pieces: Vec<Piece>| {
        pieces.into_iter().try_for_each(|piece| match piece {
            Piece::Rows(batch) => {
                plan.functor.map_or(Ok(()), |functor| target.add_rows(functor, batch, Vec::new()))
            }
            Piece::Clause(term, line) => target.add_term(&term, line).map(drop),
            Piece::Error(error) => target.report.error(error),
        })
    };
    let parse = |chunk: &Chunk| plan.parse(chunk, framing, chunk.offset == first);
    pipeline::in_order(|| chunks.next(|text| framing.last_boundary(text)), parse, store)?;
    if framing == Framing::Array && chunks.take(0).offset == first {
        return Err(Error::bad_data("malformed JSON: the array is never closed").on_line(1));
    }
    target.reply.columns =
        plan.functor.map(|_| plan.picked.iter().map(|&at| plan.names[at].clone()).collect());
    plan.typed.iter().flatten().for_each(|column| column.warn_of_rounding(&mut target.report));
    target.reply.types = plan.typed.map(|columns| columns.iter().map(|column| column.kind).collect());
    // The values of arrays have no names to keep.
    plan.functor
        .filter(|_| !plan.positions.is_empty())
        .map_or(Ok(()), |functor| arguments::remember(target, functor, true))
}

/// A copy of the first records.
fn sample(chunks: &mut Chunks<'_>, framing: Framing) -> Result<Chunk> {
    let mut wanted = 1 << 20;
    loop {
        let (text, is_last) = chunks.peek(wanted)?;
        let length = if is_last { text.len() } else { framing.last_boundary(text).unwrap_or(0) };
        let chunk = Chunk {
            text: text[..length].into(),
            line: 1,
            lead: Lead::default(),
            offset: 0,
            is_last,
            most_ahead: 0,
            memory: usize::MAX,
        };
        if is_last || wanted >= chunks.most || framing.records(&chunk, true).nth(SAMPLE_ROWS).is_some() {
            return Ok(chunk);
        }
        wanted *= 2;
    }
}

fn shape(text: &str) -> Result<Shape<'_>> {
    let shape = match text.as_bytes()[0] {
        b'[' => serde_json::from_str(text).map(Shape::Values),
        b'{' => serde_json::from_str(text).map(|members: Members<'_>| {
            let has = |name: &str| members.0.iter().any(|(key, _)| key == name);
            if members.0.len() == 2 && has("functor") && has("args") {
                Shape::Clause
            } else {
                Shape::Members(members)
            }
        }),
        _ => serde_json::from_str(text).map(|value| Shape::Values(vec![value])),
    };
    shape.map_err(|error| Error::bad_data(format!("malformed JSON: {}", describe(&error))))
}

impl RecordPlan {
    fn new(target: &mut Target, sample: &Chunk, framing: Framing, options: &Load) -> Result<RecordPlan> {
        let (mut plan, mut has_rows) = (RecordPlan::default(), false);
        let records = || framing.records(sample, true).take(SAMPLE_ROWS).flatten();
        for shape in records().flat_map(|record| shape(record.text)) {
            match &shape {
                Shape::Values(values) if values.len() > MAX_KEYS => {
                    return Err(Error::bad_data(format!("a record has more than {MAX_KEYS} values"))
                        .with_hint("an array is a row: to load it as one list, put it in another array"));
                }
                Shape::Values(values) if !has_rows => {
                    plan.names = (1..=values.len()).map(|n| n.to_string()).collect()
                }
                Shape::Members(members) if plan.positions.len() == plan.names.len() => {
                    plan.learn_keys(members)?
                }
                _ => {}
            }
            has_rows |= !matches!(shape, Shape::Clause);
        }
        if !has_rows {
            return Ok(plan);
        }
        if framing == Framing::Sequence && records().count() == 1 && sample.text.contains('[') {
            target
                .report
                .warn(1, "the document is one object, so it gave one fact; an array gives one for each item");
        }
        plan.ignores_other_keys = options.columns.is_some();
        let (functor, picked) = arguments::arrange(target, &plan.names, options)?;
        let typed = |&(at, known): &(usize, _)| match known {
            KnownType::Stated(kind) => Some(Column::stated(plan.names[at].clone(), at, kind)),
            _ => None,
        };
        plan.typed = picked.iter().map(typed).collect::<Option<_>>().filter(|_| options.types.is_some());
        (plan.functor, plan.picked) = (Some(functor), picked.iter().map(|(at, _)| *at).collect());
        Ok(plan)
    }

    fn learn_keys(&mut self, members: &Members<'_>) -> Result<()> {
        for (key, _) in &members.0 {
            if !self.positions.contains_key(&**key) {
                self.positions.insert(key.to_string(), self.names.len());
                self.names.push(key.to_string());
            }
        }
        if self.names.len() > MAX_KEYS {
            return Err(Error::bad_data(format!("the records have more than {MAX_KEYS} different keys")));
        }
        Ok(())
    }

    fn parse(&self, chunk: &Chunk, framing: Framing, is_first: bool) -> Vec<Piece> {
        let (mut pieces, mut errors, mut batch) = (Vec::new(), 0, Batch::new(self.picked.len()));
        let (mut line, mut counted, mut atoms) = (chunk.line, 0, AtomSet::new());
        for record in framing.records(chunk, is_first) {
            let added = record.and_then(|Record { text, offset }| {
                line += count_lines(&chunk.text[std::mem::replace(&mut counted, offset)..offset]);
                self.add(chunk, text, line, &mut batch, &mut atoms)
                    .map_err(|error| chunk.locate(error, offset))
            });
            let Some(other) = added.transpose() else { continue };
            let rows = std::mem::replace(&mut batch, Batch::new(self.picked.len()));
            match other {
                Ok(term) => pieces.extend([Piece::Rows(rows), Piece::Clause(term, line)]),
                Err(_) if errors == MAX_ERRORS => break,
                Err(error) => {
                    errors += 1;
                    pieces.push(Piece::Error(error));
                }
            }
        }
        pieces.push(Piece::Rows(batch));
        pieces
    }

    /// Adds a record of constants to `batch`. Any other is returned as a clause.
    fn add(
        &self,
        chunk: &Chunk,
        text: &str,
        line: u64,
        batch: &mut Batch,
        atoms: &mut AtomSet,
    ) -> Result<Option<Term>> {
        let mut builder = Builder { cells: Vec::new(), atoms, variables: json::Variables::new(), chunk };
        let values = match (shape(text)?, self.functor) {
            (Shape::Clause, _) => {
                let root = json::read(text, &mut builder.cells, builder.atoms, &mut builder.variables);
                let root =
                    root.map_err(|error| Error::bad_data(format!("this is not a term: {}", error.message)))?;
                return Ok(Some(Term::copy(&builder.cells, root)));
            }
            (_, None) => {
                return Err(Error::bad_data("this record is not a compound term, as those before it are"));
            }
            (Shape::Values(values), _) if values.len() == self.names.len() => {
                values.into_iter().map(RawValue::get).collect()
            }
            (Shape::Values(values), _) => {
                let message = format!(
                    "the first record has {} values, but this one has {}",
                    self.names.len(),
                    values.len()
                );
                return Err(Error::bad_data(message));
            }
            (Shape::Members(members), _) => self.by_position(members)?,
        };
        let picked = self.picked.iter().map(|&at| values[at]);
        if let Some(columns) = &self.typed {
            columns.iter().try_for_each(|column| add_typed(column, values[column.position], batch))?;
        } else if let Some(functor) = self.functor.filter(|_| text.contains("\"var\"")) {
            let args = picked.map(|value| builder.term(value, 0)).collect::<Result<Vec<_>>>()?;
            let root = builder.cells.compound(functor.name(), &args);
            return Ok(Some(Term::copy(&builder.cells, root)));
        } else {
            picked.into_iter().try_for_each(|value| builder.add(value, batch))?;
        }
        batch.end_row(line as u32);
        Ok(None)
    }

    fn by_position<'a>(&self, members: Members<'a>) -> Result<Vec<&'a str>> {
        let mut values = vec!["null"; self.names.len()];
        for (key, value) in members.0 {
            match self.positions.get(&*key) {
                Some(&at) => values[at] = value.get(),
                None if self.ignores_other_keys => {}
                None => {
                    return Err(Error::bad_data(format!(
                        "the key {} is in none of the first records",
                        quote(&key)
                    ))
                    .with_hint("set `columns` to leave it out, or give it to the first record, as null"));
                }
            }
        }
        Ok(values)
    }
}

fn add_typed(column: &Column, value: &str, batch: &mut Batch) -> Result<()> {
    match value.as_bytes()[0] {
        b'"' => column.add(
            &serde_json::from_str::<String>(value).map_err(|error| Error::bad_data(describe(&error)))?,
            batch,
        ),
        b'n' => column.add("", batch),
        _ => column.add(value, batch),
    }
}

struct Builder<'a> {
    cells: Vec<Cell>,
    atoms: &'a mut AtomSet,
    variables: json::Variables,
    chunk: &'a Chunk,
}

impl Builder<'_> {
    fn add(&mut self, value: &str, batch: &mut Batch) -> Result<()> {
        if let Some(text) = value.strip_prefix('"').filter(|text| !text.contains('\\')) {
            batch.atom(&text[..text.len() - 1]);
        } else if let Ok(integer) = value.parse() {
            batch.int(integer);
        } else {
            let cell = self.term(value, 0)?;
            if !self.variables.is_empty() {
                return Err(Error::bad_data("the key \"var\" must be written without escapes"));
            }
            batch.term(&self.cells, cell);
        }
        Ok(())
    }

    /// An object that is not the form of a term becomes `json([Key=Value, ...])`.
    fn term(&mut self, value: &str, depth: usize) -> Result<Cell> {
        if size_of_val(&self.cells[..]) > self.chunk.max_clause_bytes() {
            return Err(
                diagnostics::memory_limit(self.chunk.memory).with_hint("this record is too large: split it")
            );
        }
        let error = match json::read(value, &mut self.cells, self.atoms, &mut self.variables) {
            Ok(cell) => return Ok(cell),
            Err(error) if depth < MAX_OBJECT_DEPTH && value.starts_with(['[', '{']) => error,
            Err(_) if value.starts_with(['[', '{']) => {
                return Err(Error::bad_data(format!("objects are nested more than {MAX_OBJECT_DEPTH} deep")));
            }
            Err(error) => return Err(Error::bad_data(error.message)),
        };
        let mut items = Vec::new();
        match shape(value)? {
            Shape::Clause => Err(Error::bad_data(error.message)),
            Shape::Values(values) => {
                for value in values {
                    items.push(self.term(value.get(), depth + 1)?);
                }
                Ok(self.cells.list(items))
            }
            Shape::Members(members) => {
                for (key, value) in members.0 {
                    let pair = [self.atoms.intern(&key).into(), self.term(value.get(), depth + 1)?];
                    items.push(self.cells.compound(atom::EQUALS, &pair));
                }
                let pairs = self.cells.list(items);
                Ok(self.cells.compound(self.atoms.intern("json"), &[pairs]))
            }
        }
    }
}
