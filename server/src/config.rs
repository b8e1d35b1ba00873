//! The settings of a server, apart from those of its store.

use std::time::Duration;

use crate::{
    access::{Origin, Tokens},
    tls::Tls,
};

/// Who may call a server, how much they may ask of it, and what it logs.
pub struct Config {
    /// With tokens, every route but `/health` needs one.
    pub tokens: Option<Tokens>,
    /// Allows an address other than loopback although there are no tokens.
    pub no_auth: bool,
    /// Domain names by which a server without tokens may be called.
    pub allowed_hosts: Vec<String>,
    /// Other sites whose pages may call the server.
    pub allowed_origins: Vec<Origin>,
    pub tls: Option<Tls>,

    pub max_connections: usize,
    pub max_cursors: usize,
    pub max_watches: usize,
    pub max_databases: usize,
    /// Bytes for request bodies and for replies that are not yet sent, all together.
    pub client_memory: usize,
    /// How long a client may take over a JSON body, send nothing of a load, or take nothing of a reply.
    pub client_timeout: Duration,
    /// How long an unused cursor is kept.
    pub cursor_timeout: Duration,

    /// A query that runs for this long is logged.
    pub slow_query: Duration,
    pub log_requests: bool,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            tokens: None,
            no_auth: false,
            allowed_hosts: Vec::new(),
            allowed_origins: Vec::new(),
            tls: None,
            max_connections: 20_000,
            max_cursors: 4_096,
            max_watches: 16_384,
            max_databases: 100_000,
            client_memory: 1 << 30,
            client_timeout: Duration::from_secs(300),
            cursor_timeout: Duration::from_secs(300),
            slow_query: Duration::from_secs(1),
            log_requests: false,
        }
    }
}
