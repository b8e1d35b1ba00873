//! The commands and their flags. The comments here are the text of `--help`.

mod asking;
mod files;
mod serving;

use std::{env, ffi::OsString, path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand};
use hornbase_engine::{Options, Residency};

pub use asking::{Conditions, Output, Printing, Running};
pub use files::{Naming, Reading};
pub use serving::{Access, Capacity, Log, LogFormat};

use crate::units;

/// A persistent deductive database: Prolog facts and rules on disk, queried over HTTP
#[derive(Parser)]
#[command(name = "hornbase", version, after_help = "Exit status: 0 answered, 1 no answer, 2 error.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// Reads the command line, and exits if it is wrong or only asks for help.
    pub fn read() -> Arguments {
        let retry = |first| Arguments::try_parse_from(env::args_os().map(shielded)).map_err(|_| first);
        Arguments::try_parse().or_else(retry).unwrap_or_else(|error: clap::Error| error.exit())
    }
}

/// Puts a space before Prolog text such as `-1 < 0`, which clap would take for a flag.
fn shielded(argument: OsString) -> OsString {
    let is_text = argument.to_str().and_then(|text| text.strip_prefix('-')).is_some_and(|rest| {
        let is_long_flag =
            rest.strip_prefix('-').is_some_and(|name| name.chars().next().is_none_or(char::is_alphabetic));
        !is_long_flag && !rest.chars().all(char::is_alphanumeric)
    });
    if is_text { OsString::from_iter([" ".into(), argument]) } else { argument }
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the server
    Serve(Serve),
    /// Load files, answer a goal and exit, with no server and nothing kept
    Run(Run),
    /// Print the answers to a goal
    Query(Query),
    /// Print the proof of a goal, or where it fails
    Why(Why),
    /// Print the answers to a goal, and then each change to them
    Watch(Watch),
    /// Load files or folders, each file in one transaction
    Load(Load),
    /// Add clauses, in one transaction
    Assert {
        /// Prolog text, such as 'parent(ada, byron)'
        #[arg(required = true, value_name = "CLAUSE")]
        clauses: Vec<String>,
        #[command(flatten)]
        connection: Connection,
    },
    /// Remove every clause that matches a pattern, in one transaction
    Retract {
        /// A head such as 'parent(ada, _)' matches facts; 'HEAD :- _' matches rules too
        #[arg(required = true, value_name = "PATTERN")]
        patterns: Vec<String>,
        #[command(flatten)]
        connection: Connection,
    },
    /// Start a Prolog top level
    Shell(Shell),
    /// Write a database, or one predicate, as text
    Export(Export),
    /// Write a backup of a database, while it goes on serving
    Backup {
        /// Replaced only once the backup is whole [default: standard output]
        file: Option<PathBuf>,
        #[command(flatten)]
        connection: Connection,
    },
    /// Fill an empty database from a backup
    Restore {
        /// A backup, gzipped or not [default: standard input]
        file: Option<PathBuf>,
        #[command(flatten)]
        connection: Connection,
    },
    /// List, create, drop or describe databases
    Db {
        #[command(subcommand)]
        action: DbAction,
        #[command(flatten)]
        connection: Connection,
    },
    /// Verify every checksum of a stopped store
    Check {
        #[command(flatten)]
        data: Data,
        /// If the journal is damaged, keep what can be read of it and give up the rest. Copy the folder first
        #[arg(long)]
        accept_loss: bool,
    },
    /// Succeed if the server is ready
    Health(Connection),
    /// Print a script that completes hornbase's commands and flags
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// The server. Of several that share a store, with commas between, the first that works
    #[arg(
        long,
        global = true,
        env = "HORNBASE_URL",
        default_value = "http://127.0.0.1:7437",
        value_delimiter = ','
    )]
    pub url: Vec<String>,
    /// The database
    #[arg(long, global = true, env = "HORNBASE_DB", default_value = "default")]
    pub db: String,
    /// A token from the server's --tokens file
    #[arg(long, global = true, env = "HORNBASE_TOKEN", hide_env_values = true)]
    pub token: Option<String>,
    /// A PEM file of the certificates to trust for https, instead of the public authorities
    #[arg(long, global = true, env = "HORNBASE_CA_CERT", value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
}

#[derive(Args)]
pub struct Data {
    /// The store's folder
    #[arg(long = "data", env = "HORNBASE_DATA", value_name = "DIR", default_value = "./hornbase-data")]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct Limits {
    /// Memory for one query, its tables included
    #[arg(long, env = "HORNBASE_QUERY_MEMORY", value_name = "SIZE", default_value = "1GiB", value_parser = units::size)]
    query_memory: usize,
    /// The longest that a query or a directive may run
    #[arg(long, env = "HORNBASE_TIMEOUT", value_name = "TIME", default_value = "30s", value_parser = units::duration)]
    timeout: Duration,
}

