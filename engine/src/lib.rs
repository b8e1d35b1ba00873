//! The Hornbase deductive database as a library.

mod arithmetic;
mod builtins;
mod catalog;
mod compiler;
mod library;
mod machine;
mod streams;
