//! Finds how a table is laid out, from its first rows: the delimiter, a title, the header.

use hashbrown::{HashMap, HashSet};

use super::{
    numbers::{Spelling, special_float},
    rows::{Dialect, Field, RowFault, Rows},
};
use crate::load::options::{Format, Load};

/// How many rows the delimiter is chosen from.
const DIALECT_ROWS: usize = 200;
/// How far down the header may stand.
const TITLE_ROWS: usize = 20;

/// A well-quoted row that is not blank.
pub struct Row<'a> {
    pub fields: Vec<Field<'a>>,
    /// The bytes that it takes, with its line end.
    pub span: std::ops::Range<usize>,
    pub line: u64,
    follows_blank: bool,
}

impl Row<'_> {
    pub fn cell(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| &field.text)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| &*field.text).filter(|text| !text.is_empty())
    }
}

pub fn is_blank(fields: &[Field<'_>]) -> bool {
    fields.iter().all(|field| field.text.is_empty())
}

/// Up to `count` rows of a text whose first line is `line`, and the faults of those that are badly quoted.
pub fn sample(text: &str, line: u64, dialect: Dialect, count: usize) -> (Vec<Row<'_>>, Vec<RowFault>) {
    let mut reader = Rows::new(text, dialect);
    let (mut rows, mut fields, mut faults, mut follows_blank) = (Vec::new(), Vec::new(), Vec::new(), false);
    while rows.len() + faults.len() < count {
        let (start, line) = (reader.offset, line + reader.lines);
        match reader.next(&mut fields) {
            None => break,
            Some(Err(fault)) => faults.push(fault),
            Some(Ok(())) if is_blank(&fields) => follows_blank = true,
            Some(Ok(())) => {
                let follows_blank = std::mem::take(&mut follows_blank);
                rows.push(Row { fields: fields.clone(), span: start..reader.offset, line, follows_blank });
            }
        }
    }
    (rows, faults)
}

/// The delimiter that a first line such as `sep=;` names for Excel, and the length of that line.
pub fn separator_line(text: &str) -> Option<(u8, usize)> {
    let line = text.split_inclusive('\n').next()?;
    match line.trim_end_matches('\n').trim_matches('"').as_bytes() {
        [b's', b'e', b'p', b'=', delimiter] if !delimiter.is_ascii_alphanumeric() && *delimiter != b'"' => {
            Some((*delimiter, line.len()))
        }
        _ => None,
    }
}

/// The delimiter that splits the most rows evenly. A tie goes to the one that leaves the larger share
/// of numbers, so `1,5;2,5` is two of them.
pub fn dialect(text: &str, stated: Option<u8>, options: &Load) -> Dialect {
    let quote = options.quote.unwrap_or(Some('"')).map(|quote| quote as u8);
    let stated = options.delimiter.map(|delimiter| delimiter as u8).or(stated);
    if let Some(delimiter) = stated.or((options.format == Format::Tsv).then_some(b'\t')) {
        return Dialect { delimiter, quote };
    }
    let evenness = |dialect: &Dialect| {
        let (rows, faults) = sample(text, 1, *dialect, DIALECT_ROWS);
        let (width, count) = usual_width(&rows);
        let percent = 100 * count / (rows.len() + faults.len()).max(1);
        // One column whose text holds semicolons is still one column.
        let is_plausible = dialect.delimiter == b',' || width > 1 && percent >= 50;
        let cells = || rows.iter().flat_map(Row::cells);
        let numbers = 100 * cells().filter(|text| reads_as_data(text)).count() / cells().count().max(1);
        is_plausible.then_some(if width > 1 { (percent, numbers) } else { (0, 0) })
    };
    let candidates = [b'|', b';', b',', b'\t'].map(|delimiter| Dialect { delimiter, quote });
    candidates.into_iter().max_by_key(evenness).expect("there are candidates")
}

/// A character that may be the true delimiter of rows that were read as one cell each.
pub fn mark_in_each_row(rows: &[Row<'_>]) -> Option<char> {
    [',', ';'].into_iter().find(|&mark| rows.len() > 1 && rows.iter().all(|row| row.cell(0).contains(mark)))
}

/// The commonest number of cells, and how many rows have it.
fn usual_width(rows: &[Row<'_>]) -> (usize, usize) {
    let mut counts = HashMap::new();
    for row in rows {
        *counts.entry(row.fields.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(width, count)| (count, width)).unwrap_or((0, 0))
}

/// Whether a cell is a number, a code, a date or a time, and so no column's name.
fn reads_as_data(text: &str) -> bool {
    let is_part = |byte: u8| byte.is_ascii_digit() || b"+-.,:/ TZ".contains(&byte);
    Spelling::PLAIN.parse(text).is_some()
        || text.bytes().all(is_part)
            && text.trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit())
}

/// Whether two cells are codes of one pattern, as `u1` and `u27` are, or both addresses.
fn are_alike(one: &str, other: &str) -> bool {
    let is_digit = |character: char| character.is_ascii_digit();
    let letters = |text: &str| text.replace(is_digit, "");
    let share = |mark: &str| one.contains(mark) && other.contains(mark);
    share("@") || share("://") || one.contains(is_digit) && one != other && letters(one) == letters(other)
}

/// Whether a blank row parts the first row, and only that, from the rest. It may then be a title.
pub fn first_row_stands_apart(rows: &[Row<'_>]) -> bool {
    matches!(rows, [_, second, third, ..] if second.follows_blank && !third.follows_blank)
}

/// What the first of some rows has to say about being a header.
pub struct Evidence {
    /// Its cells that are text, above a column of numbers or dates.
    pub names: usize,
    /// Its cells that read as data, by themselves or by their likeness to those below.
    pub values: usize,
}

impl Evidence {
    pub fn of(rows: &[Row<'_>]) -> Evidence {
        let (first, rest) = (&rows[0], &rows[1..rows.len().min(DIALECT_ROWS)]);
        let mostly = |column: usize, holds: &dyn Fn(&str) -> bool| {
            let cells = || rest.iter().map(|row| row.cell(column)).filter(|text| !text.is_empty());
            2 * cells().filter(|text| holds(text)).count() > cells().count()
        };
        let mut evidence = Evidence { names: 0, values: 0 };
        for (column, text) in first.fields.iter().map(|field| &*field.text).enumerate() {
            let heads_data = mostly(column, &reads_as_data);
            // An unnamed first column is the index that data frames write.
            let is_missing_value =
                heads_data && (text.is_empty() && column > 0 || special_float(text).is_some());
            if reads_as_data(text) || is_missing_value || mostly(column, &|other| are_alike(text, other)) {
                evidence.values += 1;
            } else if heads_data && !text.is_empty() {
                evidence.names += 1;
            }
        }
        evidence
    }

    pub fn is_header(&self) -> bool {
        self.names >= self.values
    }
}

/// Whether a cell of the first row turns up again in other rows, as in a list of edges.
pub fn first_row_recurs(rows: &[Row<'_>]) -> bool {
    let others = rows[1..].iter().filter(|row| !row.cells().eq(rows[0].cells()));
    let seen: HashSet<&str> = others.flat_map(Row::cells).collect();
    rows[0].fields.len() > 1 && rows[0].cells().any(|text| seen.contains(text))
}

/// How many cells of the row have a word that columns are often named by, alone or as in `parent_id`.
pub fn common_headings(row: &Row<'_>) -> usize {
    const HEADINGS: &str = "author category child city class code color country department description \
        destination email employee end english from group head id item key kind label language lemma manager \
        name node object parent part person predicate price product relation role source start status subject tag \
        target term text title to type user value word";
    let is_heading = |word: &str| HEADINGS.split(' ').any(|heading| heading.eq_ignore_ascii_case(word));
    row.cells()
        .filter(|text| text.split(|character: char| !character.is_alphabetic()).any(is_heading))
        .count()
}

/// How many rows stand above the table. In doubt there are none, so that a ragged row is an error.
///
/// ```text
/// Sales by region,,        a caption: one cell, and not data
///                          a blank row, which `rows` does not have
/// region,year,total        the table starts here, so the result is 1
/// north,2024,17
/// ```
pub fn title_rows(rows: &[Row<'_>], header: Option<bool>) -> usize {
    let width = usual_width(rows).0;
    let top = &rows[..rows.len().min(TITLE_ROWS)];
    let after_blank = top.iter().position(|row| row.follows_blank && row.fields.len() == width);
    let first_of_width = top.iter().position(|row| row.fields.len() == width);
    let first_of_several = top.iter().position(|row| row.cells().count() > 1);
    let first_full = top.iter().position(|row| row.fields.len() == width && row.cells().count() == width);
    let candidates = [after_blank, first_of_width, first_of_several, first_full];
    candidates
        .into_iter()
        .flatten()
        .find(|&start| start > 0 && starts_table(rows, start, width, header))
        .unwrap_or(0)
}

/// Whether the rows before `start` are titles. They will not be loaded, so each case needs two signs: one in
/// those rows, and one in the row that follows them.
fn starts_table(rows: &[Row<'_>], start: usize, width: usize, header: Option<bool>) -> bool {
    let above = &rows[..start];
    let first = &rows[start];
    let evidence = Evidence::of(&rows[start..]);
    let may_be_header = header != Some(false) && evidence.values == 0;
    let is_caption = |row: &Row<'_>| row.cells().count() == 1 && !row.cells().any(reads_as_data);

    // Names above columns of numbers are surely a header. But if it repeats an earlier row, as at the top of a
    // second page, the rows between are data.
    let is_repeated = above.iter().any(|row| row.cells().eq(first.cells()));
    if may_be_header && evidence.names > 0 && !is_repeated {
        let follows_one_title = first.follows_blank && start == 1;
        let are_all_sparser = above.iter().all(|row| row.cells().count() < first.cells().count());
        if follows_one_title || are_all_sparser {
            return true;
        }
    }

    // A table of text shows no such names, so every row above must be a caption. With one column, each row
    // would pass for one, and a title starts in the first column.
    let is_captioned = width > 1 && above.iter().all(is_caption) && !rows[0].cell(0).is_empty();
    if may_be_header && is_captioned {
        return true;
    }

    // A blank row parts the table from rows that are too short to belong to it. Where data follows and no
    // header, they might be ragged data, and must look like captions too.
    first.follows_blank
        && above.iter().all(|row| row.fields.len() < width && (may_be_header || is_caption(row)))
}
