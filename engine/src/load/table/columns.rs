//! Gives each column of a table its type, and each cell its value.

use std::cmp::Ordering;

use hornbase_storage::Batch;
use hornbase_terms::{Build, Number};
use parking_lot::Mutex;

use super::{
    numbers::{Spelling, special_float},
    shape::Row,
};
use crate::{
    arithmetic,
    catalog::declaration::ColumnType,
    error::{Error, Result, quote},
    load::{arguments::KnownType, report::Report},
};

pub struct Column {
    pub name: String,
    /// Which cell of a row it is.
    pub position: usize,
    pub kind: ColumnType,
    spelling: Spelling,
    /// Of the integers that a float could not hold, the first in the order of text.
    rounded: Mutex<Option<String>>,
}

/// The first rows of a table, from which its columns are typed.
pub struct Sample<'a> {
    pub rows: &'a [Row<'a>],
    pub delimiter: u8,
    /// The decimal mark that the user stated.
    pub decimal: Option<char>,
}

impl Column {
    /// Adds the value of a cell to the open row of `batch`.
    #[inline]
    pub fn add(&self, text: &str, batch: &mut Batch) -> Result<()> {
        match self.kind {
            _ if text.is_empty() => batch.atom("null"),
            ColumnType::Atom => batch.atom(text),
            ColumnType::String => batch.string(text),
            ColumnType::Int => match self.spelling.parse(text) {
                Some(Number::Int(value)) => batch.int(value),
                Some(Number::Float(value)) if value.fract() == 0.0 && value.abs() < 1e15 => {
                    batch.int(value as i64)
                }
                Some(big @ Number::Big(_)) => {
                    let mut cells = Vec::new();
                    let cell = cells.number(&big);
                    batch.term(&cells, cell)
                }
                _ => return Err(self.misfit(text)),
            },
            ColumnType::Float => batch.float(self.float(text).ok_or_else(|| self.misfit(text))?),
        };
        Ok(())
    }

    fn float(&self, text: &str) -> Option<f64> {
        match self.spelling.parse(text) {
            Some(Number::Float(value)) => Some(value),
            Some(Number::Int(value)) if value.unsigned_abs() <= 1 << 53 => Some(value as f64),
            Some(integer) => {
                let nearest = Some(integer.nearest_float()).filter(|nearest| nearest.is_finite())?;
                if arithmetic::compare(&integer, &Number::Float(nearest)) != Some(Ordering::Equal) {
                    let mut rounded = self.rounded.lock();
                    if rounded.as_deref().is_none_or(|first| text < first) {
                        *rounded = Some(text.into());
                    }
                }
                Some(nearest)
            }
            None => special_float(text),
        }
    }

    pub fn warn_of_rounding(&self, report: &mut Report) {
        if let Some(value) = &*self.rounded.lock() {
            let (name, value) = (quote(&self.name), quote(value));
            report.warn(None, format!("column {name} holds floats, so integers such as {value} were rounded; `types` with atom keeps every digit"));
        }
    }

    fn misfit(&self, text: &str) -> Error {
        let wider = if Spelling::PLAIN.parse(text).is_some() { ColumnType::Float } else { ColumnType::Atom };
        let message =
            format!("{} does not fit column {}, of type {}", quote(text), quote(&self.name), self.kind);
        Error::bad_data(message).with_hint(format!(
            "mend the value, or set `types` with {wider} for this column, or check `decimal`"
        ))
    }

    /// A column of a format that marks no other spelling.
    pub fn stated(name: String, position: usize, kind: ColumnType) -> Column {
        Column {
            name,
            position,
            kind,
            spelling: Spelling { codes: true, ..Spelling::PLAIN },
            rounded: Mutex::default(),
        }
    }
}

