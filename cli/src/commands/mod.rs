//! What each command does.

pub mod backup;
mod banner;
pub mod check;
pub mod completions;
pub mod data;
pub mod databases;
mod download;
pub mod query;
pub mod serve;
pub mod why;

/// How a command ended, if not in an error.
pub enum Outcome {
    Done,
    NoAnswer,
}
