//! Flags that say how files are named and read.

use clap::Args;

#[derive(Args, Default)]
pub struct Naming {
    /// Add to what is there, instead of replacing what the same file gave before
    #[arg(long, conflicts_with = "source")]
    pub append: bool,
    /// The source's name [default: the file's canonical path]
    #[arg(long, value_name = "NAME")]
    pub source: Option<String>,
}

// These go to the load as they are written, and it checks them.
#[derive(Args, Default)]
#[command(next_help_heading = "Reading files")]
pub struct Reading {
    /// prolog, csv, tsv, jsonl, json, ntriples, turtle or nl [default: from the extension]
    #[arg(long)]
    pub format: Option<String>,
    /// The facts' name, for tables and JSON [default: the file's stem]
    #[arg(long, value_name = "NAME")]
    pub predicate: Option<String>,
    /// Whether the first row names the columns [default: unless it reads as data]
    #[arg(long, value_name = "true|false")]
    header: Option<String>,
    /// int, float, atom or string for each column, with commas between
    #[arg(long)]
    types: Option<String>,
    /// The columns to keep, in order, by name or by number from 1
    #[arg(long)]
    columns: Option<String>,
    /// The character between cells
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<String>,
    /// The character around quoted cells
    #[arg(long, value_name = "CHAR")]
    quote: Option<String>,
    /// The decimal mark, a point or a comma
    #[arg(long, value_name = "CHAR")]
    decimal: Option<String>,
    /// Lines to skip above the table
    #[arg(long, value_name = "N")]
    skip: Option<String>,
    /// The text's encoding, such as utf-16le or windows-1252
    #[arg(long)]
    encoding: Option<String>,
}

impl Reading {
    /// The load parameters that are the same for every file.
    pub fn parameters(&self) -> Vec<(&'static str, String)> {
        let all = [
            ("header", &self.header),
            ("types", &self.types),
            ("columns", &self.columns),
            ("delimiter", &self.delimiter),
            ("quote", &self.quote),
            ("decimal", &self.decimal),
            ("skip", &self.skip),
            ("encoding", &self.encoding),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value.clone()?))).collect()
    }
}
