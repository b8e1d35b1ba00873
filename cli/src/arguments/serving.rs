//! The flags of `serve` that concern its clients and its log.

use std::{path::PathBuf, time::Duration};

use clap::{
    Args, ValueEnum,
    builder::{BoolishValueParser, RangedU64ValueParser},
};
use hornbase_server::{Config, Origin};

use crate::units;

#[derive(Args)]
#[command(next_help_heading = "Access")]
pub struct Access {
    /// A file with lines of `TOKEN read|write|admin [DB...]`
    #[arg(long, env = "HORNBASE_TOKENS", value_name = "FILE")]
    pub tokens: Option<PathBuf>,
    /// Let anyone who can reach the address do anything, unless there are --tokens
    #[arg(long, env = "HORNBASE_NO_AUTH", value_parser = BoolishValueParser::new())]
    pub no_auth: bool,
    /// A domain name by which a server without tokens may be called
    #[arg(long, env = "HORNBASE_ALLOW_HOST", value_name = "NAME", value_delimiter = ',')]
    pub allow_host: Vec<String>,
    /// A site whose web pages may call the server, such as https://app.example
    #[arg(long, env = "HORNBASE_ALLOW_ORIGIN", value_name = "URL", value_delimiter = ',')]
    pub allow_origin: Vec<Origin>,
    /// Speak HTTPS, with the certificate chain in this PEM file
    #[arg(long, env = "HORNBASE_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's private key, in a PEM file
    #[arg(long, env = "HORNBASE_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Capacity {
    /// Memory for all queries, cursors and watches together [default: a quarter of the machine's]
    #[arg(long, env = "HORNBASE_TOTAL_QUERY_MEMORY", value_name = "SIZE", value_parser = units::size)]
    pub total_query_memory: Option<usize>,
    /// Memory for request bodies and for replies that are not yet sent
    #[arg(long, env = "HORNBASE_CLIENT_MEMORY", value_name = "SIZE", default_value = "1GiB", value_parser = units::size)]
    pub client_memory: usize,
    /// How long a client may stall in sending a request or in reading a reply
    #[arg(long, env = "HORNBASE_CLIENT_TIMEOUT", value_name = "TIME", default_value = "5m", value_parser = units::duration)]
    pub client_timeout: Duration,
    /// How long an unused cursor is kept
    #[arg(long, env = "HORNBASE_CURSOR_TIMEOUT", value_name = "TIME", default_value = "5m", value_parser = units::duration)]
    pub cursor_timeout: Duration,
    /// The most open connections, if the limit on open files allows that many
    #[arg(long, env = "HORNBASE_MAX_CONNECTIONS", value_name = "N", default_value_t = Config::default().max_connections, value_parser = count())]
    pub max_connections: usize,
    /// The most open cursors
    #[arg(long, env = "HORNBASE_MAX_CURSORS", value_name = "N", default_value_t = Config::default().max_cursors, value_parser = count())]
    pub max_cursors: usize,
    /// The most open watches
    #[arg(long, env = "HORNBASE_MAX_WATCHES", value_name = "N", default_value_t = Config::default().max_watches, value_parser = count())]
    pub max_watches: usize,
    /// The most databases
    #[arg(long, env = "HORNBASE_MAX_DATABASES", value_name = "N", default_value_t = Config::default().max_databases, value_parser = count())]
    pub max_databases: usize,
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

#[derive(Args)]
#[command(next_help_heading = "Log")]
pub struct Log {
    /// What to log: error, warn, info or debug, for everything or as CRATE=LEVEL
    #[arg(long = "log", env = "HORNBASE_LOG", value_name = "FILTER", default_value = "warn,hornbase=info")]
    pub filter: String,
    /// Lines of text, or a JSON object on each line
    #[arg(long, env = "HORNBASE_LOG_FORMAT", value_name = "FORMAT", value_enum, default_value = "text")]
    pub log_format: LogFormat,
    /// Log a line for each request
    #[arg(long, env = "HORNBASE_LOG_REQUESTS", value_parser = BoolishValueParser::new())]
    pub log_requests: bool,
    /// Log each query that runs for this long
    #[arg(long, env = "HORNBASE_SLOW_QUERY", value_name = "TIME", default_value = "1s", value_parser = units::duration)]
    pub slow_query: Duration,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}
