//! The HTTP server of Hornbase.
//!
//! A request passes `connection` (sockets and time limits), `gate` (who is calling, from where) and one
//! handler in `routes`. The engine blocks, so handlers give it their work through `workers`, and the
//! threads that serve sockets stay free however long a query runs.
//!
//! ```no_run
//! use hornbase_engine::{Options, Store};
//! use hornbase_server::{Config, Server};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let server = Server::bind("127.0.0.1:7437", Config::default()).await?;
//! let store = Store::open("hornbase-data", Options::default())?;
//! server.run(store.clone(), async { tokio::signal::ctrl_c().await.unwrap() }).await;
//! store.close()?;
//! # Ok(()) }
//! ```

#![forbid(unsafe_code)]

mod access;
mod body;
mod config;
mod connection;
mod cursors;
mod gate;
mod limits;
mod openapi;
mod queue;
mod reply;
mod routes;
mod server;
mod state;
mod workers;

pub use access::Tokens;
pub use config::Config;
pub use server::Server;
