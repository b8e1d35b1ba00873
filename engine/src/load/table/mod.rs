//! Loads CSV and its kin: one fact for each row.
//!
//! The first rows settle a [`RowPlan`]: the dialect, where the data starts, and each column's type.
//! Every chunk is then parsed against that plan, apart from the others.

pub mod columns;
mod numbers;
mod rows;
mod shape;

use hornbase_storage::Batch;
use hornbase_terms::Functor;

use self::{
    columns::{Column, Sample},
    rows::{Dialect, Field, MAX_CELLS, RowFault, Rows},
    shape::{Evidence, Row},
};
use super::{
    arguments,
    chunks::{Chunk, Chunks},
    options::Load,
    pipeline,
    report::{MAX_ERRORS, Report},
    target::Target,
};
use crate::error::{Error, Result, quote};

/// How many rows the columns are typed from.
pub const SAMPLE_ROWS: usize = 10_000;

struct RowPlan {
    functor: Functor,
    dialect: Dialect,
    /// How many cells a row must have. More are allowed if they are empty.
    width: usize,
    columns: Vec<Column>,
    has_header: bool,
    /// The bytes before the first row of data.
    preamble: usize,
}

pub fn load(target: &mut Target, chunks: &mut Chunks<'_>, options: &Load) -> Result<()> {
    arguments::predicate(options)?;
    let dialect = find_dialect(chunks, options)?;
    let line = chunks.take(0).line;
    let sampled = sample_length(chunks, dialect, line)?;
    let text = &chunks.peek(0)?.0[..sampled];
    let Some(plan) = RowPlan::new(target, text, line, dialect, options)? else {
        target.report.warn(None, "the table has no rows");
        return Ok(());
    };
    chunks.take(plan.preamble);
    pipeline::in_order(
        || chunks.next(|text| dialect.last_boundary(text)),
        |chunk| plan.parse(chunk),
        |_, (batch, errors)| target.add_rows(plan.functor, batch, errors),
    )?;
    plan.columns.iter().for_each(|column| column.warn_of_rounding(&mut target.report));
    target.reply.types = Some(plan.columns.iter().map(|column| column.kind).collect());
    target.reply.columns = Some(plan.columns.into_iter().map(|column| column.name).collect());
    target.reply.header = Some(plan.has_header);
    arguments::remember(target, plan.functor, plan.has_header)
}

/// Also passes the lines that are not part of the table by their own word or the user's.
fn find_dialect(chunks: &mut Chunks<'_>, options: &Load) -> Result<Dialect> {
    const LOOK: usize = 1 << 18;
    let stated = shape::separator_line(chunks.peek(LOOK)?.0);
    let (text, _) = chunks.peek(LOOK)?;
    let skipped: usize = text.split_inclusive('\n').take(options.skip.unwrap_or(0)).map(str::len).sum();
    chunks.take(skipped.max(stated.map_or(0, |(_, length)| length)));
    Ok(shape::dialect(chunks.peek(LOOK)?.0, stated.map(|(delimiter, _)| delimiter), options))
}

/// Reads on until the sample is there, and says how many bytes of whole rows it takes.
fn sample_length(chunks: &mut Chunks<'_>, dialect: Dialect, line: u64) -> Result<usize> {
    let (mut wanted, most) = (1 << 20, chunks.most);
    loop {
        let (text, is_all) = chunks.peek(wanted)?;
        let length = if is_all { text.len() } else { dialect.last_boundary(text).unwrap_or(0) };
        let (mut rows, mut fields, mut count) = (Rows::new(&text[..length], dialect), Vec::new(), 0);
        while count < SAMPLE_ROWS + 100 && rows.next(&mut fields).is_some() {
            count += usize::from(!shape::is_blank(&fields));
        }
        if is_all || rows.offset < length || wanted >= most {
            let end = rows.offset;
            return if length > 0 || is_all { Ok(end) } else { Err(chunks.too_large(line)) };
        }
        wanted *= 2;
    }
}

impl RowPlan {
    /// `None` if there are no rows at all.
    fn new(
        target: &mut Target,
        text: &str,
        line: u64,
        dialect: Dialect,
        options: &Load,
    ) -> Result<Option<RowPlan>> {
        let (all, faults) = shape::sample(text, line, dialect, usize::MAX);
        if all.is_empty() {
            return faults.first().map_or(Ok(None), |fault| Err(diagnose_row(fault, text, line)));
        }
        let titles = if options.skip.is_some() { 0 } else { shape::title_rows(&all, options.header) };
        if titles > 0 {
            let (title, start) = (quote(all[0].cell(0)), all[titles].line);
            let message = format!(
                "{title} was taken for a title, and the table starts at line {start}; `skip` settles it"
            );
            target.report.warn(all[0].line, message);
        }
        let rows = &all[titles..];
        let has_header = options.header.unwrap_or_else(|| is_header(rows, &mut target.report));
        let data = &rows[usize::from(has_header)..];
        let data = &data[..data.len().min(SAMPLE_ROWS)];
        let preamble = (titles + usize::from(has_header)).checked_sub(1).map_or(0, |last| all[last].span.end);
        if let Some(fault) = faults.first().filter(|fault| fault.offset() < preamble) {
            return Err(diagnose_row(fault, text, line));
        }
        let names = column_names(&rows[0], has_header, data);
        if let (1, None, Some(mark)) = (names.len(), options.delimiter, shape::mark_in_each_row(rows)) {
            let message =
                format!("each row has a {mark:?}, but was read as one cell; `delimiter` settles it");
            target.report.warn(rows[0].line, message);
        }
        let sample = Sample { rows: data, delimiter: dialect.delimiter, decimal: options.decimal };
        let (functor, picked) = arguments::arrange(target, &names, options)?;
        let column =
            |(at, known): (usize, _)| sample.column(names[at].clone(), at, known, &mut target.report);
        let columns = picked.into_iter().map(column).collect::<Result<_>>()?;
        Ok(Some(RowPlan { functor, dialect, width: names.len(), columns, has_header, preamble }))
    }

