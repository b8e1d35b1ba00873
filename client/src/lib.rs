//! An async client for the Hornbase server.
//!
//! ```no_run
//! use hornbase_client::{Client, Query, Update};
//!
//! # async fn example() -> hornbase_client::Result<()> {
//! let client = Client::new("http://127.0.0.1:7437")?;
//! client.update(Update::new().assert("parent(ada, byron)")).await?;
//!
//! let reply = client.query(Query::new("parent(Child, Parent)").param("Child", "ada")).await?;
//! assert_eq!(reply.answers[0]["Parent"].to_string(), "byron");
//! # Ok(()) }
//! ```
//!
//! Dropping the future of a call closes its connection, which cancels the work on the server.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod answer;
mod client;
mod error;
mod explanation;
mod lines;
mod reply;
mod request;
mod stream;
mod watch;

pub use answer::Answer;
pub use client::Client;
pub use error::{Error, Result, ServerError};
pub use explanation::{Ask, Attempt, Explanation, Step};
pub use hornbase_terms::Term;
pub use reply::{Cursor, Info, Loaded, Predicate, Reply, Stats, Updated, Warning};
pub use request::{Export, Item, Load, Query, Update};
pub use stream::Answers;
pub use watch::{Change, Watch};
