//! The engine, tested through its public API.

mod api;
mod golden;
mod language;