    fn parse(&self, chunk: &Chunk) -> (Batch, Vec<Error>) {
        let (mut batch, mut errors) = (Batch::new(self.columns.len()), Vec::new());
        let (mut rows, mut fields) = (Rows::new(&chunk.text, self.dialect), Vec::new());
        while errors.len() < MAX_ERRORS {
            let line = chunk.line + rows.lines;
            match rows.next(&mut fields) {
                None => break,
                Some(Err(fault)) => errors.push(diagnose_row(&fault, &chunk.text, chunk.line)),
                Some(Ok(())) if shape::is_blank(&fields) => {}
                Some(Ok(())) => match self.add_row(&fields, &mut batch) {
                    Ok(()) => batch.end_row(line as u32),
                    Err((error, offset)) => {
                        batch.cancel_row();
                        errors.push(error.at(&chunk.text, offset, chunk.line));
                    }
                },
            }
        }
        (batch, errors)
    }

    #[inline]
    fn add_row(&self, fields: &[Field<'_>], batch: &mut Batch) -> Result<(), (Error, usize)> {
        if !fields.get(self.width..).is_some_and(shape::is_blank) {
            let first = if self.has_header { "the header" } else { "the first row" };
            let error = Error::bad_data(format!("{first} has {} cells, but this row has {}", self.width, fields.len()))
                .with_hint(format!(
                    "cells are split at {:?}: quote a cell that holds one, or set `delimiter`; `skip` passes over a title",
                    self.dialect.delimiter as char
                ));
            return Err((error, fields[self.width.min(fields.len() - 1)].offset));
        }
        for column in &self.columns {
            let field = &fields[column.position];
            column.add(&field.text, batch).map_err(|error| (error, field.offset))?;
        }
        Ok(())
    }
}

fn is_header(rows: &[Row<'_>], report: &mut Report) -> bool {
    let evidence = Evidence::of(rows);
    let is_all_words = evidence.names == 0 && evidence.values == 0;
    let recurs = is_all_words && shape::first_row_recurs(rows);
    let headings = shape::common_headings(&rows[0]);
    let is_header = evidence.is_header() && (!recurs || headings > 0);
    let stands_apart = is_header && evidence.names == 0 && shape::first_row_stands_apart(rows);
    // Nothing speaks for a row of words, unless they are usual headings, or it opens as a data frame's does.
    let is_guess = is_all_words && 2 * headings <= rows[0].cells().count() && !rows[0].cell(0).is_empty();
    if recurs || is_guess && !stands_apart || evidence.names > 0 && evidence.values > 0 {
        let taken = if is_header { "a header" } else { "data" };
        report.warn(
            rows[0].line,
            format!("this row may be a header or data, and was taken as {taken}; `header` settles it"),
        );
    }
    if stands_apart {
        report
            .warn(rows[0].line, "this row was taken as the header; if it is a title, `skip` passes over it");
    }
    is_header
}

/// A column without a name goes by its number. One without values too, at the end, is no column.
fn column_names(first: &Row<'_>, has_header: bool, data: &[Row<'_>]) -> Vec<String> {
    let is_void =
        |&column: &usize| first.cell(column).is_empty() && data.iter().all(|row| row.cell(column).is_empty());
    let void = if has_header { (0..first.fields.len()).rev().take_while(is_void).count() } else { 0 };
    let name = |column: usize| match first.cell(column).trim() {
        name if has_header && !name.is_empty() => name.to_string(),
        _ => (column + 1).to_string(),
    };
    (0..first.fields.len() - void).map(name).collect()
}

fn diagnose_row(fault: &RowFault, text: &str, line: u64) -> Error {
    let message = match fault {
        RowFault::Unclosed(_) => "this quote is never closed",
        RowFault::TextAfterQuote(_) => "text follows the closing quote of a cell",
        RowFault::TooManyCells(offset) => {
            let error = Error::bad_data(format!("this row has more than {MAX_CELLS} cells"));
            return error.with_hint("check `format` and `delimiter`").at(text, *offset, line);
        }
    };
    let hint = "double each quote inside a quoted cell, or set `quote` to none if the file quotes nothing";
    Error::bad_data(message).with_hint(hint).at(text, fault.offset(), line)
}
