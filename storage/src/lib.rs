//! Durable, indexed clause storage for Hornbase.
