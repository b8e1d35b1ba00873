//! The Hornbase deductive database as a library.
