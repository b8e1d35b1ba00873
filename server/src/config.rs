//! The settings of a server, apart from those of its store.

use std::time::Duration;

use crate::access::Tokens;

/// Who may call a server, and how long it keeps their cursors.
#[non_exhaustive]
pub struct Config {
    /// With tokens, every route but `/health` needs one.
    pub tokens: Option<Tokens>,
    /// Allows an address other than loopback although there are no tokens.
    pub no_auth: bool,
    /// Domain names by which a server without tokens may be called.
    pub allowed_hosts: Vec<String>,
    /// How long an unused cursor is kept.
    pub cursor_timeout: Duration,
}

impl Default for Config {
    fn default() -> Config {
        let cursor_timeout = Duration::from_secs(300);
        Config { tokens: None, no_auth: false, allowed_hosts: Vec::new(), cursor_timeout }
    }
}
