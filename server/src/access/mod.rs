//! Who may do what: tokens and their roles, the defence of a server that has none, and other sites' pages.

pub mod browser;
pub mod origins;
mod tokens;

pub use origins::Origin;
pub use tokens::{Grant, Role, Tokens};
