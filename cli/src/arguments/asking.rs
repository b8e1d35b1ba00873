//! Flags that say how a goal is asked, and how its answers are printed.

use clap::{Args, ValueEnum};
use hornbase_terms::Term;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Output {
    Table,
    Json,
    Csv,
    Prolog,
}

#[derive(Args)]
pub struct Printing {
    /// How to print the answers
    #[arg(long, short, value_enum, default_value = "table")]
    pub output: Output,
    /// Stop after this many answers [default: 10000 in a table, otherwise none]
    #[arg(long, short = 'n', value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub limit: Option<u64>,
    /// In CSV, do not guard cells that a spreadsheet would run as formulas
    #[arg(long)]
    pub raw: bool,
}

impl Printing {
    /// Whether values must come as `writeq` prints them.
    pub fn wants_text(&self) -> bool {
        matches!(self.output, Output::Table | Output::Prolog)
    }
}

#[derive(Args, Default)]
pub struct Conditions {
    /// Bind a variable of the goal to a Prolog term
    #[arg(long = "param", short, value_name = "NAME=TERM", value_parser = parameter)]
    pub params: Vec<(String, Term)>,
    /// A clause that holds for this query alone
    #[arg(long, value_name = "CLAUSE")]
    pub assume: Vec<String>,
    /// Facts that do not hold for this query alone
    #[arg(long, value_name = "PATTERN")]
    pub deny: Vec<String>,
}

#[derive(Args, Default)]
pub struct Running {
    /// What read/1 and get_char/1 read. Left out: nothing, or for run its standard input
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub input: Option<String>,
    /// Drop the query's changes when it ends
    #[arg(long)]
    pub no_commit: bool,
    /// Neither read nor fill the goal cache
    #[arg(long)]
    pub no_cache: bool,
    /// Report the time and work that the query took
    #[arg(long)]
    pub stats: bool,
    /// Report how each tabled predicate was solved, without using the goal cache
    #[arg(long)]
    pub plan: bool,
}

fn parameter(text: &str) -> Result<(String, Term), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=TERM, such as Who=ada")?;
    let term: Term = value.parse().map_err(|error| format!("{error}; quote an atom as in Prolog"))?;
    if term.is_variable() {
        return Err(format!("that is a variable; for the atom, write \"{name}='{value}'\""));
    }
    Ok((name.trim().to_owned(), term))
}
