//! What scripts cannot say: threads, large inputs, broken ones, and random ones.

mod backups;
mod concurrency;
mod descriptors;
mod exporting;
mod frozen;
mod fuzz_seeds;
mod growth;
mod limits;
mod loading;
mod overtaken_loads;
pub mod support;
