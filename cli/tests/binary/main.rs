//! Tests of the real binary, over loopback, as its users meet it.

#![cfg(unix)]

mod access;
mod backups;
mod commands;
mod container;
mod crashes;
mod docs;
mod downloads;
mod durability;
mod errors;
mod expert;
mod failover;
mod fast_path;
mod full_disk;
mod harness;
mod lifetime;
mod limits;
mod loads;
mod monitoring;
mod openapi;
mod origins;
mod postgres;
mod protocol;
mod queries;
mod tls;
