//! The engine, tested through its public API.

mod golden;