impl Sample<'_> {
    pub fn column(
        &self,
        name: String,
        position: usize,
        known: KnownType,
        report: &mut Report,
    ) -> Result<Column> {
        let mut column = Column {
            name,
            position,
            kind: ColumnType::Atom,
            spelling: Spelling::PLAIN,
            rounded: Mutex::default(),
        };
        if let KnownType::Stated(kind) | KnownType::Remembered(kind) = known {
            column.kind = kind;
            if matches!(kind, ColumnType::Atom | ColumnType::String) {
                return Ok(column);
            }
        }
        let codes = matches!(known, KnownType::Stated(_));
        let spellings = self.spellings(known).into_iter().map(|spelling| Spelling { codes, ..spelling });
        let misfits = |spelling: &Spelling| self.misfits(position, *spelling).count();
        column.spelling = spellings.min_by_key(misfits).expect("there is a spelling");
        let numbers = || self.cells(position).filter_map(|(_, text)| column.spelling.parse(text));
        if matches!(known, KnownType::Nothing) {
            if numbers().next().is_none() || misfits(&column.spelling) > 0 {
                self.warn_of_lost_numbers(&column, report);
                return Ok(column);
            }
            let is_whole =
                |(_, text)| matches!(column.spelling.parse(text), Some(Number::Int(_) | Number::Big(_)));
            column.kind =
                if self.cells(position).all(is_whole) { ColumnType::Int } else { ColumnType::Float };
        }
        if self.decimal.is_none() {
            self.check_marks(&column, report)?;
        }
        Ok(column)
    }

    /// The spellings to try, the likeliest first.
    fn spellings(&self, known: KnownType) -> Vec<Spelling> {
        let (point, comma) = (Spelling::PLAIN, Spelling::COMMA);
        match (self.decimal, self.delimiter) {
            (Some(decimal), _) => {
                vec![Spelling { decimal, ..point }, Spelling { decimal, ..point }.grouped()]
            }
            (None, b';') => vec![point, comma, comma.grouped(), point.grouped()],
            // Between commas, a quoted `1,2` is as likely to be a list as a number.
            (None, b',') if matches!(known, KnownType::Nothing) => vec![point],
            (None, _) => vec![point, point.grouped(), comma, comma.grouped()],
        }
    }

    fn cells(&self, position: usize) -> impl Iterator<Item = (u64, &str)> {
        self.rows.iter().map(move |row| (row.line, row.cell(position))).filter(|(_, text)| !text.is_empty())
    }

    fn misfits(&self, position: usize, spelling: Spelling) -> impl Iterator<Item = (u64, &str)> {
        self.cells(position)
            .filter(move |(_, text)| spelling.parse(text).is_none() && special_float(text).is_none())
    }

    /// Speaks up when a column of atoms looks as if it were meant to hold numbers.
    fn warn_of_lost_numbers(&self, column: &Column, report: &mut Report) {
        let is_code = |text: &str| Spelling { codes: true, ..Spelling::PLAIN }.parse(text).is_some();
        let is_regrouped = |text: &str| {
            Spelling::PLAIN.grouped().parse(text).is_some() || Spelling::COMMA.grouped().parse(text).is_some()
        };
        let is_amount =
            |text: &str| is_regrouped(text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', ' ', '\u{a0}']));
        let cells = || self.cells(column.position);
        let Some((line, text)) =
            self.misfits(column.position, column.spelling).find(|(_, text)| !is_code(text))
        else {
            return;
        };
        if 2 * cells().filter(|(_, text)| is_amount(text)).count() > cells().count() {
            let (name, value) = (quote(&column.name), quote(text));
            let remedy =
                if is_regrouped(text) { "set `decimal`" } else { "mend it, or set `types` to find all such" };
            report.warn(
                line,
                format!("column {name} was loaded as atoms, as {value} is not a plain number; {remedy}"),
            );
        }
    }

    /// Speaks up when the cells of a column would be other numbers under the other decimal mark.
    fn check_marks(&self, column: &Column, report: &mut Report) -> Result<()> {
        let mine = column.spelling;
        let other = Spelling { decimal: if mine.decimal == '.' { ',' } else { '.' }, ..mine.grouped() };
        let differs = |(_, text): &(u64, &str)| mine.parse(text) != other.parse(text);
        let Some((line, text)) = self.cells(column.position).find(differs) else { return Ok(()) };
        if self.misfits(column.position, other).next().is_some() {
            return Ok(());
        }
        let shows = |mark: Spelling, against: Spelling| {
            let only_fits =
                |text: &str| mark.grouped().parse(text).is_some() && against.grouped().parse(text).is_none();
            self.rows.iter().any(|row| row.fields.iter().any(|field| only_fits(&field.text)))
        };
        let doubt = format!(
            "in {} of column {}, the mark may be a decimal one or set off thousands",
            quote(text),
            quote(&column.name)
        );
        let is_usual = mine == Spelling::PLAIN && self.delimiter == b',';
        if is_usual || shows(mine, other) {
            Ok(())
        } else if shows(other, mine) || mine.grouping {
            Err(Error::bad_data(doubt).with_hint("set `decimal` to point or comma").on_line(line))
        } else {
            if mine.decimal == ',' {
                report.warn(line, format!("{doubt}; it was read as a decimal one, and `decimal` settles it"));
            }
            Ok(())
        }
    }
}
