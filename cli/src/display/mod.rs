//! What is printed: answers in each form, tables, and stored text made harmless.

pub mod answers;
pub mod explanation;
mod plan;
pub mod table;
pub mod text;