impl Limits {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.query_memory = self.query_memory;
        options.timeout = self.timeout;
        options
    }
}

#[derive(Args)]
pub struct Serve {
    /// Files or folders to load into the database `default`, each file as a named source
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub data: Data,
    /// Keep everything in PostgreSQL, shared with other servers; --data is then only a cache
    #[arg(long, env = "HORNBASE_POSTGRES", value_name = "URL", hide_env_values = true)]
    pub postgres: Option<String>,
    /// The address to serve. Any other than loopback needs --tokens or --no-auth
    #[arg(long, env = "HORNBASE_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:7437")]
    pub listen: String,
    /// What stays in memory: clauses and index (memory), the index alone (index), or neither (disk)
    #[arg(long, env = "HORNBASE_RESIDENCY", value_name = "memory|index|disk", default_value = "memory")]
    pub residency: Residency,
    /// Memory for pages read from disk, over all databases
    #[arg(long, env = "HORNBASE_PAGE_CACHE", value_name = "SIZE", default_value = "256MiB", value_parser = units::size)]
    pub page_cache: usize,
    /// Memory for cached goals, over all databases
    #[arg(long, env = "HORNBASE_GOAL_CACHE", value_name = "SIZE", default_value = "256MiB", value_parser = units::size)]
    pub goal_cache: usize,
    #[command(flatten)]
    pub access: Access,
    #[command(flatten, next_help_heading = "Limits")]
    pub limits: Limits,
    #[command(flatten)]
    pub capacity: Capacity,
    #[command(flatten)]
    pub log: Log,
}

#[derive(Args)]
pub struct Run {
    /// Files or folders to load, or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "query")]
    pub files: Vec<PathBuf>,
    /// The goal. Left out: the last clause of an nl file; other files only run their directives
    #[arg(long, short, value_name = "GOAL")]
    pub query: Option<String>,
    #[command(flatten)]
    pub printing: Printing,
    #[command(flatten)]
    pub conditions: Conditions,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Query {
    /// One goal. Its final dot is optional
    pub goal: String,
    #[command(flatten)]
    pub printing: Printing,
    #[command(flatten)]
    pub conditions: Conditions,
    #[command(flatten)]
    pub running: Running,
    /// Shorten the server's timeout
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
pub struct Why {
    /// One goal. Its final dot is optional
    pub goal: String,
    /// Files to work on, with no server and nothing kept
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// How to print it. In JSON a tree is a list of nodes, each with its depth
    #[arg(long, short, default_value = "tree", value_parser = ["tree", "json"])]
    pub output: String,
    /// Leave out what lies deeper
    #[arg(long, value_name = "N")]
    pub max_depth: Option<usize>,
    /// What read/1 and get_char/1 read
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub input: Option<String>,
    #[command(flatten)]
    pub conditions: Conditions,
    #[command(flatten, next_help_heading = "Without a server")]
    pub limits: Limits,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
pub struct Watch {
    /// One goal. Its final dot is optional
    pub goal: String,
    /// A line for each answer that comes (+) or goes (-), or a line of JSON for each change
    #[arg(long, short, default_value = "text", value_parser = ["text", "json"])]
    pub output: String,
    #[command(flatten)]
    pub conditions: Conditions,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
pub struct Load {
    /// Files or folders, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub naming: Naming,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
pub struct Shell {
    /// Files to work on, with no server and nothing kept
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Use no server and keep nothing, even with no files
    #[arg(long)]
    pub local: bool,
    #[command(flatten, next_help_heading = "Without a server")]
    pub limits: Limits,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
pub struct Export {
    /// Replaced only once the export is whole [default: standard output]
    pub file: Option<PathBuf>,
    /// The form to write
    #[arg(long, default_value = "prolog", value_parser = ["prolog", "csv", "jsonl"])]
    pub format: String,
    /// Only this predicate
    #[arg(long, value_name = "NAME[/ARITY]")]
    pub predicate: Option<String>,
    /// In CSV, whether a row of column names comes first [default: true]
    #[arg(long, value_name = "true|false", hide_possible_values = true)]
    pub header: Option<bool>,
    /// In CSV, do not guard cells that a spreadsheet would run as formulas
    #[arg(long)]
    pub raw: bool,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Subcommand)]
pub enum DbAction {
    /// Print the name of each database
    List,
    /// Create a database, unless it is there
    Create { name: String },
    /// Drop a database with all that it holds. `default` is emptied and stays
    Drop { name: String },
    /// Print a database's generation, predicates and sources
    Info {
        /// [default: that of --db]
        name: Option<String>,
        /// How to print it
        #[arg(long, short, default_value = "table", value_parser = ["table", "json"])]
        output: String,
    },
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn no_two_flags_clash() {
        super::Arguments::command().debug_assert();
    }
}
