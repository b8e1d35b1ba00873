//! The server's fixed limits. Those that have a flag are in `config`, and docs/limits.md lists all for users.

use std::time::Duration;

/// Bytes in a JSON request. Loads have no such limit. While its fields are read, a request is in memory up to
/// three times: as it came, with its escapes undone, and in the field.
pub fn json_body(query_memory: usize) -> usize {
    ((query_memory / 3) >> 20).clamp(1, 64) << 20
}

/// Bytes in a request's line and headers, which is also the most that is read from a socket at once.
pub const HEAD: usize = 128 << 10;
/// Bytes of a body that are read although no handler wants them, so that the connection can be used again,
/// and how long the reply waits for them.
pub const LEFTOVER: usize = 64 << 10;
pub const LEFTOVER_WAIT: Duration = Duration::from_secs(1);
/// Answers in a page whose request names no limit.
pub const DEFAULT_PAGE: usize = 10_000;
/// Bytes of a stream that may wait for its client before the search pauses.
pub const STREAM_BUFFER: usize = 64 << 10;

/// Requests that the engine works on at once, each on a thread.
pub const WORKERS: usize = 384;
/// How many of those may go on past [`LONG`] while others wait. The other permits keep turning over.
pub const LONG_WORKERS: usize = 256;
pub const LONG: Duration = Duration::from_millis(250);
/// Loads and restores that are still being sent, each of which keeps a thread waiting for its client.
pub const UPLOADS: usize = 64;
/// How long a request waits for a permit before it is refused.
pub const QUEUE_WAIT: Duration = Duration::from_secs(2);

/// How many watches begin to run their queries again at once, so that a commit that wakes all leaves room
/// for others.
pub const WATCH_WORKERS: usize = 8;
/// After each run a watch rests for as long as the run took, within these bounds.
pub const LEAST_WATCH_REST: Duration = Duration::from_millis(5);
pub const MAX_WATCH_REST: Duration = Duration::from_secs(1);
/// The longest that a watch sends nothing.
pub const WATCH_SILENCE: Duration = Duration::from_secs(15);

/// The most time for a TLS handshake or a request's headers, and so for an idle connection.
pub const HEADER_WAIT: Duration = Duration::from_secs(30);
/// Connections past the limit that are taken only to be told so, and how long each may take to ask.
pub const SURPLUS_CONNECTIONS: usize = 128;
pub const SURPLUS_WAIT: Duration = Duration::from_secs(2);

/// At shutdown, how long running requests have to end by themselves.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);
/// After that, how long the cancelled ones have to send their error.
pub const SHUTDOWN_REPLY: Duration = Duration::from_secs(1);
