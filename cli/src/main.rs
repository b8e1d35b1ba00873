//! The `hornbase` command.

fn main() {}
