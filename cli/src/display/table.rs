//! Rows in aligned columns.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::text::visible;

/// A cell wider than this pushes its own row out of line, and does not widen the others.
const WIDEST: usize = 60;

struct Column {
    width: usize,
    is_numeric: bool,
}

/// The layout that a header and the first rows call for. Later rows keep to it.
pub struct TextTable {
    columns: Vec<Column>,
}

impl TextTable {
    /// Prints the header and the first rows.
    pub fn start(out: &mut impl Write, header: &[&str], rows: &[Vec<String>]) -> io::Result<TextTable> {
        let column = |(place, title): (usize, &&str)| {
            let cells = || rows.iter().filter_map(|row| row.get(place));
            let widest = cells().map(|cell| visible(cell).width().min(WIDEST)).max().unwrap_or(0);
            Column {
                width: widest.max(visible(title).width()),
                is_numeric: cells().all(|cell| is_number(cell)),
            }
        };
        let table = TextTable { columns: header.iter().enumerate().map(column).collect() };
        table.print_row(out, header)?;
        table.print_row(out, &Vec::from_iter(table.columns.iter().map(|column| "-".repeat(column.width))))?;
        table.print_rows(out, rows)?;
        Ok(table)
    }

    pub fn print_rows(&self, out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
        rows.iter().try_for_each(|row| self.print_row(out, row))
    }

    fn print_row(&self, out: &mut impl Write, row: &[impl AsRef<str>]) -> io::Result<()> {
        let mut line = String::new();
        for (place, cell) in row.iter().enumerate() {
            let (cell, column) = (visible(cell.as_ref()), self.columns.get(place));
            let padding = " ".repeat(column.map_or(0, |column| column.width.saturating_sub(cell.width())));
            let is_numeric = column.is_some_and(|column| column.is_numeric);
            line.extend(if is_numeric { [&padding, &*cell, "  "] } else { [&*cell, &padding, "  "] });
        }
        writeln!(out, "{}", line.trim_end_matches(' '))
    }
}

fn is_number(cell: &str) -> bool {
    cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn wide_characters_line_up_and_numbers_go_right() {
        let rows =
            [["東京", "7"], ["a\tb", "-1.5"], ["inf", "120"]].map(|row| row.map(String::from).to_vec());
        let mut out = Vec::new();
        super::TextTable::start(&mut out, &["Place", "N"], &rows).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "Place     N\n-----  ----\n東京      7\na\\tb   -1.5\ninf     120\n"
        );
    }
}
