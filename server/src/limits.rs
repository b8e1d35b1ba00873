//! The server's fixed limits. docs/http.md lists them for users.

use std::time::Duration;

/// Bytes in a JSON request. Loads have no such limit.
pub const JSON_BODY: usize = 64 << 20;
/// Answers in a page whose request names no limit.
pub const DEFAULT_PAGE: usize = 10_000;
/// Bytes of a stream that may wait for its client before the search pauses.
pub const STREAM_BUFFER: usize = 64 << 10;
/// Open cursors, over all databases.
pub const CURSORS: usize = 4_096;
/// Requests that the engine works on at once, each on a thread.
pub const WORKERS: u32 = 256;
/// How long a request waits for one of those places before it is refused.
pub const QUEUE_WAIT: Duration = Duration::from_secs(2);

/// The time to send a request's headers, which is also how long an idle connection stays open.
pub const HEADER_WAIT: Duration = Duration::from_secs(30);
/// How long a client may send nothing of a body that it began, or take nothing of a reply.
pub const STALL: Duration = Duration::from_secs(300);
/// How long the rest of a refused request is read and thrown away.
pub const LINGER: Duration = Duration::from_secs(30);

/// At shutdown, how long running requests have to end by themselves.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);
/// After that, how long the cancelled ones have to send their error.
pub const SHUTDOWN_REPLY: Duration = Duration::from_secs(1);
