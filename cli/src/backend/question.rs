//! A goal, and how it is to be answered.

use std::time::Duration;

use crate::arguments::Conditions;

pub struct Question<'a> {
    pub goal: &'a str,
    pub conditions: &'a Conditions,
    pub timeout: Option<Duration>,
    /// Whether values come as `writeq` prints them.
    pub text: bool,
}
