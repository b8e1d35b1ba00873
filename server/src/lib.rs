//! The HTTP server of Hornbase.
