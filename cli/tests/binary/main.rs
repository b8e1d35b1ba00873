//! Tests of the real binary, over loopback, as its users meet it.

#![cfg(unix)]

mod access;
mod commands;
mod docs;
mod durability;
mod errors;
mod expert;
mod failover;
mod harness;
mod lifetime;
mod loads;
mod queries;
