//! Rows of one predicate on their way to a segment or to the log.

use std::sync::Arc;

use bincode::{Decode, Encode};
use hornbase_terms::{BoxKind, Build, Cell, Cells, Functor};

use super::{decode::Decoder, encode::Encoder, names::Names, token::Token};
use crate::{
    clause::{self, Clause, ClauseId, Entry},
    error::Result,
};

/// Rows in their stored form. Filling one interns no atom and takes no lock.
#[derive(Clone, Encode, Decode)]
pub struct Batch {
    arity: usize,
    bytes: Vec<u8>,
    marks: Vec<RowMark>,
    /// Values written since the last row ended.
    values: usize,
}

/// Where a row ends, and what is known of it.
#[derive(Clone, Copy, Encode, Decode)]
struct RowMark {
    end: usize,
    id: u64,
    line: u32,
    is_rule: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub bytes: &'a [u8],
    pub id: u64,
    pub line: u32,
    /// True of all but ground facts.
    pub is_rule: bool,
}

impl Batch {
    pub fn new(arity: usize) -> Batch {
        Batch { arity, bytes: Vec::new(), marks: Vec::new(), values: 0 }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    /// How many rows have ended.
    pub fn len(&self) -> usize {
        self.marks.len()
    }

    pub fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    /// About how much memory the rows take.
    pub fn bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.marks[..])
    }

    #[inline]
    pub fn atom(&mut self, text: &str) {
        self.value(Token::Atom(text.as_bytes()));
    }

    #[inline]
    pub fn int(&mut self, value: i64) {
        if Cell::try_int(value).is_some() {
            self.value(Token::Int(value));
        } else {
            self.built(|heap| heap.int(value));
        }
    }

    #[inline]
    pub fn float(&mut self, value: f64) {
        if value.is_nan() {
            self.built(|heap| heap.float(value));
        } else {
            self.value(Token::Boxed(BoxKind::Float, &value.to_le_bytes()));
        }
    }

    #[inline]
    pub fn string(&mut self, text: &str) {
        self.value(Token::Boxed(BoxKind::String, text.as_bytes()));
    }

    /// Adds any ground term as the next value.
    pub fn term(&mut self, cells: &[Cell], term: Cell) {
        let mut encoder = Encoder::default();
        encoder.write(cells, &[term], usize::MAX, &mut self.bytes);
        assert!(!encoder.has_variables(), "a row with variables is added whole, as a clause");
        self.values += 1;
    }

    /// Ends a row, which must have had as many values as the arity.
    #[inline]
    pub fn end_row(&mut self, line: u32) {
        assert_eq!(std::mem::take(&mut self.values), self.arity, "a row has a value for each argument");
        self.marks.push(RowMark { end: self.bytes.len(), id: 0, line, is_rule: false });
    }

    /// Forgets the values of a row that has not ended.
    pub fn cancel_row(&mut self) {
        self.bytes.truncate(self.start(self.len()));
        self.values = 0;
    }

    /// Adds a whole fact or rule, which must be finite.
    pub fn clause(&mut self, cells: &[Cell], root: Cell, line: u32) {
        let (head, body) = clause::split(cells, root);
        let (_, args) = cells.as_callable(head).expect("the head of a clause is callable");
        assert_eq!((args.len(), self.values), (self.arity, 0), "a clause is one row of its own predicate");
        let mut encoder = Encoder::default();
        encoder.write(cells, args, usize::MAX, &mut self.bytes);
        encoder.write(cells, body.as_slice(), usize::MAX, &mut self.bytes);
        let is_rule = body.is_some() || encoder.has_variables();
        self.marks.push(RowMark { end: self.bytes.len(), id: 0, line, is_rule });
    }

    /// For a parser that learns only afterwards at which line its piece of a file began.
    pub fn shift_lines(&mut self, by: u32) {
        self.marks.iter_mut().for_each(|mark| mark.line = mark.line.saturating_add(by));
    }

    /// The rows as clauses, each with its line.
    pub fn clauses(&self, functor: Functor) -> Result<Vec<(Arc<Clause>, u32)>> {
        Ok(self.entries(functor)?.into_iter().map(|entry| (entry.clause, entry.line)).collect())
    }

    #[inline(always)]
    fn value(&mut self, token: Token<'_>) {
        token.write(&mut self.bytes);
        self.values += 1;
    }

    /// For the rare values whose one encoding only the heap's builder knows.
    #[cold]
    fn built(&mut self, build: impl FnOnce(&mut Vec<Cell>) -> Cell) {
        let mut heap = Vec::new();
        let cell = build(&mut heap);
        self.term(&heap, cell);
    }

    #[inline]
    fn start(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.marks[before].end)
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> Row<'_> {
        let RowMark { end, id, line, is_rule } = self.marks[row];
        Row { bytes: self.bytes.get(self.start(row)..end).unwrap_or_default(), id, line, is_rule }
    }

    pub(crate) fn push_row(&mut self, Row { bytes, id, line, is_rule }: Row<'_>) {
        self.bytes.extend_from_slice(bytes);
        self.marks.push(RowMark { end: self.bytes.len(), id, line, is_rule });
    }

    pub(crate) fn push_entry(&mut self, entry: &Entry) {
        let term = entry.clause.term();
        self.clause(term.cells(), term.root(), entry.line);
        self.marks.last_mut().expect("a row was just added").id = entry.id.0;
    }

    pub(crate) fn entries(&self, functor: Functor) -> Result<Vec<Entry>> {
        let entry = |Row { bytes, id, line, .. }| {
            Ok(Entry { id: ClauseId(id), line, clause: Decoder::clause(bytes, &Names::default(), functor)? })
        };
        (0..self.len()).map(|row| entry(self.row(row))).collect()
    }

    /// Adds the rows of `other`, with ids that count up from `first_id`.
    pub(crate) fn append(&mut self, other: &Batch, first_id: u64) {
        let shift = self.bytes.len();
        self.bytes.extend_from_slice(&other.bytes[..other.start(other.len())]);
        let marks = other.marks.iter().zip(first_id..);
        self.marks.extend(marks.map(|(mark, id)| RowMark { end: mark.end + shift, id, ..*mark }));
    }

    pub(crate) fn remove_first(&mut self, rows: usize) {
        let shift = self.start(rows);
        self.bytes.drain(..shift);
        self.marks.drain(..rows);
        self.marks.iter_mut().for_each(|mark| mark.end -= shift);
    }
}
