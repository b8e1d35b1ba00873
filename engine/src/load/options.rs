//! What a caller can say about a load.

use std::{
    io::{self, Read},
    path::Path,
    sync::Arc,
};

use crate::{
    cancel::Cancel,
    catalog::declaration::ColumnType,
    error::{Error, Result, quote},
    named_enum::{named_enum, parse},
};

const MAX_SOURCE_NAME: usize = 4096;

named_enum! {
    /// What the bytes of a load are.
    #[derive(Default)]
    pub enum Format as "format" {
        /// Clauses and directives.
        #[default]
        Prolog = "prolog",
        /// A table, whose delimiter is detected.
        Csv = "csv",
        /// A table with tabs between its cells.
        Tsv = "tsv",
        /// A JSON array, object or compound term on each line.
        Jsonl = "jsonl",
        /// One JSON array of such records.
        Json = "json",
        /// Gives `rdf/3`.
        Ntriples = "ntriples",
        /// Gives `rdf/3`.
        Turtle = "turtle",
        /// Tarau's assembler for Horn clauses.
        Nl = "nl",
    }
}

impl Format {
    /// The format that a file's extension stands for, past a final `.gz`.
    pub fn from_path(path: &Path) -> Option<Format> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        Some(match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
            "pl" | "pro" | "prolog" | "p" | "plt" | "yap" | "dl" => Format::Prolog,
            "csv" => Format::Csv,
            "tsv" | "tab" => Format::Tsv,
            "jsonl" | "ndjson" => Format::Jsonl,
            "json" => Format::Json,
            "nt" => Format::Ntriples,
            "ttl" => Format::Turtle,
            "nl" => Format::Nl,
            _ => return None,
        })
    }
}

/// Finds the files that Prolog text names in `consult`, `include`, `ensure_loaded` and the like.
pub trait Includes: Send + Sync {
    /// Opens `path`, as it is written in the file named `from`, or in the loaded one if that is
    /// `None`. Returns the file's canonical name and its bytes.
    fn open(&self, from: Option<&str>, path: &str) -> io::Result<(String, Box<dyn Read + Send>)>;
}

/// The options of a load. What is left as `None` is detected.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Load {
    /// Prolog text, unless it is set.
    pub format: Format,
    /// A name under which a later load replaces this one. `None` appends.
    pub source: Option<String>,
    /// The name of the facts, for tables and JSON.
    pub predicate: Option<String>,
    /// Whether a table's first row names its columns.
    pub header: Option<bool>,
    /// One for each column that is loaded.
    pub types: Option<Vec<ColumnType>>,
    /// The columns to load, in order, by name or by number from 1.
    pub columns: Option<Vec<String>>,
    /// What stands between a table's cells.
    pub delimiter: Option<char>,
    /// The character that quotes a cell, if not `"`. `Some(None)` says that none does.
    pub quote: Option<Option<char>>,
    /// `.` or `,`.
    pub decimal: Option<char>,
    /// How many lines stand above the table.
    pub skip: Option<usize>,
    /// A name such as `utf-8` or `windows-1252`.
    pub encoding: Option<String>,
    /// Without this, a load can open no file.
    pub includes: Option<Arc<dyn Includes>>,
    /// Stops it from another thread.
    pub cancel: Cancel,
}

impl Load {
    /// Sets an option from its name and text, as a URL or a command line gives them.
    #[doc(hidden)]
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let items = || value.split(',').map(str::trim);
        match name {
            "format" => self.format = value.parse()?,
            "source" => self.source = Some(value.into()),
            "predicate" => self.predicate = Some(value.into()),
            "header" => self.header = Some(parse(name, value, "true or false")?),
            "types" => self.types = Some(items().map(str::parse).collect::<Result<_>>()?),
            "columns" => self.columns = Some(items().map(String::from).collect()),
            "delimiter" => self.delimiter = Some(character(name, value)?),
            "quote" if value == "none" => self.quote = Some(None),
            "quote" => self.quote = Some(Some(character(name, value)?)),
            "decimal" => self.decimal = Some(character(name, value)?),
            "skip" => self.skip = Some(parse(name, value, "a number of lines")?),
            "encoding" => self.encoding = Some(value.into()),
            _ => {
                return Err(Error::bad_request(format!("unknown parameter {}", quote(name))).with_hint(
                    "a load takes format, source, predicate, header, types, columns, delimiter, quote, \
                     decimal, skip and encoding",
                ));
            }
        }
        Ok(())
    }

    /// All that decides which clauses the same bytes give.
    pub(super) fn fingerprint(&self) -> String {
        let Load {
            format, predicate, header, types, columns, delimiter, quote, decimal, skip, encoding, ..
        } = self;
        let table = (predicate, header, types, columns, delimiter, quote, decimal, skip);
        let is_table = matches!(format, Format::Csv | Format::Tsv | Format::Json | Format::Jsonl);
        serde_json::to_string(&(format, encoding, is_table.then_some(table)))
            .expect("the options are plain values")
    }

    pub(super) fn check(&self) -> Result<()> {
        let marks = [("delimiter", self.delimiter), ("quote", self.quote.flatten())];
        let is_unfit = |mark: char| !mark.is_ascii() || mark.is_alphanumeric() || matches!(mark, '\n' | '\r');
        let message = if let Some((name, _)) = marks.iter().find(|(_, mark)| mark.is_some_and(is_unfit)) {
            format!("`{name}` must be an ASCII character other than a letter, a digit or a line end")
        } else if self.delimiter.is_some() && self.delimiter == self.quote.unwrap_or(Some('"')) {
            "`delimiter` and `quote` must differ".into()
        } else if self.source.as_ref().is_some_and(|name| name.len() > MAX_SOURCE_NAME || name.contains('\0'))
        {
            format!("`source` must be at most {MAX_SOURCE_NAME} bytes, none of them zero")
        } else if !matches!(self.decimal, None | Some('.' | ',')) {
            "`decimal` must be a point or a comma".into()
        } else if let Some(name) = [("source", &self.source), ("predicate", &self.predicate)]
            .iter()
            .find_map(|(name, value)| (value.as_deref() == Some("")).then_some(name))
        {
            format!("`{name}` must not be empty")
        } else {
            return Ok(());
        };
        Err(Error::bad_request(message))
    }
}

fn character(name: &str, value: &str) -> Result<char> {
    Ok(match value {
        "tab" | "\\t" => '\t',
        "space" => ' ',
        "comma" => ',',
        "semicolon" => ';',
        "pipe" => '|',
        "point" => '.',
        _ => parse(name, value, "one character")?,
    })
}
