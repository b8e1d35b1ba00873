//! A goal, and how it is to be answered.

use std::time::Duration;

use crate::arguments::{Conditions, Running};

pub struct Question<'a> {
    pub goal: &'a str,
    pub conditions: &'a Conditions,
    pub running: &'a Running,
    pub timeout: Option<Duration>,
    /// Whether values come as `writeq` prints them.
    pub text: bool,
}
