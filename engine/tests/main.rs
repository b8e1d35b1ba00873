//! The engine, tested through its public API.

mod api;
mod cache;
mod expert;
mod golden;
mod imports;
mod language;
mod shared;
mod tabling;
