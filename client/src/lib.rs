//! An async client for the Hornbase server.
