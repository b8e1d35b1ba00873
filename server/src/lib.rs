//! The HTTP server of Hornbase. It is a part of the `hornbase` command, and has no interface of its own
//! that other programs can rely on.
//!
//! A request passes `connection` (sockets, TLS and time limits), `gate` (who is calling, and the log) and
//! one handler in `routes`. The engine blocks, so handlers give it their work through `workers`, and the
//! threads that serve sockets stay free however long a query runs. Only `fast_path` runs anything on those.
//! Whatever a client can make the server keep is counted, by `semaphore` or in `budget`.

#![forbid(unsafe_code)]

mod access;
mod body;
mod budget;
mod config;
mod connection;
mod cursors;
mod end_mark;
mod fast_path;
mod gate;
mod group_commit;
mod gzip;
mod headers;
mod in_flight;
mod leftover;
mod limits;
mod observe;
mod openapi;
mod queue;
mod reply;
mod routes;
mod semaphore;
mod server;
mod socket;
mod state;
mod tls;
mod workers;

#[doc(hidden)]
pub use self::{
    access::{Origin, Tokens},
    config::Config,
    observe::excerpt,
    server::Server,
    tls::Tls,
};
