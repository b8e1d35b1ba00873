//! A query's tables. This is only their state, which the machine must count, scan for atoms and unwind.
//! [`tabling`](crate::tabling) fills them.

mod answers;
mod forest;
mod freshness;
mod row_set;

pub(crate) use self::{
    answers::{Delay, TableAnswers},
    forest::{ANY_GOAL, Consumer, Forest, Generator, Growth, InSetMode, Open, Purpose, Status},
    freshness::Finished,
};
