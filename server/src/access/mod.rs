//! Who may do what: tokens and their roles, and the defence of a server that has none.

pub mod browser;
mod tokens;

pub use tokens::{Grant, Role, Tokens};
