//! The JSON form of terms, both ways and lossless.
//!
//! | Term | JSON |
//! |---|---|
//! | atom | `"abc"`; on input also `true`, `false` and `null` |
//! | integer | `42`; past 2^53, `{"int": "123"}` |
//! | float | `1.0`; `{"float": "inf"}`, `"-inf"` and `"nan"` |
//! | rational, string, variable | `{"rational": "1/3"}`, `{"string": "abc"}`, `{"var": "_A"}` |
//! | proper list | `[...]` |
//! | compound | `{"functor": "f", "args": [...]}` |
//!
//! serde_json recurses and limits depth, so both directions are done here with stacks of their own.

mod read;
mod write;

pub use read::{JsonError, Variables, read, read_paced};
pub use write::{string_length, write, write_string};
