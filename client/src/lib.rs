//! An async client for the Hornbase server, on tokio.
//!
//! ```
//! # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
//! # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
//! use hornbase_client::{Client, Query, Update};
//!
//! let client = Client::new(&url)?; // such as "http://127.0.0.1:7437"
//! client.update(Update::new().assert("parent(ada, byron)")).await?;
//!
//! let reply = client.query(Query::new("parent(Child, Parent)").param("Child", "ada")).await?;
//! assert_eq!(reply.answers[0]["Parent"].to_string(), "byron");
//!
//! let error = client.query("parent(ada").await.unwrap_err();
//! assert_eq!(error.code(), Some("syntax_error"));
//! # Ok(()) }
//! ```
//!
//! Dropping the future of a call closes its connection, which cancels the work on the server.
//!
//! # Several servers
//!
//! [`Client::from_urls`] takes servers that share one store. A client stays with one of them until it
//! fails, so to spread the load, give each client the URLs in another order. A call tries each server at
//! most once, and never goes on where that could apply a write twice:
//!
//! | The server | A read | A call that may write |
//! |---|---|---|
//! | Cannot be reached | Goes on to the next | Goes on |
//! | Replies `unavailable` or `overloaded`, or lags for its whole timeout | Goes on | Goes on, unless it is a load or a restore |
//! | Breaks off, is [too slow](Client::with_timeout), or does not know whether it committed | Goes on | Fails, [in doubt](Error::is_in_doubt) |
//!
//! Any query may write, unless it has [`commit(false)`](Query::commit). A [watch](Watch::next) moves to
//! another server and misses nothing. A cursor, a stream or a download stays on its server, and fails with it.
//!
//! # Reading one's own writes
//!
//! A client remembers the newest generation that it has seen of each database, and sends that as
//! `min_generation`. So no server, behind a load balancer or not, shows it an older state than it has
//! written or read. If the store is replaced by an older one, one call gets `timeout`, and the client
//! then forgets what it had seen.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod answer;
mod body;
mod call;
mod client;
mod download;
mod error;
mod explanation;
mod frames;
mod lines;
mod link;
mod plan;
mod reply;
mod request;
mod seen;
mod servers;
mod stream;
mod watch;

pub use answer::Answer;
pub use client::Client;
pub use download::Download;
pub use error::{Error, Result, ServerError};
pub use explanation::{Ask, Attempt, Explanation, Step};
pub use hornbase_terms::Term;
pub use plan::{GoalPlan, JoinPlan, PlanPart};
pub use reply::{Cursor, Index, Info, Loaded, Predicate, Reply, Restored, Source, Stats, Updated, Warning};
pub use request::{Export, Item, Load, Query, Update};
pub use stream::Answers;
pub use watch::{Change, Watch};
