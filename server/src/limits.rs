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

/// Open watches, over all databases.
pub const WATCHES: usize = 16_384;
/// How many of them run their queries again at once, so that a commit that wakes all leaves room for others.
pub const WATCH_WORKERS: usize = 8;
/// After each run a watch rests for as long as the run took, within these bounds.
pub const LEAST_WATCH_REST: Duration = Duration::from_millis(5);
pub const MOST_WATCH_REST: Duration = Duration::from_secs(1);
/// The longest that a watch sends nothing.
pub const WATCH_SILENCE: Duration = Duration::from_secs(15);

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
